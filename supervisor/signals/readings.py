"""What goes into the signal checks, and what comes out."""

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, NamedTuple

import numpy as np

LONGEST_LABEL = 200
_WHOLE = re.compile(r"(\d+)[.,]0+")

Reason = Literal[
    "bad_quality", "out_of_range", "spikes", "silent", "saturated", "stuck", "outvoted"
]


@dataclass(frozen=True, slots=True)
class Sample:
    """One value of one sensor, in the sensor's own unit, taken at `time` in seconds."""

    sensor: str
    time: float
    value: float | str
    """Only a recipe, a phase or a batch id may be text."""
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
        if self.low < expected < self.high:  # this counts only against far-off hypotheses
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


class SensorHealth(NamedTuple):
    value: float | None
    """The newest believed value, in SI."""
    age: float | None
    """Seconds since that value was taken; for a stuck sensor, since it first showed it."""
    working: bool
    rejected: int
    """Samples refused so far."""
    reason: Reason | None = None
    """Why it is not working: the first check that it fails."""


def as_number(raw: object) -> float:
    """NaN for anything that is not one."""
    if type(raw) is float:
        return raw
    try:
        return float(raw) if isinstance(raw, Real | np.bool_) else math.nan
    except OverflowError:
        return math.nan


def as_label(raw: object) -> str | None:
    """A recipe, a phase or a batch id as printable text, which no terminal takes for a command.

    A PLC pads its strings with spaces, or ends them with a zero byte.
    """
    if isinstance(raw, str):
        text = raw.partition("\0")[0].strip()[:LONGEST_LABEL]
        return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
    if isinstance(raw, Integral):
        return str(int(raw)) if abs(int(raw)) < 10**LONGEST_LABEL else None
    return f"{number:z.15g}" if math.isfinite(number := as_number(raw)) else None


def untyped_label(text: str) -> str:
    """From a source that does not tell text from numbers. 0412 stays as it is, but 3.0 is 3."""
    return whole[1] if (whole := _WHOLE.fullmatch(text.strip())) else text
