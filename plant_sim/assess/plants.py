"""The plants on which one recipe is assessed, and the moments at which failures are played."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from plant_sim.campaign.fault_sampler import Span
from plant_sim.campaign.outcome import final_peak
from plant_sim.campaign.population import Chemistry, own
from plant_sim.campaign.scatter import altered
from plant_sim.campaign.trial import Supervision, Trial, as_supervised
from plant_sim.plant import Plant, Truth
from plant_sim.plant.operators import CoolDown, Operators
from plant_sim.plant.schedule import by_events
from plant_sim.plant.steel import Steel
from supervisor.config import InputError, Reactor
from supervisor.config.fields import PERIOD
from supervisor.config.units import Uncertain
from supervisor.offline.family import MEMBERS, with_family

THERMOWELL = 15.0
"""The lag, in seconds, of a batch's thermometers if the file gives them none."""
_PERIODS = (30.0, 20.0, 15.0, 10.0, 5.0, 2.0, 1.0, 0.5)  # s; each divides the trials' checks
_REACTION_OVER = 0.1  # of the highest self-heating
_SHORTEST, _CONTINUOUS = 30, 100  # reaction times for which a recipe without steps is followed
_LONGEST_WAIT = 12 * 3600.0  # s for a reaction to end, or for a step to reach its temperature
_PLACES = (0.0, 0.5, 0.95)  # in a step
_THOROUGH_PLACES = (0.0, 0.125, 0.25, 0.375, 0.5, 0.65, 0.8, 0.95)
_APART = 0.15  # of a step, between the moment of the highest heat release and the others


@dataclass(frozen=True)
class Step:
    name: str
    span: Span
    doses: bool
    heating: float
    """The highest self-heating, in K/s."""
    moments: list[Plant]
    """The plant without a failure at each of them, in the order of time."""


class Candidate:
    """One plant that agrees with the file, and its batch without a failure."""

    def __init__(
        self, chemistry: Chemistry, truth: Truth, unfavourable: bool, thorough: bool
    ) -> None:
        assert chemistry.mechanism
        self.mechanism, self.unfavourable = chemistry.mechanism, unfavourable
        if not truth.reactor.stages:
            chemistry = replace(chemistry, duration=_length(truth))
            truth = _emptied_after(truth, chemistry.duration)
        plant, record = Plant(truth), dict[str, list[Plant]]()
        end = chemistry.duration + _LONGEST_WAIT * _is_batch(truth.reactor)
        while plant.time <= end and not (plant.emptied or plant.lost):
            if name := _step_name(plant, chemistry.duration):
                record.setdefault(name, []).append(plant.fork())
            plant.advance(plant.time + truth.period)
        self.chemistry = replace(chemistry, duration=plant.time)
        self.truth = truth
        self.safe = final_peak(plant, plant.time) <= truth.reactor.vessel.max_temperature
        self.steps = {name: _step(name, plants, thorough) for name, plants in record.items()}

    @property
    def words(self) -> str:
        assumed = self.mechanism in MEMBERS and not self.chemistry.lists(self.mechanism)
        kinetics = MEMBERS[self.mechanism].words if assumed else f"mechanism '{self.mechanism}'"
        return kinetics + ", unfavourable values" * self.unfavourable


class Study:
    """One recipe of one file. `file` is the whole file, and `recipe` is empty if it has none."""

    def __init__(
        self, file: Reactor, recipe: str, seed: int, period: float, thorough: bool
    ) -> None:
        self.written = file.recipes.get(recipe, file)
        chemistry = own(file, recipe, 0.0)
        if assumes_kinetics(self.written) and self.written.models:
            chemistry = replace(chemistry, reactor=with_family(chemistry.reactor))
        assert chemistry.vessel
        self.supervised = as_supervised(chemistry.vessel, temperature_only=False)
        self.period = period
        self._chemistry, self._seed, self.thorough = chemistry, seed, thorough
        self._histories: dict[Candidate, _History] = {}

    @cached_property
    def as_written(self) -> list[Candidate]:
        """One for each mechanism, with the file's own values."""
        return [self._candidate(name, False) for name in self._chemistry.reactor.models]

    @cached_property
    def candidates(self) -> list[Candidate]:
        """Those on which failures are played.

        A failure shows nothing on a plant that passes its limit anyway, so such a plant is used
        only if there is no other.
        """
        safe = [candidate for candidate in self.as_written if candidate.safe]
        worse = [self._candidate(candidate.mechanism, True) for candidate in safe]
        chosen = [w if w.safe else s for w, s in zip(worse, safe, strict=True)]
        return chosen or self.as_written

    @cached_property
    def steps(self) -> list[Step]:
        """Each step that any candidate reaches, as the first of them runs it."""
        found: dict[str, Step] = {}
        for candidate in self.candidates:
            found |= {name: step for name, step in candidate.steps.items() if name not in found}
        return sorted(found.values(), key=lambda step: step.span.start)

    @property
    def ordinary(self) -> Chemistry:
        """The chemistry from which ordinary batches are drawn."""
        duration = max(candidate.chemistry.duration for candidate in self.candidates)
        return replace(self._chemistry, duration=self._chemistry.duration or duration)

    def resume(self, candidate: Candidate, time: float) -> tuple[Plant, Supervision]:
        """The supervised batch without a failure, just after the scan at one of its moments."""
        plant, snapshot = self._history(candidate).at(time)
        run = Supervision(self.supervised)
        run.supervisor.restore(snapshot)
        return plant.fork(), run

    def acted_before(self, candidate: Candidate, time: float) -> bool:
        """Whether the supervisor has changed the batch without a failure by this moment."""
        history = self._history(candidate)
        history.at(time)
        return history.trial.acted_at is not None and history.trial.acted_at <= time

    def _history(self, candidate: Candidate) -> "_History":
        if candidate not in self._histories:
            self._histories[candidate] = _History(candidate, self.supervised)
        return self._histories[candidate]

    def _candidate(self, mechanism: str, unfavourable: bool) -> Candidate:
        reactor = self._chemistry.reactor
        reactions, ua = reactor.models[mechanism].reactions, reactor.vessel.ua
        if unfavourable:
            reactions = tuple(
                altered(r, enthalpy=Uncertain(r.enthalpy.value - r.enthalpy.sd)) for r in reactions
            )
            ua = ua and Uncertain(max(ua.value - ua.sd, ua.value / 2))
        lags = any(reactor.sensors[tag].lag for tag in reactor.primary_sensors)
        truth = Truth(
            altered(reactor, vessel=altered(reactor.vessel, ua=ua)),
            reactions,
            period=self.period,
            seed=self._seed,
            steel=altered(
                Steel(), thermowell=0.0 if lags else min(THERMOWELL, reactor.reaction_time / 8)
            ),
            operators=Operators(),
            recipe=self._chemistry.recipe,
        )
        chemistry = replace(self._chemistry, mechanism=mechanism)
        return Candidate(chemistry, truth, unfavourable, self.thorough)


class _History:
    """Supervises a batch without a failure as far as is needed, and saves it at each moment."""

    def __init__(self, candidate: Candidate, file: Reactor) -> None:
        self._plant, self._run, self.trial = Plant(candidate.truth), Supervision(file), Trial()
        self._scans = self._run.follow(self._plant, math.inf, self.trial)
        self._wanted = {self._scan(p.time) for s in candidate.steps.values() for p in s.moments}
        self._saved: dict[int, tuple[Plant, bytes]] = {}

    def _scan(self, time: float) -> int:
        return round(time / self._plant.truth.period)

    def at(self, time: float) -> tuple[Plant, bytes]:
        while self._scan(time) not in self._saved:
            next(self._scans)
            if (scan := self._scan(self._plant.time)) in self._wanted:
                self._saved[scan] = self._plant.fork(), self._run.supervisor.snapshot()
        return self._saved[self._scan(time)]


def assumes_kinetics(reactor: Reactor) -> bool:
    """A learnt rate law holds only near the recipe, so a learnt file gets the family too.

    The family has none of the file's species, so it cannot be used together with an analyser.
    """
    analysed = any(sensor.measures in reactor.species for sensor in reactor.sensors.values())
    return reactor.states_heat and (not reactor.models or bool(reactor.normal and not analysed))


def checked_period(text: str | None) -> float | None:
    """Of the option `--period`."""
    period = None if text is None else PERIOD.of_flag("--period", text)
    if period is not None and period not in _PERIODS:
        raise InputError(f"--period: choose from {', '.join(f'{p:g} s' for p in _PERIODS)}")
    return period


def period_up_to(longest: float) -> float:
    return next((period for period in _PERIODS if period <= longest), _PERIODS[-1])


def _is_batch(reactor: Reactor) -> bool:
    return all(math.isfinite(feed.volume) for feed in reactor.feeds.values())


def _length(truth: Truth) -> float:
    """A recipe without steps lasts until its programme, its doses and its reaction are over."""
    reactor = truth.reactor
    planned = reactor.setpoint.times[-1] if reactor.setpoint else 0.0
    if not _is_batch(reactor):
        return planned + _CONTINUOUS * reactor.reaction_time
    planned = max(by_events(reactor, Operators()).recipe_end, _SHORTEST * reactor.reaction_time)
    plant, highest = Plant(truth), 0.0
    while plant.time < planned + _LONGEST_WAIT and not plant.lost:
        highest = max(highest, heating := plant.measure("self_heating"))
        if plant.recipe_clock >= planned and heating <= _REACTION_OVER * highest:
            break
        plant.advance(plant.time + reactor.reaction_time)
    return max(plant.recipe_clock, planned) + _SHORTEST * reactor.reaction_time * plant.lost


def _emptied_after(truth: Truth, length: float) -> Truth:
    """The batch leaves the vessel at that time, if it is near its last set point."""
    reactor = truth.reactor
    if not _is_batch(reactor):
        return truth
    plan = by_events(reactor, Operators())
    ending = CoolDown.model_construct(
        after=length - plan.recipe_end, to=plan.setpoint.values[-1], over=truth.period
    )
    return replace(truth, operators=altered(Operators(), cool_down=ending))


def _step_name(plant: Plant, length: float) -> str:
    """A recipe without steps is divided by what it does. The name is empty after its end."""
    reactor = plant.truth.reactor
    if reactor.stages:
        return plant.phase.name
    if plant.recipe_clock >= length:
        return ""
    if plant.dosing:
        return "dosing"
    if slope := reactor.setpoint.slope(plant.recipe_clock) if reactor.setpoint else 0.0:
        return "heat-up" if slope > 0 else "cool-down"
    return "wait for the dose" if plant.dosing_remains else "hold"


def _step(name: str, plants: list[Plant], thorough: bool) -> Step:
    heating = [plant.measure("self_heating") for plant in plants]
    dosing = [number for number, plant in enumerate(plants) if plant.dosing]
    within = dosing or range(len(plants))
    first, last = plants[within[0]], plants[within[-1]]
    moments = [plants[n] for n in sorted(set(_places(heating, within, thorough)))]
    return Step(
        name, Span(first.time, last.time + last.truth.period), bool(dosing), max(heating), moments
    )


def _places(heating: list[float], within: Sequence[int], thorough: bool) -> Iterator[int]:
    """The start, the middle and the end of a step or of its dose, and its highest heat release."""
    usual = [within[int(p * len(within))] for p in (_THOROUGH_PLACES if thorough else _PLACES)]
    yield from usual
    hottest = heating.index(max(heating))
    if thorough or all(abs(hottest - place) > _APART * len(heating) for place in usual):
        yield hottest
