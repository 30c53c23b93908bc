"""One sensor as the trips see it: its value without spikes, its rate, and its jumps."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from supervisor import tuning

_MARKS = 4


class Mark(NamedTuple):
    """Where a rise stood, each time that it had gone another stretch."""

    time: float
    level: float
    temperature: float


@dataclass(slots=True)
class TripChannel:
    """Values are in kelvin, or in what counts as a kelvin for a pressure."""

    value: float
    stamp: float
    heard_at: float = 0.0
    recent: tuple[float, float, float] = (-math.inf, -math.inf, -math.inf)
    level: float = -math.inf
    """The median of `recent`; after a jump, the lowest."""
    step: float = 0.0
    jumped_from: float | None = None
    landed_at: float = 0.0
    rate: float = 0.0
    """The slower of the last two spans, since one quick span may be a jump."""
    span_from: float = math.inf
    span_took: float = 0.0
    span_rates: list[float] = field(default_factory=lambda: [0.0, 0.0])
    marks: list[Mark] = field(default_factory=list)

    @property
    def jumped_up(self) -> bool:
        return self.jumped_from is not None and max(self.recent) > self.jumped_from

    def can_reach(self, value: float) -> bool:
        """Whether a batch could be there one sample later. It uses no clock, which may be wrong."""
        low, high = sorted((0.0, tuning.STEP_GROWTH * self.step))
        return low - tuning.JUMP < value - self.value < high + tuning.JUMP

    def take(self, stamp: float, value: float, noise: float) -> None:
        if not self.can_reach(value):
            self.landed_at = value
            if self.jumped_from is None:
                self.jumped_from = self.value
        self.recent = first, second, third = (*self.recent[1:], value)
        self.step = value - self.value
        if self.jumped_from is not None:
            if abs(value - self.jumped_from) < tuning.JUMP:
                self.step = 0.0  # the way back from a spike is no trend
            back = all(abs(v - self.jumped_from) < tuning.JUMP for v in self.recent)
            # An error code stands still, but a batch that has really jumped goes on rising.
            if back or self.landed_at + tuning.JUMP < first < second < third:
                self.jumped_from = None
        self.level = sorted(self.recent)[0 if self.jumped_up else 1]
        self._time_the_rise(max(stamp - self.stamp, 0.0), noise)
        self.stamp, self.value = stamp, value

    def _time_the_rise(self, interval: float, noise: float) -> None:
        span = max(tuning.RATE_SPAN, tuning.NOISE_BAND * noise)
        rise = self.level - self.span_from
        self.span_took += interval
        if not -span < rise < span:
            timed = self.span_took and 0 < rise < math.inf
            self.span_rates = [self.span_rates[1], rise / self.span_took if timed else 0.0]
            self.span_from, self.span_took = self.level, 0.0
        self.rate = min(*self.span_rates, span / self.span_took if self.span_took else math.inf)

    def mark(self, stretch: float, temperature: float) -> None:
        """Record the batch's `temperature` each time that the level has risen by `stretch`."""
        if not math.isfinite(self.level):
            return
        mark, marks = Mark(self.heard_at, self.level, temperature), self.marks
        if not marks or mark.level < marks[-1].level - stretch:
            self.marks = [mark]
        elif mark.level > marks[-1].level + stretch and mark.time > marks[-1].time:
            self.marks = [*marks, mark][-_MARKS:]

    def accelerates_with_temperature(self, now: float) -> bool:
        """Each of the last stretches was quicker than the one before, and the batch warmed.

        A reading that has not changed at all may be frozen, so it does not rule that out.
        """
        marks = self.marks
        if len(marks) < _MARKS or now - marks[-1].time > marks[-1].time - marks[-2].time:
            return False
        rates = [(b.level - a.level) / (b.time - a.time) for a, b in pairwise(marks)]
        least, most = tuning.PRESSURE_GROWTH
        rises = [b.temperature - a.temperature for a, b in pairwise(marks)]
        return all(least * a < b < most * a for a, b in pairwise(rates)) and (
            not rises[-1] or min(rises) > tuning.WARMING_PER_STRETCH
        )
