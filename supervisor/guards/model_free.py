"""Tells a runaway from a heat-up by the temperature record alone, with no kinetics.

Both begin by speeding up. A reaction's rate goes on growing by a like share with each kelvin
(Arrhenius); the growth of a heater's, a jacket's or an S-curve's fades within a few kelvin.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.guards.model_free_rise import Rise
from supervisor.inputs.state import PlantState
from supervisor.signals.readings import Reading
from supervisor.text import text


@dataclass
class ModelFreeMemory:
    rises: dict[str, Rise] = field(default_factory=dict)
    """By thermometer."""
    jackets: list[tuple[float, float]] = field(default_factory=list)
    """Times and temperatures of the recent jacket, of which each is warmer than all later ones."""


class WatchReport(NamedTuple):
    events: list[Event]
    temperature: float | None
    divergence: float | None
    """Reconstructed from the record, in 1/s. Only a rising temperature reveals it."""
    self_heating: bool


class ModelFreeWatch:
    def __init__(self, reactor: Reactor) -> None:
        sensors = reactor.sensors
        self._lags = {tag: s.lag for tag, s in sensors.items() if s.measures == "temperature"}
        self._reaction_time, self._jacket = reactor.reaction_time, reactor.jacket
        self._jacket_lag = reactor.jacket_lag
        # The recipe's clock does not tell what the jacket really does.
        self._knows_jacket = bool(reactor.models) or any(
            sensor.measures == "jacket_temperature" for sensor in sensors.values()
        )
        self._cooling = 1 / reactor.cooling_time if self._knows_jacket else 0.0

    def update(
        self, memory: ModelFreeMemory, plant: PlantState, jacket: float | None
    ) -> WatchReport:
        """`jacket` is the best knowledge of the jacket's temperature."""
        if jacket and self._knows_jacket:
            since = plant.time - tuning.WALL_LAG * self._reaction_time
            warmer = (past for past in memory.jackets if past[0] > since and past[1] > jacket)
            memory.jackets = [*warmer, (plant.time, jacket)]
        for reading in plant.readings:
            if reading.sensor in self._lags:
                self._take(
                    memory, reading, plant.batch.target, jacket if self._knows_jacket else None
                )
        # A thermometer's last finding stands until only others have long been read.
        newest = max([rise.time for rise in memory.rises.values()], default=0.0)
        oldest = newest - tuning.OUT_OF_DATE * self._reaction_time
        events: list[Event] = []
        temperature, divergences = 0.0, []
        for tag, rise in reversed(memory.rises.items()):
            if rise.time >= oldest:
                events += _events(tag, rise, blind=bool(plant.blindness))
                temperature = max(temperature, rise.temperature)
                divergences += [] if rise.divergence is None else [rise.divergence]
        heating = any(event.name == "self_heating" for event in events)
        return WatchReport(events, temperature or None, max(divergences, default=None), heating)

    def _take(
        self, memory: ModelFreeMemory, reading: Reading, target: float, jacket: float | None
    ) -> None:
        rise = memory.rises.get(reading.sensor) or memory.rises.setdefault(reading.sensor, Rise())
        if reading.time <= rise.time:
            return
        finished_band = rise.take(reading, jacket)
        if not rise.rising:
            rise.self_heating, rise.running_away, rise.divergence = False, False, None
        elif finished_band:
            self._judge(memory, rise, self._lags[reading.sensor], target)

    def _judge(self, memory: ModelFreeMemory, rise: Rise, lag: float, target: float) -> None:
        times, temperatures, excesses = rise.points()
        rates, middles = np.diff(temperatures) / np.diff(times), _between(temperatures)
        growths, rate, excess = _growths(rates, middles), rise.rate, rise.bands[-1].excess
        rise.divergence = float(growths[-1] * rate)
        risen = rise.temperature - rise.foot
        headroom = max(target - rise.temperature - lag * rate, 0.0)
        span = risen + headroom
        long_enough = risen >= min(tuning.SIGNIFICANT_RISE, tuning.SIGNIFICANT_SHARE * span)
        least = tuning.LEAST_ACTIVATION_TEMPERATURE / rise.temperature**2
        # A thermowell alone puts the reading a little behind an adiabatic jacket.
        heated = excess < -tuning.BAND - rate * self._reaction_time / 2
        if wall := self._warm_wall(memory, rise):
            excess = min(excess, rise.temperature - wall)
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

    def _warm_wall(self, memory: ModelFreeMemory, rise: Rise) -> float | None:
        """The warmest recent jacket, if the wall may still be passing on its heat.

        That heat falls off. So it does not explain a rise that has kept its rate although the
        jacket has been falling for longer than a reaction time.
        """
        if not memory.jackets:
            return None
        (then, warmest), (now, jacket) = memory.jackets[0], memory.jackets[-1]
        plausible = rise.slows or now - then <= self._reaction_time
        return warmest if warmest > jacket + tuning.JUMP and plausible else None

    def _outruns_cooling(self, rise: Rise, growth: float, headroom: float) -> bool:
        """Semenov's test, for when full cooling would take hold: is more heat made than removed?"""
        assert self._jacket
        excess = rise.bands[-1].excess
        heat = rise.rate + self._cooling * excess
        reserve = tuning.TRUSTED_COOLING * max(rise.temperature - excess - self._jacket.min, 0.0)
        ahead = min(rise.rate * (self._reaction_time + self._jacket_lag), headroom)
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


def _events(tag: str, rise: Rise, blind: bool) -> Iterator[Event]:
    if rise.pinned:
        detail = text("{} has left its range at {:temperature}", tag, rise.temperature)
        yield Event("model_free_runaway", detail)
    if rise.self_heating or rise.running_away:
        template = "{} is at {:temperature} and rising by {:.3g K}/min"
        detail = text(template, tag, rise.temperature, 60 * rise.rate)
        yield from [Event("self_heating", detail)] * rise.self_heating
        yield from [Event("model_free_runaway", detail)] * rise.running_away
    if rise.self_heating and blind:
        yield Event("blind_at_risk", "it was heating itself when last seen")
