"""What goes into the signal checks, and what comes out."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Sample:
    """One value of one sensor, in the sensor's own unit, taken at `time` in seconds."""

    sensor: str
    time: float
    value: float
    good: bool = True
    held: bool = False
    """Not measured anew: a gateway that reports by exception vouches that the value stands."""


class Bounds(NamedTuple):
    """The truth lies anywhere between `low` and `high`."""

    low: float
    high: float

    def nearest(self, expected: float, variance: float) -> tuple[float, float]:
        """The value and the variance to give to a filter that expects `expected`.

        The middle would draw a staircase, and each stair would look like a fault of the plant.
        """
        if self.low < expected < self.high:  # this counts only against stories that are far off
            return expected, variance + (2 * (self.high - self.low)) ** 2
        return min(max(expected, self.low), self.high), variance


class Reading(NamedTuple):
    """A sample that is believed, in SI and unsmoothed."""

    time: float
    sensor: str
    value: float
    variance: float
    at_least: bool = False
    """The instrument is pinned at the top of its range: the truth is `value` or more."""
    bounds: Bounds | None = None
    """What it really says, where rounding or a deadband outweighs the noise."""


class Standstill(NamedTuple):
    """Every thermometer that speaks for the batch has only repeated itself for some time."""

    since: float
    sensors: tuple[str, ...]
    frozen: bool
    """All of them are known to be, so that nothing they have said since then counts."""


class SensorHealth(NamedTuple):
    value: float | None
    """The newest believed value, in SI."""
    age: float | None
    """Seconds since that value was taken."""
    working: bool
    rejected: int
    """Samples refused so far."""


# A named tuple's own constructor takes three times as long, and each sample needs one of each.
new_reading = partial(tuple.__new__, Reading)
new_health = partial(tuple.__new__, SensorHealth)
