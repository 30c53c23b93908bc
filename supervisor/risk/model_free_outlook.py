"""Where a climb leads if its heat release goes on growing, and the fuel does not run out."""

import math
from typing import NamedTuple

from supervisor.config import Reactor

_STEEPEST = 0.2  # 1/K, about 170 kJ/mol at room temperature
_TRUSTED = 0.6  # of the further cooling that the file promises; the wall may be fouled
_NOTICE = 10.0  # reaction times to the limit, where the cooling is not known
_HEADROOM_USED, _HEADROOM_USED_IF_UNKNOWN = 0.4, 0.3  # of the span from jacket to limit
_STEPS = 200


class Trend(NamedTuple):
    temperature: float
    excess: float
    """Over the jacket."""
    rate: float
    growth: float
    """Of the heat release, in 1/K."""


class Extrapolation:
    def __init__(self, reactor: Reactor) -> None:
        vessel, self._jacket, self._pace = reactor.vessel, reactor.jacket, reactor.reaction_time
        self._target = vessel.max_temperature - reactor.control.margin
        measured = any(s.measures == "jacket_temperature" for s in reactor.sensors.values())
        hidden = reactor.controller and not (measured or reactor.models)
        self.cooling = 0.0 if hidden else 1 / reactor.cooling_time
        """UA over the heat capacity, in 1/s; zero if there is none, or it is not known."""

    def needs_action(self, trend: Trend, self_heating: bool) -> bool:
        headroom = max(self._target - trend.temperature, 0.0)
        used = _HEADROOM_USED if self.cooling else _HEADROOM_USED_IF_UNKNOWN
        if self_heating and trend.excess > used * (trend.excess + headroom):
            return True
        growth = min(trend.growth, _STEEPEST)
        if self.cooling:
            return self._escapes_cooling(trend._replace(growth=growth))
        if self_heating:
            growth = max(growth, 1e-6)
            time_left = -math.expm1(-growth * headroom) / (growth * trend.rate)
            return time_left < _NOTICE * self._pace
        if trend.excess < 0:  # heated by the jacket, it goes no higher than that
            return -trend.excess > headroom and 2 * trend.rate * self._pace > headroom
        return trend.rate * self._pace > headroom and growth * headroom > -1

    def _escapes_cooling(self, trend: Trend) -> bool:
        """Whether full cooling, one reaction time from now, would come too late."""
        assert self._jacket
        start, cooling = trend.temperature, self.cooling
        heat = max(trend.rate + cooling * trend.excess, 0.0)
        reserve = _TRUSTED * max(start - trend.excess - self._jacket.min, 0.0)
        lag = max(self._jacket.time_constant.value, 1e-9)
        rise = time = 0.0
        for _ in range(_STEPS):
            if start + rise >= self._target:
                return True
            colder = -reserve * math.expm1(-max(time - self._pace, 0.0) / lag)
            removed = cooling * (trend.excess + rise + colder)
            rate = heat * math.exp(min(trend.growth * rise, 50.0)) - removed
            if rate <= 0:
                return False
            dt = min(max(self._pace, time) / 6, (self._target - start) / 20 / rate)
            rise, time = rise + rate * dt, time + dt
        return False
