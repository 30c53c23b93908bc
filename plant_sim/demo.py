"""A broker and a supervisor of the demo's own, on loopback, gone again when it ends."""

import asyncio
import logging
import os
import re
import socket
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

from plant_sim.drills.run import Run
from plant_sim.live import watch
from plant_sim.loop import Scan
from plant_sim.remote import Playback, linked
from supervisor.config import InputError
from supervisor.edge.monitoring.page.site import static_files
from supervisor.edge.monitoring.web import Response, WebServer
from supervisor.edge.mqtt.codec import encode
from supervisor.edge.mqtt.connection import Broker

_LOOPBACK = "127.0.0.1"
_TIMEOUT = 60.0  # s for anything to start, on however busy a machine


class DemoError(RuntimeError):
    """The demo could not be set up, or lost its supervisor."""


def play_demo(
    run: Run, playback: Playback, port: int | None, on_page: Callable[[str], None]
) -> None:
    """With a `port` the supervisor serves its live page, whose address is handed to `on_page`."""
    scenario = run.scenario
    with (
        _embedded_broker() as broker,
        TemporaryDirectory(prefix="exoguard-demo-") as folder,
        _Service(scenario.reactor_path, broker, Path(folder), port) as service,
        linked(broker, scenario.reactor) as link,
    ):
        for _ in range(int(_TIMEOUT)):
            service.check()
            if link.greet(1.0):
                break
        else:
            raise DemoError(f"The supervisor was not online after {_TIMEOUT:.0f} s.")
        if port:
            on_page(service.page())
        watch(run, service.beside(link.play(run.plant, scenario.file.duration, playback)))


def free_port(wanted: int = 0) -> int:
    """On loopback: the `wanted` one, or any."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_LOOPBACK, wanted))
        except OSError as error:
            raise InputError(f"--port {wanted}: {error.strerror}; choose another port") from None
        return int(probe.getsockname()[1])


@contextmanager
def closing_page(port: int, reactor: str, outcome: str, report: Path) -> Iterator[None]:
    """Takes the supervisor's place, so that an open page says that the demo is over."""
    over = Response(200, encode({"demo_over": outcome}), "application/json")
    written = Response(200, report.read_bytes(), "text/html; charset=utf-8")
    pages = static_files() | {"/report.html": lambda _: written}
    pages |= dict.fromkeys(("/live/all", f"/live/reactor-{reactor}"), lambda _: over)
    with WebServer(f"{_LOOPBACK}:{port}", pages, logging.getLogger(__name__)) as server:
        server.start()
        try:
            yield
        finally:
            server.shutdown()


@contextmanager
def _embedded_broker() -> Iterator[Broker]:
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.CRITICAL)
    port = free_port()

    async def start() -> Any:
        from amqtt.broker import Broker as Embedded

        anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        listener = {"type": "tcp", "bind": f"{_LOOPBACK}:{port}"}
        with warnings.catch_warnings(action="ignore"):
            embedded = Embedded({"listeners": {"default": listener}, "plugins": anonymous})
        await embedded.start()
        return embedded

    loop = asyncio.new_event_loop()
    embedded = loop.run_until_complete(start())
    thread = Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield Broker(_LOOPBACK, port)
    finally:
        asyncio.run_coroutine_threadsafe(embedded.shutdown(), loop).result(_TIMEOUT)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


class _Service:
    """`exoguard run`, just as a plant would start it."""

    def __init__(self, reactor: Path, broker: Broker, folder: Path, port: int | None) -> None:
        self._log = folder / "supervisor.log"
        command = [sys.executable, "-m", "supervisor.cli", "run", str(reactor)]
        command += ["--drill", "--state", "state"]
        command += ["--broker", str(broker), "--metrics", f"{_LOOPBACK}:{port}" if port else "off"]
        # The user's own broker settings and state are not meant for this one.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("EXOGUARD_")}
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env=environment,
            )

    def check(self) -> None:
        if self._process.poll() is not None:
            raise DemoError(f"The supervisor has stopped. Its log:\n{self._log.read_text()}")

    def page(self) -> str:
        for _ in range(int(10 * _TIMEOUT)):
            if found := re.search(r'"page": "(.+?)"', self._log.read_text()):
                return found[1]
            time.sleep(0.1)
        raise DemoError(f"The supervisor serves no page. Its log:\n{self._log.read_text()}")

    def beside(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        for scan in scans:
            self.check()
            yield scan

    def __enter__(self) -> "_Service":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
