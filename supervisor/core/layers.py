"""Runs the layers that take checked signals: guards, heat balance, models and model-free watch.

Each returns events, and none sees another's. Where one may overrule another, it only reports that
a condition of the table `EXCEPTIONS` is met.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.core.advice import Grounds, NoLookahead
from supervisor.core.assessor import Unseen
from supervisor.core.batch import Batch
from supervisor.core.events import Condition
from supervisor.core.plant import PlantView
from supervisor.estimation.drive import PlantSignals
from supervisor.event import Event, events_from
from supervisor.guards.guards import Guards
from supervisor.guards.view import BatchView
from supervisor.model.assumed import with_assumed_kinetics
from supervisor.risk.dosed_heat import dosed_heat
from supervisor.risk.gauge_check import implausible_gauges
from supervisor.risk.heat_balance import HeatBalance, HeatMemory, why_not
from supervisor.risk.heat_ledger import Seen
from supervisor.risk.model_free import ModelFreeWatch
from supervisor.signals.readings import Reading, Sample
from supervisor.signals.screen import Screen

_RESETTABLE = (
    "sensor_unresponsive",
    "cooling_lost",
    "dose_exceeded",
    "dose_unguarded",
    "off_recipe",
)
_OF_THE_FILES_MODELS = ("concentrations", "probabilities", "parameters")


@dataclass
class Findings:
    """Filled in layer by layer, so that a layer that fails costs nothing that came before it."""

    events: list[Event]
    conditions: set[Condition] = field(default_factory=set)
    fields: dict[str, Any] = field(default_factory=dict)
    """Of the status."""
    view: BatchView | None = None
    grounds: Grounds | None = None
    """For new advice from the policy, if that is due."""


class Inputs(NamedTuple):
    """One step's checked signals."""

    time: float
    """It waits for samples that are on their way, so that they do not arrive in its past."""
    readings: list[Reading]
    plant: PlantSignals
    seen: Seen
    blind: bool


class Layers:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._modelled = reactor, with_assumed_kinetics(reactor)
        self.screen, self.plant = Screen(reactor), PlantView(reactor)
        self.heat = None if why_not(reactor) else HeatBalance(reactor)
        self.dosed_heat = dosed_heat(reactor)
        self.guards, self.watch = Guards(reactor, self.dosed_heat), ModelFreeWatch(reactor)
        self.batch: Batch | None = None
        # Made now, so that no step waits while the models' functions are built.
        self._unused = Batch(self._modelled) if self._modelled.models else None
        # Analysers are too slow to stand in for a thermometer, unless there is none.
        sensors = reactor.sensors.items()
        self.primary = [tag for tag, sensor in sensors if sensor.measures == "temperature"] or [
            tag for tag, sensor in sensors if sensor.measures in reactor.species
        ]

    def begin_batch(self, began: float | None, position: float = 0.0) -> None:
        """`position` is on the recipe's clock. With `began` None, no batch follows the last."""
        if self.heat:
            self.heat.memory = HeatMemory()
        if began is not None:
            self.guards.begin_batch(position)
        self.batch = None
        if self._modelled.models and began is not None:
            self.batch, self._unused = self._unused or Batch(self._modelled), None
            self.batch.begin(began, position)

    @property
    def resettable(self) -> tuple[str, ...]:
        """Findings that the readings may never withdraw, so that an operator can."""
        ledger = self.heat.memory.ledger if self.heat else None
        return (*_RESETTABLE, "feed_accumulates") if ledger and ledger.outran else _RESETTABLE

    def reset(self, alarm: str) -> None:
        """Withdraw one of the `resettable` findings. It comes back if the readings show it anew."""
        self.guards.reset(alarm)
        if alarm == "off_recipe" and self.batch:
            self.batch.forget_setpoint()
        if alarm == "feed_accumulates" and self.heat:
            self.heat.accept_feed_rate()

    def read(self, time: float, samples: Sequence[Sample], found: Findings) -> Inputs:
        readings, health = self.screen.admit(time, samples), self.screen.health
        found.events += self.screen.events
        blind, memory = not any(health[tag].working for tag in self.primary), self.plant.memory
        if samples or blind or memory.read_at is None:
            memory.read_at = time
        time = memory.read_at
        self.plant.weigh(time, health)
        plant = self.plant.signals(health, self.screen.doubtful)
        seen = self.plant.seen(health, plant, readings)
        if unresponsive := self.guards.check_thermometer(time, seen, plant.loop):
            found.events += unresponsive
            seen, blind = seen._replace(temperature=None), True
            readings = [reading for reading in readings if reading.sensor not in self.primary]
        if blind:
            found.events.append(Event("blind", f"nothing usable from {', '.join(self.primary)}"))
        return Inputs(time, readings, plant, seen, blind)

    def observe(self, inputs: Inputs, heat_left: float) -> BatchView:
        time, _, plant, seen, blind = inputs
        if seen.temperature is None and self.batch and not blind:
            seen = seen._replace(temperature=self.batch.temperature)
        return self.guards.observe(time, seen, plant, heat_left)

    @property
    def heat_left(self) -> float:
        """As an adiabatic rise. Where the heat balance stands alone, it gets its uncertainty."""
        by_models = self.batch.heat_left if self.batch else None
        by_balance = self.heat.heat_left(cautious=by_models is None) if self.heat else None
        # A file with metered feeds and no heat is taken to hold none before its first dose.
        metered = self._reactor.feeds and all(self._reactor.meters.values())
        unknown = 0.0 if metered and not any(self.guards.dosed) else math.inf
        return max((rise for rise in (by_models, by_balance) if rise is not None), default=unknown)

    @property
    def unreacted(self) -> float | None:
        """The share of the heat so far that has not shown, as far as anything can tell."""
        heat, reactor = self.dosed_heat, self._reactor
        by_models = self.batch.heat_left if self.batch else None
        if by_models is not None and heat and heat.of_charge > 0 and not any(self.guards.dosed):
            return by_models * reactor.initial_heat_capacity * heat.volume / heat.of_charge
        return self.heat.unreacted if self.heat else None

    def check_batch(self, inputs: Inputs, age: float, found: Findings) -> None:
        """The stirrer, the gauges and the heat balance, for a batch that is `age` seconds old."""
        time, seen, health, events = inputs.time, inputs.seen, self.screen.health, found.events
        assert found.view
        if not inputs.plant.stirred:
            matters = found.view.feed_remains or found.view.heat_reaches(self.guards.target)
            events.append(Event("stirring_lost", "the stirrer's tag is off", note=not matters))
        if self._reactor.knows_pressure:
            events += implausible_gauges(self._reactor, health, seen.temperature, age)
        if heat := self.heat:
            ua_left = self.batch.ua_left if self.batch else None
            if ua_left is None and self.guards.heat_transfer_lost:
                ua_left = 0.0
            seen = seen if ua_left is None else seen._replace(ua_left=ua_left)
            events += heat.update(time, seen, self.guards.at_rest(time))
            if heat.explains_rise and not inputs.blind:
                found.conditions.add(Condition.DOSE_EXPLAINS_RISE)

    def check_guards(self, found: Findings) -> None:
        assert found.view
        frozen = any(self.screen.health[tag].reason == "stuck" for tag in self.primary)
        most_ua_left = self.heat.most_ua_left if self.heat else None
        found.events += self.guards.check_batch(
            found.view, most_ua_left, self.screen.missing, frozen
        )

    def check_rise(self, inputs: Inputs, found: Findings) -> None:
        """Without a jacket thermometer, the recipe's set point stands in for the jacket."""
        loop, watch = inputs.plant.loop, self.watch
        assert found.view
        jacket = (
            loop.jacket or (self.batch and self.batch.jacket) or loop.cap or found.view.setpoint
        )
        rises = watch.update(inputs.time, inputs.readings, jacket)
        found.events += events_from(rises)
        if inputs.blind and "self_heating" in rises:
            found.events.append(Event("blind_at_risk", "it was heating itself when last seen"))

    def run_models(self, inputs: Inputs, acting: bool, behind: float, found: Findings) -> None:
        assert self.batch and found.view
        batch, view, health = self.batch, found.view, self.screen.health
        readings = self.plant.for_the_bank(inputs.readings, health)
        unseen = self._unseen(inputs.time) if inputs.blind else None
        fields, events, found.grounds = batch.step(
            inputs.time, readings, inputs.plant, acting, unseen, behind
        )
        found.events += (event._replace(estimated=True) for event in events)
        found.fields |= fields
        if not self._reactor.models:
            found.fields |= {name: {} for name in _OF_THE_FILES_MODELS}
        if view.temperature and batch.has_predicted(view.time, view.temperature):
            found.conditions.add(Condition.RISE_PREDICTED)
        if batch.is_safe_with_endless_feed:
            found.conditions.add(Condition.SAFE_CONTINUOUS_FEED)

    def stand_in_for_models(self, inputs: Inputs, unasked_for: float, found: Findings) -> None:
        """The policy was last asked `unasked_for` seconds ago."""
        reactor, watch, view = self._reactor, self.watch, found.view
        assert view
        recipe_jacket = self.guards.recipe_setpoint
        found.fields |= {
            "recipe_jacket": recipe_jacket,
            "jacket_temperature": inputs.plant.loop.jacket,
            "temperature": None if inputs.blind else watch.temperature,
            "divergence": None if inputs.blind else watch.divergence,
        }
        if watch.temperature and unasked_for >= tuning.PRESSED * reactor.reaction_time:
            armed = watch.self_heating and Condition.DOSE_EXPLAINS_RISE not in found.conditions
            ahead, feeds = NoLookahead(watch.temperature), bool(reactor.feeds)
            found.grounds = Grounds(watch.temperature, recipe_jacket, feeds, armed, armed, ahead)

    def add_measurements(self, found: Findings) -> None:
        if self.heat:
            found.fields |= self.heat.fields(found.fields.get("mtsr"))
        if self._reactor.knows_pressure:
            found.fields |= self.plant.head_space(self.screen.health)

    def _unseen(self, time: float) -> Unseen:
        health, last = self.screen.health, self.guards.last_seen_at
        ages = [age for tag in self.primary if (age := health[tag].age) is not None]
        age = max(min(ages, default=0.0), 0.0 if last is None else time - last)
        others = (tag for tag in self._reactor.batch_sensors if tag not in self.primary)
        return Unseen(age, any(health[tag].working for tag in others))
