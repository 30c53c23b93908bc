"""The supervisor: samples in, status out. It has no socket, file, clock or thread."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.scales import Thermometer
from supervisor.config.units import duration
from supervisor.core.advice import AdviceMemory, Adviser
from supervisor.core.alarms import Alarms
from supervisor.core.arbiter import POLICY, UNSEEN, Verdict, arbitrate, within_recipe
from supervisor.core.assessor import Unseen
from supervisor.core.backstop import Backstop
from supervisor.core.batch import Batch, Findings
from supervisor.core.clock import Clock
from supervisor.core.life_cycle import LifeCycle
from supervisor.core.orders import Order, Reply, Surroundings
from supervisor.core.plant import PlantView
from supervisor.core.plant_units import in_plant_units
from supervisor.core.snapshot import Snapshot
from supervisor.core.status import Status
from supervisor.core.trace import Tracer
from supervisor.event import Event, events_from
from supervisor.model.limits import PressureLimit
from supervisor.risk.forecast import Outlook
from supervisor.risk.gauge_check import implausible_gauges
from supervisor.risk.heat_balance import HeatBalance, HeatMemory, why_not
from supervisor.risk.pressure_trips import PressureTrips
from supervisor.risk.trips import Trips
from supervisor.signals.readings import Sample
from supervisor.signals.screen import Screen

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
        self.reactor, self._pace = reactor, reactor.reaction_time
        self._clock, self._life, self._tracer = Clock(), LifeCycle(), Tracer()
        self._degrees = Thermometer.of(reactor)
        self._trips = Trips(reactor)
        limit = PressureLimit.of(reactor) if reactor.gauges else None
        self._gauges = PressureTrips(reactor, limit) if limit else None
        self._knows_pressure = reactor.knows_pressure
        self._screen = Screen(reactor)
        self._heat = None if why_not(reactor) else HeatBalance(reactor)
        self._backstop = Backstop(reactor)
        self._plant = PlantView(reactor)
        self._adviser = Adviser(reactor)
        self._alarms = Alarms(reactor.reaction_time)
        self._batch: Batch | None = None
        # Without a thermometer the analysers are the eyes; with one, they are too slow to stand in.
        sensors = reactor.sensors.items()
        self._eyes = [tag for tag, sensor in sensors if sensor.measures == "temperature"] or [
            tag for tag, sensor in sensors if sensor.measures in reactor.species
        ]
        self._coldest = reactor.jacket.min if reactor.jacket else None
        # Made now, so that no step waits while the models' functions are built.
        self._unused = Batch(reactor) if reactor.models else None

    def step(
        self, time: float, samples: Iterable[Sample] = (), surroundings: Surroundings = _ALONE
    ) -> Status:
        """Use the samples taken up to `time`, in seconds. With none, time just passes."""
        time = self._clock.move(time, tuning.CLOCK_JITTER * self._pace)
        events = events_from(surroundings.events)
        known = self._known(time, samples, events)
        events += events_from(self._trips.update(time, known))
        unconfirmed = self._trips.unconfirmed
        if gauges := self._gauges:
            elapsed = self._trips.memory.elapsed
            events += events_from(gauges.update(time, elapsed, known, self._trips.hottest))
            unconfirmed |= gauges.unconfirmed(elapsed)
        found = Findings({}, [Event("blind", "only the trips are at work")])
        if not surroundings.trips_only:
            with _failure_as_event(events):
                found = self._run_layers(time, known, events, surroundings.behind)
            with _failure_as_event(events):
                if self._heat:
                    ua_left = self._batch.ua_left if self._batch else None
                    found.fields.update(self._heat.fields(found.fields.get("mtsr"), ua_left))
                if self._knows_pressure:
                    found.fields.update(self._plant.head_space(self._screen.health))
        if self._knows_pressure:
            found.fields["pressure_limit"] = self.reactor.vessel.max_pressure
        # A quench cannot be undone, so no estimate may ask for one on what may be an error code,
        # or against the thermometers.
        withheld = "quench_requested" if unconfirmed or self._contradicted(found) else None
        events += (event for event in found.events if event.name != withheld)

        closed_loop = self.reactor.control.mode == "closed_loop"
        permitted = self._plant.permitted(self._screen.health)
        verdict = self._decide(time, found, events, refused=closed_loop and not permitted)
        command = within_recipe(verdict.command, found.fields.get("recipe_jacket"), self._coldest)
        if closed_loop and surroundings.reaches_plant:
            self._plant.memory.delivered = command if permitted else Command()

        began, hypothesis = self._life.began, self._batch.hypothesis if self._batch else None
        status = Status(
            time=time,
            level=self._alarms.level(recovering=command.acts),
            command=command,
            in_control=closed_loop and permitted and surroundings.reaches_plant,
            batch=self._life.number,
            batch_time=None if began is None else time - began,
            limit=self.reactor.vessel.max_temperature,
            blind="blind" in self._alarms.active,
            alarms=self._alarms.report(),
            notes=self._alarms.notes(events),
            trace=self._tracer.follow(time, verdict, found.fields, hypothesis),
            sensors=dict(self._screen.health),
            **found.fields,
        )
        return in_plant_units(status, self._degrees)

    @property
    def _outlook(self) -> tuple[float, Outlook] | None:
        """For the service's page."""
        return self._batch.outlook if self._batch else None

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
                close = taken - time < self._pace
                known.append(replace(sample, time=time, good=sample.good and close))
            else:
                known.append(replace(sample, time=taken) if clock.offset else sample)
        return known

    def _run_layers(
        self, time: float, samples: Sequence[Sample], events: list[Event], behind: float
    ) -> Findings:
        """Check the signals and run the layers that need them, adding to `events` on the way."""
        readings, health = self._screen.admit(time, samples), self._screen.health
        events += self._screen.events
        blind = not any(health[tag].working for tag in self._eyes)
        if blind:
            events.append(Event("blind", f"nothing usable from {', '.join(self._eyes)}"))
        self._follow_life_cycle(time, samples, events)

        self._plant.weigh(time, health)
        batch, plant, advice = self._batch, self._plant.signals(health), self._adviser.memory
        if fault := self._plant.disobedience(time, plant, batch.jacket_failure if batch else None):
            events.append(Event("command_not_followed", fault))
        if self._life.began is not None and not plant.stirred:
            events.append(Event("stirring_lost", "the stirrer's tag is off"))
        if self._knows_pressure and self._life.began is not None:
            warmth = self._plant.value("temperature", health)
            events += implausible_gauges(self.reactor, health, warmth, time - self._life.began)
        if self._heat and self._life.began is not None:  # before the bank, which may raise
            events += self._heat.update(time, self._plant.for_heat_balance(health, plant))
        if not batch:
            age = 0.0 if self._life.began is None else time - self._life.began
            unasked_for = math.inf if advice.asked_at is None else time - advice.asked_at
            jacket = plant.loop.jacket or plant.loop.cap
            dosed = bool(self._heat and self._heat.explains_rise)
            found = self._backstop.stand_in(time, age, unasked_for, readings, jacket, blind, dosed)
            found.fields["jacket_temperature"] = plant.loop.jacket
            return found

        unseen = self._unseen() if blind else None
        readings = self._plant.for_the_bank(readings, health)
        found = batch.step(time, readings, plant, advice.decided.acts, unseen, behind)
        jacket = found.fields["jacket_temperature"]
        found.events.extend(self._backstop.check(time, readings, jacket, found.events))
        return found

    def _contradicted(self, found: Findings) -> bool:
        """Whether all thermometers work, and read far under the estimate. A tube's rightly may."""
        hottest, estimate = self._trips.hottest, found.fields.get("temperature") or 0.0
        if not 0 < hottest < estimate - tuning.BEYOND_LAG or self.reactor.vessel.kind != "stirred":
            return False
        return all(self._screen.health[tag].working for tag in self._eyes)

    def _unseen(self) -> Unseen:
        health = self._screen.health
        ages = (age for tag in self._eyes if (age := health[tag].age) is not None)
        analysed = any(health[tag].working for tag in self.reactor.batch_sensors)
        return Unseen(min(ages, default=0.0), analysed)

    def _decide(self, time: float, found: Findings, events: list[Event], refused: bool) -> Verdict:
        adviser, alarms = self._adviser, self._alarms
        advice = adviser.advise(time, found.grounds)
        events += adviser.events
        if advice.quench:
            events.append(Event("quench_requested", advice.reason))
        standing = alarms.held(time) | {e.name: e.detail for e in reversed(events) if not e.note}
        # Only while armed: a DCS that clamps full cooling would otherwise keep this up for ever.
        if not adviser.memory.armed:
            standing.pop("command_not_followed", None)
        dosing = self._batch.feed_remains if self._batch else bool(self.reactor.feeds)
        dosing &= self._life.began is not None
        verdict = arbitrate(standing, advice, adviser.memory.decided, self._coldest, dosing)
        adviser.note(
            time, verdict.command, verdict.rule != POLICY or bool(UNSEEN & standing.keys())
        )
        if verdict.command.acts:
            events.append(Event("recovery_active", verdict.command.reason))
            if refused:
                events.append(Event("permit_missing"))
        alarms.update(time, events)
        return verdict

    def _follow_life_cycle(
        self, time: float, samples: Sequence[Sample], events: Sequence[Event]
    ) -> None:
        life, before = self._life, (self._life.number, self._life.began)
        if self._plant.has("batch"):
            value = self._plant.value("batch", self._screen.health)
            on = None if value is None else bool(value)
            blink = max(tuning.BLINK * self._pace, 2.5 * self._clock.interval)
            life.follow_tag(time, on, self._adviser.memory.decided.acts, blink)
        elif samples and not life.number:
            recent = time - self.reactor.control.history
            seen = (s.time for s in samples if s.sensor in self._eyes and s.time > recent)
            life.begin(min(seen, default=time))
        if (life.number, life.began) != before:
            self._change_batch(keep={event.name for event in events})

    def _change_batch(self, keep: Collection[str] = ()) -> None:
        began = self._life.began
        if self._heat:
            self._heat.memory = HeatMemory()
        self._batch = None
        if self.reactor.models and began is not None:
            self._batch, self._unused = self._unused or Batch(self.reactor), None
            self._batch.began = began
        self._adviser.memory, self._tracer = AdviceMemory(), Tracer()
        if began is not None:
            self._alarms.forget(keep)

    def operate(self, time: float, order: Order) -> Reply:
        """Carry out an operator's order. Its effect shows in the next status."""
        time = self._clock.peek(time)
        if order.action not in ("start_batch", "end_batch"):
            return self._alarms.operate(time, order)
        running = self._life.began is not None
        if order.action == "start_batch":
            if self._adviser.memory.decided.acts and running:
                return Reply(False, "a recovery is under way; end this batch first")
            self._life.begin(time)
        elif running:
            self._life.end()
        else:
            return Reply(False, "no batch is running")
        self._change_batch()
        verb = "begun" if order.action == "start_batch" else "ended"
        return Reply(True, f"batch {self._life.number} has {verb}")

    def snapshot(self) -> bytes:
        """All that it remembers, for the journal. Only the same version of exoguard can read it."""
        snapshot = Snapshot(
            self._clock,
            self._life,
            self._trips.memory,
            self._screen.memory,
            self._backstop.watch.memory,
            self._plant.memory,
            self._alarms.memory,
            self._adviser.memory,
            self._tracer,
            self._batch.save() if self._batch else None,
            self._heat.memory if self._heat else None,
            self._gauges.memory if self._gauges else None,
        )
        return snapshot.encode()

    def restore(self, data: bytes) -> None:
        """Continue exactly from a snapshot of the same reactor. Raises ValueError if unreadable."""
        snapshot = Snapshot.decode(data)
        self._clock, self._life = snapshot.clock, snapshot.life
        self._change_batch()
        self._screen.memory, self._backstop.watch.memory = snapshot.screen, snapshot.model_free
        self._plant.memory, self._alarms.memory = snapshot.plant, snapshot.alarms
        self._adviser.memory, self._tracer = snapshot.advice, snapshot.tracer
        self._trips.memory = snapshot.trips
        if self._gauges and snapshot.gauges:
            self._gauges.memory = snapshot.gauges
        if self._heat and snapshot.heat:
            self._heat.memory = snapshot.heat
        if self._batch and snapshot.batch:
            self._batch.load(snapshot.batch)
