"""Works out which batch is in the vessel, where it stands in its recipe, and its limit."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
from supervisor.inputs.state import Activity, BatchState, Feedback, Measured, Names, Selection
from supervisor.inputs.trend import Trend
from supervisor.model.dosed_heat import dosed_heat


class Observation(NamedTuple):
    time: float
    after_gap: bool
    measured: Measured
    metered: tuple[float | None, ...]
    """The flows before a shared meter's was given to one feed."""
    blind: bool
    switch: float | None
    no_switch: bool
    """The value of the `batch` tag, and whether there is none to be had."""


class Tracked(NamedTuple):
    measured: Measured
    batch: BatchState
    changed: bool
    recipe_setpoint: float | None
    events: list[Event]


@dataclass
class BatchMemory:
    recipe: TrackerMemory
    trend: Trend
    limit: LimitMemory
    life: LifeCycleMemory = field(default_factory=LifeCycleMemory)
    stage: Stage | None = None
    activity: Activity = Activity.NONE
    names: Names = field(default_factory=Names)
    restarts: int = 0
    """How often the `phase` tag has gone back to the first step."""

    @property
    def work_up(self) -> bool:
        return bool(self.stage and self.stage.work_up)

    def withdraw(self, finding: str) -> None:
        if finding == "sensor_unresponsive":
            self.trend = self.trend.restarted()
        elif finding == "recipe_mismatch":
            self.recipe.match = MatchMemory()
        elif finding == "off_recipe":
            self.recipe.progress = self.recipe.progress._replace(offset=0.0)


class BatchTracker:
    def __init__(self, reactor: Reactor, vessel: Reactor) -> None:
        self._reactor, self._heat = reactor, dosed_heat(reactor)
        self._life, self._recipe = (
            LifeCycle(reactor, self._heat),
            RecipeTracker(reactor, self._heat),
        )
        self._match, self._limits = RecipeMatch(reactor), LimitKeeper(reactor, vessel)
        self._all_metered = bool(reactor.feeds) and all(reactor.meters.values())
        self._last_step = max((s.start for s in reactor.stages if not s.optional), default=None)

    def start(self) -> BatchMemory:
        return BatchMemory(self._recipe.start(), Trend.of(self._reactor), self._limits.start())

    def in_its_step(
        self, memory: BatchMemory, time: float, selection: Selection, measured: Measured
    ) -> Measured:
        """Follow the `phase` tag, and give a shared meter's flow to the feed of the step."""
        if not self._reactor.stages:
            return measured
        tracker, steps = self._recipe.steps, memory.recipe.steps
        before = steps.declared
        tracker.follow_phase(steps, time, selection)
        restarted = before and steps.declared == 0 and steps.before is not None
        memory.restarts += bool(restarted) and selection.batch_id is None
        flows = tracker.attribute(steps, time, measured.flows, memory.recipe.progress)
        return measured._replace(flows=flows)

    def follow(
        self,
        memory: BatchMemory,
        received: Received,
        selection: Selection,
        seen: Observation,
        feedback: Feedback,
        acting: bool,
    ) -> Tracked:
        life, measured, limit = memory.life, seen.measured, memory.limit.in_force
        before, charge, feedback = (
            (life.number, life.began),
            life.charge,
            feedback.about(life.charge),
        )
        batch = self._observe(memory, seen, feedback)
        declared, contents = (
            self._declared(memory, selection, seen),
            self._contents(memory, seen, feedback),
        )
        over = memory.activity == Activity.NONE
        self._life.follow(life, received, declared, measured, batch, contents, acting, over)
        if life.charge and life.charge != charge:
            self._start_recipe(memory, life.charge.position)
        if changed := (life.number, life.began) != before:
            metered = measured._replace(flows=seen.metered)
            measured = self.in_its_step(memory, seen.time, selection, metered)
            batch = self._observe(memory, seen._replace(measured=measured), Feedback())
        # An action that has reached the plant keeps the limit even beyond the end of its batch.
        reached_plant = bool(measured.cap or measured.feed_stopped)
        held = acting and batch.heat_left >= tuning.SPENT and (reached_plant or not changed)
        if changed and not held:
            memory.limit = self._limits.start()
        events = self._follow_step(memory, selection, measured, batch, held)
        if (new := memory.limit.in_force) is not limit:
            warmest_ahead = memory.recipe.warmest_ahead - new.shift
            batch = batch._replace(target=new.target, warmest_ahead=warmest_ahead)
        return Tracked(measured, batch, changed, self._recipe.filed_setpoint(memory.recipe), events)

    def _observe(self, memory: BatchMemory, seen: Observation, feedback: Feedback) -> BatchState:
        trend, recipe, limit, measured = (
            memory.trend,
            memory.recipe,
            memory.limit.in_force,
            seen.measured,
        )
        temperature = measured.temperature or (None if seen.blind else feedback.temperature)
        jacket, dosing = measured.jacket or measured.jacket_setpoint, any(measured.flows)
        if (estimated := feedback.heat_left) is None:
            # A file with metered feeds and no heat is taken to hold none before its first dose.
            estimated = 0.0 if self._all_metered and not any(recipe.progress.dosed) else math.inf
        if temperature is not None:
            trend.follow(seen.time, temperature, jacket, dosing)
        # The recipe and the jacket go on while the supervisor is blind.
        known = trend.smoothed if temperature else feedback.temperature or trend.temperature
        self._recipe.follow(recipe, seen.time, known, measured, seen.after_gap, feedback.dosed)
        # Whatever the file says of the heat, a reaction that is seen to run has some left.
        shown = trend.sure_self_heating * tuning.HEAT_RELEASE_LASTS * self._reactor.reaction_time
        return BatchState(
            time=seen.time,
            temperature=temperature,
            noise=tuning.NOISE_BAND * measured.noise,
            jacket=jacket,
            jacket_rate=trend.jacket_rate,
            rate=trend.rate,
            self_heating=trend.self_heating,
            speeds_up=trend.speeds_up,
            setpoint=recipe.setpoint,
            filed=recipe.filed,
            allowance=self._recipe.allowance,
            warmest_ahead=recipe.warmest_ahead - limit.shift,
            heat_left=max(memory.life.heat_left(estimated), shown),
            dosing=dosing,
            # Nothing is known of the feeds of a recipe that is itself unknown.
            feed_remains=bool(self._reactor.recipes) or self._recipe.feed_remains(recipe),
            target=limit.target,
            heat_up_ahead=recipe.heat_up_ahead,
            at_rest=trend.is_at_rest(seen.time),
        )

    def _declared(self, memory: BatchMemory, selection: Selection, seen: Observation) -> Declared:
        """A batch runs if neither the `batch` switch nor a tag with text says otherwise."""
        said = [bool(value) for value in (seen.switch, selection.on) if value is not None]
        untagged = seen.no_switch and not (said or selection.waiting)
        step, serial = memory.recipe.steps.declared, selection.serial + memory.restarts
        complete = bool(selection.batch_id) or step is not None
        return Declared(all(said) if said else None, untagged, serial, complete, step)

    def _contents(self, memory: BatchMemory, seen: Observation, feedback: Feedback) -> Contents:
        progress, heat, unreacted = memory.recipe.progress, self._heat, feedback.unreacted
        rise = feedback.heat_left_by_models
        if rise is not None and heat and heat.of_charge > 0 and not any(progress.dosed):
            unreacted = rise * self._reactor.initial_heat_capacity * heat.volume / heat.of_charge
        running, volume = memory.life.began is not None, seen.measured.volume
        return Contents(running, progress.time, progress.dosed, unreacted, volume, memory.work_up)

    def _follow_step(
        self,
        memory: BatchMemory,
        selection: Selection,
        measured: Measured,
        batch: BatchState,
        held: bool,
    ) -> list[Event]:
        """Bring the step, its limit and the names up to date. Returns the doubts about them."""
        recipe, life, time = memory.recipe, memory.life, batch.time
        stage = self._recipe.steps.stage(recipe.steps, recipe.progress) if life.guarded else None
        memory.stage = stage
        if not life.guarded:
            self._limits.follow_idle(memory.limit, time, selection.delay, held)
        if life.began is None:
            memory.names, memory.activity = Names(), self._idle_activity(batch)
            return []
        events, doubt, setpoint = [*selection.events], None, recipe.loop.setpoint
        declared = stage if recipe.steps.declared is not None else None
        if mismatch := self._match.update(recipe.match, time, measured, setpoint, declared):
            events.append(Event("recipe_mismatch", mismatch))
            doubt = self._limits.lowest_at(setpoint)
        if recipe.steps.unknown:
            events.append(Event("recipe_unknown", recipe.steps.unknown))
            doubt = min(self._reactor.lowest_limit, doubt or math.inf)
        elif selection.on and (tag := selection.phase) and not tag.text:
            lasts = time - tag.since > tuning.TURN_ROUND * self._reactor.reaction_time
            detail = "the phase tag is empty, so the step is inferred"
            events.append(Event("recipe_unknown", detail, note=not lasts))
        self._limits.follow(memory.limit, time, selection, stage, measured, doubt, held)
        phase = (selection.phase and selection.phase.text) or (stage.phase if stage else None)
        memory.names = Names(selection.recipe or selection.declared, phase, selection.batch_id)
        memory.activity = self._activity(memory, batch, time - life.began)
        return events

    def _idle_activity(self, batch: BatchState) -> Activity:
        lead = (batch.jacket or 0.0) - (batch.temperature or 0.0) if batch.jacket else math.inf
        moves = abs(batch.rate) * self._reactor.reaction_time > 2 * tuning.AT_REST
        driven = batch.dosing or (moves and abs(lead) > tuning.ON_RECIPE)
        return Activity.DRIVEN if driven else Activity.NONE

    def _activity(self, memory: BatchMemory, batch: BatchState, age: float) -> Activity:
        progress = memory.recipe.progress
        if age < self._reactor.reaction_time and not (batch.dosing or any(progress.dosed)):
            return Activity.NONE
        if batch.dosing or (batch.heat_reaches() and not batch.at_rest):
            return Activity.REACTING
        at_its_end = batch.at_rest if self._last_step is None else progress.time >= self._last_step
        if at_its_end and not batch.feed_remains:
            return Activity.NONE
        loaded = any(progress.dosed) and tuning.SPENT <= batch.heat_left < math.inf
        return Activity.LOADED if loaded else Activity.QUIET

    def _start_recipe(self, memory: BatchMemory, position: float) -> None:
        warmth = memory.trend.temperature if memory.life.number > 1 else None
        memory.recipe, memory.stage = self._recipe.start(position, warmth), None

    def change(self, memory: BatchMemory, begins_at: float | None) -> None:
        """Begin a batch on an operator's order, or with None end one."""
        if begins_at is None:
            memory.life.end()
        else:
            memory.life.begin(begins_at)
            self._start_recipe(memory, 0.0)
        memory.life.left_behind, memory.limit = None, self._limits.start()

    def release_limit(self, memory: BatchMemory) -> bool:
        if held := memory.limit.held:
            memory.limit = self._limits.start()
        return held

    def taken_over(self, old: BatchMemory, time: float | None) -> BatchMemory:
        """From another recipe, at `time`."""
        new = Trend.of(self._reactor)
        trend = replace(old.trend, reaction_time=new.reaction_time, cooling_time=new.cooling_time)
        if old.life.charge:
            old.life.recharge(time or old.life.charge.time, 0.0)
        return replace(old, recipe=self._recipe.start(), trend=trend, stage=None)
