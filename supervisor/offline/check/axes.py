"""The two ways in which an operating map changes the recipe."""

from typing import Any

import numpy as np

from supervisor.config import Reactor
from supervisor.config.scales import Stopwatch
from supervisor.config.units import parse_quantity
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import SETPOINT, Leg
from supervisor.model.state_space import Array
from supervisor.offline.check.adiabatic import is_continuous
from supervisor.offline.check.course import recipe_legs
from supervisor.offline.variant import with_faster_feeds

_REACH = 20.0  # K either way
_TOGETHER = 1.0  # K within which a batch is taken to start at its set point


class Axes:
    """Warmth shifts the whole set point. Load multiplies the charge, dosing time or feed rate."""

    def __init__(self, reactor: Reactor, written: dict[str, Any]) -> None:
        """`written` is the file's plain data, for the units that its author thinks in."""
        assert reactor.vessel.temperature
        self._reactor, start = reactor, reactor.vessel.temperature.value
        setpoint, jacket = reactor.setpoint, reactor.jacket
        self.warmth = max(setpoint.values) if setpoint else start
        self.warmth_name = "Jacket temperature" if jacket else "Starting temperature"
        self._start_follows = not setpoint or abs(setpoint.at(0.0) - start) < _TOGETHER
        self._shifts = -_REACH, _REACH
        if reactor.controller:
            self.warmth_name = "Controller's set point"
        elif jacket and jacket.min < jacket.max:
            self._shifts = (
                max(jacket.min - self.warmth, -_REACH),
                min(jacket.max - self.warmth, _REACH),
            )
        self._dosed = bool(reactor.feeds) and not is_continuous(reactor)
        self._charged: list[str] = []
        self.load_name, self.load, self.load_unit = self._choose_load(written)

    def _choose_load(self, written: dict[str, Any]) -> tuple[str, float, str]:
        reactor = self._reactor
        if self._dosed:
            span = max(feed.volume / feed.rate.value for feed in reactor.whole_feeds.values())
            clock = Stopwatch.over(span)
            return "Dosing time", clock(span), clock.symbol
        if reactor.feeds:
            name = next(iter(reactor.feeds))
            return "Feed rate", *_as_written(written["feeds"][name]["rate"])
        equations = [mechanism.reactions[0].equation for mechanism in reactor.models.values()]
        needs = {s: n for equation in equations for s, n in equation.reactants.items()}
        charge = {s: amount.value for s, amount in reactor.charge.items() if amount.value}
        self._charged = [s for s in needs if s in charge] or list(charge)
        if not self._charged:
            return "Charge", 1.0, "times the recipe's"
        limiting = min(self._charged, key=lambda species: charge[species] / needs.get(species, 1))
        others = [species for species in self._charged if species != limiting]
        name = f"Charge of {limiting}" + (f", with {', '.join(others)} in step" if others else "")
        return name, *_as_written(written["charge"][limiting])

    def shifts(self, count: int) -> Array:
        return np.linspace(*self._shifts, count)

    def factors(self, count: int) -> Array:
        return np.linspace(0.25, 3.0 if self._dosed else 2.25, count)

    def scenario(self, model: ReactorModel, shift: float, factor: float) -> tuple[Array, list[Leg]]:
        """The starting state and the legs of the changed recipe."""
        reactor, start, names = self._reactor, model.space.mean.copy(), model.space.names
        start[[names.index(f"[{species}]") for species in self._charged]] *= factor
        moved = ["temperature", "jacket"] if self._start_follows else []
        moved += [] if reactor.controller else ["jacket"]
        start[[index for index, name in enumerate(names) if name in moved]] += shift
        speed = 1 / factor if self._dosed else factor
        legs = recipe_legs(with_faster_feeds(reactor, speed) if reactor.feeds else reactor)
        return start, [_shifted(leg, shift) for leg in legs]


def _shifted(leg: Leg, shift: float) -> Leg:
    inputs = list(leg.inputs)
    inputs[SETPOINT] += shift
    return leg._replace(inputs=tuple(inputs))


def _as_written(text: str) -> tuple[float, str]:
    quantity, unit = parse_quantity(text, "")
    return unit.from_si(quantity.value), unit.text
