"""What deploy/configure.sh writes, run by the real servers. Only ports and paths are changed."""

import getpass
import json
import os
import re
import shlex
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlencode

from ruamel.yaml import YAML

from tests.support.mosquitto import wait_for
from tests.support.programs import require

CHECKOUT = Path(__file__).parents[2]
DEPLOY = CHECKOUT / "deploy"
UNIT = DEPLOY / "systemd/exoguard.service"
MQTT, PROMETHEUS, ALERTMANAGER, METRICS, DRILL_METRICS = 1883, 9090, 9093, 9464, 9465


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def load(path):
    return YAML(typ="safe").load(path)


def settings(unit, key):
    """The values of a key in a unit's text."""
    return re.findall(rf"^{key}=(.*)$", unit.replace("\\\n", " "), re.MULTILINE)


def alert_rules():
    groups = [g for f in sorted(DEPLOY.glob("prometheus/rules/*.yml")) for g in load(f)["groups"]]
    return {rule["alert"]: rule for group in groups for rule in group["rules"] if "alert" in rule}


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.alerts += json.loads(body)["alerts"]
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class Box(ExitStack):
    """An edge box under `root`. Use it with `with`, and start the servers that a test needs."""

    def __init__(self, root):
        super().__init__()
        require("mosquitto_passwd")
        self.root, self.etc = root, root / "etc"
        # Bound but not listening: our servers can take these ports, and no other test gets them.
        held = {
            port: self.enter_context(socket.socket())
            for port in (MQTT, PROMETHEUS, ALERTMANAGER, METRICS, DRILL_METRICS)
        }
        for holder in held.values():
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
        self.ports = {port: holder.getsockname()[1] for port, holder in held.items()}
        self._webhook = self.enter_context(HTTPServer(("127.0.0.1", 0), _Webhook))
        self._webhook.alerts = []
        threading.Thread(target=self._webhook.serve_forever, args=[0.05], daemon=True).start()
        self.callback(self._webhook.shutdown)
        url = f"http://127.0.0.1:{self._webhook.server_port}/alerts"
        succeed(DEPLOY / "configure.sh", "host", url, "--root", root)
        for file in [*self.etc.rglob("*.conf"), *self.etc.rglob("targets/*")]:
            file.write_text(self.localise(file.read_text()))

    def localise(self, text):
        text = re.sub(r"(?<=[ =])/(etc|opt|var)/", rf"{self.root}/\1/", text)
        ports = "|".join(map(str, self.ports))
        return re.sub(rf"(?<=[ :])({ports})\b", lambda port: str(self.ports[int(port[0])]), text)

    def spawn(self, name, command, **options):
        with (self.root / f"{name}.log").open("w") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def log(self, name):
        return (self.root / f"{name}.log").read_text()

    def _serve(self, name, command, sign_of_life, **options):
        process = self.spawn(name, command, **options)
        wait_for(lambda: process.poll() is not None or sign_of_life in self.log(name), name)
        assert process.poll() is None, self.log(name)
        return process

    def start_mosquitto(self, config=None):
        """By default as Debian's mosquitto.conf does, which includes conf.d."""
        main = self.root / "mosquitto.conf"
        config = config or f"include_dir {self.etc}/mosquitto/conf.d"
        main.write_text(f"user {getpass.getuser()}\n{config}\n")
        return self._serve("mosquitto", [require("mosquitto"), "-c", main], " running")

    def _start_unit(self, name, sign_of_life):
        drop_in = self.etc / f"systemd/system/{name}.service.d/exoguard.conf"
        _, *arguments = shlex.split(settings(drop_in.read_text(), "ExecStart")[-1])
        return self._serve(name, [require(name), *arguments], sign_of_life)

    def start_prometheus(self):
        return self._start_unit("prometheus", "Server is ready")

    def start_alertmanager(self):
        return self._start_unit("prometheus-alertmanager", "Listening on")

    def start_supervisor(self, prefix=(), **environment):
        """With the unit's own command line and environment, on the files in reactors/.

        Only `--drill` is added, without which it would refuse the simulator.
        """
        launcher = self.root / "opt/exoguard/current/bin/exoguard"
        launcher.parent.mkdir(parents=True)
        launcher.symlink_to(Path(sys.executable).with_name("exoguard"))
        unit = self.localise(UNIT.read_text())
        name, secret = settings(unit, "LoadCredential")[0].split(":")
        unit = unit.replace(f"/run/credentials/%n/{name}", f"{self.root}{secret}")
        pairs = " ".join(settings(unit, "Environment")).split()
        environment |= dict(pair.split("=", 1) for pair in pairs)
        command = [*prefix, *shlex.split(settings(unit, "ExecStart")[0])]
        command[-1] += " --drill"  # the shell's command
        return self._serve("exoguard", command, '"ready"', env=os.environ | environment)

    def broker(self, user):
        secret = self.etc / f"exoguard/secrets/mqtt-{user}"
        return f"mqtt://{user}@127.0.0.1:{self.ports[MQTT]}?password_file={secret}"

    def http(self, port, path, body=None):
        connection = HTTPConnection("127.0.0.1", self.ports[port], timeout=60)
        try:
            method, headers = "POST" if body else "GET", {"Content-Type": "application/json"}
            connection.request(method, path, body and json.dumps(body), headers)
            response = connection.getresponse()
            text = response.read().decode()
        finally:
            connection.close()
        assert response.status == 200, text
        return text

    def ask(self, endpoint="query", **parameters):
        answer = self.http(PROMETHEUS, f"/api/v1/{endpoint}?{urlencode(parameters)}")
        return json.loads(answer)["data"]["result"]

    def delivered(self, name, status="firing"):
        """The alerts of this name that have reached the webhook."""
        alerts = self._webhook.alerts
        return [a for a in alerts if (a["labels"]["alertname"], a["status"]) == (name, status)]


def listeners(process):
    """The (address, port) of every socket on which a process listens, TCP or UDP."""
    own = set()
    for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            own.add(str(descriptor.readlink()))
    tables = [Path(f"/proc/{process.pid}/net/{name}") for name in ("tcp", "tcp6", "udp", "udp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    found = [r[1].split(":") for r in rows if f"socket:[{r[9]}]" in own and r[3] in ("0A", "07")]
    return [(".".join(map(str, bytes.fromhex(host)[::-1])), int(port, 16)) for host, port in found]
