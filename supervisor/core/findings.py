"""What the stages of one step have found, as the arbiter and the status need it."""

from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.core.events import Condition
from supervisor.estimation.estimate import Estimate
from supervisor.event import Event
from supervisor.forecast.forecast import Forecast
from supervisor.guards.fouling import Fouling
from supervisor.guards.guards import Guarded
from supervisor.guards.trips import Tripped
from supervisor.inputs.receiver import Received
from supervisor.inputs.state import Feedback, PlantState


class Findings(NamedTuple):
    """A stage is None if it has failed or has nothing to do, as are all after one that failed."""

    received: Received
    tripped: Tripped
    plant: PlantState | None
    guarded: Guarded | None
    estimate: Estimate | None
    forecast: Forecast | None
    fouling: Fouling | None
    failure: Exception | None

    def events(self) -> list[Event]:
        events = [event for stage in self[:-1] if stage for event in stage.events]
        if self.failure:
            events.append(Event("supervisor_failed", repr(self.failure)[:200]))
        return events

    def conditions(self, reactor: Reactor) -> set[Condition]:
        """Those of the table `EXCEPTIONS` that the stages can tell."""
        met, forecast = set(), self.forecast
        heat = self.guarded and self.guarded.heat
        if heat and heat.explains_rise and self.plant and not self.plant.blindness:
            met.add(Condition.DOSE_EXPLAINS_RISE)
        if self.plant and self.plant.work_up and self.plant.batch.keeps_to_setpoint:
            met.add(Condition.WORK_UP)
        if forecast and forecast.rise_predicted:
            met.add(Condition.RISE_PREDICTED)
        if forecast and forecast.safe_continuous_feed:
            met.add(Condition.SAFE_CONTINUOUS_FEED)
        if self.tripped.unconfirmed or self._estimate_is_contradicted(reactor):
            met.add(Condition.ESTIMATE_UNCONFIRMED)
        return met

    def _estimate_is_contradicted(self, reactor: Reactor) -> bool:
        """Whether all thermometers work, and read far under the estimate. A tube's rightly may."""
        if not (self.plant and self.estimate) or reactor.vessel.kind != "stirred":
            return False
        far_under = (
            0 < self.tripped.hottest < self.estimate.present.temperature - tuning.LARGEST_LEAD
        )
        return far_under and all(self.plant.health[tag].working for tag in reactor.primary_sensors)

    def feed_remains(self, reactor: Reactor) -> bool:
        """Only the models can tell when a dose without a meter is over."""
        if not self.plant:
            return bool(reactor.feeds or reactor.recipes)
        if self.estimate and not all(reactor.meters.values()):
            return self.estimate.start.feed_remains
        return self.plant.began is not None and self.plant.batch.feed_remains

    def feedback(self, reactor: Reactor, before: Feedback) -> Feedback:
        """For the next step. After a failure, what was found `before` stands."""
        if self.failure or not (self.plant and self.guarded):
            return before
        heat, estimate, forecast = self.guarded.heat, self.estimate, self.forecast
        heat_left = by_models = forecast.heat_left if forecast else None
        if heat:  # where the heat balance stands alone, its uncertainty counts too
            heat_left = heat.most_left if by_models is None else max(by_models, heat.likely_left)
        return Feedback(
            charge=self.plant.charge,
            temperature=estimate.present.temperature if estimate else None,
            jacket=estimate.present.jacket if estimate and reactor.jacket else None,
            heat_left=heat_left,
            heat_left_by_models=by_models,
            unreacted=heat.unreacted if heat else None,
            ua_left=forecast.ua_left if forecast else None,
            cooling_lost=any(e.name == "cooling_lost" and not e.note for e in forecast.events)
            if forecast
            else False,
            dosed=estimate.start.progress.dosed if estimate else None,
        )
