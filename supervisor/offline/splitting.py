"""Finds where the batches of a table begin and end: by its tags, or else by its readings."""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.steps import label_key
from supervisor.core import Supervisor
from supervisor.core.orders import Surroundings
from supervisor.offline.recorded import Values
from supervisor.offline.tables.numbering import BATCH_NUMBER
from supervisor.signals.readings import Sample

Rows = Iterable[tuple[float, Values]]

_IDLE_PHASES = ("idle", "none", "off", "standby")  # unless a recipe has a step of that name
_SCANS = 2.5  # for which a change must stand at least, as in the supervisor
_RECORDED_PLANT = Surroundings(reaches_plant=False)


class Span(NamedTuple):
    """A batch lasts from `start` until just before `end`."""

    start: float
    end: float
    batch_id: str | None = None
    recipe: str | None = None


class _Shown(NamedTuple):
    """What the tags show. None where there is no such tag, or it has had no value yet."""

    batch_id: str | None = None
    batch: str | None = None
    recipe: str | None = None
    phase: str | None = None

    @property
    def is_on(self) -> bool:
        return "" not in self and any(self)


class _Stretch(NamedTuple):
    start: float
    end: float
    shown: _Shown


class Tags:
    """Splits by the batch id, or else by the `batch` switch, the recipe and the phase."""

    def __init__(self, reactor: Reactor, held: Iterable[str], interval: float) -> None:
        """`held` are the names in the table, and `interval` is the time between its rows."""
        roles = {tag: sensor.measures for tag, sensor in reactor.sensors.items()}
        roles[BATCH_NUMBER] = "batch_id"
        self.roles = {tag: roles[tag] for tag in held if roles[tag] in _Shown._fields}
        self._delay = max(tuning.BATCH_TAG_DELAY * reactor.reaction_time, _SCANS * interval)
        self._turn_round = max(tuning.TURN_ROUND * reactor.reaction_time, self._delay)
        self._steps = {
            label_key(name): [label_key(stage.phase) for stage in recipe.stages]
            for name, recipe in (reactor.recipes or {"": reactor}).items()
        }
        phases = {phase for steps in self._steps.values() for phase in steps}
        self._nothing = {
            "batch_id": {"0"},
            "recipe": {"0"} - self._steps.keys(),
            "phase": {"0", *_IDLE_PHASES} - phases,
        }

    def spans(self, rows: Rows) -> tuple[list[Span], bool]:
        """Also whether the tags show every new batch, so that the readings need not."""
        stretches = self._without_blinks(self._stretches(rows))
        if any(stretch.shown.batch_id for stretch in stretches):
            return [_span(batch) for batch in _by_id(stretches)], True
        stretches = [s._replace(shown=s.shown._replace(batch_id=None)) for s in stretches]
        phased = len({s.shown.phase for s in stretches if s.shown.phase}) > 1
        switched = len({s.shown.batch for s in stretches} - {None}) > 1
        return [_span(batch) for batch in self._by_state(stretches)], phased or switched

    def _stretches(self, rows: Rows) -> list[_Stretch]:
        changes, cells = list[tuple[float, _Shown]](), dict[str, float | str]()
        for time, values in rows:
            if changed := {
                t: values[t] for t in self.roles if values.get(t, cells.get(t)) != cells.get(t)
            }:
                cells |= changed
                changes.append((time, self._shown(cells)))
        ends = pairwise([*changes, (math.inf, _Shown())])
        return [_Stretch(start, end, shown) for (start, shown), (end, _) in ends]

    def _shown(self, cells: Values) -> _Shown:
        texts = {}
        for tag, value in cells.items():
            if (role := self.roles[tag]) == "batch":
                texts[role] = "on" if value else ""
            else:
                texts[role] = "" if label_key(str(value)) in self._nothing[role] else str(value)
        return _Shown(**{role: text.strip() for role, text in texts.items()})

    def _without_blinks(self, stretches: list[_Stretch]) -> list[_Stretch]:
        """A brief change that is taken back does not count."""
        kept: list[_Stretch] = []
        for stretch in stretches:
            blinked = len(kept) > 1 and kept[-2].shown == stretch.shown
            if blinked and stretch.start - kept[-1].start < self._delay:
                kept.pop()
            if kept and kept[-1].shown == stretch.shown:
                stretch = stretch._replace(start=kept.pop().start)
            kept.append(stretch)
        return kept

    def _by_state(self, stretches: Sequence[_Stretch]) -> list[list[_Stretch]]:
        batches: list[list[_Stretch]] = []
        pauses, ended = any(not s.shown.is_on for s in stretches[1:]), False
        for stretch in stretches:
            shown, lasts = stretch.shown, stretch.end - stretch.start
            if not shown.is_on:  # A DCS may show no phase between two phases.
                ended |= "" in shown._replace(phase=None) or lasts >= self._turn_round
                continue
            last = batches[-1] if batches else []
            # The tags of one batch do not all arrive in the same scan.
            young = last and stretch.start - last[0].start < self._delay
            if not last or (not young and (ended or self._begins(last, shown, pauses))):
                batches.append([])
            batches[-1].append(stretch)
            ended = False
        return batches

    def _begins(self, batch: Sequence[_Stretch], shown: _Shown, pauses: bool) -> bool:
        """With no pause, a batch begins with another recipe or with a return to the first phase."""
        before = batch[-1].shown
        if before.recipe and label_key(shown.recipe or "") != label_key(before.recipe):
            return True
        phase = label_key(shown.phase or "")
        if not (phase and before.phase) or phase == label_key(before.phase):
            return False
        only = next(iter(self._steps.values())) if len(self._steps) == 1 else []
        if steps := self._steps.get(label_key(shown.recipe or ""), only):
            returned = any(label_key(s.shown.phase or "") in steps for s in batch)
            follows = (label_key(before.phase), phase) in pairwise(steps)
            return phase == steps[0] and returned and not follows
        first = (s for s in batch if s.shown.phase and s.end - s.start >= self._delay)
        return not pauses and phase == label_key(next(first, batch[0]).shown.phase or "")


def _by_id(stretches: Sequence[_Stretch]) -> list[list[_Stretch]]:
    """Many systems go on showing the last id, so the other tags say when its batch is over."""
    named = (stretch for stretch in stretches if stretch.shown.batch_id)
    groups = ([*group] for _, group in groupby(named, lambda s: label_key(s.shown.batch_id or "")))
    return [[stretch for stretch in group if stretch.shown.is_on] or group for group in groups]


def _span(batch: Sequence[_Stretch]) -> Span:
    """Its recipe is the one that stood longest."""
    recipes = defaultdict[str, float](float)
    for stretch in batch:
        if stretch.shown.recipe:
            recipes[stretch.shown.recipe] += stretch.end - stretch.start
    recipe = max(recipes, key=recipes.__getitem__, default=None)
    return Span(batch[0].start, batch[-1].end, batch[0].shown.batch_id, recipe)


def by_readings(reactor: Reactor, rows: Rows, whole: Span) -> Iterator[Span]:
    """Divides a span where the supervisor recognises a new batch. Each keeps its heat-up.

    The supervisor runs without filters, and takes one step in each reaction time.
    """
    supervisor, lead = Supervisor(reactor, forecasts=False), reactor.reaction_time
    thermometers = [tag for tag, s in reactor.sensors.items() if s.measures == "temperature"]
    times, temperatures = array("d"), array("d")
    fresh: dict[str, float | str] = {}
    span, number, due, thermometer = whole, 1, -math.inf, ""
    for time, values in rows:
        fresh |= values
        if thermometer in values:
            times.append(time)
            temperatures.append(reactor.sensors[thermometer].unit.to_si(float(values[thermometer])))
        if time < due:
            continue
        samples = [Sample(tag, time, fresh[tag]) for tag in reactor.sensors if tag in fresh]
        status, fresh, due = supervisor.step(time, samples, _RECORDED_PLANT), {}, time + lead
        if status.batch > number:
            start = (
                _heat_up_begins(times, temperatures, tuning.TURN_ROUND * lead) if times else time
            )
            if start > span.start:
                yield span._replace(end=min(span.end, start))
                span = whole._replace(start=start)
            number, span = status.batch, span._replace(end=whole.end)
            del times[:], temperatures[:]
        elif status.batch and status.batch_time is None:
            span = span._replace(end=min(span.end, time))
        working = (t for t in thermometers if t in status.sensors and status.sensors[t].working)
        thermometer = next(working, "")
        plant = supervisor.findings and supervisor.findings.plant
        if plant and plant.batch.dosing:  # What came before a dose belongs to its batch.
            del times[:], temperatures[:]
    yield span


def _heat_up_begins(times: Sequence[float], temperatures: Sequence[float], lead: float) -> float:
    """Looks back from the last reading, as far as the cool-down of the batch before.

    The heat-up begins with the last `lead` seconds in which the vessel was cold and steady.
    """
    lowest, earliest = temperatures[-1], len(times) - 1
    while earliest and temperatures[earliest - 1] < lowest + tuning.RESPONSE:
        earliest -= 1
        lowest = min(lowest, temperatures[earliest])
    for place in range(len(times) - 1, earliest, -1):
        before = max(earliest, bisect_left(times, times[place] - lead))
        cold = temperatures[place] < lowest + tuning.RESPONSE
        if cold and temperatures[place] < temperatures[before] + tuning.BAND:
            return times[before]
    return times[earliest]
