"""Writes the journal from a thread, so that no disk can hold up the protection."""

import fcntl
import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from supervisor.config import InputError
from supervisor.edge.journal.ration import Ration
from supervisor.edge.journal.store import FILE_NAME, NewerFormat, Row, Store, log_size
from supervisor.edge.reactor_file import ReactorFile

_GATHER = 0.05  # s between commits, and so about the most that a crash or a power cut can lose
_RETRY_AFTER = 2.0
_PRUNE_EVERY = 0.5
_STALLED_AFTER = 10.0
_MOST_ROWS = 50_000
_LEAST_LOG_LIMIT = 12_000_000  # bytes; in ordinary use the write-ahead log reaches 4 MB
_DAMAGE_ALARM = 600.0  # s for which the alarm stands, though a new file is being written
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
FAILURES = (sqlite3.Error, OSError, ValueError)


class Journal:
    """Whenever rows are lost `epoch` changes, and each reactor must begin with a checkpoint."""

    def __init__(self, folder: Path, size: int, files: Sequence[ReactorFile]) -> None:
        if folder.is_file():
            raise InputError(f"{folder}: is a file; --state needs a folder")
        self.path = folder / FILE_NAME
        self.store: Store | None = None
        """The starting service may read it, until `start`."""
        self.epoch = 0
        self.accepting = False
        self.snapshots = Ration()
        self._size, self._files = size, files
        self._rows: deque[tuple[int, Row]] = deque()
        self._lock: IO[str] | None = None
        self._inode = 0
        self._failure: str | None = None
        self._reader: str | None = None
        """How a reader keeps the write-ahead log from being emptied."""
        self._paused = False
        self._damage, self._damaged_at = "", -math.inf
        self._last_round = time.monotonic()
        self._stopping = False
        self._wake, self._hurry, self._written = (threading.Event() for _ in range(3))
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        try:
            self._open()
        except InputError:
            raise
        except FAILURES as error:
            self.fail(error)

    def _open(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if self._lock:
            self._lock.close()
        self._lock = self.path.with_name("lock").open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = "another exoguard is using this folder; stop it, or give each its own --state"
            raise InputError(f"{self.path.parent}: {cause}") from None
        self.store = Store(self.path, writable=True)
        self._inode = self.path.stat().st_ino
        # On a full disk what is already recorded can still be resumed; a later write will tell.
        self._files_added = False
        self.epoch += 1
        self.accepting = True

    def fail(self, error: Exception) -> None:
        """Give up this file for now; for good, under another name, if it is damaged."""
        self.accepting = False
        self._rows.clear()
        cause = str(error).partition("\n")[0]
        self._failure = f"{self.path}: {cause}"
        name = getattr(error, "sqlite_errorname", "")
        damaged = name.startswith(_DAMAGE) or (
            isinstance(error, ValueError) and not isinstance(error, InputError)
        )
        if damaged:
            with suppress(OSError):
                kept = self._set_aside("newer" if isinstance(error, NewerFormat) else "damaged")
                self._damage = f"{self._failure}; kept as {kept.name}"
                self._damaged_at, self._failure = time.monotonic(), None
        if self.store:
            with suppress(sqlite3.Error):
                self.store.close()
        self.store = None

    def _set_aside(self, why: str) -> Path:
        stamp = f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{self.epoch}-{self._inode}"
        kept = self.path.with_name(f"journal-{why}-{stamp}.sqlite")
        self.path.rename(kept)
        for suffix in ("-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{kept}{suffix}")
        return kept

    def start(self) -> None:
        if self.store is None:
            self._try_to_open()
        self._thread.start()

    def _try_to_open(self) -> None:
        try:
            self._open()
        except FAILURES as error:
            self.fail(error)

    def trouble(self, now: float) -> str | None:
        if self._rows and now - self._last_round > _STALLED_AFTER:
            return f"{self.path}: the disk does not answer"
        damage = self._damage if now - self._damaged_at < _DAMAGE_ALARM else None
        return self._failure or self._reader or damage

    def put(self, epoch: int, row: Row) -> None:
        if len(self._rows) >= _MOST_ROWS:
            self.accepting, self._failure = False, f"{self.path}: the disk is too slow"
        if self.accepting:
            self._rows.append((epoch, row))
            if not self._wake.is_set():
                self._wake.set()

    def settle(self, timeout: float) -> None:
        """Wait a little for what has been put to be written."""
        if self.accepting and time.monotonic() - self._last_round < _RETRY_AFTER:
            deadline = time.monotonic() + timeout
            while True:
                self._written.clear()
                self._hurry.set()
                self._wake.set()
                if not self._written.wait(deadline - time.monotonic()) or not self._rows:
                    return

    def close(self) -> None:
        self._stopping = True
        self._hurry.set()
        self._wake.set()
        self._thread.join(3.0)

    def _run(self) -> None:
        pruned_at = -math.inf
        while True:
            self._wake.wait(_PRUNE_EVERY)
            self._wake.clear()
            stopping, self._last_round = self._stopping, time.monotonic()
            try:
                if self.store and not self._paused:
                    self._write(self.store)
                if self.store and (stopping or self._last_round - pruned_at >= _PRUNE_EVERY):
                    pruned_at = self._last_round
                    self._tidy(self.store)
            except FAILURES as error:
                self.fail(error)
            self._written.set()
            if stopping:
                if self.store:
                    self.store.close()
                return
            self._hurry.wait(_GATHER if self.store else _RETRY_AFTER)
            self._hurry.clear()
            if self.store is None:
                self._try_to_open()

    def _write(self, store: Store) -> None:
        overflowed = not self.accepting
        taken = [self._rows.popleft() for _ in range(len(self._rows))]
        if rows := [row for epoch, row in taken if epoch == self.epoch]:
            if not self._files_added:
                store.add_files(self._files)
                self._files_added = True
            store.append(rows)
            self._failure = self._failure if overflowed else None
        if overflowed:
            self.epoch += 1
            self.accepting = True

    def _tidy(self, store: Store) -> None:
        if self.path.stat().st_ino != self._inode:
            raise OSError("the file was replaced")
        self._bound_log(store)
        if not self._reader:  # pruning would only add to the log
            store.prune(self._size)

    def _bound_log(self, store: Store) -> None:
        """The log grows for as long as any reader stays in one transaction."""
        size, limit = log_size(self.path), max(self._size, _LEAST_LOG_LIMIT)
        if size <= limit / 2 or store.empty_log():
            self._reader, self._paused = None, False
            return
        self._paused = size > limit
        if self._paused:
            self.accepting = False
        outcome = (
            "nothing more is recorded" if self._paused else f"it stops at {limit / 1e6:.0f} MB"
        )
        self._reader = (
            f"{self.path}: another program holds it open, so its write-ahead log has grown to "
            f"{size / 1e6:.0f} MB, and {outcome}; close that program"
        )
