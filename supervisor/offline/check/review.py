"""Each mechanism's figures for the recipe, and what the file's author should be warned of."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from policies import Plan
from supervisor.config import Reactor
from supervisor.config.document import Document
from supervisor.config.doubts import doubts_about_text
from supervisor.config.errors import listed
from supervisor.config.identity import Identity
from supervisor.config.plausibility import implausible
from supervisor.config.recipes import merged_sections, read_reactor, recipe_name, written_at
from supervisor.config.text import read_text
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
from supervisor.offline.check.advice import advise, on_recipes
from supervisor.offline.check.axes import Axes
from supervisor.offline.check.course import Course, Moment, legs_by_period, recipe_legs
from supervisor.offline.check.dosing import FASTEST, fastest_dosing
from supervisor.offline.check.operating_map import OperatingMap, draw_map
from supervisor.offline.check.periods import periods
from supervisor.offline.check.scenario import Scenario, decomposition_rise, scenario, td24, tmrad
from supervisor.offline.check.stoessel import CoolingFailure, Criticality, Step, worst
from supervisor.offline.check.understood import Row, understood

MOST_IN_FULL = 5
"""Recipes. Of more, only the overview and the warnings are shown."""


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
    steps: list[Step]
    """A tube has none."""
    map: OperatingMap | None

    @property
    def criticality(self) -> Criticality | None:
        """Of the worst step."""
        return worst(self.steps).criticality if self.steps else None

    @property
    def peak(self) -> Moment:
        """The first moment that is as good as the hottest."""
        hottest = max(moment.temperature for moment in self.course)
        first = next(moment for moment in self.course if moment.temperature >= hottest - 0.01)
        return first._replace(temperature=hottest)


@dataclass(frozen=True)
class Review:
    """Of one recipe."""

    reactor: Reactor
    axes: Axes | None
    mechanisms: dict[str, Figures]
    scenario: Scenario | None
    """By a calorimeter's figures."""
    dangers: list[str]
    """What the figures say against the recipe."""
    advice: list[str]
    values: list[Row]

    @property
    def warnings(self) -> list[str]:
        return [*self.dangers, *self.advice]

    @property
    def steps(self) -> list[Step]:
        """By the calorimeter's figures, and then by each mechanism."""
        sources = filter(None, (self.scenario, *self.mechanisms.values()))
        return [step for source in sources for step in source.steps]


@dataclass(frozen=True)
class FileReview:
    reactor: Reactor
    recipes: dict[str | None, Review]
    """The only recipe of a file without `recipes` has no name."""
    doubts: list[str]
    """About the file as a whole."""
    identity: Identity

    @property
    def dangerous(self) -> bool:
        return any(review.dangers for review in self.recipes.values())

    @property
    def in_full(self) -> bool:
        return len(self.recipes) <= MOST_IN_FULL


def review_recipes(path: Path, only: str | None = None, detail: int = 1) -> FileReview:
    """Of every recipe, or `only` one. `detail` divides the maps' spacing, and 0 omits them."""
    document = Document(text := read_text(path), str(path))
    reactor, reviews = read_reactor(document), dict[str | None, Review]()
    every: list[str | None] = [*reactor.recipes]
    names = every if every and only is None else [recipe_name(reactor, only, path)]
    for name in names:
        recipe, written = reactor, document.data
        if name:
            place = written_at(document, name, reactor.recipe_texts)
            recipe, written = reactor.recipes[name], merged_sections(document, place)
        reviews[name] = _review(recipe, written, detail * (len(names) <= MOST_IN_FULL))
    doubts = [*doubts_about_text(reactor, document, path), *on_recipes(reactor)]
    return FileReview(reactor, reviews, doubts, Identity.of(text, reactor))


def review_file(path: Path, recipe: str | None = None) -> Review:
    """Of the file's first recipe, or of the one that is named."""
    return next(iter(review_recipes(path, recipe).recipes.values()))


def _review(reactor: Reactor, written: dict[str, Any], detail: int) -> Review:
    measured = scenario(reactor) if reactor.states_heat else None
    axes, found = None, {}
    if reactor.models:
        axes, models = Axes(reactor, written), build_models(reactor)
        found = {name: _figures(reactor, name, models[name], axes, detail) for name in models}
    dangers = [f"With '{n}', {text}" for n, f in found.items() for text in _dangers(reactor, f)]
    if measured:
        dangers += [f"By its 'heat', {text}" for text in _by_step(reactor, measured.steps)]
    advice = [*implausible(reactor), *advise(reactor)]
    return Review(reactor, axes, found, measured, dangers, advice, understood(reactor, written))


def _figures(reactor: Reactor, name: str, model: ReactorModel, axes: Axes, detail: int) -> Figures:
    mechanism, recipe, vessel = reactor.models[name], Recipe(reactor), reactor.vessel
    belief = Belief([Gaussian(1.0, model.space.mean, model.space.covariance)])
    outlook = Predictor(reactor, [model], recipe).outlook([belief], recipe.start)
    course, limit = Course(reactor, model), vessel.max_temperature
    coldest = reactor.jacket.min if reactor.jacket else None
    rescue = recipe.ahead(recipe.start, reactor.horizon, coldest, stop_feed=True)
    return Figures(
        rise=adiabatic_rise(reactor, mechanism.reactions),
        course=list(course.run(model.space.mean, recipe_legs(reactor), 0.1)),
        forecast=outlook.summarise({}),
        robust=outlook.worst_peak(Plan()) < limit,
        recoverable=outlook.worst_peak(Plan(hold=reactor.reaction_time)) < limit,
        hopeless=any(m.worst >= limit for m in course.run(model.space.mean, rescue)),
        steps=list(_steps(reactor, name, model)) if vessel.kind == "stirred" else [],
        map=draw_map(reactor, model, axes, detail) if detail else None,
    )


def _steps(reactor: Reactor, name: str, model: ReactorModel) -> Iterator[Step]:
    each, course, state = periods(reactor), Course(reactor, model), model.space.mean
    steps, synthesis = CoolingFailure(reactor, name, each).classify()
    for step, legs in zip(steps, legs_by_period(reactor, each), strict=True):
        period, rates = step.period, {}
        found = _with_decomposition(alone := period.alone(reactor), step.criticality)
        if period.feeds and not is_continuous(reactor):
            factor = fastest_dosing(reactor, model, synthesis, period, state, _bound(alone, found))
            rates = {
                feed: min(factor, FASTEST) * reactor.feeds[feed].rate.value for feed in period.feeds
            }
        yield replace(step, criticality=found, rates=rates)
        if period is not each[-1] and list(course.run(state, legs)):
            state = course.state.copy()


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


def _by_step(reactor: Reactor, steps: list[Step]) -> Iterator[str]:
    """Each danger once, with the steps that have it unless all do."""
    places: dict[str, list[str]] = {}
    for step in steps:
        for text in _critical(step.period.alone(reactor), step.criticality):
            places.setdefault(text, []).append(step.period.name)
    for text, names in places.items():
        yield text if len(names) == len(steps) else f"{text} This applies to {listed(names)}."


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
    yield from _by_step(reactor, figures.steps)
