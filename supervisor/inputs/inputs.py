"""The stage that turns samples into the state of the plant."""

import math
from dataclasses import dataclass, field

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.life_cycle import LifeCycle, LifeCycleMemory
from supervisor.inputs.receiver import Received
from supervisor.inputs.recipe_tracker import RecipeTracker, TrackerMemory
from supervisor.inputs.recognition import Contents
from supervisor.inputs.state import (
    BatchState,
    Blindness,
    Feedback,
    InputsSummary,
    Measured,
    PlantState,
)
from supervisor.inputs.tags import Tags, TagsMemory
from supervisor.inputs.thermometer_check import ResponseCheck, ResponseMemory
from supervisor.inputs.trend import Trend
from supervisor.model.dosed_heat import dosed_heat
from supervisor.signals.screen import Screen, ScreenMemory
from supervisor.stateful import Stateful


@dataclass
class InputsMemory:
    screen: ScreenMemory
    tracker: TrackerMemory
    trend: Trend
    tags: TagsMemory = field(default_factory=TagsMemory)
    response: ResponseMemory = field(default_factory=ResponseMemory)
    life: LifeCycleMemory = field(default_factory=LifeCycleMemory)
    read_at: float | None = None
    """The last step that brought a sample, or was blind."""
    read_after: float = math.inf
    """The time between that one and the one before."""


class Inputs(Stateful[InputsMemory]):
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._heat = reactor, dosed_heat(reactor)
        self._screen, self._tags = Screen(reactor), Tags(reactor)
        self._response, self._life = ResponseCheck(reactor), LifeCycle(reactor, self._heat)
        self._tracker = RecipeTracker(reactor, self._heat)
        self._memory = InputsMemory(self._screen.save(), self._tracker.start(), Trend.of(reactor))

    def summary(self) -> InputsSummary:
        life, health = self._memory.life, self._screen.health
        return InputsSummary(life.number, life.began, health, self._tags.permitted(health))

    def update(
        self, received: Received, feedback: Feedback, delivered: Command, acting: bool
    ) -> PlantState:
        """`delivered` is the last command that reached the plant."""
        memory, primary, life = self._memory, self._reactor.primary_sensors, self._memory.life
        screen = self._screen
        readings = screen.admit(received.time, received.samples)
        health, events = screen.health, [*screen.events]
        blind = not any(health[tag].working for tag in primary)
        time, after_gap = self._advance(received.time, waits=not (received.samples or blind))
        measured = self._tags.measure(memory.tags, time, screen, readings, delivered)

        at_rest = memory.trend.is_at_rest(time)
        if finding := self._response.update(memory.response, time, measured, at_rest):
            events.append(Event("sensor_unresponsive", finding))
            measured, blind = measured._replace(temperature=None), True
            readings = [reading for reading in readings if reading.sensor not in primary]
        if blind:
            events.append(Event("blind", f"nothing usable from {', '.join(primary)}"))

        feedback = feedback.about(life.charge)
        batch = self._observe(time, after_gap, measured, blind, feedback)
        if changed := self._follow_batches(received, measured, batch, feedback, acting):
            batch = self._observe(time, False, measured, blind, Feedback())
        return PlantState(
            time=time,
            readings=readings,
            health=health,
            missing=screen.missing,
            doubtful=screen.doubtful,
            blindness=self._blindness(time, bool(finding)) if blind else None,
            frozen=any(health[tag].reason == "stuck" for tag in primary),
            measured=measured,
            batch=batch,
            batch_changed=changed,
            began=life.began,
            charge=life.charge,
            guarded=life.guarded,
            recipe_setpoint=self._tracker.filed_setpoint(memory.tracker),
            progress=memory.tracker.progress,
            loop=memory.tracker.loop.report(),
            after_gap=after_gap,
            events=events,
        )

    def _advance(self, now: float, waits: bool) -> tuple[float, bool]:
        """The plant's time, which `waits` for samples, and whether it has leapt over a gap."""
        memory = self._memory
        if memory.read_at is None:
            memory.read_at = now
        span = 0.0 if waits else now - memory.read_at
        gap = span > tuning.GAP * max(memory.read_after, self._reactor.reaction_time / 2)
        if span:
            memory.read_at, memory.read_after = now, span
        return memory.read_at, gap

    def _observe(
        self, time: float, after_gap: bool, measured: Measured, blind: bool, feedback: Feedback
    ) -> BatchState:
        trend, tracker, dosing = self._memory.trend, self._memory.tracker, any(measured.flows)
        temperature = measured.temperature or (None if blind else feedback.temperature)
        jacket = measured.jacket or measured.jacket_setpoint
        heat_left = self._memory.life.heat_left(self._estimated_heat_left(feedback))
        if temperature is not None:
            trend.follow(time, temperature, jacket, dosing)
        # The recipe and the jacket go on while the supervisor is blind.
        known = trend.smoothed if temperature else feedback.temperature or trend.temperature
        self._tracker.follow(tracker, time, known, measured, after_gap, feedback.dosed)
        # Whatever the file says of the heat, a reaction that is seen to run has some left.
        shown = trend.sure_self_heating * tuning.HEAT_RELEASE_LASTS * self._reactor.reaction_time
        return BatchState(
            time=time,
            temperature=temperature,
            noise=tuning.NOISE_BAND * measured.noise,
            jacket=jacket,
            jacket_rate=trend.jacket_rate,
            rate=trend.rate,
            self_heating=trend.self_heating,
            speeds_up=trend.speeds_up,
            setpoint=tracker.setpoint,
            filed=tracker.filed,
            allowance=self._tracker.allowance,
            warmest_ahead=tracker.warmest_ahead,
            heat_left=max(heat_left, shown),
            dosing=dosing,
            feed_remains=bool(self._reactor.feeds) and self._tracker.feed_remains(tracker),
            at_rest=trend.is_at_rest(time),
        )

    def _estimated_heat_left(self, feedback: Feedback) -> float:
        """A file with metered feeds and no heat is taken to hold none before its first dose."""
        if feedback.heat_left is not None:
            return feedback.heat_left
        metered = self._reactor.feeds and all(self._reactor.meters.values())
        return 0.0 if metered and not any(self._memory.tracker.progress.dosed) else math.inf

    def _unreacted(self, feedback: Feedback) -> float | None:
        """The share of the heat so far that has not shown, as far as anything can tell."""
        heat, rise = self._heat, feedback.heat_left_by_models
        dosed = self._memory.tracker.progress.dosed
        if rise is not None and heat and heat.of_charge > 0 and not any(dosed):
            return rise * self._reactor.initial_heat_capacity * heat.volume / heat.of_charge
        return feedback.unreacted

    def _follow_batches(
        self,
        received: Received,
        measured: Measured,
        batch: BatchState,
        feedback: Feedback,
        acting: bool,
    ) -> bool:
        """Returns whether a batch has begun or ended."""
        life, tag = self._memory.life, self._tags.first("batch", self._screen.values)
        before, charge = (life.number, life.began), life.charge
        untagged = all(name in self._screen.missing for name in self._tags.with_role("batch"))
        progress, running = self._memory.tracker.progress, life.began is not None
        unreacted = self._unreacted(feedback)
        contents = Contents(running, progress.time, progress.dosed, unreacted, measured.volume)
        self._life.follow(life, received, tag, untagged, measured, batch, contents, acting)
        if life.charge and life.charge != charge:
            self._memory.tracker = self._tracker.start(life.charge.position)
        return (life.number, life.began) != before

    def _blindness(self, time: float, unresponsive: bool) -> Blindness:
        health, primary, last = (
            self._screen.health,
            self._reactor.primary_sensors,
            self._memory.trend.time,
        )
        ages = [age for tag in primary if (age := health[tag].age) is not None]
        age = max(min(ages, default=0.0), 0.0 if last is None else time - last)
        others = (tag for tag in self._reactor.batch_sensors if tag not in primary)
        return Blindness(age, any(health[tag].working for tag in others), unresponsive)

    def begin_batch(self, time: float) -> None:
        """On an operator's order."""
        self._memory.life.begin(time)
        self._memory.tracker = self._tracker.start()
        self._forget_last_batch()

    def end_batch(self) -> None:
        """On an operator's order."""
        self._memory.life.end()
        self._forget_last_batch()

    def _forget_last_batch(self) -> None:
        self._memory.life.left_behind = None
        self.withdraw("sensor_unresponsive")

    def withdraw(self, finding: str) -> None:
        """On an operator's reset. The finding comes back if the readings show it again."""
        memory = self._memory
        if finding == "sensor_unresponsive":
            memory.response, memory.trend = ResponseMemory(), memory.trend.restarted()
        elif finding == "off_recipe":
            memory.tracker.progress = memory.tracker.progress._replace(offset=0.0)

    def save(self) -> InputsMemory:
        self._memory.screen = self._screen.save()
        return self._memory

    def load(self, memory: InputsMemory) -> None:
        self._memory = memory
        self._screen.load(memory.screen)
