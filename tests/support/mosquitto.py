"""A real Mosquitto on a free loopback port, which a test can kill and start again."""

import getpass
import socket
import subprocess
import time

from tests.support.programs import require


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="a condition", timeout=60):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.01)
    return value


class Mosquitto:
    """Use it with `with`. `settings` are more lines of configuration; `users` maps to passwords."""

    def __init__(self, folder, settings="", users=None):
        self._program = require("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self.log = folder / f"mosquitto-{self.port}.log"
        self._config = self.log.with_suffix(".conf")
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        lines += [f"listener {self.port} 127.0.0.1", f"allow_anonymous {str(not users).lower()}"]
        if users:
            passwords = self.log.with_suffix(".passwords")
            passwords.write_text("".join(f"{user}:{word}\n" for user, word in users.items()))
            subprocess.run([require("mosquitto_passwd"), "-U", passwords], check=True)
            lines.append(f"password_file {passwords}")
        self._config.write_text("\n".join([*lines, settings, ""]))

    def start(self):
        with self.log.open("w") as log:
            command = [self._program, "-c", self._config]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._runs, "Mosquitto to start")

    def _runs(self):
        assert self.process.poll() is None, self.log.read_text()
        return " running" in self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
