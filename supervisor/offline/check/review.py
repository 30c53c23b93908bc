"""Each mechanism's figures for the recipe, and what the file's author should be warned of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from policies import Plan
from supervisor.config import Reactor
from supervisor.config.doubts import load_with_doubts
from supervisor.config.units import celsius, duration
from supervisor.estimation.estimate import Belief
from supervisor.estimation.hypotheses import Gaussian
from supervisor.forecast.outlook import Figures as Forecast
from supervisor.forecast.outlook import Predictor
from supervisor.model.build import build_models
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Recipe
from supervisor.offline.check import pressure
from supervisor.offline.check.adiabatic import adiabatic_rise, is_continuous
from supervisor.offline.check.advice import advise
from supervisor.offline.check.axes import Axes
from supervisor.offline.check.course import Course, Moment, recipe_legs
from supervisor.offline.check.dosing import fastest_dosing
from supervisor.offline.check.operating_map import OperatingMap, draw_map
from supervisor.offline.check.scenario import Scenario, decomposition_rise, scenario, td24, tmrad
from supervisor.offline.check.stoessel import CoolingFailure, Criticality
from supervisor.offline.check.understood import Row, understood


@dataclass(frozen=True)
class Figures:
    rise: float | None
    course: list[Moment]
    forecast: Forecast
    robust: bool
    """The recipe stays under the limit in the worst case that the +- allow."""
    recoverable: bool
    """Full cooling after one reaction time holds that case."""
    hopeless: bool
    """With the values as written, not even full cooling from the start holds the batch."""
    criticality: Criticality | None
    map: OperatingMap
    fastest: float | None
    """The multiple of the filed dosing rates that is still safe, where there is a dose."""

    @property
    def peak(self) -> Moment:
        """The first moment that is as good as the hottest."""
        hottest = max(moment.temperature for moment in self.course)
        first = next(moment for moment in self.course if moment.temperature >= hottest - 0.01)
        return first._replace(temperature=hottest)


@dataclass(frozen=True)
class Review:
    reactor: Reactor
    axes: Axes | None
    mechanisms: dict[str, Figures]
    warnings: list[str]
    values: list[Row]
    scenario: Scenario | None = None
    """By a calorimeter's figures."""


def review_file(path: Path, detail: int = 1) -> Review:
    """`detail` divides the spacing of the maps' grids."""
    reactor, document, doubts = load_with_doubts(path)
    advice, values = [*doubts, *advise(reactor)], understood(reactor, document.data)
    measured = scenario(reactor) if reactor.states_heat else None
    if measured:
        advice[:0] = [f"By its 'heat', {text}" for text in _critical(reactor, measured.criticality)]
    if not reactor.models:
        return Review(reactor, None, {}, advice, values, measured)
    axes = Axes(reactor, document.data)
    found = {
        n: _figures(reactor, n, model, axes, detail) for n, model in build_models(reactor).items()
    }
    dangers = [f"With '{n}', {text}" for n, f in found.items() for text in _dangers(reactor, f)]
    return Review(reactor, axes, found, [*dangers, *advice], values, measured)


def _figures(reactor: Reactor, name: str, model: ReactorModel, axes: Axes, detail: int) -> Figures:
    mechanism, recipe, vessel = reactor.models[name], Recipe(reactor), reactor.vessel
    belief = Belief([Gaussian(1.0, model.space.mean, model.space.covariance)])
    outlook = Predictor(reactor, [model], recipe).outlook([belief], recipe.start)
    course, limit = Course(reactor, model), vessel.max_temperature
    coldest = reactor.jacket.min if reactor.jacket else None
    rescue = recipe.ahead(recipe.start, reactor.horizon, coldest, stop_feed=True)
    criticality = fastest = None
    if vessel.kind == "stirred":
        criticality, synthesis = CoolingFailure(reactor, name).classify()
        criticality = _with_decomposition(reactor, criticality)
        if reactor.feeds and not is_continuous(reactor):
            fastest = fastest_dosing(reactor, model, synthesis, _bound(reactor, criticality))
    return Figures(
        rise=adiabatic_rise(reactor, mechanism.reactions),
        course=list(course.run(model.space.mean, recipe_legs(reactor), 0.1)),
        forecast=outlook.summarise({}),
        robust=outlook.worst_peak(Plan()) < limit,
        recoverable=outlook.worst_peak(Plan(hold=reactor.reaction_time)) < limit,
        hopeless=any(m.worst >= limit for m in course.run(model.space.mean, rescue)),
        criticality=criticality,
        map=draw_map(reactor, model, axes, detail),
        fastest=fastest,
    )


def _bound(reactor: Reactor, found: Criticality) -> float:
    """That the MTSR must stay under."""
    relieved = found.boiling if reactor.vessel.closed and reactor.vessel.max_pressure else None
    return min(reactor.vessel.max_temperature, found.td24, relieved or math.inf)


def _with_decomposition(reactor: Reactor, found: Criticality) -> Criticality:
    """The file's own `decomposition`, where it sets in before the mechanism's."""
    if not (reactor.initial_heat_capacity and td24(reactor) < found.td24):
        return found
    times, rise = (
        (tmrad(reactor, found.process), tmrad(reactor, found.mtsr)),
        decomposition_rise(reactor),
    )
    return replace(found, td24=td24(reactor), secondary=(), decomposition_rise=rise, tmrad=times)


def _critical(reactor: Reactor, found: Criticality) -> Iterator[str]:
    if (found.number or 0) >= 4:
        yield f"Stoessel class {found.number} needs protection that is independent."
    elif found.mtsr >= found.td24:
        yield "a cooling failure sets off the decomposition: the MTSR is above TD24."
    if found.td24 < reactor.vessel.max_temperature:
        yield f"TD24, {celsius(found.td24)}, is under the limit; the batch must not stay there."
    if not reactor.models and found.mtsr >= reactor.vessel.max_temperature:
        yield "a cooling failure takes even a good batch past its limit."
    if found.pressure:
        yield from pressure.dangers(reactor, found.pressure)


def _dangers(reactor: Reactor, figures: Figures) -> Iterator[str]:
    forecast, limit = figures.forecast, reactor.vessel.max_temperature
    passed = next((m.time for m in figures.course if m.worst >= limit), None)
    no_return, reaction_time = forecast.time_to_no_return, reactor.reaction_time
    if forecast.failed:
        yield "the forecast fails, which counts as danger; check the rate constants' units."
    if passed is not None:
        last = f"; its point of no return is at {duration(no_return)}" if no_return else ""
        which = f"{forecast.first_limit} limit" if forecast.first_limit else "limit"
        yield f"the recipe passes the {which} after {duration(passed)}{last}."
    elif not figures.robust:
        yield "the recipe stays under the limit as written, but not everywhere within the +-."
    if figures.hopeless and reactor.jacket:
        yield (
            "the jacket could not recover the batch at all: "
            "it passes the limit even under full cooling from the start."
        )
    elif figures.hopeless:
        yield "nothing could recover the batch, as there is no jacket."
    elif no_return is not None and no_return < reaction_time:
        yield f"the jacket could not recover it after one reaction time, {duration(reaction_time)}."
    elif not figures.recoverable and reactor.jacket:
        yield "the jacket could not recover the worst case within the +-; narrow them by a fit."
    if figures.criticality:
        yield from _critical(reactor, figures.criticality)
