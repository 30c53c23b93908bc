"""Keeps each reactor's record in a file of its own, written by a thread and synced to the disk."""

import os
import threading
from pathlib import Path
from urllib.parse import quote

from supervisor.edge.held.record import Record

_RETRY_AFTER = 2.0


def record_path(state: Path, reactor: str) -> Path:
    return state / "held" / f"{quote(reactor, safe='')}.json"


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class RecordFiles:
    def __init__(self, state: Path) -> None:
        self.trouble: str | None = None
        self._state = state
        self._unwritten: dict[str, Record] = {}
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="held", daemon=True)
        self._thread.start()

    def read(self, reactor: str) -> Record | None:
        """None if there is no record. Raises ValueError for one that cannot be read."""
        path = record_path(self._state, reactor)
        try:
            return Record.model_validate_json(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError):
            raise ValueError(f"{path} cannot be read") from None

    def put(self, reactor: str, record: Record) -> None:
        self._unwritten[reactor] = record
        self._wake.set()

    def close(self) -> None:
        self._stopping.set()
        self._wake.set()
        self._thread.join(3.0)

    def _run(self) -> None:
        while True:
            self._wake.wait(_RETRY_AFTER if self.trouble else None)
            self._wake.clear()
            stopping = self._stopping.is_set()
            records = {name: self._unwritten.pop(name) for name in list(self._unwritten)}
            try:
                self._write(records)
                self.trouble = None
            except OSError as error:
                self.trouble = f"{self._state}: the held action cannot be saved: {error.strerror}"
                for name, record in records.items():
                    self._unwritten.setdefault(name, record)
            if stopping:
                return

    def _write(self, records: dict[str, Record]) -> None:
        """Each file is replaced whole, so a power cut leaves the old record or the new one."""
        paths = {record_path(self._state, name): record for name, record in records.items()}
        if not paths:
            return
        if not (folder := next(iter(paths)).parent).is_dir():
            folder.mkdir(parents=True)
            _sync_folder(self._state)
        for path, record in paths.items():
            with (draft := path.with_suffix(".new")).open("w", encoding="utf-8") as file:
                file.write(record.model_dump_json())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        _sync_folder(folder)
