"""The supervisor: samples in, status out. It has no socket, file, clock or thread."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.scales import Thermometer
from supervisor.config.units import duration
from supervisor.core.arbiter import Verdict
from supervisor.core.clock import Clock
from supervisor.core.decider import Decider
from supervisor.core.events import Condition
from supervisor.core.latch import Evidence
from supervisor.core.layers import Findings, Layers
from supervisor.core.life_cycle import LifeCycle
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.core.plant_units import in_plant_units
from supervisor.core.snapshot import Snapshot
from supervisor.core.status import Status
from supervisor.core.trace import Tracer
from supervisor.event import Event, events_from
from supervisor.guards.view import BatchView
from supervisor.model.limits import PressureLimit
from supervisor.risk.forecast import Outlook
from supervisor.risk.pressure_trips import PressureTrips
from supervisor.risk.trips import Trips
from supervisor.signals.readings import Sample
from supervisor.signals.zeros import ZeroFilter

_ALONE = Surroundings()
_NUMBERS = (float, int, np.number)


@contextmanager
def _failure_as_event(events: list[Event]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        events.append(Event("supervisor_failed", repr(error)[:200]))


class Supervisor:
    """Supervises one reactor. The same calls always give the same answers."""

    def __init__(self, reactor: Reactor) -> None:
        self.reactor, self._reaction_time = reactor, reactor.reaction_time
        self._clock, self._tracer = Clock(), Tracer()
        self._degrees, self._zeros = Thermometer.of(reactor), ZeroFilter(reactor)
        self._trips = Trips(reactor)
        limit = PressureLimit.of(reactor) if reactor.gauges else None
        self._gauges = PressureTrips(reactor, limit) if limit else None
        self._layers = Layers(reactor)
        self._life = LifeCycle(reactor, self._layers)
        self._decider = Decider(reactor, self._layers.guards.target)

    def step(
        self, time: float, samples: Iterable[Sample] = (), surroundings: Surroundings = _ALONE
    ) -> Status:
        """Use the samples taken up to `time`, in seconds. With none, time just passes."""
        time = self._clock.move(time, tuning.CLOCK_JITTER * self._reaction_time)
        layers, decider = self._layers, self._decider
        found = Findings(events_from(surroundings.events))
        known = self._zeros.mark(self._known(time, samples, found.events))
        if surroundings.held:
            decider.inherit(surroundings.held, found.events)
        unconfirmed = surroundings.sent is not None or self._run_trips(time, known, found.events)
        with _failure_as_event(found.events):
            self._run_layers(time, known, surroundings.behind, found)
        with _failure_as_event(found.events):
            layers.add_measurements(found)
        if unconfirmed or self._contradicted(found):
            found.conditions.add(Condition.ESTIMATE_UNCONFIRMED)

        closed_loop = self.reactor.control.mode == "closed_loop"
        permitted = layers.plant.permitted(layers.screen.health)
        evidence = Evidence(found.view, layers.screen.doubtful, self._feed_remains(found.view))
        warmest, refused = layers.guards.warmest_jacket, closed_loop and not permitted
        verdict = decider.decide(time, found, evidence, warmest, refused, surroundings)
        if closed_loop and surroundings.reaches_plant:
            delivered = surroundings.sent or verdict.command
            layers.plant.memory.delivered = delivered if permitted else Command()
        in_control = closed_loop and permitted and surroundings.reaches_plant
        return self._status(time, verdict, found, in_control)

    def _status(self, time: float, verdict: Verdict, found: Findings, in_control: bool) -> Status:
        layers, decider = self._layers, self._decider
        began, hypothesis = self._life.began, layers.batch.hypothesis if layers.batch else None
        status = Status(
            time=time,
            level=decider.alarms.level(recovering=verdict.command.acts),
            command=verdict.command,
            in_control=in_control,
            batch=self._life.number,
            batch_time=None if began is None else time - began,
            limit=self.reactor.vessel.max_temperature,
            blind="blind" in decider.alarms.active,
            alarms=decider.alarms.report(),
            notes=decider.alarms.notes(found.events),
            trace=self._tracer.follow(time, verdict, found.fields, hypothesis),
            sensors=dict(layers.screen.health),
            pressure_limit=self.reactor.vessel.max_pressure,
            waiting_for=verdict.waiting_for,
            **found.fields,
        )
        return in_plant_units(status, self._degrees)

    @property
    def _outlook(self) -> tuple[float, Outlook] | None:
        """For the service's page."""
        return self._layers.batch.outlook if self._layers.batch else None

    def _known(self, time: float, samples: Iterable[Sample], events: list[Event]) -> list[Sample]:
        """On the supervisor's clock. An unknown tag or a wild stamp costs no other sample."""
        known, tags, clock = [], self.reactor.sensors, self._clock
        if clock.jumped_by:
            way = "back" if clock.jumped_by < 0 else "forward"
            events.append(Event("clock_jumped", f"{way} by {duration(abs(clock.jumped_by))}"))
        for sample in samples:
            if sample.sensor not in tags:
                hint = suggest(str(sample.sensor), tags)
                events.append(Event("unknown_sensor", f"'{sample.sensor}'; {hint}"))
            elif tags[sample.sensor].is_error_code(sample.value) or not isinstance(
                sample.time, _NUMBERS
            ):
                known.append(replace(sample, time=time, good=False))
            elif (taken := sample.time + clock.offset) > time:
                close = taken - time < self._reaction_time
                known.append(replace(sample, time=time, good=sample.good and close))
            else:
                known.append(replace(sample, time=taken) if clock.offset else sample)
        return known

    def _run_trips(self, time: float, samples: Sequence[Sample], events: list[Event]) -> bool:
        """Returns whether a sensor has lately jumped, with no other to confirm it."""
        events += events_from(self._trips.update(time, samples))
        if not (gauges := self._gauges):
            return self._trips.unconfirmed
        elapsed = self._trips.memory.elapsed
        events += events_from(gauges.update(time, elapsed, samples, self._trips.hottest))
        return self._trips.unconfirmed or gauges.unconfirmed(elapsed)

    def _run_layers(
        self, time: float, samples: Sequence[Sample], behind: float, found: Findings
    ) -> None:
        layers, life = self._layers, self._life
        inputs = layers.read(time, samples, found)
        view = layers.observe(inputs, life.heat_left(layers.heat_left))
        if life.follow(samples, inputs, view, self._decider.acting, self._clock.interval):
            self._batch_changed()
            view = layers.observe(inputs, life.heat_left(layers.heat_left))
        found.view, batch = view, layers.batch
        failure = batch.jacket_failure if batch else None
        if fault := layers.plant.disobedience(inputs.time, inputs.plant, failure):
            found.events.append(Event("command_not_followed", fault))
        if self._life.began is not None:
            layers.check_batch(inputs, time - self._life.began, found)
        if life.guarded:
            layers.check_guards(found)
        layers.check_rise(inputs, found)
        if batch:
            layers.run_models(inputs, self._decider.acting, behind, found)
        else:
            layers.stand_in_for_models(inputs, self._decider.unasked_for(time), found)
        if life.guarded:
            found.events += layers.guards.check_heating(found.view, found.events)

    def _contradicted(self, found: Findings) -> bool:
        """Whether all thermometers work, and read far under the estimate. A tube's rightly may."""
        hottest, estimate = self._trips.hottest, found.fields.get("temperature") or 0.0
        if not 0 < hottest < estimate - tuning.BEYOND_LAG or self.reactor.vessel.kind != "stirred":
            return False
        return all(self._layers.screen.health[tag].working for tag in self._layers.primary)

    def _feed_remains(self, view: BatchView | None) -> bool:
        if self._life.began is None:
            return False
        batch = self._layers.batch
        if batch and not all(self.reactor.meters.values()):
            return batch.feed_remains
        return view.feed_remains if view else bool(self.reactor.feeds)

    def _batch_changed(self) -> None:
        """The latch outlasts a batch, and so does the trace of an action that is in force."""
        self._decider.begin_batch(self._life.began is not None)
        if not self._tracer.traced.acts:
            self._tracer = Tracer()

    def operate(self, time: float, order: Order) -> Reply:
        """Carry out an operator's order. Its effect shows in the next status."""
        time, decider = self._clock.peek(time), self._decider
        if order.action == "reset":
            reply, names = decider.reset(order, self._layers.resettable)
            for name in names:
                self._layers.reset(name)
            self._tracer.reset |= reply.accepted
            return reply
        if order.action not in ("start_batch", "end_batch"):
            return decider.alarms.operate(time, order)
        running = self._life.began is not None
        if order.action == "start_batch":
            if decider.acting and running:
                return Reply(False, "a recovery is under way; end this batch first")
            self._life.begin(time)
        elif running:
            self._life.end()
        else:
            return Reply(False, "no batch is running")
        decider.release(forget_alarms=order.action == "start_batch")
        self._layers.reset("sensor_unresponsive")
        self._life.forget_left_behind()
        self._batch_changed()
        self._tracer.reset = True
        verb = "begun" if order.action == "start_batch" else "ended"
        return Reply(True, f"batch {self._life.number} has {verb}")

    def snapshot(self) -> bytes:
        """All that it remembers, for the journal. Only the same version of exoguard can read it."""
        layers = self._layers
        snapshot = Snapshot(
            self._clock,
            self._life.memory,
            self._zeros.memory,
            self._trips.memory,
            layers.screen.memory,
            layers.guards.memory,
            layers.watch.memory,
            layers.plant.memory,
            self._decider.memory,
            self._tracer,
            layers.batch.save() if layers.batch else None,
            layers.heat.memory if layers.heat else None,
            self._gauges.memory if self._gauges else None,
        )
        return snapshot.encode()

    def restore(self, data: bytes) -> None:
        """Continue exactly from a snapshot of the same reactor. Raises ValueError if unreadable."""
        snapshot, layers = Snapshot.decode(data), self._layers
        self._clock, self._tracer = snapshot.clock, snapshot.tracer
        self._life.memory = snapshot.life
        layers.begin_batch(self._life.began)
        self._zeros.memory, self._trips.memory = snapshot.zeros, snapshot.trips
        layers.screen.memory, layers.guards.memory = snapshot.screen, snapshot.guards
        layers.watch.memory, layers.plant.memory = snapshot.model_free, snapshot.plant
        self._decider.memory = snapshot.decider
        if self._gauges and snapshot.gauges:
            self._gauges.memory = snapshot.gauges
        if layers.heat and snapshot.heat:
            layers.heat.memory = snapshot.heat
        if layers.batch and snapshot.batch:
            layers.batch.load(snapshot.batch)
