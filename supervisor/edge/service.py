"""The live service's main process: one loop for every reactor's link, trips and final command."""

import math
import signal
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from supervisor.config import InputError
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.health import ailments, obstacles
from supervisor.edge.monitoring.log import LogSink, Throttle, make_logger
from supervisor.edge.monitoring.page.site import Site
from supervisor.edge.monitoring.readiness import Readiness
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.web import Page, WebServer, verdict
from supervisor.edge.mqtt.network import Network
from supervisor.edge.plc.folder import certificate_folder
from supervisor.edge.plc.hub import Hub
from supervisor.edge.process import Sweeper
from supervisor.edge.reactor_files import Files, load_files
from supervisor.edge.roster import Roster, Settings
from supervisor.edge.session import Session, Shared
from supervisor.edge.version import VERSION
from supervisor.edge.workers.pool import Pool

DEFAULT_METRICS = "127.0.0.1:9464"
_ROUND, _LONGEST_ROUND = 0.1, 0.4  # s between looks at what is due without a message
_REACTORS_A_ROUND = 100  # more take longer rounds, or the rounds would crowd out the cycles
_PASS = 0.02  # s of work before the network is read again, however many reactors wait
_TEND_EVERY = 0.5
_LONGEST_STOP = 5.0  # s to wait for the last snapshots


class Service:
    def __init__(self, settings: Settings, pool: Pool) -> None:
        """Raises InputError if no reactor file can be used, or the state folder cannot."""
        self._settings, self._pool = settings, pool
        self._sink, self._throttle = LogSink(), Throttle()
        self._log: Any = make_logger(self._sink)
        files = load_files(settings.paths, settings.certificates)
        if not files.good:
            folders = ", ".join(map(str, settings.paths))
            raise InputError("\n".join(files.refused.values()) or f"{folders}: no reactor files")
        pool.on_loss = lambda cause: self._log.error("a worker is replaced", cause=cause)
        self._network = Network(settings.broker, pool.selector)
        self._plcs = Hub(pool.selector, certificate_folder(settings.certificates))
        self._awake: dict[Session, None] = {}
        self._troubles: dict[str, str] = {}
        self._stopping = self._reload_asked = False
        self._reloading: Future[Files] | None = None
        self._tended_at = self._next_round = -math.inf
        shared = Shared(
            len(files.good),
            self._network,
            self._plcs,
            pool,
            None,
            settings.drill,
            self._log,
            self._troubles,
            self._wake,
        )
        self._roster = roster = Roster(settings, files, shared)
        self._site = Site(roster.state.journal.path if roster.state else None)
        self._server: WebServer | None = None

    @property
    def _sessions(self) -> list[Session]:
        return self._roster.sessions

    def _reload(self, files: Files) -> None:
        self._roster.reload(files)
        self._plcs.prune()
        self._awake = {session: None for session in self._sessions if session in self._awake}
        if self._server:
            self._server.pages = self._pages()
        self._log.info("reloaded", reactors=len(self._sessions), refused=len(files.refused))

    def _snapshots(self) -> list[Snapshot]:
        return [session.snapshot for session in self._sessions]

    def _ailments(self) -> list[str]:
        return ailments(self._network, self._sessions)

    def _pages(self) -> dict[str, Page]:
        return {
            **self._site.pages(self._sessions),
            "/metrics": metrics.page(self._snapshots, lambda: list(self._roster.refused)),
            "/healthz": lambda _: verdict(self._ailments()),
            "/readyz": lambda _: verdict(
                self._ailments() + self._roster.refusals + obstacles(self._snapshots())
            ),
        }

    def serve_http(self, address: str | None) -> None:
        """None is the default address, which is not worth refusing to protect for."""
        try:
            self._server = server = WebServer(address or DEFAULT_METRICS, self._pages(), self._log)
        except OSError as error:
            cause = f"cannot listen on {address or DEFAULT_METRICS}: {error.strerror}"
            if address:
                raise InputError(f"--metrics: {cause}; choose another address") from None
            self._log.error("no metrics; choose an address with --metrics", cause=cause)
            return
        server.start()
        self._log.info("serving metrics", url=f"{server.url}/metrics", page=f"{server.url}/")

    def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises InputError for what `_refuse_to_go_on` finds."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        signal.signal(signal.SIGHUP, self._ask_to_reload)
        self._sweeper = Sweeper(time.monotonic())
        self._log.info("starting", version=VERSION, reactors=len(self._sessions))
        self._network.thread.start()
        for session in self._sessions:
            session.start()
        self._readiness = Readiness(self._log)
        try:
            with ThreadPoolExecutor(1, "reload") as self._loader:
                while not self._stopping:
                    self._turn()
        finally:
            self._shut_down()

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _ask_to_reload(self, *_: object) -> None:
        self._reload_asked = True

    def _wake(self, session: Session) -> None:
        self._awake[session] = None

    @contextmanager
    def _logging_errors(self, log: Any) -> Iterator[None]:
        """An error in one reactor's work must not end that of the others."""
        try:
            yield
        except Exception:
            if self._throttle.admits(time.monotonic()):
                log.exception("a cycle failed")

    def _turn(self) -> None:
        with self._logging_errors(self._log):
            self._network.poll(0 if self._awake else max(self._next_round - time.monotonic(), 0))
        end = time.monotonic() + _PASS
        for session in list(self._awake):
            del self._awake[session]
            with self._logging_errors(session.log):
                if session.work():
                    self._wake(session)
            if time.monotonic() > end:
                break
        if (now := time.monotonic()) >= self._next_round:
            rounds = max(len(self._sessions) / _REACTORS_A_ROUND, 1)
            self._next_round = now + min(_ROUND * rounds, _LONGEST_ROUND)
            self._round(now)

    def _round(self, now: float) -> None:
        state = self._roster.state
        troubles = {
            "journal_failed": state.trouble(now) if state else None,
            "log_blocked": self._sink.trouble,
        }
        self._troubles.clear()
        self._troubles.update({name: cause for name, cause in troubles.items() if cause})
        with self._logging_errors(self._log):
            self._pool.check(now)
        self._site.plotter.work(now)
        self._tend_reload()
        tending = now - self._tended_at >= _TEND_EVERY
        for session in self._sessions:
            if tending:
                session.link.keep_alive()
            session.presence.tend(session.link, now)
            if session.is_due(now):
                self._wake(session)
        if tending or not self._readiness.ready:
            self._refuse_to_go_on()
            self._check_readiness(now)
        if tending:
            self._tended_at = now
            if self._network.thread.is_alive():
                self._readiness.feed_watchdog(self._sessions, now)
            self._sweeper.tend(now)
            if state and not any(session.runner.resuming for session in self._sessions):
                state.journal.discard_if_damaged()

    def _tend_reload(self) -> None:
        """The files are read in a thread, so that the commands go on meanwhile."""
        if self._reloading and self._reloading.done():
            files, self._reloading = self._reloading.result(), None
            if files.good or files.refused:
                with self._logging_errors(self._log):
                    self._reload(files)
            else:
                self._log.error("not reloaded, since there are no reactor files")
        if self._reload_asked and not self._reloading:
            self._reload_asked = False
            settings = self._settings
            self._reloading = self._loader.submit(load_files, settings.paths, settings.certificates)

    def _refuse_to_go_on(self) -> None:
        """If the broker refuses the very first login, or a drill finds that its reactor is real."""
        links = [session.link for session in self._sessions]
        if not any(link.connections for link in links):
            for link in links:
                if link.failure and link.failure.lasting:
                    raise link.failure
        for session in self._sessions:
            name, lease, plc = session.reactor.name, session.presence.lease, session.plc
            if plc and plc.is_real:
                raise InputError(f"--drill: '{name}' is a real reactor: {plc.failure}")
            if lease and lease.writers and lease.stranger_writes:
                cause = f"another supervisor writes {lease.writers.tag}"
                raise InputError(f"--drill: '{name}' may be a real reactor, since {cause}")
            if lease and lease.reactor_is_real:
                raise InputError(
                    f"--drill: '{name}' is a real reactor at this broker, since a "
                    "supervisor without --drill commands it or has done so; "
                    "use another broker for drills, or another name in the file"
                )

    def _check_readiness(self, now: float) -> None:
        for session in self._sessions:
            if not (self._readiness.ready and session.snapshot.cycled_at > self._tended_at):
                session.take_snapshot(now)
        self._readiness.check(self._sessions, self._roster.refusals, now)

    def _shut_down(self) -> None:
        self._readiness.close()
        # All leave first: a standby must not wait for the snapshots of hundreds of reactors.
        for session in self._sessions:
            try:
                session.leave()
                session.runner.take_snapshot()
            except Exception:
                session.log.exception("could not be closed cleanly")
        deadline = time.monotonic() + _LONGEST_STOP
        while any(s.runner.snapshotting for s in self._sessions) and time.monotonic() < deadline:
            self._network.poll(_ROUND)
        if self._roster.state:
            self._roster.state.close()
        self._plcs.close()
        self._log.info("stopped")
        self._sink.drain()
