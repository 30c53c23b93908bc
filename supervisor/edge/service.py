"""The live service's main process: one loop for every reactor's link, trips and final command."""

import math
import signal
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from supervisor.config import InputError
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.health import ailments, obstacles
from supervisor.edge.monitoring.log import LogSink, Throttle, make_logger
from supervisor.edge.monitoring.page.site import Site
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.systemd import Notifier
from supervisor.edge.monitoring.web import Page, WebServer, verdict
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.mqtt.network import Network
from supervisor.edge.process import Sweeper
from supervisor.edge.reactor_file import ReactorFile, is_same_reactor
from supervisor.edge.reactor_files import Files, load_files
from supervisor.edge.session import Session, Shared
from supervisor.edge.state import Earlier, State, default_folder
from supervisor.edge.version import VERSION
from supervisor.edge.workers.pool import Pool

DEFAULT_METRICS = "127.0.0.1:9464"
_ROUND, _LONGEST_ROUND = 0.1, 0.4  # s between looks at what is due without a message
_REACTORS_A_ROUND = 100  # more take longer rounds, or the rounds would crowd out the cycles
_PASS = 0.02  # s of work before the network is read again, however many reactors wait
_TEND_EVERY = 0.5
_LONGEST_START = 30.0  # s for which systemd is kept waiting for a broker
_LONGEST_STOP = 5.0  # s to wait for the last snapshots


@dataclass(frozen=True)
class Settings:
    paths: Sequence[Path]
    """Reactor files, or folders of them."""
    broker: Broker
    state: Path | None = None
    journal_size: int = 500_000_000
    drill: bool = False


def _is_closed_loop(file: ReactorFile) -> bool:
    return file.reactor.control.mode == "closed_loop"


class Service:
    def __init__(self, settings: Settings, pool: Pool) -> None:
        """Raises InputError if no reactor file can be used, or the state folder is taken."""
        self._settings, self._pool = settings, pool
        self._sink, self._notifier, self._throttle = LogSink(), Notifier(), Throttle()
        self._log: Any = make_logger(self._sink)
        files = load_files(settings.paths)
        if not files.good:
            folders = ", ".join(map(str, settings.paths))
            raise InputError("\n".join(files.refused.values()) or f"{folders}: no reactor files")
        pool.on_loss = lambda cause: self._log.error("a worker is replaced", cause=cause)
        self._network = Network(settings.broker, pool.selector)
        self._awake: dict[Session, None] = {}
        self._troubles: dict[str, str] = {}
        self._ready = self._started = self._stopping = self._reload_asked = False
        self._reloading: Future[Files] | None = None
        self._began_at, self._told = time.monotonic(), ""
        self._tended_at = self._fed_at = self._next_round = -math.inf
        self._state = state = self._open_state(files.good)
        self._shared = Shared(
            len(files.good),
            self._network,
            pool,
            state,
            settings.drill,
            self._log,
            self._troubles,
            self._wake,
        )
        self._site = Site(state.journal.path if state else None)
        self._server: WebServer | None = None
        self._sessions = [self._new_session(file) for file in files.good]
        self._refuse(files.refused)

    def _open_state(self, files: Sequence[ReactorFile]) -> State | None:
        folder = self._settings.state
        if not folder and any(map(_is_closed_loop, files)):
            folder = default_folder(self._settings.broker, [file.reactor.name for file in files])
        if not folder:
            self._log.warning("no journal: without --state, a restart forgets the batch")
            return None
        self._log.info("keeping state", folder=str(folder))
        return State(folder, self._settings.journal_size, files)

    def _new_session(self, file: ReactorFile, replaced: Session | None = None) -> Session:
        name, state = file.reactor.name, self._state
        for doubt in file.doubts:
            self._log.warning("check the reactor file", reactor=name, doubt=doubt)
        if not replaced:
            return Session(file, state.earlier(name) if state else Earlier(), self._shared)
        if file.reactor.control.mode != replaced.reactor.control.mode:
            replaced.leave()
        self._awake.pop(replaced, None)
        return Session(file, replaced.hand_on(), self._shared, replaced.presence.lease)

    def _refuse(self, refused: dict[str, str]) -> None:
        self._refused = refused
        for session in self._sessions:
            session.refusal = refused.get(session.file.path, "").partition("\n")[0][:200] or None
        for path, cause in refused.items():
            self._log.error("a reactor file is refused", file=path, cause=cause)

    def _reload(self, files: Files) -> None:
        """A reactor whose file is unchanged or refused goes on undisturbed."""
        before = {session.reactor.name: session for session in self._sessions}
        sessions = []
        if not self._state and any(map(_is_closed_loop, files.good)):
            self._state = self._open_state(files.good)
            self._shared = replace(self._shared, state=self._state)
        for file in files.good:
            session = before.pop(file.reactor.name, None)
            if not (session and is_same_reactor(session.reactor, file.reactor)):
                self._log.info("reactor file loaded", reactor=file.reactor.name, file=file.path)
                if self._state:
                    self._state.journal.add_file(file)
                session = self._new_session(file, session)
                session.start()
            sessions.append(session)
        for session in before.values():
            if session.file.path in files.refused:
                sessions.append(session)
            else:
                session.log.warning("no longer supervised, since its file has gone")
                session.leave()
                self._awake.pop(session, None)
                session.runner.close()
        self._sessions = sessions
        self._refuse(files.refused)
        if self._server:
            self._server.pages = self._pages()
        self._log.info("reloaded", reactors=len(sessions), refused=len(files.refused))

    def _snapshots(self) -> list[Snapshot]:
        return [session.snapshot for session in self._sessions]

    def _ailments(self) -> list[str]:
        return ailments(self._network, self._sessions)

    def _refusals(self) -> list[str]:
        return [f"{path}: the reactor file is refused; see the log" for path in self._refused]

    def _pages(self) -> dict[str, Page]:
        return {
            **self._site.pages(self._sessions),
            "/metrics": metrics.page(self._snapshots, lambda: list(self._refused)),
            "/healthz": lambda _: verdict(self._ailments()),
            "/readyz": lambda _: verdict(
                self._ailments() + self._refusals() + obstacles(self._snapshots())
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
        """Until SIGTERM or SIGINT. Raises InputError if the broker refuses the very first login."""
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        signal.signal(signal.SIGHUP, self._ask_to_reload)
        self._sweeper = Sweeper(time.monotonic())
        self._log.info("starting", version=VERSION, reactors=len(self._sessions))
        self._network.thread.start()
        for session in self._sessions:
            session.start()
        self._fed_at = self._began_at = time.monotonic()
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
        troubles = {
            "journal_failed": self._state.trouble(now) if self._state else None,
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
        if tending or not self._ready:
            self._check_readiness(now)
        if tending:
            self._tended_at = now
            self._feed_watchdog(now)
            self._sweeper.tend(now)
            if self._state and not any(session.runner.resuming for session in self._sessions):
                self._state.journal.discard_if_damaged()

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
            self._reloading = self._loader.submit(load_files, self._settings.paths)

    def _feed_watchdog(self, now: float) -> None:
        """Only when every reactor has finished a cycle since the last time."""
        oldest = min((session.cycled_at for session in self._sessions), default=now)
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
            if not (self._ready and session.snapshot.cycled_at > self._tended_at):
                session.take_snapshot(now)
        snapshots = self._snapshots()
        found = obstacles(snapshots)
        if not self._ready and all(session.has_started(now) for session in self._sessions):
            self._ready = True
            self._log.info("ready")
        found += self._refusals()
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
        for session in self._sessions:
            try:
                session.leave()
                session.runner.take_snapshot()
            except Exception:
                session.log.exception("could not be closed cleanly")
        deadline = time.monotonic() + _LONGEST_STOP
        while any(s.runner.snapshotting for s in self._sessions) and time.monotonic() < deadline:
            self._network.poll(_ROUND)
        if self._state:
            self._state.close()
        self._log.info("stopped")
        self._sink.drain()
