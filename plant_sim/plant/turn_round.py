"""The vessel between batches: what it holds is cooled and drained, and after a wait it is charged.

The jacket goes to the temperature at which the next batch begins. The contents and the wall share
one temperature:

    (c V + Cw) dT/dt = ua(V) (Tj - T) + c inflow (charge - T)

The charge enters at the temperature that leaves the vessel exactly in the next batch's first state.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from plant_sim.plant.operators import HEEL
from plant_sim.plant.plant import NOTICEABLE, Plant
from policies import Command

_WASH_COOLING, _DRAINING = 1800.0, 300.0  # s
_STEP = 10.0  # s
_USUAL_CAPACITY = 2e6  # J/m^3/K, for a file that gives only molar heat capacities


@dataclass(frozen=True)
class Changeover:
    """How the operators run a turn-round. Times are in seconds."""

    idle: float
    charging: float
    stops_stirrer: bool
    """Whether the stirrer is switched off while the vessel is empty."""
    period: float | None = None
    """The time between scans. By default it is that of the batch before."""


class TurnRound:
    """It has a `Plant`'s clock and probes, so that the same instruments can read it."""

    def __init__(self, finished: Plant, following: Plant, changeover: Changeover) -> None:
        period = changeover.period or finished.truth.period
        self.truth = replace(finished.truth, faults=(), period=period)
        """Any fault of the batch before has been repaired."""
        self.time, self._cap = 0.0, math.inf
        self._finished, self._following = finished, following
        self._stops_stirrer = changeover.stops_stirrer
        self._volume = self.truth.reactor.vessel.volume or 1.0
        left, charged = (plant.measure("batch_amount") for plant in (finished, following))
        filled = left > 1.001 * HEEL * self._volume  # with a wash, or a batch that was abandoned
        drains_at = _WASH_COOLING * filled
        self._empty_at = drains_at + _DRAINING * filled
        self._charges_at = self._empty_at + changeover.idle
        self.duration = self._charges_at + changeover.charging
        self._times = np.linspace(0.0, self.duration, math.ceil(self.duration / _STEP) + 1)
        self._volumes = np.interp(
            self._times,
            [0.0, drains_at, self._empty_at, self._charges_at, self.duration],
            [left, left, HEEL * self._volume, HEEL * self._volume, charged],
        )
        # The final temperature is linear in the charge's, so two trials determine it.
        wanted = following.temperature
        plain, warmer = self._integrate(wanted), self._integrate(wanted + 1.0)
        shift = (wanted - plain[-1]) / (warmer[-1] - plain[-1])
        self._temperatures = plain + shift * (warmer - plain)
        self.charge_temperature: float = wanted + shift

    def advance(self, until: float) -> None:
        self.time = until

    def obey(self, command: Command) -> None:
        """No reaction runs, so a command is only recorded and has no effect on the vessel."""
        self._cap = math.inf if command.jacket_setpoint is None else command.jacket_setpoint

    @property
    def disturbed(self) -> bool:
        """Whether the supervisor asks for a jacket over 1 K under the operators' set point."""
        return self._following.measure("jacket_temperature") - self._cap > NOTICEABLE

    @property
    def drained(self) -> bool:
        return self.time >= self._empty_at

    def label(self, role: str) -> str:
        """The DCS's recipe, phase and batch id are empty between batches."""
        return ""

    def measure(self, what: str) -> float:
        """The true value, in SI, of a species or a sensor's role."""
        match what:
            case "temperature":
                return float(np.interp(self.time, self._times, self._temperatures))
            case "batch_amount":
                return float(np.interp(self.time, self._times, self._volumes))
            case "jacket_temperature" | "coolant_outlet":
                return self._jacket(self.time)
            case "stirrer":
                empty = self._empty_at <= self.time < self._charges_at
                return float(not (empty and self._stops_stirrer))
            case "feed_rate" | "hold" | "batch":
                return 0.0
        if what not in self.truth.reactor.species:
            return self._following.measure(what)
        charged = max(self.time - self._charges_at, 0.0) / (self.duration - self._charges_at)
        moles = self._following.measure(what) * self._following.measure("batch_amount")
        return charged * moles / self.measure("batch_amount")

    def probe(self, tag: str) -> Callable[[], float]:
        """Set points, and other tags that a turn-round does not change, are the next batch's."""
        reactor = self.truth.reactor
        sensor = reactor.sensors[tag]
        if sensor.measures == "batch_amount" and sensor.unit.measures("kg"):
            return lambda: self.measure("batch_amount") * (reactor.vessel.density or 1.0)
        moving = ("temperature", "jacket_temperature", "coolant_outlet", "batch_amount")
        if sensor.measures in (*moving, "stirrer", "feed_rate", "hold", "batch", *reactor.species):
            return partial(self.measure, sensor.measures)
        return self._following.probe(tag)

    def _jacket(self, time: float) -> float:
        """A first-order approach, scaled so that it arrives at the end of the turn-round."""
        jacket = self.truth.reactor.jacket
        lag = max(jacket.time_constant.value if jacket else 0.0, _STEP)
        first = self._finished.measure("jacket_temperature")
        last = self._following.measure("jacket_temperature")
        return first + (last - first) * math.expm1(-time / lag) / math.expm1(-self.duration / lag)

    def _integrate(self, charge: float) -> np.ndarray:
        vessel, span = self.truth.reactor.vessel, float(self._times[1])
        liquid = vessel.heat_capacity.value if vessel.heat_capacity else _USUAL_CAPACITY
        wall = vessel.wall_capacity.value if vessel.wall_capacity else 0.0
        full_ua = vessel.ua.value if vessel.ua else 0.0
        temperature, volumes = self._finished.temperature, self._volumes.tolist()
        path = [temperature]
        for index, (before, after) in enumerate(pairwise(volumes)):
            capacity = liquid * before + wall
            ua = full_ua * (1.0 + vessel.area_growth * (before / self._volume - 1.0))
            jacket = self._jacket((index + 0.5) * span)
            temperature = jacket + (temperature - jacket) * math.exp(-ua * span / capacity)
            added = liquid * max(after - before, 0.0)
            temperature += (charge - temperature) * added / (capacity + added)
            path.append(temperature)
        return np.array(path)
