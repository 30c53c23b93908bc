"""Which of two thermometers has gone wrong, from their records alone.

Rows hold a time and the two temperatures. The vessel's own temperature is smooth, so the fault is
in the record that shares the shape of their difference: its step, or the kink where a drift began.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from supervisor.model.state_space import Array

_LEAST_BEFORE = 4  # rows from before the fault
_ONSETS = 40  # tried, at most
_FITTED = 4  # a parabola, and the fault
_STRETCHES = 8
_SURE = 3.0  # standard errors
_NEAR = 0.3  # how close to all, or none, of the difference a record must hold
_FASTER = 1.05
_BOUND = 5.0  # standard errors


def culprit(rows: Array, since: float) -> int | None:
    """0 or 1 for the record that left the other, a little before `since`; None if unclear."""
    after = int(np.sum(rows[:, 0] >= since))
    window = rows[-max(4 * after, after + 24) :]
    if len(window) - after < _LEAST_BEFORE + 2:
        return None
    time = (window[:, 0] - since) / (window[-1, 0] - window[0, 0])
    smooth = np.linalg.qr(np.vander(time, 3))[0]
    first, second = (window[:, 1:] - smooth @ (smooth.T @ window[:, 1:])).T
    difference = first - second
    # Against the difference itself, the noise in it would pass for a fault that both share.
    shape = _likest_fault(time, smooth, difference)
    if abs(size := float(shape @ difference)) < 1e-6:
        return None
    share = float(first @ shape) / size
    error = _roughness(first - share * difference) / abs(size)
    if abs(share - 0.5) < _SURE * error or abs(abs(share - 0.5) - 0.5) > _NEAR:
        return None
    return 0 if share > 0.5 else 1


def _likest_fault(time: Array, smooth: Array, difference: Array) -> Array:
    """Of all steps and kinks, less their `smooth` part, the unit vector nearest to `difference`."""
    onsets = time[_LEAST_BEFORE - 1 : -1][:: -(1 + len(time) // _ONSETS)]
    age = np.maximum(time[:, None] - onsets, 0.0)
    shapes = np.hstack([age, age > 0])
    shapes -= smooth @ (smooth.T @ shapes)
    shapes /= np.linalg.norm(shapes, axis=0) + 1e-12
    return shapes[:, np.argmax(np.abs(difference @ shapes))]


def _roughness(rest: Array) -> float:
    """As a deviation of white noise. The batch's own bends do not average away, so weigh more."""
    stretches = np.array_split(rest, min(_STRETCHES, len(rest)))
    slow = sum(float(part.sum()) ** 2 / len(part) for part in stretches)
    fast = float(rest @ rest)
    return math.sqrt(max(slow / (len(stretches) - _FITTED), fast / (len(rest) - _FITTED)))


@dataclass(slots=True)
class Speedometer:
    """Notices a record that rises faster than it did, over spans of all lengths."""

    slowest: list[float] = field(default_factory=list)
    """For spans of 4, 8, 16... rows: the lowest rate that it has surely stayed under."""

    def gathers_speed(self, times: Array, values: Array, sd: float, by: float = 0.0) -> bool:
        """`sd` is the noise of one value, and `by` a gain of rate that does not count."""
        faster = False
        for index in range(len(times).bit_length() - 2):
            half = 2 << index
            t0, t1 = times[-2 * half :].reshape(2, half).mean(axis=1).tolist()
            y0, y1 = values[-2 * half :].reshape(2, half).mean(axis=1).tolist()
            rate, doubt = (y1 - y0) / (t1 - t0), _BOUND * sd * math.sqrt(2 / half) / (t1 - t0)
            if index == len(self.slowest):
                self.slowest.append(math.inf)
            self.slowest[index] = min(self.slowest[index], max(rate, 0.0) + doubt)
            # Not against shorter spans, which may be the more recent.
            faster |= rate - doubt > _FASTER * min(self.slowest[index:]) + by
        return faster
