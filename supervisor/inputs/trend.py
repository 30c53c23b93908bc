"""The batch's smoothed rate of rise, and the heat release that it implies."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor

_SMOOTHING = 0.5  # reaction times, for each of two first-order filters in series
_NOTICEABLY = 1.1


def cooling_time(reactor: Reactor) -> float:
    """Heat capacity over `ua`. A file that gives no `ua` gets a usual value."""
    if reactor.vessel.ua:
        return reactor.cooling_time
    return tuning.USUAL_COOLING_TIME * reactor.reaction_time


@dataclass(slots=True)
class Trend:
    """Its two signals are filtered alike, so that they can be compared."""

    reaction_time: float
    cooling_time: float
    time: float | None = None
    temperature: float = 0.0
    """The last reading, and its time."""
    rate: float = 0.0
    """In K/s."""
    lead: float = 0.0
    """Kelvin by which the batch is warmer than its jacket."""
    first_stage: tuple[float, float] = (0.0, 0.0)
    """The rate and the lead after the first of the two filters."""
    active_at: float | None = None
    """When the batch was last dosed, warming or making heat."""

    @classmethod
    def of(cls, reactor: Reactor) -> "Trend":
        return cls(reactor.reaction_time, cooling_time(reactor))

    def restarted(self) -> "Trend":
        return Trend(self.reaction_time, self.cooling_time, active_at=self.active_at)

    def is_at_rest(self, time: float) -> bool:
        """Whether the batch has for a while not been dosed, nor warmed, nor made heat."""
        since = time if self.active_at is None else self.active_at
        return time - since > tuning.LEARNING * self.reaction_time

    @property
    def _lag(self) -> float:
        return _SMOOTHING * self.reaction_time

    @property
    def smoothed(self) -> float:
        """The temperature with less noise, and with no lag on a ramp."""
        return self.temperature - (self.first_stage[0] - self.rate) * self._lag

    @property
    def speeds_up(self) -> bool:
        return self.first_stage[0] > _NOTICEABLY * self.rate

    @property
    def jacket_rate(self) -> float:
        return self.rate - (self.first_stage[1] - self.lead) / self._lag

    @property
    def self_heating(self) -> float:
        """The rate at which the batch would warm without its jacket, at the file's `ua`."""
        return self.rate + self.lead / self.cooling_time

    @property
    def sure_self_heating(self) -> float:
        """Without what a wrong `ua` would make of a plain heat-up or cool-down."""
        return (self.self_heating + min(self.rate, 0.0)) * (self.lead >= 0)

    def follow(self, time: float, temperature: float, jacket: float | None, dosing: bool) -> None:
        self._filter(time, temperature, jacket)
        warming = max(self.rate, self.self_heating) * self.reaction_time > tuning.AT_REST
        if dosing or warming or self.active_at is None:
            self.active_at = time

    def _filter(self, time: float, temperature: float, jacket: float | None) -> None:
        now = temperature - (jacket or temperature)
        if self.time is None:
            self.lead, self.first_stage = now, (0.0, now)
        elif (span := time - self.time) > 0:
            share, (rate, lead) = -math.expm1(-span / self._lag), self.first_stage
            rate += share * ((temperature - self.temperature) / span - rate)
            lead += share * (now - lead)
            self.first_stage = rate, lead
            self.rate += share * (rate - self.rate)
            self.lead += share * (lead - self.lead)
        else:
            return
        self.time, self.temperature = time, temperature
