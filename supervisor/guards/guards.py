"""The stage that runs every check which needs no rate law, apart from the trips."""

from dataclasses import dataclass, field
from typing import NamedTuple

from policies import Command
from supervisor.config import Reactor
from supervisor.config.normal import NormalRow
from supervisor.event import Event
from supervisor.guards.blindness import BlindnessGuard, BlindnessMemory
from supervisor.guards.command_check import CommandCheck, CommandMemory
from supervisor.guards.cooling import CoolingGuard, CoolingMemory
from supervisor.guards.deviation import check_deviation
from supervisor.guards.dose import DoseGuard, DoseMemory
from supervisor.guards.envelope import EnvelopeGuard, EnvelopeMemory
from supervisor.guards.gauge_check import implausible_gauges
from supervisor.guards.heat_balance import HeatBalance, HeatMemory, HeatReport, why_not
from supervisor.guards.model_free import ModelFreeMemory, ModelFreeWatch, WatchReport
from supervisor.guards.standstill import StandstillCheck, StandstillMemory
from supervisor.guards.steps import StepGuard, StepGuardMemory
from supervisor.inputs.state import Charge, Feedback, PlantState
from supervisor.stateful import Stateful

RESETTABLE = (
    "sensor_unresponsive",
    "cooling_lost",
    "dose_exceeded",
    "dose_unguarded",
    "off_recipe",
    "recipe_mismatch",
    "not_initiated",
    "above_normal",
)
"""Findings that the readings may never withdraw, so that an operator can."""


class Guarded(NamedTuple):
    events: list[Event]
    heat: HeatReport | None
    """None without a heat balance."""
    watch: WatchReport
    warmest_jacket: float | None
    """The jacket's set point for an event that limits the heating."""
    normal: NormalRow | None
    """The ranges of good batches at this point of the recipe."""


@dataclass
class GuardsMemory:
    charge: Charge | None = None
    command: CommandMemory = field(default_factory=CommandMemory)
    heat: HeatMemory = field(default_factory=HeatMemory)
    steps: StepGuardMemory = field(default_factory=StepGuardMemory)
    envelope: EnvelopeMemory = field(default_factory=EnvelopeMemory)
    cooling: CoolingMemory = field(default_factory=CoolingMemory)
    dose: DoseMemory = field(default_factory=DoseMemory)
    blindness: BlindnessMemory = field(default_factory=BlindnessMemory)
    standstill: StandstillMemory = field(default_factory=StandstillMemory)
    watch: ModelFreeMemory = field(default_factory=ModelFreeMemory)


class Guards(Stateful[GuardsMemory]):
    def __init__(self, reactor: Reactor) -> None:
        self._reactor = reactor
        self._heat = None if why_not(reactor) else HeatBalance(reactor)
        self._command, self._watch = CommandCheck(reactor), ModelFreeWatch(reactor)
        self._cooling, self._dose = CoolingGuard(reactor), DoseGuard(reactor)
        self._blindness = BlindnessGuard(reactor)
        self._standstill = StandstillCheck(reactor)
        self._steps, self._envelope = StepGuard(reactor), EnvelopeGuard(reactor)
        self._memory = GuardsMemory()

    def update(self, plant: PlantState, feedback: Feedback, delivered: Command) -> Guarded:
        """`delivered` is the last command that reached the plant."""
        memory, measured, feedback = self._memory, plant.measured, feedback.about(plant.charge)
        if plant.charge != memory.charge:
            self._begin(plant.charge)
        failure = plant.loop.failure if plant.loop.disobeys else None
        events = self._command.update(memory.command, plant.time, measured, delivered, failure)
        heat = None
        if plant.began is not None:
            events += self._check_equipment(plant, plant.time - plant.began)
            heat = self._balance_heat(plant, feedback)
            if heat:
                events += [*heat.events, *self._steps.update(memory.steps, plant, heat)]
            events += self._envelope.update(memory.envelope, plant, heat)
        memory.standstill.follow(plant.batch)
        if plant.guarded:
            events += self._check_batch(plant, heat, feedback)
        else:
            events += self._blindness.update_between_batches(memory.blindness, plant)
        # Without a jacket thermometer, the best other knowledge of the jacket takes its place.
        jacket = measured.jacket or feedback.jacket or measured.cap or plant.batch.setpoint
        watch = self._watch.update(memory.watch, plant, jacket)
        limits = [part.warmest_jacket for part in (memory.cooling, memory.steps, memory.envelope)]
        limits.append(self._blindness.warmest_jacket(memory.blindness))
        warmest, normal = (
            min(filter(None, limits), default=None),
            self._envelope.row(memory.envelope),
        )
        return Guarded(events + watch.events, heat, watch, warmest, normal)

    def _begin(self, charge: Charge | None) -> None:
        """Between batches, the findings about the last one stand."""
        memory = self._memory
        memory.charge, memory.heat, memory.steps = charge, HeatMemory(), StepGuardMemory()
        memory.envelope = EnvelopeMemory()
        if charge:
            memory.cooling, memory.dose = CoolingMemory(), DoseMemory()

    def _check_equipment(self, plant: PlantState, age: float) -> list[Event]:
        events, batch = [], plant.batch
        if not plant.measured.stirred:
            matters = batch.feed_remains or batch.heat_reaches()
            events.append(Event("stirring_lost", "the stirrer's tag is off", note=not matters))
        if self._reactor.knows_pressure:
            temperature = plant.measured.temperature
            events += implausible_gauges(self._reactor, plant.health, temperature, age)
        return events

    def _balance_heat(self, plant: PlantState, feedback: Feedback) -> HeatReport | None:
        ua_left = feedback.ua_left
        if ua_left is None and self._memory.cooling.heat_transfer_lost:
            ua_left = 0.0
        return self._heat.update(self._memory.heat, plant, ua_left) if self._heat else None

    def _check_batch(
        self, plant: PlantState, heat: HeatReport | None, feedback: Feedback
    ) -> list[Event]:
        memory, batch = self._memory, plant.batch
        events = check_deviation(
            batch, self._reactor.reaction_time, bool(heat and heat.explains_rise)
        )
        most_ua_left = heat.figures.most_ua_left if heat else None
        lost = self._cooling.update(memory.cooling, batch, most_ua_left, plant.loop.failure)
        at_risk = batch.heat_reaches()
        events += (event._replace(note=not (batch.dosing or at_risk)) for event in lost)
        events += self._dose.update(memory.dose, plant)
        events += self._blindness.update(memory.blindness, plant)
        events += self._standstill.update(memory.standstill, batch)
        uncooled = at_risk and (bool(lost) or feedback.cooling_lost)
        return events + self._cooling.limit_heating(memory.cooling, batch, uncooled)

    @property
    def resettable(self) -> tuple[str, ...]:
        return (*RESETTABLE, *["feed_accumulates"] * self._memory.heat.dosed_too_fast)

    def withdraw(self, finding: str) -> None:
        """On an operator's reset. The finding comes back if the readings show it again."""
        memory = self._memory
        if finding == "cooling_lost":
            memory.cooling = CoolingMemory()
        elif finding == "dose_exceeded":
            memory.dose.accepted = dict(memory.dose.excess)
        elif finding == "dose_unguarded":
            memory.dose.excused = memory.dose.lost
        elif finding == "not_initiated":
            memory.steps.awaited = None
        elif finding == "above_normal":
            memory.envelope = EnvelopeMemory()
        elif finding == "feed_accumulates":
            memory.heat.accept_feed_rate()
