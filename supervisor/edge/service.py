"""The live service: one loop that serves every reactor's link and runs its cycles."""

import gc
import math
import resource
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from prometheus_client import generate_latest

from supervisor.config import InputError
from supervisor.edge.connection import Broker
from supervisor.edge.journal.entries import VERSION, ReactorFile
from supervisor.edge.journal.resume import Resumed, resume
from supervisor.edge.journal.writer import FAILURES, Journal
from supervisor.edge.log import LogSink, Throttle, make_logger
from supervisor.edge.metrics import STALLED_AFTER, StationCollector
from supervisor.edge.network import Network
from supervisor.edge.overrun import StepLimit
from supervisor.edge.station import Shared, Station
from supervisor.edge.systemd import Notifier
from supervisor.edge.web import WebServer, verdict

DEFAULT_METRICS = "127.0.0.1:9464"
_ROUND = 0.1  # s between looks at what is due without a message
_PASS = 0.02  # s of cycles before the network is read again, however long the line is
_TEND_EVERY = 0.5
_SWITCH_INTERVAL = 0.0002  # how long a scrape may keep the interpreter from the loop


def load_files(paths: Sequence[Path]) -> list[ReactorFile]:
    files: dict[str, ReactorFile] = {}
    for path in paths:
        file = ReactorFile.load(path)
        if (twin := files.setdefault(file.reactor.name, file)) is not file:
            cause = f"the name '{file.reactor.name}' is taken by {twin.path}"
            raise InputError(f"{path}: {cause}; give each reactor its own")
    return list(files.values())


class Service:
    def __init__(
        self, files: Sequence[ReactorFile], broker: Broker, state: Path | None, journal_size: int
    ) -> None:
        self._sink, self._notifier, self._limit = LogSink(), Notifier(), StepLimit()
        self._log: Any = make_logger(self._sink)
        self._throttle = Throttle()
        self._network = Network(broker)
        self._awake: dict[Station, None] = {}
        self._troubles: dict[str, str] = {}
        self._ready = self._stopping = False
        self._tended_at = self._fed_at = -math.inf
        self._journal = Journal(state, journal_size, files) if state else None
        resumed = self._resume(files)
        shared = Shared(
            len(files),
            self._network,
            self._journal,
            self._limit,
            self._log,
            self._troubles,
            self._awake.setdefault,
        )
        self._stations = [Station(f, resumed.get(f.reactor.name), shared) for f in files]

    def _resume(self, files: Sequence[ReactorFile]) -> dict[str, Resumed]:
        journal, found = self._journal, {}
        failure: Exception | None = None
        if journal is None:
            self._log.warning("no journal: without --state, a restart forgets the batch")
            return {}
        for file in files:
            try:
                resumed = resume(journal.store, file) if journal.store else None
            except InputError:
                raise
            except FAILURES as error:
                resumed, failure = None, error
            if resumed:
                found[file.reactor.name] = resumed
                how = f"from its readings, as {resumed.rebuilt}" if resumed.rebuilt else "exactly"
                batch = resumed.last.decision.batch
                self._log.info("resumed", reactor=file.reactor.name, batch=batch, how=how)
        if failure := failure or (journal.store.damage if journal.store else None):
            journal.fail(failure)
        journal.start()
        return found

    def serve_http(self, address: str | None) -> None:
        """None is the default address, which is not worth refusing to protect for."""
        collector = StationCollector(self._stations)
        pages = {
            "/metrics": lambda: (200, generate_latest(collector)),
            "/healthz": lambda: verdict(self.ailments()),
            "/readyz": lambda: verdict(self.ailments() + self.obstacles()),
        }
        try:
            server = WebServer(address or DEFAULT_METRICS, pages, self._log)
        except OSError as error:
            cause = f"cannot listen on {address or DEFAULT_METRICS}: {error.strerror}"
            if address:
                raise InputError(f"--metrics: {cause}; choose another address") from None
            self._log.error("no metrics; choose an address with --metrics", cause=cause)
            return
        server.start()
        self._log.info("serving metrics", url=f"{server.url}/metrics")

    def ailments(self) -> list[str]:
        """What a restart might cure."""
        now = time.monotonic()
        found = [] if self._network.thread.is_alive() else ["the network thread is not running"]
        return found + [
            f"{station.reactor.name}: no cycle has finished for {now - station.cycled_at:.0f} s"
            for station in self._stations
            if now - station.cycled_at > STALLED_AFTER
        ]

    def obstacles(self) -> list[str]:
        """What keeps a healthy service from its work."""
        now, found = time.monotonic(), []
        for station in self._stations:
            link, presence = station.link, station.presence
            cause = presence.events(link, now).get("broker_lost")
            if cause or not link.up or presence.undecided(now):
                found.append(f"{station.reactor.name}: {cause or 'connecting'}")
        return found

    def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises InputError if the broker refuses the very first login."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        _tune_process()
        self._log.info("starting", version=VERSION, reactors=len(self._stations))
        self._network.thread.start()
        for station in self._stations:
            station.start()
        self._fed_at = time.monotonic()
        self._limit.arm()
        try:
            self._loop()
        finally:
            self._limit.disarm()
            self._shut_down()

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _loop(self) -> None:
        awake, next_round = self._awake, 0.0
        while not self._stopping:
            self._network.poll(0.0 if awake else max(next_round - time.monotonic(), 0.0))
            end = time.monotonic() + _PASS
            for station in list(awake):
                del awake[station]
                self._work(station)
                if time.monotonic() > end:
                    break
            if (now := time.monotonic()) >= next_round:
                next_round = now + _ROUND
                self._round(now)

    def _work(self, station: Station) -> None:
        try:
            if station.work():
                self._awake[station] = None
        except Exception:
            if self._throttle.admits(time.monotonic()):
                station.log.exception("a cycle failed")

    def _round(self, now: float) -> None:
        troubles = {
            "journal_failed": self._journal.trouble(now) if self._journal else None,
            "log_blocked": self._sink.trouble,
        }
        self._troubles.clear()
        self._troubles.update({name: cause for name, cause in troubles.items() if cause})
        tending = now - self._tended_at >= _TEND_EVERY
        for station in self._stations:
            if tending:
                station.link.keep_alive()
            # Not in its turn: under overload the lease would lapse while it stood in line.
            station.presence.tend(station.link, now)
            if station.is_due(now):
                self._awake[station] = None
        if not self._ready:
            self._check_start()
        if tending:
            self._tended_at = now
            self._feed_watchdog(now)

    def _feed_watchdog(self, now: float) -> None:
        """Only when every reactor has finished a cycle since the last time."""
        oldest = min(station.cycled_at for station in self._stations)
        if oldest > self._fed_at and self._network.thread.is_alive():
            self._fed_at = now
            self._notifier.send("WATCHDOG=1")

    def _check_start(self) -> None:
        links = [station.link for station in self._stations]
        if not any(link.connections for link in links):
            for link in links:
                if link.failure and link.failure.lasting:
                    raise link.failure
        if obstacles := self.obstacles():
            self._notifier.send(f"STATUS={obstacles[0]}")
        else:
            self._ready = True
            self._log.info("ready")
            self._notifier.send(f"READY=1\nSTATUS=supervising {len(links)} reactor(s)")

    def _shut_down(self) -> None:
        self._notifier.send("STOPPING=1")
        self._notifier.close()
        for station in self._stations:
            try:
                station.close()
            except Exception:
                station.log.exception("could not be closed cleanly")
        if self._journal:
            self._journal.close()
        self._log.info("stopped")
        self._sink.drain()


def _tune_process() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()  # what is loaded stays, and a collection that walked it would stall a cycle
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)  # each reactor has a socket
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
