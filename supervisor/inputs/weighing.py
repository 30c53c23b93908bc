"""A feed's flow, from the weight or the level of the vessel that it leaves or fills."""

import math
from dataclasses import dataclass

from supervisor import tuning

_SMOOTHING = 0.25  # reaction times
SETTLES = 8 * _SMOOTHING
"""Reaction times after which the flow of a feed that has stopped is as good as zero."""


@dataclass
class Weighing:
    time: float
    counted: float
    """Trails the reading by a dead band, so that noise is no flow."""
    pending: float = 0.0
    flow: float = 0.0
    begun: bool = False

    def follow(self, time: float, fed: float, noise: float, reaction_time: float) -> None:
        """`fed` grows by what is dosed. Smoothing delays the flow, and loses none of it."""
        band, span = 1.5 * tuning.NOISE_BAND * noise, time - self.time
        if span <= 0:
            return
        if fed > self.counted + band:
            self.pending += fed - band * self.begun - self.counted
            self.counted, self.begun = fed - band, True
        elif fed < self.counted - band:  # refilled or emptied
            self.counted, self.begun = fed, False
        passed = -self.pending * math.expm1(-span / (_SMOOTHING * reaction_time))
        self.time, self.pending, self.flow = time, self.pending - passed, passed / span
