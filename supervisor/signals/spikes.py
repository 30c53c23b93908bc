"""Tells a spike from a true jump by what comes after it.

A sample far from the signal's own trend is held. If the signal returns, it was a spike. If it stays
away in an orderly manner, the held samples are released with their own times.
"""

import math
from dataclasses import dataclass, field

from supervisor.signals.traits import Traits

Point = tuple[float, float]
"""Time and value."""

_FADING = 0.75  # what a sample's weight in the trend keeps at each later sample
_GATE = 4.5  # deviations: one clean sample in 150,000 is lost
_GATE_IN_UNREST = 3.0  # times the recent misses, where the trend bends too fast to follow
_UNREST_WEIGHT = 0.25
_WIDEST = 0.5  # scales that a long gap can add to the gate
_SPARSE = 0.125  # reaction times between samples, from which a thermometer waits for only one more
_USUAL_SLOPE, _USUAL_ANALYSER_SLOPE, _ANY_SLOPE = 1.0, 0.02, 1e3  # scales a reaction time
_CROOKED = 0.25  # how far the middle of three may be off the line, as a share of their rise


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
        self, time: float, value: float, variance: float, traits: Traits
    ) -> tuple[list[Point], list[Point]]:
        """The samples now known to be spikes, and those now believed, which are the later ones."""
        if self.fits(time, value, variance, traits):
            spikes, self.held = self.held, []
            self._follow(time, value, variance, traits)
            return spikes, [(time, value)]
        self.held.append((time, value))
        believed = self.held[: self._confirmed(variance, traits)]
        if not believed:
            return [self.held.pop(0)] if len(self.held) > 2 else [], []
        del self.held[: len(believed)]
        self.time, self.unrest, self.jumped_at = None, 0.0, time
        for point in believed:
            self._follow(*point, variance, traits, free=True)
        return [], believed

    def fits(self, time: float, value: float, variance: float, traits: Traits) -> bool:
        if self.time is None:
            return traits.usual_start[0] <= value <= traits.usual_start[1]
        dt = time - self.time
        square = (value - self.level - self.slope * dt) ** 2
        if square <= _GATE**2 * variance or square <= _GATE_IN_UNREST**2 * self.unrest:
            return True
        doubt = max(self.p00 + dt * (2 * self.p01 + dt * self.p11), 0.0) / _FADING
        bend = traits.scale * (dt / traits.pace) ** 2 if traits.thermometer else 0.0
        widest = _GATE * math.sqrt(variance) + _WIDEST * traits.scale
        return math.sqrt(square) <= min(_GATE * math.sqrt(variance + doubt) + bend, widest)

    def _follow(
        self, time: float, value: float, variance: float, traits: Traits, free: bool = False
    ) -> None:
        """A `free` trend takes whatever slope its first samples have."""
        if self.time is None:
            usual = _USUAL_SLOPE if traits.thermometer else _USUAL_ANALYSER_SLOPE
            steepest = (_ANY_SLOPE if free else usual) * traits.scale / traits.pace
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
        self.p11 = max(p11 - p01 * p01 / total, 1e-12 * p11)
        self.unrest += _UNREST_WEIGHT * (miss * miss * min(2 * kept, 1.0) - self.unrest)

    def _confirmed(self, variance: float, traits: Traits) -> int:
        """How many of the held samples, from the oldest on, are true."""
        if len(self.held) < 2:
            return 0
        slack = _GATE * math.sqrt(2 * variance)
        since = self.time if self.time is not None else 0.0
        base = self.level if self.time is not None else sum(traits.usual_start) / 2
        misses = [value - base - self.slope * (time - since) for time, value in self.held]
        if len(self.held) == 2:
            (t0, y0), (t1, y1) = self.held
            if self.time is None:
                return 2 * (abs(y1 - y0) <= slack + traits.scale * min((t1 - t0) / traits.pace, 1))
            sparse = traits.thermometer and t1 - t0 > _SPARSE * traits.pace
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
