"""A journal's or a replay's steps in one form. Nothing is worked out again."""

import csv
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from supervisor.config import InputError
from supervisor.config.identity import Identity
from supervisor.config.scales import Thermometer
from supervisor.core.status import Trace
from supervisor.edge.journal import is_journal
from supervisor.edge.journal.entries import Checkpoint, Decision, Step
from supervisor.edge.journal.store import Store, reading
from supervisor.edge.wording import clock_offset, is_date, step_words
from supervisor.offline.outputs import is_result
from supervisor.offline.status_csv import BEGINNING


class Moment(NamedTuple):
    time: float
    clock: float | None
    """Epoch seconds, where the record has them."""
    decision: Decision
    trace: Trace | None
    """The one in force."""
    degrees: Thermometer
    folded: Mapping[str, str]
    """Alarm -> its cause."""
    notes: list[str]
    step: str
    """Its recipe, step and batch id, in words."""
    limit: float | None
    file: Identity | None = None
    """The reactor file in use. Only a journal records it."""


def moments(source: Path, reactor: str | None) -> Iterator[Moment]:
    table = source / "status.csv" if source.is_dir() else source
    if is_journal(source):
        with reading(source) as store:
            yield from _of_journal(store, _only(store, reactor))
    elif is_result(table, BEGINNING):
        yield from _of_replay(table)
    else:
        raise InputError(
            f"{source}: is no journal and no replay of one batch; "
            "name the --state folder of a run, or a folder with a replay's status.csv"
        )


def _only(store: Store, reactor: str | None) -> str:
    if reactor is not None:
        store.require(reactor)
        return reactor
    if len(known := store.reactors()) > 1:
        raise InputError(f"the journal holds {len(known)} reactors; add --reactor {known[0]}")
    return known[0] if known else ""


def _of_journal(store: Store, reactor: str) -> Iterator[Moment]:
    degrees, trace, batch = Thermometer.named("°C"), None, (-1, True)
    file: Identity | None = None
    for _, wall, body, _ in store.entries(reactor):
        if isinstance(body, Checkpoint) and not (file and file.sha256 == body.digest):
            file = Identity(body.digest)
            with suppress(ValueError):  # a file that no longer loads leaves the rest readable
                if recorded := store.reactor(body.digest):
                    degrees = Thermometer.of(recorded)
                    file = Identity(body.digest, recorded.revision, recorded.approved_by)
        # A checkpoint repeats the trace, whose own entry may have gone from a full journal.
        step = body.last if isinstance(body, Checkpoint) else body
        if not isinstance(step, Step) or _only_bridges(step):
            continue
        before, batch = batch, (step.decision.batch, step.decision.batch_time is None)
        trace = step.trace or (trace if batch == before and not step.failed else None)
        if step is body:
            clock = step.time + clock_offset(step.time, step.shift, wall)
            named = step_words(step.recipe, step.phase, step.batch_id)
            more = step.folded, step.notes, named, step.limit, file
            yield Moment(step.time, clock, step.decision, trace, degrees, *more)


def _only_bridges(step: Step) -> bool:
    """The main process sent it moments before the supervisor's own decision, which says more."""
    absent = {"supervisor_failed", "supervisor_late"}.intersection(step.decision.alarms)
    return step.failed and not step.readings and not absent


def _of_replay(path: Path) -> Iterator[Moment]:
    decisions, traces = TypeAdapter(Decision), TypeAdapter(Trace)
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        rows, trace, batch = csv.DictReader(file), None, (-1, True)
        try:
            for row in rows:
                cells = {name: row[name] or None for name in Decision._fields}
                texts = {"alarms": row["alarms"].split(), "reason": row["reason"]}
                decision, time = decisions.validate_python(cells | texts), float(row["time"])
                before, batch = batch, (decision.batch, decision.batch_time is None)
                if row.get("trace.time"):
                    given = {f.name: row[f"trace.{f.name}"] or None for f in fields(Trace)}
                    trace = traces.validate_python(given)
                elif batch != before:
                    trace = None
                yield Moment(
                    time,
                    time if is_date(time) else None,
                    decision,
                    trace,
                    Thermometer.named(row.get("degrees", "°C")),
                    dict(pair.split("<") for pair in row.get("folded", "").split()),
                    row.get("notes", "").split(),
                    step_words(*map(row.get, ("recipe", "phase", "batch_id"))),
                    float(row["limit"]) if row.get("limit") else None,
                )
        except (csv.Error, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}:{rows.line_num}: is damaged; run the replay again") from None
