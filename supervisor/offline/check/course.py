"""The course of a batch that nobody supervises."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.forecast.futures import FAR_ABOVE_LIMIT
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Leg, Recipe
from supervisor.model.state_space import Array
from supervisor.offline.check.periods import Period
from supervisor.offline.stepper import StalledError, Stepper

_MOST_STEPS = 20_000  # for each part of a course
_PARTS = 100  # A reactor that oscillates needs many steps in all, but it keeps moving on.


class Moment(NamedTuple):
    time: float
    temperature: float
    divergence: float
    jacket: float
    worst: float
    """To be compared with `max_temperature`: the temperature with its step's shift added, or the
    pressure's equivalent temperature if that is higher."""
    pressure: float
    """Zero if the model has none."""


def recipe_legs(reactor: Reactor) -> list[Leg]:
    recipe = Recipe(reactor)
    return recipe.ahead(recipe.start, _span(reactor), None, False)


def _span(reactor: Reactor) -> float:
    return max([reactor.horizon, *(stage.end for stage in reactor.stages)])


def legs_by_period(reactor: Reactor, periods: Sequence[Period]) -> list[list[Leg]]:
    """The last period lasts to the horizon. A wait for a lower limit ends the period before it."""
    recipe, found = Recipe(reactor), list[list[Leg]]()
    progress, last = recipe.start, periods[-1].stage
    finish = max(_span(reactor), last.start + reactor.reaction_time)
    for end in (*(period.stage.end for period in periods[:-1]), finish):
        legs, reached = recipe.follow(progress, end, None, False)
        if reached.shift > progress.shift:
            found[-1].append(legs.pop(0))
        found.append(legs)
        progress = reached
    return found


class Course:
    def __init__(self, reactor: Reactor, model: ReactorModel) -> None:
        self._stepper, self._first_step = Stepper(model, "hazard"), reactor.reaction_time / 100
        self._ceiling = reactor.vessel.max_temperature + FAR_ABOVE_LIMIT
        self.state: Array = self._stepper.state[0]
        """At the moment last yielded."""

    def _moment(self, time: float, leg: Leg) -> Moment:
        temperature, divergence, jacket, hazard, pressure = self._stepper.seen[0].tolist()
        worst = max(hazard, temperature + leg.shift)
        return Moment(time, temperature, divergence, jacket, worst, pressure)

    def run(self, start: Array, legs: Sequence[Leg], looseness: float = 1.0) -> Iterator[Moment]:
        """Ends far above the limit. A course that cannot be followed ends infinitely hot."""
        stepper, time = self._stepper, 0.0
        stepper.start(start, self._first_step, looseness, _MOST_STEPS)
        part, renewed_at = sum(leg.duration for leg in legs) / _PARTS, 0.0
        try:
            for leg in legs:
                stepper.look(leg.inputs)
                yield self._moment(time, leg)
                for step in stepper.follow(leg):
                    time += step
                    if time >= renewed_at + part:
                        stepper.renew(_MOST_STEPS)
                        renewed_at = time
                    yield (moment := self._moment(time, leg))
                    if moment.temperature > self._ceiling:
                        return
        except StalledError:
            yield Moment(time, math.inf, math.inf, math.nan, math.inf, math.inf)
