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
from typing import IO, NamedTuple

from supervisor.config import InputError
from supervisor.edge.journal.store import FAILURES, FILE_NAME, NewerFormat, Row, Store, log_size
from supervisor.edge.reactor_file import ReactorFile

_GATHER = 0.05  # s between commits, and so about the most that a crash or a power cut can lose
_RETRY_AFTER = 2.0
_PRUNE_EVERY = 0.5
_STALLED_AFTER = 10.0
_MOST_ROWS = 50_000
_LEAST_LOG_LIMIT = 12_000_000  # bytes; in ordinary use the write-ahead log reaches 4 MB
_DAMAGE_ALARM = 600.0  # s for which the alarm stands, though a new file is being written
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
_LONGEST_WAIT = 1.0  # s for which anything waits for entries to be written


class Mark(NamedTuple):
    """A place in the queue of entries."""

    place: int
    time: float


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
        self._set_aside_as: dict[int, Path] = {}
        """By its last epoch, where a file that was given up is now."""
        self._reported: tuple[int, str] | None = None
        self._discard = False
        self._count = self._count_written = 0
        self._size, self._files = size, list(files)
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
        self._wake, self._hurry = threading.Event(), threading.Event()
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
        self._files_added: list[ReactorFile] | None = None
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
        self._set_aside_as[self.epoch] = kept
        self.path.rename(kept)
        for suffix in ("-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{kept}{suffix}")
        return kept

    @property
    def was_damaged(self) -> bool:
        return bool(self._set_aside_as)

    def path_in(self, epoch: int) -> Path:
        """Where the file is now that was the journal in `epoch`."""
        moved = (kept for last, kept in list(self._set_aside_as.items()) if last >= epoch)
        return next(moved, self.path)

    def report_damage(self, epoch: int, cause: str) -> None:
        """A reader has met damage. The file stays until `discard_if_damaged`, for other readers."""
        self._reported = epoch, cause.partition("\n")[0]
        if self.path_in(epoch) == self.path:
            self._damage, self._damaged_at = f"{self.path}: {self._reported[1]}", time.monotonic()

    def discard_if_damaged(self) -> None:
        self._discard = self._reported is not None

    def add_file(self, file: ReactorFile) -> None:
        self._files = [*(f for f in self._files if f.reactor.name != file.reactor.name), file]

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
            self._count += 1
            if not self._wake.is_set():
                self._wake.set()

    def mark(self) -> Mark:
        """The place after all that has been put, which is now written without delay."""
        if self._count > self._count_written:
            self._hurry.set()
            self._wake.set()
        return Mark(self._count, time.monotonic())

    def has_written(self, mark: Mark) -> bool:
        """Whether all before `mark` is on the disk, or is not worth waiting for."""
        return self._count_written >= mark.place or time.monotonic() - mark.time > _LONGEST_WAIT

    def close(self) -> None:
        self._stopping = True
        self._hurry.set()
        self._wake.set()
        self._thread.join(3.0)
        if self._lock and not self._thread.is_alive():
            self._lock.close()

    def _run(self) -> None:
        pruned_at = -math.inf
        while True:
            self._wake.wait(_PRUNE_EVERY)
            self._wake.clear()
            stopping, self._last_round = self._stopping, time.monotonic()
            count = self._count
            try:
                if self._discard and self._reported:
                    (epoch, cause), self._reported, self._discard = self._reported, None, False
                    if self.path_in(epoch) == self.path:
                        self.fail(ValueError(cause))
                        self._try_to_open()
                if self.store and not self._paused:
                    self._write(self.store)
                if self.store and (stopping or self._last_round - pruned_at >= _PRUNE_EVERY):
                    pruned_at = self._last_round
                    self._tidy(self.store)
            except FAILURES as error:
                self.fail(error)
            self._count_written = count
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
            if (files := self._files) is not self._files_added:
                store.add_files(files)
                self._files_added = files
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
