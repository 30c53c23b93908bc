"""The stage that turns samples into the state of the plant."""

import math
from dataclasses import dataclass, field, replace

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.steps import Stage
from supervisor.event import Event
from supervisor.inputs.life_cycle import Declared, LifeCycle, LifeCycleMemory
from supervisor.inputs.limit import LimitKeeper, LimitMemory
from supervisor.inputs.receiver import Received
from supervisor.inputs.recipe_match import MatchMemory, RecipeMatch
from supervisor.inputs.recipe_tracker import RecipeTracker, TrackerMemory
from supervisor.inputs.recognition import Contents
from supervisor.inputs.state import (
    Activity,
    BatchState,
    Blindness,
    Feedback,
    InputsSummary,
    Limit,
    Measured,
    Names,
    PlantState,
    Selection,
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
    limit: LimitMemory
    activity: Activity = Activity.NONE
    names: Names = Names()  # noqa: RUF009 - it is frozen
    restarts: int = 0
    """How often the `phase` tag has gone back to the first step."""
    tags: TagsMemory = field(default_factory=TagsMemory)
    response: ResponseMemory = field(default_factory=ResponseMemory)
    life: LifeCycleMemory = field(default_factory=LifeCycleMemory)
    read_at: float | None = None
    """The last step that brought a sample, or was blind."""
    read_after: float = math.inf
    """The time between that one and the one before."""


class Inputs(Stateful[InputsMemory]):
    def __init__(self, reactor: Reactor, vessel: Reactor) -> None:
        """`vessel` is the whole file, of which `reactor` may be one recipe."""
        self._reactor, self._heat = reactor, dosed_heat(reactor)
        self._screen, self._tags = Screen(reactor), Tags(reactor)
        self._response, self._life = ResponseCheck(reactor), LifeCycle(reactor, self._heat)
        self._tracker = RecipeTracker(reactor, self._heat)
        self._match, self._limits = RecipeMatch(reactor), LimitKeeper(reactor, vessel)
        needed = [stage.start for stage in reactor.stages if not stage.optional]
        self._last_step = max(needed, default=None)
        self._memory = InputsMemory(
            self._screen.save(), self._tracker.start(), Trend.of(reactor), self._limits.start()
        )

    @property
    def activity(self) -> Activity:
        return self._memory.activity

    @property
    def limit(self) -> Limit:
        return self._limits.limit(self._memory.limit)

    def summary(self) -> InputsSummary:
        memory, life, health = self._memory, self._memory.life, self._screen.health
        permitted = self._tags.permitted(health)
        return InputsSummary(
            life.number, life.began, health, permitted, memory.limit.limit, memory.names
        )

    def update(
        self,
        received: Received,
        selection: Selection,
        feedback: Feedback,
        delivered: Command,
        acting: bool,
    ) -> PlantState:
        """`delivered` is the last command that reached the plant."""
        memory, primary, life = self._memory, self._reactor.primary_sensors, self._memory.life
        screen = self._screen
        readings = screen.admit(received.time, received.samples)
        health, events = screen.health, [*screen.events]
        blind = not any(health[tag].working for tag in primary)
        time, after_gap = self._advance(received.time, waits=not (received.samples or blind))
        measured = self._tags.measure(memory.tags, time, screen, readings, delivered)
        metered, measured = measured.flows, self._in_its_step(time, selection, measured)
        stage = self._stage()
        at_rest, work_up = memory.trend.is_at_rest(time), bool(stage and stage.work_up)
        if finding := self._response.update(memory.response, time, measured, at_rest, work_up):
            events.append(Event("sensor_unresponsive", finding))
            measured, blind = measured._replace(temperature=None), True
            readings = [reading for reading in readings if reading.sensor not in primary]
        if blind:
            events.append(Event("blind", f"nothing usable from {', '.join(primary)}"))

        feedback, limit_before = feedback.about(life.charge), self.limit
        batch = self._observe(time, after_gap, measured, blind, feedback)
        if changed := self._follow_batches(received, selection, measured, batch, feedback, acting):
            measured = self._in_its_step(time, selection, measured._replace(flows=metered))
            batch = self._observe(time, False, measured, blind, Feedback())
        # An action that reached the plant holds the limit even beyond the end of its batch.
        held = acting and batch.heat_left >= tuning.SPENT and (delivered.acts or not changed)
        if changed and not held:
            memory.limit = self._limits.start()
        events += self._follow_recipe(time, selection, measured, batch, held)
        if (limit := self.limit) != limit_before:
            batch = self._observe(time, False, measured, blind, feedback.about(life.charge))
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
            limit=limit,
            stage=self._stage(),
            progress=memory.tracker.progress,
            loop=memory.tracker.loop.report(),
            after_gap=after_gap,
            events=events,
        )

    def _in_its_step(self, time: float, selection: Selection, measured: Measured) -> Measured:
        """Follow the `phase` tag, and give a shared meter's flow to the feed of the step."""
        if not self._reactor.stages:
            return measured
        tracker, steps = self._memory.tracker, self._tracker.steps
        before = tracker.steps.declared
        steps.follow_phase(tracker.steps, time, selection)
        restarted = before and tracker.steps.declared == 0 and tracker.steps.before is not None
        self._memory.restarts += bool(restarted) and selection.batch_id is None
        flows = steps.attribute(tracker.steps, time, measured.flows, tracker.progress)
        return measured._replace(flows=flows)

    def _stage(self) -> Stage | None:
        tracker = self._memory.tracker
        guarded = self._memory.life.guarded
        return self._tracker.steps.stage(tracker.steps, tracker.progress) if guarded else None

    def _follow_recipe(
        self, time: float, selection: Selection, measured: Measured, batch: BatchState, held: bool
    ) -> list[Event]:
        """Bring the limit and the names up to date. Returns the doubts about the recipe."""
        memory, tracker, stage = self._memory, self._memory.tracker, self._stage()
        if not memory.life.guarded:
            self._limits.follow_idle(memory.limit, time, selection.delay, held)
        if memory.life.began is None:
            memory.names, memory.activity = Names(), Activity.NONE
            return []
        events, doubt, setpoint = [*selection.events], None, tracker.loop.setpoint
        declared = stage if tracker.steps.declared is not None else None
        if mismatch := self._match.update(tracker.match, time, measured, setpoint, declared):
            events.append(Event("recipe_mismatch", mismatch))
            doubt = self._limits.lowest_at(setpoint)
        if tracker.steps.unknown:
            events.append(Event("recipe_unknown", tracker.steps.unknown))
            doubt = min(self._reactor.lowest_limit, doubt or math.inf)
        self._limits.follow(memory.limit, time, selection, stage, measured, doubt, held)
        phase = (selection.phase and selection.phase.text) or (stage.phase if stage else None)
        memory.names = Names(selection.recipe or selection.declared, phase, selection.batch_id)
        memory.activity = self._activity(batch, time - memory.life.began)
        return events

    def _activity(self, batch: BatchState, age: float) -> Activity:
        progress = self._memory.tracker.progress
        young = age < self._reactor.reaction_time and not any(progress.dosed)
        over = batch.at_rest and not batch.feed_remains
        if self._last_step is not None:
            over = progress.time >= self._last_step and not batch.feed_remains
        if batch.dosing or (batch.heat_reaches() and not (young or over or batch.at_rest)):
            return Activity.REACTING
        return Activity.NONE if young or over else Activity.QUIET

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
        limit = self.limit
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
            warmest_ahead=tracker.warmest_ahead - limit.shift,
            heat_left=max(heat_left, shown),
            dosing=dosing,
            feed_remains=bool(self._reactor.recipes)
            or (bool(self._reactor.feeds) and self._tracker.feed_remains(tracker)),
            target=limit.target,
            heat_up_ahead=tracker.heat_up_ahead,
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
        selection: Selection,
        measured: Measured,
        batch: BatchState,
        feedback: Feedback,
        acting: bool,
    ) -> bool:
        """Returns whether a batch has begun or ended."""
        life, tag = self._memory.life, self._tags.first("batch", self._screen.values)
        before, charge = (life.number, life.began), life.charge
        untagged = all(name in self._screen.missing for name in self._tags.with_role("batch"))
        on = (
            selection.on and tag != 0
            if selection.on is not None
            else None
            if tag is None
            else bool(tag)
        )
        untagged &= on is None and not selection.waiting
        complete = bool(selection.batch_id or self._memory.tracker.steps.declared is not None)
        declared = Declared(on, untagged, selection.serial + self._memory.restarts, complete)
        stage = self._stage()
        progress, running = self._memory.tracker.progress, life.began is not None
        unreacted = self._unreacted(feedback)
        contents = Contents(
            running,
            progress.time,
            progress.dosed,
            unreacted,
            measured.volume,
            bool(stage and stage.work_up),
        )
        self._life.follow(life, received, declared, measured, batch, contents, acting)
        if life.charge and life.charge != charge:
            self._start_tracker(life.charge.position)
        return (life.number, life.began) != before

    def _start_tracker(self, position: float) -> None:
        memory = self._memory
        warmth = memory.trend.temperature if memory.life.number > 1 else None
        memory.tracker = self._tracker.start(position, warmth)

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
        self._start_tracker(0.0)
        self._forget_last_batch()

    def end_batch(self) -> None:
        """On an operator's order."""
        self._memory.life.end()
        self._forget_last_batch()

    def _forget_last_batch(self) -> None:
        self._memory.life.left_behind, self._memory.limit = None, self._limits.start()
        self.withdraw("sensor_unresponsive")

    def withdraw(self, finding: str) -> None:
        """On an operator's reset. The finding comes back if the readings show it again."""
        memory = self._memory
        if finding == "sensor_unresponsive":
            memory.response, memory.trend = ResponseMemory(), memory.trend.restarted()
        elif finding == "recipe_mismatch":
            memory.tracker.match = MatchMemory()
        elif finding == "off_recipe":
            memory.tracker.progress = memory.tracker.progress._replace(offset=0.0)

    def release_limit(self) -> bool:
        """On an operator's reset. Returns whether an action was keeping an earlier, lower limit."""
        if held := self._memory.limit.held:
            self._memory.limit = self._limits.start()
        return held

    def take_over(self, old: InputsMemory) -> None:
        """From another recipe. The sensors and the batch's life cycle go on, with a new charge."""
        self._screen.take_over(old.screen)
        own, trend = self._memory, self._memory.trend
        trend = replace(
            old.trend, reaction_time=trend.reaction_time, cooling_time=trend.cooling_time
        )
        self._memory = replace(
            old, screen=own.screen, tracker=own.tracker, trend=trend, tags=own.tags
        )
        if old.life.charge:
            old.life.recharge(old.read_at or old.life.charge.time, 0.0)

    def save(self) -> InputsMemory:
        self._memory.screen = self._screen.save()
        return self._memory

    def load(self, memory: InputsMemory) -> None:
        self._memory = memory
        self._screen.load(memory.screen)
