"""The state folder: where it is by default, and what it holds of each reactor's past."""

import fcntl
import os
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from urllib.parse import quote

from supervisor.config import InputError
from supervisor.edge.held.files import RecordFiles, record_path
from supervisor.edge.held.record import RENEW_AFTER, Record
from supervisor.edge.journal.entries import Step
from supervisor.edge.journal.store import FAILURES, Store
from supervisor.edge.journal.tail import Tail, read_tails
from supervisor.edge.journal.writer import Journal
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.reactor_file import ReactorFile

_USE = "use"  # the file that names one of these
_USES = {"drill": "a run with --drill", "plant": "a run without --drill"}


@dataclass
class Earlier:
    """What an earlier run has left of one reactor."""

    tail: Tail | None = None
    records: list[Record] = field(default_factory=list)
    traced: bool = False
    """There was such a run, even if nothing of it can be read."""


def default_folder(broker: Broker, reactors: Collection[str], drill: bool = False) -> Path:
    """The free folder of this broker that knows most of these reactors, or else a new one."""
    base = Path(os.environ.get("XDG_STATE_HOME", ""))
    base = base if base.is_absolute() else Path(os.path.expanduser("~/.local/state"))  # noqa: PTH111
    parent = (
        base
        / ("exoguard/drills" if drill else "exoguard")
        / quote(f"{broker.host}-{broker.port}", safe="")
    )
    known = {
        folder: sum(os.path.isfile(record_path(folder, name)) for name in reactors)  # noqa: PTH113
        for folder in sorted(parent.glob("*"))
        if _is_free(folder)
    }
    if any(known.values()):
        return max(known, key=known.__getitem__)
    first = quote(min(reactors), safe="")
    return next(filter(_is_free, (parent / f"{first}-{number}" for number in count(1))))


def _is_free(folder: Path) -> bool:
    try:
        with (folder / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _refuse_other_use(folder: Path, use: str) -> None:
    """A real reactor must not inherit a drill's batch or quench, nor a drill overwrite its past."""
    with suppress(OSError):
        earlier = (folder / _USE).read_text(encoding="utf-8", errors="replace").strip()
        if earlier != use and earlier in _USES and _is_free(folder):
            cause = f"it holds the state of {_USES[earlier]}; give {_USES[use]} another --state"
            raise InputError(f"{folder}: {cause}")


def _says_more(last: Step, record: Record | None) -> bool:
    if not record:
        return last.reaches_plant or last.decision.acts
    return last.reaches_plant and last.seq > record.seq + RENEW_AFTER


class State:
    def __init__(
        self, folder: Path, journal_size: int, files: Sequence[ReactorFile], drill: bool = False
    ) -> None:
        """Raises InputError if another service uses the folder, or the other kind of run has."""
        _refuse_other_use(folder, use := "drill" if drill else "plant")
        self.journal = journal = Journal(folder, journal_size, files)
        with suppress(OSError):  # the journal reports a folder that cannot be written
            (folder / _USE).write_text(f"{use}\n", encoding="utf-8")
        self.records = RecordFiles(folder)
        self._damaged = journal.was_damaged
        self._tails: dict[str, Tail | None] = dict.fromkeys(file.reactor.name for file in files)
        if store := journal.store:
            try:
                self._tails |= read_tails(store, list(self._tails))
            except FAILURES as error:
                store.damage = error
            if store.damage:
                self._damaged = True
                journal.report_damage(journal.epoch, str(store.damage))
        journal.start()

    def _tail(self, reactor: str) -> Tail | None:
        if reactor in self._tails:
            return self._tails.pop(reactor)
        try:  # its file has been added since the start
            with closing(Store(self.journal.path, writable=False, salvages=True)) as store:
                return read_tails(store, [reactor]).get(reactor)
        except FAILURES:
            return None

    def earlier(self, reactor: str) -> Earlier:
        tail = self._tail(reactor)
        found = Earlier(tail, traced=bool(tail) or self._damaged)
        try:
            record = self.records.read(reactor)
        except ValueError:
            record, found.traced = None, True
        if record:
            found.records.append(record)
        # A release that keeps no record may have run since. Then the journal has the last command.
        if tail and _says_more(tail.last, record):
            found.records.append(Record.of_step(tail.last, tail.wall))
        return found

    def trouble(self, now: float) -> str | None:
        return self.journal.trouble(now) or self.records.trouble

    def close(self) -> None:
        self.records.close()
        self.journal.close()
