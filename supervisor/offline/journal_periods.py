"""The periods in which a replay's level, action or alarms differ from those of the record."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from supervisor.config.scales import Thermometer
from supervisor.config.units import duration
from supervisor.edge.journal.entries import Decision
from supervisor.edge.wording import action_words, clock_words, is_date, level_words
from supervisor.offline.outputs import csv_cell, writing

_SAME_SETPOINT = 0.05  # K; set points are shown to a tenth
_FIELDS = ("level", "in_control", "jacket_setpoint", "stop_feed", "quench", "alarms")
_COLUMNS = (
    *("start", "end", "steps", "batch", "batch_time"),
    *(f"{side}_{name}" for side in ("recorded", "replayed") for name in _FIELDS),
)
BEGINNING = ",".join(_COLUMNS[:6])


@dataclass
class Period:
    start: float
    end: float
    steps: int
    recorded: Decision
    replayed: Decision
    """Those of its first step, each with the coldest jacket set point of the period."""

    def words(self, degrees: Thermometer) -> Iterator[str]:
        age, batch = self.recorded.batch_time, self.recorded.batch
        when = "between batches" if age is None else f"{duration(age)} into batch {batch}"
        clock = f"{clock_words(self.start, '%Y-%m-%d %H:%M:%S')}, " * is_date(self.start)
        span = duration(self.end - self.start) if self.end > self.start else "one step"
        yield f"From {clock}{when}, for {span}"
        for label, own, other in (
            ("Recorded", self.recorded, self.replayed),
            ("Replayed", self.replayed, self.recorded),
        ):
            sent = own.in_control
            action = action_words(own.jacket_setpoint, own.stop_feed, own.quench, sent, degrees)
            alarms = ", ".join(name for name in own.alarms if name not in other.alarms)
            more = f" Alarms only here: {alarms}." * bool(alarms)
            yield f"  {label}  {level_words(own.level, sent).capitalize()}. {action}.{more}"


def _kind(decision: Decision) -> tuple[object, ...]:
    """Whether a command is sent matters only if there is one."""
    action = decision.jacket_setpoint is None, decision.stop_feed, decision.quench
    return decision.level, *action, decision.acts and decision.in_control


def _difference(recorded: Decision, replayed: Decision) -> tuple[object, ...] | None:
    """It stays the same for as long as a period lasts. None if the two agree."""
    kinds, alarms = (_kind(recorded), _kind(replayed)), {*recorded.alarms} ^ {*replayed.alarms}
    gap = abs((recorded.jacket_setpoint or 0.0) - (replayed.jacket_setpoint or 0.0))
    if kinds[0] == kinds[1] and not alarms and gap < _SAME_SETPOINT:
        return None
    return recorded.batch, *kinds, alarms


def _coldest(first: Decision, later: Decision) -> Decision:
    setpoints = (d.jacket_setpoint for d in (first, later) if d.jacket_setpoint is not None)
    return first._replace(jacket_setpoint=min(setpoints, default=None))


class Periods:
    def __init__(self) -> None:
        self.found: list[Period] = []
        self._difference: tuple[object, ...] | None = None

    def add(self, time: float, recorded: Decision, replayed: Decision) -> None:
        before, self._difference = self._difference, _difference(recorded, replayed)
        if self._difference and self._difference == before:
            period = self.found[-1]
            period.end, period.steps = time, period.steps + 1
            period.recorded = _coldest(period.recorded, recorded)
            period.replayed = _coldest(period.replayed, replayed)
        elif self._difference:
            self.found.append(Period(time, time, 1, recorded, replayed))

    def write(self, path: Path) -> None:
        """In SI units, as a journal's other tables are."""
        with writing(path, replaces=BEGINNING) as file:
            rows = csv.writer(file)
            rows.writerow(_COLUMNS)
            for period in self.found:
                first, sides = period.recorded, (period.recorded, period.replayed)
                cells = (csv_cell(getattr(side, name)) for side in sides for name in _FIELDS)
                place = period.start, period.end, period.steps, first.batch, first.batch_time
                rows.writerow((*place, *cells))
