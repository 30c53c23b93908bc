"""Tells a runaway from a heat-up by the temperature record alone, with no kinetics.

Both begin by speeding up. A reaction's rate goes on growing by a like share with each kelvin
(Arrhenius); the growth of a heater's, a jacket's or an S-curve's fades within a few kelvin.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import celsius
from supervisor.model.limits import temperature_limit
from supervisor.risk.model_free_rise import Rise
from supervisor.signals.readings import Reading


@dataclass
class ModelFreeMemory:
    rises: dict[str, Rise] = field(default_factory=dict)
    """By thermometer."""
    jackets: list[tuple[float, float]] = field(default_factory=list)
    """Times and temperatures of the recent jacket, of which each is warmer than all later ones."""


class ModelFreeWatch:
    """Lives as long as the supervisor, across batches. All that it remembers is in `memory`."""

    def __init__(self, reactor: Reactor) -> None:
        sensors = reactor.sensors
        self._lags = {tag: s.lag for tag, s in sensors.items() if s.measures == "temperature"}
        self._reaction_time, self._jacket = reactor.reaction_time, reactor.jacket
        self._target = temperature_limit(reactor) - reactor.control.margin
        # The recipe's clock is no witness of what the jacket does.
        self._knows_jacket = bool(reactor.models) or any(
            sensor.measures == "jacket_temperature" for sensor in sensors.values()
        )
        self._cooling = 1 / reactor.cooling_time if self._knows_jacket else 0.0
        self.memory = ModelFreeMemory()

    @property
    def temperature(self) -> float | None:
        return max((rise.temperature for rise in self._current().values()), default=None)

    @property
    def self_heating(self) -> bool:
        return any(rise.self_heating for rise in self._current().values())

    @property
    def divergence(self) -> float | None:
        """Reconstructed from the record, in 1/s. Only a rising temperature reveals it."""
        known = (rise.divergence for rise in self._current().values())
        return max((value for value in known if value is not None), default=None)

    def update(
        self, time: float, readings: Sequence[Reading], jacket: float | None
    ) -> dict[str, str]:
        """The alarms that stand. `jacket` is the best knowledge of the jacket's temperature."""
        rises = self.memory.rises
        if jacket and self._knows_jacket:
            since = time - tuning.JACKET_LINGERS * self._reaction_time
            warmer = (past for past in self.memory.jackets if past[0] > since and past[1] > jacket)
            self.memory.jackets = [*warmer, (time, jacket)]
        for reading in readings:
            if (tag := reading.sensor) not in self._lags:
                continue
            rise = rises.get(tag) or rises.setdefault(tag, Rise())
            if reading.time <= rise.time:
                continue
            news = rise.take(reading, jacket if self._knows_jacket else None)
            if not rise.rising:
                rise.self_heating, rise.running_away, rise.divergence = False, False, None
            elif news:
                self._judge(rise, self._lags[tag])
        alarms = {}
        for tag, rise in self._current().items():
            if rise.self_heating:
                alarms["self_heating"] = _words(tag, rise)
            if rise.running_away:
                alarms["model_free_runaway"] = _words(tag, rise)
            if rise.pinned:
                alarms["model_free_runaway"] = (
                    f"{tag} has left its range at {celsius(rise.temperature)}"
                )
        return alarms

    def _current(self) -> dict[str, Rise]:
        """A last word stands until other thermometers have long been speaking without it."""
        rises = self.memory.rises
        newest = max((rise.time for rise in rises.values()), default=0.0)
        oldest = newest - tuning.OUT_OF_DATE * self._reaction_time
        return {tag: rise for tag, rise in rises.items() if rise.time >= oldest}

    def _judge(self, rise: Rise, lag: float) -> None:
        times, temperatures, excesses = rise.points()
        rates, middles = np.diff(temperatures) / np.diff(times), _between(temperatures)
        growths, rate, excess = _growths(rates, middles), rise.rate, rise.bands[-1].excess
        rise.divergence = float(growths[-1] * rate)
        risen = rise.temperature - rise.foot
        headroom = max(self._target - rise.temperature - lag * rate, 0.0)
        span = risen + headroom
        long_enough = risen >= min(tuning.TELLING_RISE, tuning.TELLING_SHARE * span)
        least = tuning.LEAST_ACTIVATION_TEMPERATURE / rise.temperature**2
        # A thermowell alone puts the reading a little behind an adiabatic jacket.
        heated = excess < -tuning.BAND - rate * self._reaction_time / 2
        # The wall goes on heating the batch for a while after the jacket has turned cold.
        if (jackets := self.memory.jackets) and jackets[0][1] > jackets[-1][1] + tuning.JUMP:
            excess = min(excess, rise.temperature - jackets[0][1])
            heated = heated or excess < 0

        lasts = least <= min(growths) and max(growths) <= tuning.STEEPEST_GROWTH
        lasts = lasts and growths[-1] >= tuning.LASTING_GROWTH * max(growths)
        still = rise.self_heating and rates[-1] > rates[0]
        rise.self_heating = bool(still or (long_enough and lasts and not heated))
        if rise.self_heating:
            left = _time_to_rise(headroom, rate, growths.mean())
            soon = left < tuning.NOTICE * self._reaction_time
            due = rise.running_away or soon or risen > tuning.SELF_HEATED_SHARE * span
        else:
            left = _time_to_rise(headroom, rate, min(growths[-1], 0.0))
            due = left < self._reaction_time and risen > tuning.FAST_RISE_SHARE * span
            due = due and not (heated and -excess < headroom)  # it ends at the jacket's temperature
        heats = rates + self._cooling * _between(excesses)
        # Under a hotter jacket, heat of reaction cannot be told from a better heat transfer.
        if self._cooling and long_enough and min(heats) > 0 and not heated:
            growth = min(_growths(heats, middles))
            due = due or (growth >= least and self._outruns_cooling(rise, growth, headroom))
        rise.running_away = bool(due)

    def _outruns_cooling(self, rise: Rise, growth: float, headroom: float) -> bool:
        """Semenov's test, for when full cooling would take hold: is more heat made than removed?"""
        assert self._jacket
        excess = rise.bands[-1].excess
        heat = rise.rate + self._cooling * excess
        reserve = tuning.TRUSTED_COOLING * max(rise.temperature - excess - self._jacket.min, 0.0)
        ahead = min(rise.rate * (self._reaction_time + self._jacket.time_constant.value), headroom)
        return all(
            heat > self._cooling * (excess + further + reserve) * math.exp(-growth * further)
            for further in (ahead, headroom)
        )


def _between(values: np.ndarray) -> np.ndarray:
    return np.asarray((values[1:] + values[:-1]) / 2)


def _growths(rates: np.ndarray, temperatures: np.ndarray) -> np.ndarray:
    """The share by which a rate grows with each kelvin: E / RT² for a reaction."""
    return np.asarray(np.diff(np.log(rates)) / np.diff(temperatures))


def _time_to_rise(height: float, rate: float, growth: float) -> float:
    """If the rate goes on changing by the share `growth` with each kelvin."""
    exponent = min(-growth * height, 50.0)
    return height / rate * (math.expm1(exponent) / exponent if exponent else 1.0)


def _words(tag: str, rise: Rise) -> str:
    return f"{tag} is at {celsius(rise.temperature)} and rising by {60 * rise.rate:.3g} K/min"
