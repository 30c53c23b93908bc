"""The supervisor: samples in, status out. It has no socket, file, clock or thread."""

from collections.abc import Iterable

from supervisor.config import Reactor
from supervisor.core.decider import Decider
from supervisor.core.findings import Findings
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.core.report import status_of
from supervisor.core.snapshot import Snapshot
from supervisor.core.status import Status
from supervisor.core.trace import Tracer
from supervisor.estimation.estimator import Estimator
from supervisor.forecast.forecast import Forecast
from supervisor.forecast.forecaster import Forecaster
from supervisor.guards.guards import Guards
from supervisor.guards.trips import Trips
from supervisor.inputs.inputs import Inputs
from supervisor.inputs.receiver import Receiver
from supervisor.inputs.state import Feedback
from supervisor.model.assumed import with_assumed_kinetics
from supervisor.model.build import build_models
from supervisor.signals.readings import Sample
from supervisor.text import Wording

_ALONE = Surroundings()


class Supervisor:
    """Supervises one reactor. The same calls always give the same answers."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor, wording = reactor, Wording(reactor)
        self._receiver, self._trips = Receiver(reactor), Trips(reactor)
        self._inputs, self._guards = Inputs(reactor), Guards(reactor)
        self._estimator = self._forecaster = None
        if (modelled := with_assumed_kinetics(reactor)).models:
            models = build_models(modelled)
            self._estimator = Estimator(modelled, models)
            self._forecaster = Forecaster(modelled, models)
        self._decider = Decider(reactor, wording)
        self._tracer = Tracer(list(modelled.models), wording)
        self._feedback = Feedback()
        self.forecast: Forecast | None = None
        """Of the last step."""

    def step(
        self, time: float, samples: Iterable[Sample] = (), surroundings: Surroundings = _ALONE
    ) -> Status:
        """Use the samples taken up to `time`, in seconds. With none, time just passes."""
        received = self._receiver.update(time, samples)
        tripped = self._trips.update(received.time, received.samples)
        delivered, acting = self._decider.delivered, self._decider.is_acting(surroundings)
        plant = guarded = estimate = forecast = failure = None
        try:
            plant = self._inputs.update(received, self._feedback, delivered, acting)
            guarded = self._guards.update(plant, self._feedback, delivered)
            if self._estimator and self._forecaster:
                estimate = self._estimator.update(plant)
                forecast = self._forecaster.update(estimate, plant, acting)
        except Exception as error:  # the stages before it still count, and it is an event itself
            failure = error
        found = Findings(received, tripped, plant, guarded, estimate, forecast, failure)
        self._feedback, self.forecast = found.feedback(self.reactor, self._feedback), forecast
        if plant and plant.batch_changed:
            self._begin_batch()
        summary = self._inputs.summary()
        decision = self._decider.decide(found, summary.permitted, surroundings)
        return status_of(self.reactor, found, decision, summary, self._tracer)

    def _begin_batch(self) -> None:
        self._decider.begin_batch(running=self._inputs.summary().began is not None)
        self._tracer.begin_batch()

    def operate(self, time: float, order: Order) -> Reply:
        """Carry out an operator's order. Its effect shows in the next status."""
        time = self._receiver.time_of_order(time)
        if order.action == "reset":
            reply = self._reset(order)
        elif order.action in ("start_batch", "end_batch"):
            reply = self._change_batch(time, starts=order.action == "start_batch")
        else:
            return self._decider.alarms.operate(time, order)
        if reply.accepted:
            self._tracer.note_reset()
        return reply

    def _reset(self, order: Order) -> Reply:
        reply, findings = self._decider.reset(order, self._guards.resettable)
        for finding in findings:
            self._inputs.withdraw(finding)
            self._guards.withdraw(finding)
        return reply

    def _change_batch(self, time: float, starts: bool) -> Reply:
        running = self._inputs.summary().began is not None
        if starts and running and self._decider.is_acting(_ALONE):
            return Reply(False, "a recovery is under way; end this batch first")
        if not (starts or running):
            return Reply(False, "no batch is running")
        if starts:
            self._inputs.begin_batch(time)
        else:
            self._inputs.end_batch()
        self._decider.release(forget_alarms=starts)
        self._begin_batch()
        number = self._inputs.summary().number
        return Reply(True, f"batch {number} has {'begun' if starts else 'ended'}")

    def snapshot(self) -> bytes:
        """All that it remembers, for the journal. Only the same version of exoguard can read it."""
        return Snapshot(
            self._receiver.save(),
            self._trips.save(),
            self._inputs.save(),
            self._guards.save(),
            self._estimator.save() if self._estimator else None,
            self._forecaster.save() if self._forecaster else None,
            self._decider.save(),
            self._tracer.save(),
            self._feedback,
        ).encode()

    def restore(self, data: bytes) -> None:
        """Continue exactly from a snapshot of the same reactor. Raises ValueError if unreadable."""
        snapshot = Snapshot.decode(data)
        self._receiver.load(snapshot.receiver)
        self._trips.load(snapshot.trips)
        self._inputs.load(snapshot.inputs)
        self._guards.load(snapshot.guards)
        if self._estimator and self._forecaster and snapshot.estimator and snapshot.forecaster:
            self._estimator.load(snapshot.estimator)
            self._forecaster.load(snapshot.forecaster)
        self._decider.load(snapshot.decider)
        self._tracer.load(snapshot.tracer)
        self._feedback = snapshot.feedback
