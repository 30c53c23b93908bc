"""The live service: one loop that serves every reactor's link and runs its cycles."""

import math
import signal
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from supervisor.config import InputError
from supervisor.edge.journal.resume import Resumed, resume
from supervisor.edge.journal.writer import FAILURES, Journal
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.health import ailments, obstacles
from supervisor.edge.monitoring.log import LogSink, Throttle, make_logger
from supervisor.edge.monitoring.page import Site
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.systemd import Notifier
from supervisor.edge.monitoring.web import Page, WebServer, verdict
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.mqtt.network import Network
from supervisor.edge.overrun import StepLimit
from supervisor.edge.process import Sweeper
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.session import Session, Shared
from supervisor.edge.triage import Line
from supervisor.edge.version import VERSION

DEFAULT_METRICS = "127.0.0.1:9464"
_ROUND, _LONGEST_ROUND = 0.1, 0.4  # s between looks at what is due without a message
_REACTORS_A_ROUND = 100  # more take longer rounds, or the rounds would crowd out the cycles
_PASS = 0.02  # s of cycles before the network is read again, however long the line is
_TEND_EVERY = 0.5
_LONGEST_START = 30.0  # s for which systemd is kept waiting for a broker


class Service:
    def __init__(
        self, files: Sequence[ReactorFile], broker: Broker, state: Path | None, journal_size: int
    ) -> None:
        self._sink, self._notifier, self._limit = LogSink(), Notifier(), StepLimit(self._meanwhile)
        self._log: Any = make_logger(self._sink)
        for file in files:
            for doubt in file.doubts:
                self._log.warning("check the reactor file", reactor=file.reactor.name, doubt=doubt)
        self._throttle = Throttle()
        self._network = Network(broker)
        self._awake: Line[Session] = Line()
        self._troubles: dict[str, str] = {}
        self._ready = self._started = self._stopping = False
        self._began_at, self._told = time.monotonic(), ""
        self._tended_at = self._fed_at = self._next_round = -math.inf
        self._journal = Journal(state, journal_size, files) if state else None
        resumed = self._resume(files)
        shared = Shared(
            len(files),
            self._network,
            self._journal,
            self._limit,
            self._log,
            self._troubles,
            self._wake,
        )
        self._sessions = [Session(f, resumed.get(f.reactor.name), shared) for f in files]
        self._round_every = min(_ROUND * max(len(files) / _REACTORS_A_ROUND, 1), _LONGEST_ROUND)
        self._site = Site(self._sessions, self._journal.path if self._journal else None)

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
        network, sessions = self._network, self._sessions

        def snapshots() -> list[Snapshot]:
            return [session.snapshot for session in sessions]

        pages: dict[str, Page] = {
            **self._site.pages(),
            "/metrics": metrics.page(snapshots),
            "/healthz": lambda _: verdict(ailments(network, sessions)),
            "/readyz": lambda _: verdict(ailments(network, sessions) + obstacles(snapshots())),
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
        self._log.info("serving metrics", url=f"{server.url}/metrics", page=f"{server.url}/")

    def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises InputError if the broker refuses the very first login."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        self._sweeper = Sweeper(time.monotonic())
        self._log.info("starting", version=VERSION, reactors=len(self._sessions))
        self._network.thread.start()
        for session in self._sessions:
            session.start()
        self._fed_at = self._began_at = time.monotonic()
        self._limit.arm()
        try:
            while not self._stopping:
                busy = self._awake or self._site.plotter.work()
                self._turn(0.0 if busy else max(self._next_round - time.monotonic(), 0.0))
        finally:
            self._limit.disarm()
            self._shut_down()

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _wake(self, session: Session) -> None:
        self._awake.join(session, session.urgency)

    def _turn(self, timeout: float) -> None:
        self._network.poll(timeout)
        end = time.monotonic() + _PASS
        for session in self._awake.serve(lambda: time.monotonic() <= end):
            self._work(session)
        if (now := time.monotonic()) >= self._next_round:
            self._next_round = now + self._round_every
            self._round(now)

    def _meanwhile(self, seconds: float) -> None:
        """Serve the other reactors while a slow step is suspended."""
        end = time.monotonic() + seconds
        self._turn(0.0)
        while self._awake and time.monotonic() < end:
            self._turn(0.0)

    def _work(self, session: Session) -> None:
        try:
            if session.work():
                self._wake(session)
        except Exception:
            if self._throttle.admits(time.monotonic()):
                session.log.exception("a cycle failed")

    def _round(self, now: float) -> None:
        troubles = {
            "journal_failed": self._journal.trouble(now) if self._journal else None,
            "log_blocked": self._sink.trouble,
        }
        self._troubles.clear()
        self._troubles.update({name: cause for name, cause in troubles.items() if cause})
        tending = now - self._tended_at >= _TEND_EVERY
        for session in self._sessions:
            if tending:
                session.link.keep_alive()
            # Not in its turn: under overload the lease would lapse while it stood in line.
            session.presence.tend(session.link, now)
            if session.is_due(now):
                self._wake(session)
        if (tending or not self._started) and not self._limit.stepping:
            self._check_readiness(now)
        if tending:
            self._tended_at = now
            self._feed_watchdog(now)
            self._sweeper.tend(now)

    def _feed_watchdog(self, now: float) -> None:
        """Only when every reactor has finished a cycle since the last time."""
        oldest = min(session.cycled_at for session in self._sessions)
        if oldest > self._fed_at and self._network.thread.is_alive():
            self._fed_at = now
            self._notifier.send("WATCHDOG=1")

    def _check_readiness(self, now: float) -> None:
        links = [session.link for session in self._sessions]
        if not any(link.connections for link in links):
            for link in links:
                if link.failure and link.failure.lasting:
                    raise link.failure
        for session in self._sessions:
            if not (self._ready and session.cycled_at > self._tended_at):  # a cycle takes one too
                session.take_snapshot(now)
        snapshots = [session.snapshot for session in self._sessions]
        found = obstacles(snapshots)
        if not (found or self._ready):
            self._ready = True
            self._log.info("ready")
        words = f"STATUS={found[0] if found else f'supervising {len(links)} reactor(s)'}"
        # systemd restarts a service that never starts, so one reactor must not hold that up.
        settled = all(snapshot.obstacle or not snapshot.connecting for snapshot in snapshots)
        works = settled and any(snapshot.connected for snapshot in snapshots)
        if not self._started and (works or now - self._began_at > _LONGEST_START):
            self._started = True
            self._notifier.send(f"READY=1\n{words}")
        elif words != self._told:
            self._notifier.send(words)
        self._told = words

    def _shut_down(self) -> None:
        self._notifier.send("STOPPING=1")
        self._notifier.close()
        # All leave first: a standby must not wait for the snapshots of hundreds of reactors.
        for finish in (Session.leave, Session.close):
            for session in self._sessions:
                try:
                    finish(session)
                except Exception:
                    session.log.exception("could not be closed cleanly")
        if self._journal:
            self._journal.close()
        self._log.info("stopped")
        self._sink.drain()
