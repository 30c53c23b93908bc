"""The supervisor: samples in, status out. It has no socket, file, clock or thread."""

from collections.abc import Iterable

from supervisor.config import Reactor
from supervisor.core.findings import Findings
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.core.report import status_of
from supervisor.core.snapshot import Snapshot
from supervisor.core.stages import Stages
from supervisor.core.status import Status
from supervisor.forecast.forecast import Forecast
from supervisor.inputs.receiver import Receiver
from supervisor.inputs.selection import Selector
from supervisor.inputs.state import Feedback
from supervisor.signals.readings import Sample

_ALONE = Surroundings()


class Supervisor:
    """Supervises one reactor. The same calls always give the same answers."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor, self._receiver, self._selector = reactor, Receiver(reactor), Selector(reactor)
        self._stages, self._feedback = Stages(reactor, self._selector.recipe), Feedback()
        self.forecast: Forecast | None = None
        """Of the last step."""

    def step(
        self, time: float, samples: Iterable[Sample] = (), surroundings: Surroundings = _ALONE
    ) -> Status:
        """Use the samples taken up to `time`, in seconds. With none, time just passes."""
        stages, received = self._stages, self._receiver.update(time, samples)
        delivered, acting = stages.decider.delivered, stages.decider.is_acting(surroundings)
        selection = self._selector.update(received, stages.inputs.activity, acting)
        plant = guarded = estimate = forecast = failure = None
        tripped = stages.trips.update(received.time, received.samples, stages.inputs.limit)
        try:
            stages = self._stages_for(selection.recipe)
            plant = stages.inputs.update(received, selection, self._feedback, delivered, acting)
            guarded = stages.guards.update(plant, self._feedback, delivered)
            if stages.estimator and stages.forecaster:
                estimate = stages.estimator.update(plant)
                forecast = stages.forecaster.update(estimate, plant, acting)
        except Exception as error:  # the stages before it still count, and it is an event itself
            failure = error
        found = Findings(received, tripped, plant, guarded, estimate, forecast, failure)
        self._feedback, self.forecast = found.feedback(stages.reactor, self._feedback), forecast
        if plant and plant.batch_changed:
            self._begin_batch()
        summary = stages.inputs.summary()
        decision = stages.decider.decide(found, summary.permitted, surroundings)
        return status_of(stages.reactor, found, decision, summary, stages.tracer)

    def _stages_for(self, recipe: str | None) -> Stages:
        """A recipe's models are built when it is first used, so many recipes cost nothing."""
        if recipe != self._stages.recipe:
            stages = Stages(self.reactor, recipe)
            stages.take_over(self._stages)
            self._stages = stages
        return self._stages

    def _begin_batch(self) -> None:
        self._stages.decider.begin_batch(running=self._stages.inputs.summary().began is not None)
        self._stages.tracer.begin_batch()

    def operate(self, time: float, order: Order) -> Reply:
        """Carry out an operator's order. Its effect shows in the next status."""
        time = self._receiver.time_of_order(time)
        if order.action == "reset":
            reply = self._reset(order)
        elif order.action == "start_batch":
            reply = self._start_batch(time, order.recipe)
        elif order.action == "end_batch":
            reply = self._end_batch()
        else:
            return self._stages.decider.alarms.operate(time, order)
        if reply.accepted:
            self._stages.tracer.note_reset()
        return reply

    def _reset(self, order: Order) -> Reply:
        stages = self._stages
        raised = order.alarm in (None, "recovery_held") and stages.inputs.release_limit()
        reply, findings = stages.decider.reset(order, stages.guards.resettable)
        for finding in findings:
            stages.inputs.withdraw(finding)
            stages.guards.withdraw(finding)
        if raised and not reply.accepted:
            return Reply(True, "reset: the limit is now that of the present step")
        return reply

    def _start_batch(self, time: float, recipe: str | None) -> Reply:
        running = self._stages.inputs.summary().began is not None
        if running and self._stages.decider.is_acting(_ALONE):
            return Reply(False, "a recovery is under way; end this batch first")
        if recipe is not None and (refusal := self._selector.choose(recipe)):
            return Reply(False, refusal)
        stages = self._stages_for(self._selector.recipe)
        stages.inputs.change_batch(time)
        stages.decider.release(forget_alarms=True)
        self._begin_batch()
        of_recipe = f" of '{stages.recipe}'" if stages.recipe else ""
        return Reply(True, f"batch {stages.inputs.summary().number}{of_recipe} has begun")

    def _end_batch(self) -> Reply:
        stages = self._stages
        if stages.inputs.summary().began is None:
            return Reply(False, "no batch is running")
        stages.inputs.change_batch(None)
        stages.decider.release()
        self._begin_batch()
        return Reply(True, f"batch {stages.inputs.summary().number} has ended")

    def snapshot(self) -> bytes:
        """All that it remembers, for the journal. Only the same version of exoguard can read it."""
        memories = self._receiver.save(), self._selector.save(), self._stages.save()
        return Snapshot(*memories, self._feedback).encode()

    def restore(self, data: bytes) -> None:
        """Continue exactly from a snapshot of the same reactor. Raises ValueError if unreadable."""
        snapshot = Snapshot.decode(data)
        if (recipe := snapshot.stages.recipe) != self._stages.recipe:
            if recipe and recipe not in self.reactor.recipes:
                raise ValueError(f"it is of the recipe '{recipe}', which this file does not have")
            self._stages = Stages(self.reactor, recipe)
        self._receiver.load(snapshot.receiver)
        self._selector.load(snapshot.selector)
        self._stages.load(snapshot.stages)
        self._feedback = snapshot.feedback
