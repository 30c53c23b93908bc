"""The criticality classes of Stoessel, "Thermal Safety of Chemical Processes"."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from scipy.optimize import brentq

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction
from supervisor.model.build import build_models
from supervisor.model.recipe import Leg, Recipe
from supervisor.model.state_space import Array
from supervisor.offline.check.adiabatic import adiabatic_rise
from supervisor.offline.check.course import Course, recipe_legs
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
_FAILURES_TRIED = 80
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

    @property
    def number(self) -> int | None:
        if self.boiling is None:
            return None
        if self.mtsr >= self.td24:
            return 4 if self.boiling < self.td24 else 5
        if self.mtsr >= self.boiling:
            return 3
        return 1 if self.boiling < self.td24 else 2


class CoolingFailure:
    """The vessel without cooling and feeds, and with only some of its reactions."""

    def __init__(self, reactor: Reactor, name: str) -> None:
        # The scenario is adiabatic: it gives steel no credit, and no stirrer runs for ever.
        bare = dict.fromkeys(("wall_capacity", "heat_loss", "stirrer_power"))
        reactor = variant(reactor, vessel=reactor.vessel.model_copy(update=bare))
        self._model = model = build_models(reactor)[name]
        self._reactor, self._reactions = reactor, reactor.models[name].reactions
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

    def _along_recipe(self, numbers: Collection[int]) -> list[Array]:
        start = self._only(numbers, self._model.space.mean)
        states = [
            self._course.state.copy() for _ in self._course.run(start, recipe_legs(self._reactor))
        ]
        return [*states[:: math.ceil(len(states) / _FAILURES_TRIED)], states[-1]]

    def _revived(self, numbers: Collection[int], state: Array) -> Array:
        state, activities = (
            state.copy(),
            [p for p in self._model.parameters if p.role == "activity"],
        )
        state[[parameter.state for parameter in activities]] = 0.0
        return self._only(numbers, state)

    def _secondary(self, process: float) -> list[int]:
        """The later reactions that give heat, and hardly run at the process temperature."""
        numbers = range(len(self._reactions))
        states = self._along_recipe(numbers)
        most = [max(self._heating(self._only([n], s), process) for s in states) for n in numbers]
        exothermic = (n for n in numbers[1:] if self._reactions[n].enthalpy.value < 0)
        return [n for n in exothermic if most[n] < _SECONDARY * max(most)]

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

    def classify(self) -> tuple[Criticality, list[Reaction]]:
        """With the reactions of the synthesis."""
        setpoint, start = self._reactor.setpoint, self._model.space.mean[self._batch]
        process = max(setpoint.values) if setpoint else float(start)
        process = min(process, self._reactor.reflux_temperature)
        secondary = self._secondary(process)
        states = self._along_recipe([n for n in range(len(self._reactions)) if n not in secondary])
        mtsr = max(self._peak(self._uncooled(state), _FOR_EVER) for state in states)
        tried = [*states[:: math.ceil(len(states) / 4)], states[-1]] if secondary else []
        td24 = min((self._td24(self._revived(secondary, s)) for s in tried), default=math.inf)
        equations = tuple(self._reactions[n].equation.text for n in secondary)
        from_process, from_mtsr = (
            min((self._tmrad(self._revived(secondary, s), t) for s in tried), default=math.inf)
            for t in (process, min(mtsr, _HOTTEST))
        )
        synthesis = [r for n, r in enumerate(self._reactions) if n not in secondary]
        first, both = (adiabatic_rise(self._reactor, r) for r in (synthesis, self._reactions))
        rises = first, None if first is None or both is None else both - first
        boiling, head = technical_limit(self._reactor), None
        if self._model.sources:
            boiling, head = self._head_space(states, mtsr)
        times = from_process, from_mtsr
        return Criticality(process, mtsr, boiling, td24, equations, *rises, times, head), synthesis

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
