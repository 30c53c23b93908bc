"""`exoguard run` as a real process, and a client that plays the plant and listens."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
import uuid
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from typer.testing import CliRunner

from supervisor.cli.main import build_app
from supervisor.edge.mqtt.connection import Broker, connected
from tests.support import R101, edited
from tests.support.mosquitto import wait_for

EXOGUARD = [sys.executable, "-m", "supervisor.cli"]
HOT = ("policy: predictive", "policy: predictive\n  trip_temperature: 45 degC")
"""A change to r101.yaml by which its first reading starts a recovery."""
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def exoguard(*arguments):
    command = [*EXOGUARD, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def invoke(*arguments):
    """A command in this process, which is quicker. Bad input raises InputError."""
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def reactor_file(folder, name="r101", extra="", changes=()):
    """A copy of r101.yaml with another name, `extra` at its end, and (old, new) text replaced."""
    text = edited(R101.read_text(), [("name: r101", f"name: {name}"), *changes])
    path = folder / f"{name}.yaml"
    path.write_text(text + extra)
    return path


class Running:
    """The service. Use it with `with`; it can be killed and started again."""

    def __init__(
        self, folder, url, *arguments, env=None, metrics="127.0.0.1:0", drill=True, **popen
    ):
        self._command = [*EXOGUARD, "run", *arguments, "--broker", url, "--metrics", metrics]
        self._command += ["--drill"] * drill
        env = os.environ | {"XDG_STATE_HOME": str(folder / "default-state")} | (env or {})
        self._folder, self._popen = folder, popen | {"env": env}

    def start(self):
        self.log = self._folder / f"service-{uuid.uuid4().hex[:6]}.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self._command, **{"stderr": log} | self._popen)
        return self

    def lines(self, event):
        """The log's lines about `event`."""
        whole = self.log.read_text().split("\n")[:-1]
        return [line for line in map(json.loads, whole) if line["event"] == event]

    def ready(self):
        wait_for(lambda: self.process.poll() is not None or self.lines("ready"), "the service")
        assert self.process.poll() is None, self.log.read_text()
        return self

    def get(self, path):
        url = wait_for(lambda: self.lines("serving metrics"))[0]["url"].replace("/metrics", path)
        try:
            with _DIRECT.open(url, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def metric(self, series):
        rows = (line.rpartition(" ") for line in self.get("/metrics")[1].splitlines())
        return next((float(value) for name, _, value in rows if name == series), None)

    def workers(self):
        """The ids of its worker processes."""
        pid = self.process.pid
        return [int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def reload(self):
        before = len(self.lines("reloaded"))
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: len(self.lines("reloaded")) > before, "the reload")

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Peer(ExitStack):
    """Keeps what is published for one reactor, and on any `more` topics."""

    def __init__(self, url, name="r101", more=()):
        super().__init__()
        self.root, self.heard = f"exoguard/{name}", defaultdict(list)
        self.statuses, self.commands, self.online, self.replies = (
            self.heard[f"{self.root}/{leaf}"] for leaf in ("status", "command", "online", "reply")
        )
        self.sequence = []
        """The last part of each message's topic, with its payload, in the order of arrival."""
        self._news = threading.Condition()
        topics = [*self.heard, *more]
        self.client = self.enter_context(connected(Broker.parse(url), "test", topics, self._hear))

    def _hear(self, message):
        if not message.payload:  # it clears a retained message
            return
        own = message.topic.startswith(self.root)
        payload = json.loads(message.payload) if own else message.payload
        self.heard[message.topic].append(payload)
        self.sequence.append((message.topic.rpartition("/")[2], payload))
        with self._news:
            self._news.notify_all()

    def publish(self, leaf, payload, **options):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        return self.client.publish(f"{self.root}/{leaf}", text, **options)

    def send(self, time, celsius=47.0):
        # The wobble keeps the thermometers from looking frozen.
        wobble = 0.05 * (round(time) % 3 - 1)
        values = {"TI-101": celsius + wobble, "TI-102": 47.0 - wobble}
        self.publish("in", {"time": time, "values": values})

    def status(self, test=lambda _: True, what="a status"):
        """Wait until the newest status passes `test`."""
        with self._news:
            found = self._news.wait_for(lambda: next(filter(test, self.statuses[-1:]), None), 60)
        assert found, f"waited 60 s for {what}"
        return found

    def answer(self, time):
        """A service that was slow to start has reported on its own clock before any reading."""

        def is_answer(status):
            has_read = status["batch"] or any(
                s["age"] is not None for s in status["sensors"].values()
            )
            return status["time"] >= time and has_read

        return self.status(is_answer, f"the status at {time}")

    def step(self, time, celsius=47.0):
        self.send(time, celsius)
        return self.answer(time)

    def alarm(self, name):
        """Wait for an alarm to stand, and return it."""
        return active(self.status(lambda status: name in active(status), name))[name]

    def order(self, action, **details):
        request = {"id": uuid.uuid4().hex, "time": time.time(), "action": action} | details
        before = len(self.replies)
        self.publish("operator", request)
        return wait_for(lambda: [r for r in self.replies[before:] if r["id"] == request["id"]])[0]


def sabotage(folder, code):
    """The environment in which every process of a service first runs `code`."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


def active(status):
    return {alarm["name"]: alarm for alarm in status["alarms"] if alarm["active"]}
