"""Tells a spike from a true jump by what comes after it.

A sample far from the signal's own trend is held. If the signal returns, it was a spike. If it stays
away in an orderly manner, the held samples are released with their own times.
"""

import math
from dataclasses import dataclass, field

from supervisor.tuning import SPIKE_GATE

Point = tuple[float, float]
"""Time and value."""

_FADING = 0.75  # what a sample's weight in the trend keeps at each later sample
_OUTAGE = 20  # sparse gaps


@dataclass(frozen=True, slots=True)
class Allowance:
    """What a signal may do, beyond its noise, without being suspect."""

    slope: float
    """How steep it may well be at its start."""
    bend: float = 0.0
    """Times the square of a gap: how far it may leave its trend."""
    widest: float = math.inf
    """The most that a gap can add to the gate."""
    sparse: float = math.inf
    """A gap so long that one more sample, and not two, must settle a jump."""
    start: tuple[float, float] = (-math.inf, math.inf)
    """A first value outside these waits for a second."""


@dataclass(slots=True)
class SpikeGate:
    """The trend is a straight line by fading least squares; `p..` is its covariance."""

    time: float | None = None
    level: float = 0.0
    slope: float = 0.0
    p00: float = 0.0
    p01: float = 0.0
    p11: float = 0.0
    recent_error: float = 0.0
    """The mean square of the recent misses, which widens the gate where the signal bends."""
    held: list[Point] = field(default_factory=list)

    def offer(
        self, time: float, value: float, variance: float, allowance: Allowance
    ) -> tuple[list[Point], list[Point]]:
        """The samples now known to be spikes, and those now believed."""
        if self.fits(time, value, variance, allowance):
            self._follow(time, value, variance, allowance.slope)
            spikes, self.held = self.held, []
            return spikes, [(time, value)]
        self.held.append((time, value))
        if len(self.held) < 2 or not self._confirmed(variance, allowance):
            return [self.held.pop(0)] if len(self.held) > 2 else [], []
        believed, newest = self.held[:2], self.held[2:]
        self.time, self.recent_error, self.held = None, 0.0, []
        for point in believed:  # a new trend, which takes whatever slope these have
            self._follow(*point, variance, 1e3 * allowance.slope)
        return [], believed + (self.offer(time, value, variance, allowance)[1] if newest else [])

    def fits(self, time: float, value: float, variance: float, allowance: Allowance) -> bool:
        if self.time is None:
            return allowance.start[0] <= value <= allowance.start[1]
        dt, by_noise = time - self.time, SPIKE_GATE * math.sqrt(variance)
        miss = abs(value - self.level - self.slope * dt)
        if miss <= by_noise or miss <= 3 * math.sqrt(self.recent_error):
            return True
        if dt > _OUTAGE * allowance.sparse and abs(value - self.level) <= allowance.widest:
            return True  # no trend lasts so long, and perhaps only the clock has moved
        of_trend = max(self.p00 + dt * (2 * self.p01 + dt * self.p11), 0.0) / _FADING
        by_trend = SPIKE_GATE * math.sqrt(variance + of_trend) + allowance.bend * dt * dt
        return miss <= min(by_trend, by_noise + allowance.widest)

    def _follow(self, time: float, value: float, variance: float, steepest: float) -> None:
        if self.time is None:
            self.time, self.level, self.slope = time, value, 0.0
            self.p00, self.p01, self.p11 = variance, 0.0, steepest**2
            return
        dt, self.time = time - self.time, time
        p11 = self.p11 / _FADING
        p01 = self.p01 / _FADING + dt * p11
        p00 = (self.p00 + dt * self.p01) / _FADING + dt * p01
        miss, total = value - self.level - self.slope * dt, p00 + variance
        kept = variance / total
        self.level, self.slope = value - kept * miss, self.slope + p01 / total * miss
        self.p00, self.p01 = p00 * kept, p01 * kept
        self.p11 = p11 * (1 + 1e-9) - p01 * p01 / total  # stays positive after a very long gap
        weight = min(2 * kept, 1.0)  # a miss after a long gap is to be expected
        self.recent_error += (1 - _FADING) * (miss * miss * weight - self.recent_error)

    def _confirmed(self, variance: float, allowance: Allowance) -> bool:
        """Whether the two oldest held samples are true."""
        slack = SPIKE_GATE * math.sqrt(2 * variance)
        (t0, y0), (t1, y1), *_ = self.held
        if self.time is None and len(self.held) == 2:
            return abs(y1 - y0) <= slack + min(allowance.slope * (t1 - t0), allowance.widest)
        base = allowance.start[1] if self.time is None else self.level
        misses = [y - base - self.slope * (t - (self.time or 0.0)) for t, y in self.held]
        if min(misses) < 0 < max(misses):
            return False
        first, second, *third = map(abs, misses)
        if not third:
            return t1 - t0 > allowance.sparse and first / 2 < second < 4 * first
        return min(first, *third) - slack <= second <= max(first, *third) + slack
