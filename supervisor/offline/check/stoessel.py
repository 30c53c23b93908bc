"""The criticality classes of Stoessel, "Thermal Safety of Chemical Processes"."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from scipy.optimize import brentq

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction
from supervisor.config.units import Uncertain
from supervisor.model.build import build_models
from supervisor.model.recipe import Leg, Recipe
from supervisor.model.state_space import Array
from supervisor.offline.check.adiabatic import adiabatic_rise
from supervisor.offline.check.course import Course, legs_by_period, recipe_legs
from supervisor.offline.check.periods import Period
from supervisor.offline.check.pressure import PressureFigures, Rates, technical_limit
from supervisor.offline.variant import variant

MEANINGS = {
    1: "without cooling it reaches neither its boiling point nor a decomposition",
    2: "without cooling it reaches neither, but if held hot it could decompose before it boils",
    3: "without cooling it boils, so its safety rests on the condenser and the vent",
    4: "without cooling it boils, and only the boiling keeps it from a decomposition",
    5: "without cooling it sets off a decomposition before it can boil",
}
MEANINGS_IF_CLOSED = {
    1: "without cooling it reaches neither its pressure limit nor a decomposition",
    2: "without cooling it reaches neither, but if held hot it could decompose first",
    3: "without cooling it reaches its pressure limit, so its safety rests on the relief",
    4: "without cooling it reaches its pressure limit, and only relief prevents a decomposition",
    5: "without cooling it sets off a decomposition before it reaches its pressure limit",
}
DAY = 86400.0
_FOR_EVER = 1e10  # s
_SWITCHED_OFF = -300.0  # the logarithm of an activity
_SECONDARY = 0.05  # of the first reaction's heat release at the process temperature
_IGNITED = 50.0  # K of self-heating
_BOILING = 0.5  # K under the technical limit
_FAILURES_TRIED, _FEWEST_TRIED = 80, 10  # in one period
_COLDEST, _HOTTEST = 200.0, 1200.0


@dataclass(frozen=True)
class Criticality:
    process: float
    mtsr: float
    boiling: float | None
    """The technical limit: where it boils or, if closed, reaches its pressure limit."""
    td24: float
    """Infinite without a secondary reaction."""
    secondary: tuple[str, ...]
    synthesis_rise: float | None
    decomposition_rise: float | None
    """None if stoichiometry sets no end."""
    tmrad: tuple[float, float]
    """From the process temperature, and from the MTSR."""
    pressure: PressureFigures | None = None
    unknown_heat: bool = False
    """It is a quench, and the file gives no heat for its feed."""

    @property
    def missing(self) -> list[str]:
        """The keys that a class needs, and that the file does not have."""
        lacking = {
            "heat": self.unknown_heat,
            "boiling_point": self.boiling is None,
            "decomposition": math.isinf(self.td24) and not self.secondary,
        }
        return [key for key, lacks in lacking.items() if lacks]

    @property
    def number(self) -> int | None:
        if self.boiling is None or self.missing:
            return None
        if self.mtsr >= self.td24:
            return 4 if self.boiling < self.td24 else 5
        if self.mtsr >= self.boiling:
            return 3
        return 1 if self.boiling < self.td24 else 2


@dataclass(frozen=True)
class Step:
    """The figures of one period."""

    period: Period
    criticality: Criticality
    accumulation: float
    """Kelvin that the unreacted material would add, at the worst moment."""
    rates: dict[str, float] = field(default_factory=dict)
    """By feed, the fastest that is safe, in m^3/s."""


def worst(steps: Iterable[Step]) -> Step:
    """The step whose MTSR is nearest to its limit or its TD24. Of equal steps, the first."""

    def margin(step: Step) -> float:
        found = step.criticality
        return round(min(step.period.stage.limit, found.td24) - found.mtsr, 1)

    return min(steps, key=margin)


class CoolingFailure:
    """The vessel without cooling and feeds, and with only some of its reactions."""

    def __init__(self, reactor: Reactor, name: str, periods: Sequence[Period]) -> None:
        # The scenario is adiabatic: it gives steel no credit, and no stirrer runs for ever.
        bare = dict.fromkeys(("wall_capacity", "heat_loss", "stirrer_power"))
        reactor = variant(reactor, vessel=reactor.vessel.model_copy(update=bare))
        self._model = model = build_models(reactor)[name]
        self._reactor, self._reactions = reactor, reactor.models[name].reactions
        self._periods = periods
        self._course, recipe = Course(reactor, model), Recipe(reactor)
        # The jacket plays no part, and its controller would hunt at a clamp all the while.
        self._inputs = recipe.inputs(recipe.start, _COLDEST, stop_feed=True)
        self._batch = model.space.names.index("temperature")

    def _only(self, numbers: Collection[int], state: Array) -> Array:
        state, kept = state.copy(), tuple(f"reactions.{number + 1}." for number in numbers)
        for parameter in self._model.parameters:
            if parameter.role == "activity" and not parameter.key.startswith(kept):
                state[parameter.state] = _SWITCHED_OFF
        return state

    def _uncooled(self, state: Array, temperature: float | None = None) -> Array:
        state = state.copy()
        state[self._model.places.cooling] = 0.0
        state[self._batch] = temperature or state[self._batch]
        return state

    def _heating(self, state: Array, temperature: float) -> float:
        return float(self._model.heating(self._uncooled(state, temperature), self._inputs)[1])

    def _peak(self, state: Array, span: float) -> float:
        moments = self._course.run(state, [Leg(span, self._inputs, 0.0)])
        return max(moment.temperature for moment in moments)

    def _along_recipe(self, numbers: Collection[int]) -> list[list[Array]]:
        """For each period, states from its start to its end."""
        state, found = self._only(numbers, self._model.space.mean), []
        count = min(max(3 * _FAILURES_TRIED // len(self._periods), _FEWEST_TRIED), _FAILURES_TRIED)
        for legs in legs_by_period(self._reactor, self._periods):
            states = self._path(state, legs) or [state]
            found.append([*states[:: math.ceil(len(states) / count)], state := states[-1]])
        return found

    def _revived(self, numbers: Collection[int], state: Array) -> Array:
        state, activities = (
            state.copy(),
            [p for p in self._model.parameters if p.role == "activity"],
        )
        state[[parameter.state for parameter in activities]] = 0.0
        return self._only(numbers, state)

    def _secondary(self, process: float) -> list[int]:
        """The later reactions that give heat, and hardly run at the process temperature.

        The first reaction to use up a feed is what that feed is dosed for, however slow it is.
        """
        numbers = range(len(self._reactions))
        states = list(chain(*self._along_recipe(numbers)))
        most = [max(self._heating(self._only([n], s), process) for s in states) for n in numbers]
        wanted = {0}
        for feed in self._reactor.feeds.values():
            changes = [map(r.equation.change, feed.concentrations) for r in self._reactions]
            wanted.add(next((n for n in numbers if min(changes[n], default=0.0) < 0), 0))
        exothermic = (n for n in numbers if self._reactions[n].enthalpy.value < 0)
        return [n for n in exothermic if n not in wanted and most[n] < _SECONDARY * max(most)]

    def _tmrad(self, state: Array, temperature: float) -> float:
        """By the zero-order formula: one over the heating rate's growth with temperature."""
        growth = self._heating(state, temperature + 0.5) - self._heating(state, temperature - 0.5)
        return 1 / growth if growth > 0 else math.inf

    def _td24(self, state: Array) -> float:
        """By the zero-order formula, or sooner if autocatalysis ignites it within the day."""

        def ignites(temperature: float) -> bool:
            if self._tmrad(state, temperature) < DAY:
                return True
            return self._peak(self._uncooled(state, temperature), DAY) > temperature + _IGNITED

        cold, hot = _COLDEST, _HOTTEST
        while hot - cold > 0.02:
            middle = (cold + hot) / 2
            cold, hot = (cold, middle) if ignites(middle) else (middle, hot)
        return hot if hot < _HOTTEST else math.inf

    def classify(self) -> tuple[list[Step], list[Reaction]]:
        """With the reactions of the synthesis.

        TD24 and the figures of the head space are the worst of the whole batch, in every step.
        """
        reactor, periods = self._reactor, self._periods
        processes = [min(p.stage.warmest, reactor.reflux_temperature) for p in periods]
        secondary = self._secondary(max(processes))
        paths = self._along_recipe([n for n in range(len(self._reactions)) if n not in secondary])
        failures = [max(map(self._failure, path)) for path in paths]
        states = list(chain(*paths))
        ends = [path[-1] for path in paths[:-1] if secondary and len(paths) <= _FEWEST_TRIED]
        tried = [*states[:: math.ceil(len(states) / 4)], *ends, states[-1]] if secondary else []
        tried = [self._revived(secondary, state) for state in tried]
        td24 = min(map(self._td24, tried), default=math.inf)
        equations = tuple(self._reactions[n].equation.text for n in secondary)
        synthesis = [r for n, r in enumerate(self._reactions) if n not in secondary]
        first, both = (adiabatic_rise(reactor, r) for r in (synthesis, self._reactions))
        later = None if first is None or both is None else both - first
        relieved = head = None
        if self._model.sources:
            relieved, head = self._head_space(states, max(failures)[0])
        steps = []
        for period, process, path, (mtsr, held) in zip(
            periods, processes, paths, failures, strict=True
        ):
            from_process, from_mtsr = (
                min((self._tmrad(state, t) for state in tried), default=math.inf)
                for t in (process, min(mtsr, _HOTTEST))
            )
            boiling = period.technical_limit(reactor)
            if reactor.vessel.closed and reactor.vessel.max_pressure:
                boiling = relieved or boiling
            rise = first if len(periods) == 1 else self._rise(period, path[0], synthesis)
            times = from_process, from_mtsr
            found = Criticality(process, mtsr, boiling, td24, equations, rise, later, times, head)
            steps.append(Step(period, found, held))
        return steps, synthesis

    def _failure(self, state: Array) -> tuple[float, float]:
        """The temperature that a cooling failure leads to, and the rise to it."""
        peak = self._peak(self._uncooled(state), _FOR_EVER)
        return round(peak, 6), peak - float(state[self._batch])

    def _rise(self, period: Period, start: Array, synthesis: list[Reaction]) -> float | None:
        """Of what is in the vessel as a period begins, and of what the period doses."""
        reactor, names = self._reactor, self._model.space.names
        held = {s: Uncertain(max(start[names.index(f"[{s}]")], 0.0)) for s in reactor.species}
        filling = start[names.index("filling")] if "filling" in names else 1.0
        vessel = reactor.vessel.model_copy(
            update={"volume": (reactor.vessel.volume or 0) * filling}
        )
        feeds = {name: reactor.feeds[name] for name in period.feeds}
        return adiabatic_rise(variant(reactor, vessel=vessel, charge=held, feeds=feeds), synthesis)

    def _path(self, start: Array, legs: list[Leg]) -> list[Array]:
        return [self._course.state.copy() for _ in self._course.run(start, legs)]

    def _pressure(self, state: Array, temperature: float | None = None) -> float:
        if not (head_space := self._model.head_space):
            return self._reactor.vessel.starting_pressure
        return float(head_space(self._uncooled(state, temperature), self._inputs)[0])

    def _relieved_at(self, state: Array, limit: float) -> float:
        """The temperature at which a batch, with the gas that it has made, reaches `limit`."""

        def excess(temperature: float) -> float:
            return self._pressure(state, temperature) - limit

        if excess(_COLDEST) >= 0 or excess(_HOTTEST) <= 0:
            return _COLDEST if excess(_COLDEST) >= 0 else math.inf
        return float(brentq(excess, _COLDEST, _HOTTEST))

    def _relieved(self, start: Array, legs: list[Leg]) -> tuple[float, float] | None:
        """When a closed vessel first reaches its pressure limit, and how hot it is then."""
        limit = self._reactor.vessel.max_pressure
        for moment in self._course.run(start, legs, 0.05) if self._reactor.vessel.closed else ():
            if limit and self._pressure(self._course.state) >= limit:
                return moment.time, moment.temperature
        return None

    def _rates(self, paths: Iterable[list[Array]], limit: float) -> Rates:
        """The highest on any of `paths`, each of which ends where it passes `limit`."""
        assert self._model.sources
        gas = boiling = 0.0
        for path in paths:
            for state in path:
                warmth = min(state[self._batch], limit)
                made, heat = self._model.sources(
                    self._uncooled(state, warmth), self._inputs
                ).nonzeros()
                gas, boiling = max(gas, made), max(boiling, heat * (warmth > limit - _BOILING))
                if state[self._batch] > limit + tuning.OVERLOADED:
                    break
        return Rates(gas, boiling)

    def _head_space(self, states: list[Array], mtsr: float) -> tuple[float | None, PressureFigures]:
        """The technical limit and the figures, for failures from the synthesis's `states`."""
        reactor, every = self._reactor, range(len(self._reactions))
        for_ever, a_day = ([Leg(span, self._inputs, 0.0)] for span in (_FOR_EVER, DAY))
        ends = [self._path(self._uncooled(state), for_ever)[-1] for state in states]
        limit = technical_limit(reactor)
        if reactor.vessel.closed and (most := reactor.vessel.max_pressure):
            limit = min(self._relieved_at(end, most) for end in ends)
        recipe = self._path(self._model.space.mean, recipe_legs(reactor))
        failed = [self._uncooled(self._revived(every, state)) for state in states]
        failures = (self._path(state, a_day) for state in failed)
        reliefs = filter(None, (self._relieved(state, a_day) for state in failed))
        up_to = min(limit or reactor.vessel.max_temperature, _HOTTEST)
        return limit, PressureFigures(
            max(map(self._pressure, ends)) if math.isfinite(mtsr) else math.inf,
            self._rates([recipe], up_to),
            self._rates(failures, up_to),
            max(map(self._pressure, recipe)),
            min(reliefs, default=None),
        )
