"""Tells a spike from a true jump by what comes after it.

A sample far from the signal's own trend is held. If the signal returns, it was a spike. If it stays
away in an orderly manner, the held samples are released with their own times.
"""

import math
from dataclasses import dataclass, field

Point = tuple[float, float]
"""Time and value."""

_FADING = 0.75  # what a sample's weight in the trend keeps at each later sample
_GATE = 4.5  # deviations: one clean sample in 150,000 is lost
_GATE_IN_UNREST = 3.0  # times the recent misses, where the trend bends too fast to follow
_UNREST_WEIGHT = 0.25
_ANY_SLOPE = 1e3  # times the usual
_ROUNDING = 1 + 1e-9  # keeps the covariance positive after a very long gap
_CROOKED = 0.25  # how far the middle of three may be off the line, as a share of their rise


@dataclass(frozen=True, slots=True)
class Latitude:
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
    unrest: float = 0.0
    """The mean square of the recent misses."""
    jumped_at: float = -math.inf
    held: list[Point] = field(default_factory=list)

    def offer(
        self, time: float, value: float, variance: float, latitude: Latitude
    ) -> tuple[list[Point], list[Point]] | None:
        """The samples now known to be spikes, and those now believed, which are the later ones.

        None in the usual case: this sample is believed, and no other was waiting.
        """
        if self.fits(time, value, variance, latitude):
            self._follow(time, value, variance, latitude)
            if not self.held:
                return None
            spikes, self.held = self.held, []
            return spikes, [(time, value)]
        self.held.append((time, value))
        believed = self.held[: self._confirmed(variance, latitude)]
        if not believed:
            return [self.held.pop(0)] if len(self.held) > 2 else [], []
        del self.held[: len(believed)]
        self.time, self.unrest, self.jumped_at = None, 0.0, time
        for point in believed:
            self._follow(*point, variance, latitude, free=True)
        return [], believed

    def fits(self, time: float, value: float, variance: float, latitude: Latitude) -> bool:
        if self.time is None:
            return latitude.start[0] <= value <= latitude.start[1]
        dt = time - self.time
        miss = value - self.level - self.slope * dt
        square = miss * miss
        if square <= _GATE * _GATE * variance or square <= _GATE_IN_UNREST**2 * self.unrest:
            return True
        doubt = max(self.p00 + dt * (2 * self.p01 + dt * self.p11), 0.0) / _FADING
        bend = latitude.bend * dt * dt
        widest = _GATE * math.sqrt(variance) + latitude.widest
        return abs(miss) <= min(_GATE * math.sqrt(variance + doubt) + bend, widest)

    def _follow(
        self, time: float, value: float, variance: float, latitude: Latitude, free: bool = False
    ) -> None:
        """A `free` trend takes whatever slope its first samples have."""
        if self.time is None:
            steepest = latitude.slope * (_ANY_SLOPE if free else 1.0)
            self.time, self.level, self.slope = time, value, 0.0
            self.p00, self.p01, self.p11 = variance, 0.0, steepest**2
            return
        dt, self.time = time - self.time, time
        p11 = self.p11 / _FADING
        p01 = self.p01 / _FADING + dt * p11
        p00 = (self.p00 + dt * self.p01) / _FADING + dt * p01
        miss = value - self.level - self.slope * dt
        total = p00 + variance
        kept = variance / total
        self.level = value - kept * miss
        self.slope += p01 / total * miss
        self.p00, self.p01 = p00 * kept, p01 * kept
        self.p11 = p11 * _ROUNDING - p01 * p01 / total
        telling = 1.0 if kept > 0.5 else 2 * kept  # a miss after a long gap is no unrest
        self.unrest += _UNREST_WEIGHT * (miss * miss * telling - self.unrest)

    def _confirmed(self, variance: float, latitude: Latitude) -> int:
        """How many of the held samples, from the oldest on, are true."""
        if len(self.held) < 2:
            return 0
        slack = _GATE * math.sqrt(2 * variance)
        since = self.time if self.time is not None else 0.0
        base = self.level if self.time is not None else latitude.start[1]
        misses = [value - base - self.slope * (time - since) for time, value in self.held]
        if len(self.held) == 2:
            (t0, y0), (t1, y1) = self.held
            if self.time is None:
                return 2 * (
                    abs(y1 - y0) <= slack + min(latitude.slope * (t1 - t0), latitude.widest)
                )
            sparse = t1 - t0 > latitude.sparse
            return 2 * (
                sparse and 0.5 * misses[0] ** 2 < misses[0] * misses[1] < 4 * misses[0] ** 2
            )
        if min(misses) < 0 < max(misses):
            return 0
        (t0, y0), (t1, y1), (t2, y2) = self.held
        off_line = abs(y1 - y0 - (y2 - y0) * (t1 - t0) / (t2 - t0))
        if off_line <= slack / 2 + _CROOKED * abs(y2 - y0):
            return 3
        # Too bent to vouch for the newest, but each bears out the one before.
        return 2 * (abs(misses[0]) - slack <= abs(misses[1]) <= abs(misses[2]) + slack)
