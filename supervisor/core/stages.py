"""The stages of a step that depend on the recipe. A new recipe gets new ones."""

from dataclasses import dataclass

from supervisor.config import Reactor
from supervisor.core.decider import Decider, DeciderMemory
from supervisor.core.trace import TraceMemory, Tracer
from supervisor.estimation.estimator import Estimator, EstimatorMemory
from supervisor.forecast.forecaster import Forecaster, ForecasterMemory
from supervisor.guards.guards import Guards, GuardsMemory
from supervisor.guards.trips import Trips, TripsMemory
from supervisor.inputs.inputs import Inputs, InputsMemory
from supervisor.model.assumed import with_assumed_kinetics
from supervisor.model.build import build_models
from supervisor.text import Wording


@dataclass
class StagesMemory:
    recipe: str | None
    trips: TripsMemory
    inputs: InputsMemory
    guards: GuardsMemory
    estimator: EstimatorMemory | None
    forecaster: ForecasterMemory | None
    decider: DeciderMemory
    tracer: TraceMemory


class Stages:
    def __init__(self, vessel: Reactor, recipe: str | None, forecasts: bool) -> None:
        """Without a `recipe`, they use what `vessel` says at its top level."""
        self.recipe, self.reactor = recipe, vessel.recipes[recipe] if recipe else vessel
        reactor, wording = self.reactor, Wording(vessel)
        self.trips, self.inputs, self.guards = (
            Trips(reactor),
            Inputs(reactor, vessel),
            Guards(reactor),
        )
        self.estimator, self.forecaster, self.forecasts = None, None, forecasts
        if (modelled := with_assumed_kinetics(reactor)).models and forecasts:
            models = build_models(modelled)
            self.estimator, self.forecaster = (
                Estimator(modelled, models),
                Forecaster(modelled, models),
            )
        self.decider, self.tracer = Decider(reactor, wording), Tracer([*modelled.models], wording)

    def take_over(self, other: "Stages") -> None:
        """What belongs to the vessel goes on: its sensors, its alarms and its latched action."""
        memory = other.save()
        self.trips.load(TripsMemory(memory.trips.thermometers, {}, memory.trips.unconfirmed_until))
        self.inputs.take_over(memory.inputs)
        self.guards.load(memory.guards)
        self.decider.load(memory.decider)
        self.tracer.load(memory.tracer)

    def save(self) -> StagesMemory:
        return StagesMemory(
            self.recipe,
            self.trips.save(),
            self.inputs.save(),
            self.guards.save(),
            self.estimator.save() if self.estimator else None,
            self.forecaster.save() if self.forecaster else None,
            self.decider.save(),
            self.tracer.save(),
        )

    def load(self, memory: StagesMemory) -> None:
        self.trips.load(memory.trips)
        self.inputs.load(memory.inputs)
        self.guards.load(memory.guards)
        if self.estimator and self.forecaster and memory.estimator and memory.forecaster:
            self.estimator.load(memory.estimator)
            self.forecaster.load(memory.forecaster)
        self.decider.load(memory.decider)
        self.tracer.load(memory.tracer)
