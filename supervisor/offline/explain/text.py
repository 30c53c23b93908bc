"""Picks the moments that were asked for, and tells them."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from datetime import time as time_of_day
from pathlib import Path

from supervisor.config import InputError
from supervisor.config.fields import Kind
from supervisor.config.identity import Identity
from supervisor.config.units import duration
from supervisor.edge.wording import (
    action_words,
    as_advice,
    clock_words,
    event_words,
    level_words,
    trace_words,
)
from supervisor.offline.explain.moments import Moment, moments

_BATCH_TIME = Kind("a batch time, or a clock time like 03:12", ("s",), "55 min", "not negative")
_DATE = "%Y-%m-%d %H:%M:%S"
_LONGEST_GAP = 60.0  # s; a running service steps each second


def explain(source: Path, at: str | None, batch: int | None, reactor: str | None) -> list[str]:
    """One moment, or without `at` each change of action."""
    found = (m for m in moments(source, reactor) if batch in (None, m.decision.batch))
    if at is None:
        lines = list(_changes(found))
    else:
        lines = _at_clock(found, at) if ":" in at else _at_batch_time(found, at)
    if not lines:
        raise InputError(f"{source}: holds no step{'' if batch is None else f' of batch {batch}'}")
    return lines


def _changes(found: Iterable[Moment]) -> Iterator[str]:
    before, told, count, files = None, False, 0, dict[Identity | None, None]()
    for count, moment in enumerate(found, 1):  # noqa: B007
        decision, files[moment.file] = moment.decision, None
        # A record from before the trace still shows where the reason changed.
        gist = moment.trace or (decision.reason if decision.acts else None)
        if gist != before and (gist or isinstance(before, str)):
            yield from [""] * told + _tell(moment, brief=True)
            told = True
        before = gist
    if count and not told:
        yield f"It left the batch to its recipe in all {count:,} steps."
        yield from (f"Reactor file: {file.words}" for file in files if file)


def _at_batch_time(found: Iterable[Moment], at: str) -> list[str]:
    """In the last batch."""
    wanted, best, first, last = _BATCH_TIME.of_flag("--at", at), None, None, None
    for moment in found:
        if (age := moment.decision.batch_time) is not None:
            if not last or last.decision.batch != moment.decision.batch:
                best, first = None, moment
            best, last = moment if age <= wanted else best, moment
    if not (first and last):
        return []
    if not best or wanted > (last.decision.batch_time or 0.0) + _LONGEST_GAP:
        ends = " to ".join(duration(m.decision.batch_time or 0.0) for m in (first, last))
        raise InputError(f"--at {at}: batch {last.decision.batch} is recorded from {ends}")
    return _tell(best)


def _at_clock(found: Iterable[Moment], at: str) -> list[str]:
    """A time without a date is the last such that the record holds."""
    try:
        dated = datetime.fromisoformat(at) if "-" in at.partition(":")[0] else None
        daily = dated.timetz() if dated else time_of_day.fromisoformat(at.zfill(5))
    except ValueError:
        raise InputError(f"--at {at}: write like '55 min', 03:12 or '2026-03-01 03:12'") from None
    best, first, last = None, None, None
    for moment in found:
        if moment.clock is None:
            raise InputError(f"--at {at}: this replay has no clock times; write like '55 min'")
        day = dated or datetime.fromtimestamp(moment.clock, daily.tzinfo)
        wanted = datetime.combine(day, daily).timestamp()
        if wanted - _LONGEST_GAP <= moment.clock < wanted + 1:
            best = moment
        first, last = first or moment.clock, moment.clock
    if first and last and not best:
        ends = " to ".join(clock_words(clock, _DATE) for clock in (first, last))
        raise InputError(f"--at {at}: nothing was recorded then; the record runs from {ends}")
    return _tell(best) if best else []


def _when(moment: Moment, time: float) -> str:
    ago, age, batch = moment.time - time, moment.decision.batch_time, moment.decision.batch
    words = "between batches" if age is None else f"{duration(age - ago)} into batch {batch}"
    return words if moment.clock is None else f"{clock_words(moment.clock - ago, _DATE)}, {words}"


def _tell(moment: Moment, brief: bool = False) -> list[str]:
    decision, trace, degrees = moment.decision, moment.trace, moment.degrees
    sent, left = decision.in_control, decision.time_to_no_return
    action = action_words(
        decision.jacket_setpoint, decision.stop_feed, decision.quench, sent, degrees
    )
    rows = [("Action", action + ("" if sent else " (advice: nothing was sent)"))]
    if moment.step:
        limit = f"; limit {degrees.words(moment.limit)}" if moment.limit else ""
        rows.insert(0, ("Running", moment.step + limit))
    if trace:
        rows += [] if brief else [("Since", _when(moment, trace.time))]
        rows += trace_words(trace, sent, degrees).items()
    elif decision.acts:
        rows.append(("Why", as_advice(decision.reason, sent)))
        rows.append(("Rule", "Not recorded, and nor are its numbers"))
    if not (brief and trace):
        kelvins = {
            "batch at": decision.temperature,
            "peak if left alone": decision.peak_temperature,
        }
        figures = [f"{name} {degrees.words(k)}" for name, k in kelvins.items() if k is not None]
        figures += [] if left is None else [f"{duration(left)} to the point of no return"]
        rows += [("Estimates", "; ".join(figures))] if figures else []
    for cause in (name for name in decision.alarms if name not in moment.folded):
        rows.append(("Alarm", event_words(cause, sent)))
        effects = (name for name, under in moment.folded.items() if under == cause)
        rows += [("", f"and so: {event_words(name, sent)}") for name in effects]
    rows += [("Note", event_words(name)) for name in moment.notes]
    rows += [("Reactor file", moment.file.words)] if moment.file else []
    heading = f"At {_when(moment, moment.time)}: {level_words(decision.level, sent)}"
    return [heading, *(f"  {label:<18}{text}" for label, text in rows)]
