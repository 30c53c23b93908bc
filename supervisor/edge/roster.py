"""The reactors that a service supervises: a session for each good file, from start to reload."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.reactor_file import ReactorFile, is_same_reactor
from supervisor.edge.reactor_files import Files
from supervisor.edge.session import Session, Shared
from supervisor.edge.state import Earlier, State, default_folder


@dataclass(frozen=True)
class Settings:
    paths: Sequence[Path]
    """Reactor files, or folders of them."""
    broker: Broker
    state: Path | None = None
    journal_size: int = 500_000_000
    drill: bool = False
    certificates: Path | None = None


def _is_closed_loop(file: ReactorFile) -> bool:
    return file.reactor.control.mode == "closed_loop"


class Roster:
    def __init__(self, settings: Settings, files: Files, shared: Shared) -> None:
        """Raises InputError if the state folder cannot be this service's."""
        self._settings, self._shared, self._log = settings, shared, shared.log
        self._open_state(files.good)
        self.sessions = [self._new_session(file) for file in files.good]
        self._refuse(files.refused)

    @property
    def state(self) -> State | None:
        return self._shared.state

    def _open_state(self, files: Sequence[ReactorFile]) -> None:
        settings, folder = self._settings, self._settings.state
        if not folder and any(map(_is_closed_loop, files)):
            names = [file.reactor.name for file in files]
            folder = default_folder(settings.broker, names, settings.drill)
        if not folder:
            self._log.warning("no journal: without --state, a restart forgets the batch")
            return
        self._log.info("keeping state", folder=str(folder))
        state = State(folder, settings.journal_size, files, settings.drill)
        self._shared = replace(self._shared, state=state)

    def _new_session(self, file: ReactorFile, replaced: Session | None = None) -> Session:
        name, state = file.reactor.name, self.state
        self._announce(file)
        for doubt in file.doubts:
            self._log.warning("check the reactor file", reactor=name, doubt=doubt)
        if not replaced:
            return Session(file, state.earlier(name) if state else Earlier(), self._shared)
        if file.reactor.control.mode != replaced.reactor.control.mode:
            replaced.leave()
        return Session(file, replaced.hand_on(), self._shared, replaced.presence.lease)

    def _announce(self, file: ReactorFile) -> None:
        named = {"reactor": file.reactor.name, "file": file.path, **file.identity._asdict()}
        self._log.info("reactor file in use", **named)

    def _refuse(self, refused: dict[str, str]) -> None:
        self.refused = refused
        for session in self.sessions:
            session.refusal = refused.get(session.file.path, "").partition("\n")[0][:200] or None
        for path, cause in refused.items():
            self._log.error("a reactor file is refused", file=path, cause=cause)

    @property
    def refusals(self) -> list[str]:
        return [f"{path}: the reactor file is refused; see the log" for path in self.refused]

    def reload(self, files: Files) -> None:
        """A reactor whose file is refused or has kept its meaning goes on undisturbed."""
        before = {session.reactor.name: session for session in self.sessions}
        sessions = []
        if not self.state and any(map(_is_closed_loop, files.good)):
            self._open_state(files.good)
        for file in files.good:
            session = before.pop(file.reactor.name, None)
            if not (session and is_same_reactor(session.reactor, file.reactor)):
                self._log.info("reactor file loaded", reactor=file.reactor.name, file=file.path)
                if self.state:
                    self.state.journal.add_file(file)
                session = self._new_session(file, session)
                session.start()
            elif session.file.digest != file.digest:
                self._announce(file)
                if self.state:
                    self.state.journal.add_file(file)
                session.file = file
                session.runner.use_file(file)
            sessions.append(session)
        for session in before.values():
            if session.file.path in files.refused:
                sessions.append(session)
            else:
                session.log.warning("no longer supervised, since its file has gone")
                session.leave()
                session.runner.close()
        self.sessions = sessions
        self._refuse(files.refused)
