"""The journal's SQLite file: one for all the reactors of a process."""

import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from supervisor.config import InputError, Reactor, parse_reactor
from supervisor.config.errors import suggest
from supervisor.edge.journal.entries import (
    Body,
    Entry,
    Step,
    decode_batch,
    decode_body,
    encode_batch,
)
from supervisor.edge.reactor_file import ReactorFile
from supervisor.guards.fouling import BatchRecord

FILE_NAME = "journal.sqlite"
FORMAT = 3
"""The format that this release writes. It is kept in the table `format`, which format 1 lacks."""
_OLDEST_READER = 1
"""The oldest format whose readers can use what this release writes. It is the `user_version`."""
FAILURES = (sqlite3.Error, OSError, ValueError)
_APPLICATION = int.from_bytes(b"exog")
_TIMEOUT = 2  # s to wait for a lock
_ROWS_A_STATEMENT = 150  # each statement gives up the interpreter's lock, and waits to get it back
_BATCHES_KEPT = 1000  # of each reactor, however many of their entries have been dropped
_FORMAT_1 = f"""
BEGIN;
CREATE TABLE files (digest TEXT PRIMARY KEY, path TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, reactor TEXT NOT NULL, kind TEXT NOT NULL, wall REAL NOT NULL,
    body BLOB NOT NULL, snapshot BLOB
);
CREATE INDEX checkpoints ON entries (reactor, id) WHERE snapshot IS NOT NULL;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {_OLDEST_READER};
COMMIT;
"""
_MIGRATIONS = {
    2: """
BEGIN;
CREATE TABLE format (number INTEGER NOT NULL);
INSERT INTO format VALUES (2);
CREATE TABLE details (id INTEGER PRIMARY KEY, fields BLOB NOT NULL);
CREATE TRIGGER delete_details AFTER DELETE ON entries
    BEGIN DELETE FROM details WHERE id = old.id; END;
COMMIT;
""",
    3: """
BEGIN;
UPDATE format SET number = 3;
CREATE TABLE batches (
    reactor TEXT NOT NULL, ended REAL NOT NULL, wall REAL NOT NULL, fields BLOB NOT NULL,
    UNIQUE (reactor, ended) ON CONFLICT IGNORE
);
COMMIT;
""",
}
"""By format, the script that leads to it from the format before."""
_LAST_CHECKPOINT = "SELECT max(id) FROM entries WHERE snapshot IS NOT NULL AND reactor = "
_PRUNE = f"""
DELETE FROM entries WHERE id IN (
    SELECT id FROM entries AS old WHERE id < ({_LAST_CHECKPOINT} old.reactor) ORDER BY id LIMIT 500
)"""
_PRUNE_BATCHES = f"""
DELETE FROM batches WHERE rowid IN (
    SELECT rowid FROM batches WHERE reactor = ? ORDER BY rowid DESC LIMIT -1 OFFSET {_BATCHES_KEPT}
)"""


class NewerFormat(ValueError):
    """The journal is sound, but only a later release can read it."""


class Row(NamedTuple):
    reactor: str
    kind: str
    wall: float
    body: bytes
    snapshot: bytes | None
    details: bytes | None = None
    batches: Sequence[BatchRecord] = ()
    """Finished by this entry or before it. One that the journal already holds is skipped."""


class Store:
    """Its methods raise sqlite3.Error, and ValueError for content that makes no sense."""

    def __init__(
        self, path: Path, *, writable: bool, immutable: bool = False, salvages: bool = False
    ) -> None:
        self._salvages = writable or salvages
        self.damage: Exception | None = None
        """What `entries` had to pass over. Only a service reads on: part of a batch beats none."""
        uri = f"{path.resolve().as_uri()}?mode={'rwc' if writable else 'ro'}"
        uri += "&immutable=1" * immutable
        self._db = sqlite3.connect(uri, timeout=_TIMEOUT, check_same_thread=False, uri=True)
        try:
            self._prepare(writable)
        except (sqlite3.Error, ValueError):
            self._db.close()
            raise

    def _prepare(self, writable: bool) -> None:
        if writable and not self._number("SELECT count(*) FROM sqlite_master"):
            self._db.executescript(f"PRAGMA auto_vacuum = INCREMENTAL; {_FORMAT_1}")
        if self._number("PRAGMA application_id") != _APPLICATION:
            raise ValueError("it is not an exoguard journal")
        if (needed := self._number("PRAGMA user_version")) > FORMAT:
            raise NewerFormat(f"it has format {needed}, and this exoguard reads up to {FORMAT}")
        numbered = self._number("SELECT count(*) FROM sqlite_master WHERE name = 'format'")
        self.format = self._number("SELECT number FROM format") if numbered else 1
        if writable:
            self._db.executescript(
                # FULL syncs the disk at every commit, so that a power cut loses none.
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                # Or a long statement would spill its undo log into /var/tmp.
                "PRAGMA journal_size_limit = 4194304; PRAGMA temp_store = MEMORY"
            )

    def _number(self, query: str, *values: object) -> int:
        return int(self._db.execute(query, values).fetchone()[0] or 0)

    def close(self) -> None:
        self._db.close()

    def add_files(self, files: Sequence[ReactorFile]) -> None:
        rows = [(file.digest, file.path, file.text) for file in files]
        for file in files:
            for written, text in file.reactor.recipe_texts.items():
                path = Path(file.path).parent / written
                rows.append((_recipe_key(file.digest, path), str(path), text))
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO files VALUES (?, ?, ?)", rows)

    def append(self, rows: Sequence[Row]) -> None:
        """An older format is migrated here, so that a full disk does not prevent reading it."""
        while self.format < FORMAT:
            self._db.executescript(_MIGRATIONS[self.format + 1])
            self.format += 1
        numbered = list(enumerate(rows, self._number("SELECT max(id) FROM entries") + 1))
        with self._db:
            for reactor in {row.reactor for row in rows if row.snapshot}:
                self._db.execute(
                    "DELETE FROM entries"
                    " WHERE snapshot IS NOT NULL AND reactor = ? AND kind = 'interim'",
                    (reactor,),
                )
            self._insert("entries", [(number, *row[:5]) for number, row in numbered])
            self._insert("details", [(n, row.details) for n, row in numbered if row.details])
            for row in (row for row in rows if row.batches):
                records = [(row.reactor, b.ended, row.wall, encode_batch(b)) for b in row.batches]
                self._insert("batches", records)
                self._db.execute(_PRUNE_BATCHES, (row.reactor,))

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        for start in range(0, len(rows), _ROWS_A_STATEMENT):
            some = rows[start : start + _ROWS_A_STATEMENT]
            places = ", ".join([f"({', '.join('?' * len(some[0]))})"] * len(some))
            self._db.execute(f"INSERT INTO {table} VALUES {places}", [*chain(*some)])

    def prune(self, size: int) -> None:
        """Drop the oldest entries down to `size` bytes, but none that a restart would need."""
        most = size // self._number("PRAGMA page_size")
        while (pages := self._number("PRAGMA page_count")) > most:
            if self._number("PRAGMA freelist_count"):
                self._db.executescript(f"PRAGMA incremental_vacuum({pages - most})")
                if self._number("PRAGMA page_count") < pages:
                    continue
            with self._db:
                if not self._db.execute(_PRUNE).rowcount:
                    return

    def empty_log(self) -> bool:
        """Move the write-ahead log into the file. False if a reader still needs it."""
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            return not self._number("PRAGMA wal_checkpoint(TRUNCATE)")
        finally:
            self._db.execute(f"PRAGMA busy_timeout = {1000 * _TIMEOUT}")

    def reactors(self) -> list[str]:
        query = "SELECT DISTINCT reactor FROM entries WHERE snapshot IS NOT NULL"
        return [name for (name,) in self._db.execute(query)]

    def require(self, reactor: str) -> None:
        if reactor not in (known := self.reactors()):
            raise InputError(f"the journal has no reactor '{reactor}'; {suggest(reactor, known)}")

    def reactor(self, digest: str) -> Reactor | None:
        """As it was recorded, with its recipe files. None if this release refuses that file."""
        try:
            return parse_reactor(*self._file(digest), lambda path: self.recipe_text(digest, path))
        except InputError:
            return None

    def reactor_files(self) -> list[tuple[str, str, str]]:
        """The digest, path and text of each."""
        query = "SELECT digest, path, text FROM files WHERE digest NOT LIKE '% %' ORDER BY rowid"
        return self._db.execute(query).fetchall()

    def recipe_text(self, digest: str, path: Path) -> str:
        return self._file(_recipe_key(digest, path))[0]

    def _file(self, digest: str) -> tuple[str, str]:
        """The text and path of a recorded file."""
        row = self._db.execute(
            "SELECT text, path FROM files WHERE digest = ?", (digest,)
        ).fetchone()
        if row is None:
            raise ValueError("a reactor file is missing from it")
        return row[0], row[1]

    def last_checkpoint(self, reactor: str) -> int:
        """Its id, or 0."""
        return self._number(f"{_LAST_CHECKPOINT} ?", reactor)

    @property
    def _details(self) -> str:
        """The column of an entry's details, for a query."""
        return "(SELECT fields FROM details WHERE id = entries.id)" if self.format > 1 else "NULL"

    def entries(self, reactor: str, since: int = 0) -> Iterator[Entry]:
        # In pieces: one long read would keep the service from emptying its write-ahead log.
        query = (
            f"SELECT id, wall, kind, body, snapshot, {self._details} FROM entries"
            " WHERE id >= ? AND reactor = ? ORDER BY id LIMIT 2000"
        )
        while rows := self._readable(query, since, reactor):
            yield from self._decoded(rows)
            if rows[-1][0] < since:
                self._meet_damage(ValueError("its entries are out of order"))
                return
            since = rows[-1][0] + 1

    def _decoded(self, rows: list[Any]) -> Iterator[Entry]:
        for number, wall, kind, body, snapshot, details in rows:
            try:
                entry = Entry(number, float(wall), decode_body(kind, body, details), snapshot)
            except (ValueError, TypeError):
                self._meet_damage(ValueError(f"entry {number} is damaged"))
            else:
                yield entry

    def checkpoint_and_last_step(self, reactor: str, checkpoint: int) -> list[Entry]:
        """That checkpoint without its snapshot, and the newest readable step after it."""
        select = f"SELECT id, wall, kind, body, NULL, {self._details} FROM entries WHERE"
        newest = f"{select} id BETWEEN ? AND ? AND reactor = ? AND kind = 'step' ORDER BY id DESC"
        found = list(self._decoded(self._readable(f"{select} id = ?", checkpoint)))
        until = 2**63 - 1
        while rows := self._readable(f"{newest} LIMIT 1", checkpoint, until, reactor):
            if step := list(self._decoded(rows)):
                return found + step
            until = min(rows[0][0], until) - 1
        return found

    def operations(self, since: int) -> Iterator[tuple[str, Body]]:
        """Of all reactors, each with its reactor's name."""
        query = (
            "SELECT reactor, id, wall, kind, body, NULL, NULL FROM entries"
            " WHERE id > ? AND kind = 'operation'"
        )
        for reactor, *row in self._readable(query, since):
            yield from ((reactor, entry.body) for entry in self._decoded([row]))

    def batches(self, reactor: str) -> Iterator[tuple[float, BatchRecord]]:
        """Its finished batches, oldest first, each with the epoch time at which it was recorded."""
        query = "SELECT wall, fields FROM batches WHERE reactor = ? ORDER BY rowid"
        for wall, fields in self._readable(query, reactor) if self.format > 2 else ():
            try:
                found = float(wall), decode_batch(fields)
            except ValueError:
                self._meet_damage(ValueError("a batch's record is damaged"))
            else:
                yield found

    def steps_backwards(self, reactor: str) -> Iterator[list[Step]]:
        """The newest first, a few at a time."""
        query = (
            f"SELECT id, {self._details}, body FROM entries"
            " WHERE id < ? AND reactor = ? AND kind = 'step' ORDER BY id DESC LIMIT 50"
        )
        before = 2**63 - 1
        while rows := self._readable(query, before, reactor):
            before = rows[-1][0]
            bodies = (decode_body("step", body, details) for _, details, body in rows)
            yield [body for body in bodies if isinstance(body, Step)]

    def _readable(self, query: str, *values: object) -> list[Any]:
        rows: list[Any] = []
        try:
            rows.extend(self._db.execute(query, values))
        except sqlite3.DatabaseError as error:
            self._meet_damage(error)
        return rows

    def _meet_damage(self, error: Exception) -> None:
        if not self._salvages:
            raise error
        self.damage = error


def _recipe_key(digest: str, path: Path) -> str:
    """Under which the table `files` holds a recipe file of the reactor file with this digest."""
    return f"{digest} {path}"


def is_journal(path: Path) -> bool:
    """Whether this is an SQLite file, or a state folder that holds a journal."""
    try:
        with (path / FILE_NAME if path.is_dir() else path).open("rb") as file:
            return path.is_dir() or file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


def log_size(path: Path) -> int:
    """The bytes in a journal's write-ahead log."""
    try:
        return Path(f"{path}-wal").stat().st_size
    except FileNotFoundError:
        return 0


def _open_to_read(path: Path, stack: ExitStack) -> Store:
    """Even to read, SQLite makes files beside the journal, which a read-only folder forbids."""
    try:
        return Store(path, writable=False)
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
            raise
    if not log_size(path):
        return Store(path, writable=False, immutable=True)
    # After a crash the last entries are in the log, which an immutable file's reader passes over.
    copy = Path(stack.enter_context(TemporaryDirectory())) / FILE_NAME
    for suffix in ("", "-wal"):
        shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    return Store(copy, writable=False)


@contextmanager
def reading(path: Path) -> Iterator[Store]:
    """A journal or its folder, opened for a user: all that goes wrong becomes an InputError."""
    path = path / FILE_NAME if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: there is no such journal; name the --state folder of a run")
    try:
        with ExitStack() as stack:
            try:
                store = _open_to_read(path, stack)
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}") from None
            yield stack.enter_context(closing(store))
    except InputError:
        raise
    except (sqlite3.Error, ValueError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path}: cannot be read as a journal: {cause}") from None
