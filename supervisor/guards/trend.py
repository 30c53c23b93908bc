"""The batch's smoothed rate of rise, and the heat release that it implies."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor

_SMOOTHING = 0.5  # reaction times, for each of two first-order filters in series


def cooling_time(reactor: Reactor) -> float:
    """Heat capacity over `ua`. A file that gives no `ua` gets a usual value."""
    if reactor.vessel.ua:
        return reactor.cooling_time
    return tuning.USUAL_COOLING_TIME * reactor.reaction_time


@dataclass(slots=True)
class Trend:
    """Both rates are in K/s, and are filtered alike so that they can be compared."""

    time: float | None = None
    """Of the last reading."""
    temperature: float = 0.0
    """The last reading."""
    rate: float = 0.0
    cooling: float = 0.0
    """The rate at which the jacket would cool the batch, at the file's `ua`."""
    first_stage: tuple[float, float] = (0.0, 0.0)

    @property
    def self_heating(self) -> float:
        """The rate at which the batch would warm without its jacket."""
        return self.rate + self.cooling

    @property
    def least_self_heating(self) -> float:
        """Without what a `ua` that is filed too high would make of a plain cool-down."""
        return self.self_heating + min(self.rate, 0.0)

    def smoothed(self, reaction_time: float) -> float:
        """The temperature with less noise, and with no lag on a ramp."""
        return self.temperature - (self.first_stage[0] - self.rate) * _SMOOTHING * reaction_time

    def follow(self, time: float, temperature: float, cooling: float, reaction_time: float) -> None:
        if self.time is None:
            self.cooling, self.first_stage = cooling, (0.0, cooling)
        elif (span := time - self.time) > 0:
            share = -math.expm1(-span / (_SMOOTHING * reaction_time))
            rate, smooth_cooling = self.first_stage
            rate += share * ((temperature - self.temperature) / span - rate)
            smooth_cooling += share * (cooling - smooth_cooling)
            self.first_stage = rate, smooth_cooling
            self.rate += share * (rate - self.rate)
            self.cooling += share * (smooth_cooling - self.cooling)
        else:
            return
        self.time, self.temperature = time, temperature
