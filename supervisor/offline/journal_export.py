"""A journal as CSV: for each reactor its readings, decisions, operators' commands and batches."""

import csv
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from supervisor.edge.journal.entries import Checkpoint, Decision, Entry, Operation, Step
from supervisor.edge.journal.store import Store, reading
from supervisor.guards.fouling import BatchRecord
from supervisor.offline.journal_files import recorded_files
from supervisor.offline.outputs import claim, csv_cell, writing
from supervisor.offline.status_csv import TRACE_COLUMNS, trace_cells

_REQUEST = ("id", "by", "action", "alarm", "duration", "sensor", "value", "age")
_STEP = ("recipe", "phase", "batch_id", "limit")
_COLUMNS = {
    "readings": ("time", "sensor", "value", "good", "held"),
    "decisions": (
        *("time", "recorded", "seq", *Decision._fields, "file_sha256", *TRACE_COLUMNS),
        *("without_models", *_STEP),
    ),
    "operators": ("time", "recorded", *_REQUEST, "accepted", "message", "recipe"),
    "batches": ("time", "recorded", "batch", *BatchRecord._fields[2:]),
}


def export_journal(path: Path, out: Path, reactor: str | None = None) -> dict[Path, int | None]:
    """Returns the number of rows in each table, and None for each reactor file or recipe file.

    It overwrites nothing.
    """
    with reading(path) as store:
        if reactor is not None:
            store.require(reactor)
        names = store.reactors() if reactor is None else [reactor]
        files = {name: {t: out / f"{name}-{t}.csv" for t in _COLUMNS} for name in names}
        texts = recorded_files(store, out / "files", reactor)
        for file in (*(file for paths in files.values() for file in paths.values()), *texts):
            claim(file)
        rows = {f: n for name in names for f, n in _export(store, name, files[name]).items()}
    for file, text in texts.items():
        with writing(file) as written:
            written.write(text)
    return {**rows, **dict.fromkeys(texts)}


def _export(store: Store, reactor: str, paths: dict[str, Path]) -> dict[Path, int]:
    counts = dict.fromkeys(paths.values(), 0)
    with ExitStack() as files:
        writers = {t: csv.writer(files.enter_context(writing(path))) for t, path in paths.items()}
        for table, columns in _COLUMNS.items():
            writers[table].writerow(columns)
        batches = (("batches", (b.ended, _date(at), *b[1:])) for at, b in store.batches(reactor))
        for table, row in chain(_rows(store.entries(reactor)), batches):
            writers[table].writerow(map(csv_cell, row))
            counts[paths[table]] += 1
    return counts


def _rows(entries: Iterator[Entry]) -> Iterator[tuple[str, tuple[object, ...]]]:
    digest = None
    for _, wall, body, _ in entries:
        recorded = _date(wall)
        match body:
            case Checkpoint():
                digest = body.digest
            case Step():
                for sensor, time, value, good, held in body.readings:
                    yield "readings", (time, sensor, value if good else None, good, held)
                why = (*trace_cells(body.trace), body.failed, *(getattr(body, n) for n in _STEP))
                yield "decisions", (body.time, recorded, body.seq, *body.decision, digest, *why)
            case Operation():
                details = (getattr(body.request, name, None) for name in _REQUEST)
                outcome = body.accepted, body.message, body.request and body.request.recipe
                yield "operators", (body.time, recorded, *details, *outcome)


def _date(wall: float) -> str:
    return datetime.fromtimestamp(wall, UTC).isoformat(timespec="milliseconds")
