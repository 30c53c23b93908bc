"""The stage that turns samples into the state of the plant."""

import math
from dataclasses import dataclass, field, replace

from policies import Command
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.batch_tracker import BatchMemory, BatchTracker, Observation
from supervisor.inputs.receiver import Received
from supervisor.inputs.state import (
    Activity,
    Blindness,
    Feedback,
    InputsSummary,
    Limit,
    PlantState,
    Selection,
)
from supervisor.inputs.tags import Tags, TagsMemory
from supervisor.inputs.thermometer_check import ResponseCheck, ResponseMemory
from supervisor.inputs.unfiled_feed import UnfiledFeed, UnfiledMemory
from supervisor.signals.screen import Screen, ScreenMemory
from supervisor.stateful import Stateful


@dataclass
class InputsMemory:
    screen: ScreenMemory
    batch: BatchMemory
    tags: TagsMemory = field(default_factory=TagsMemory)
    response: ResponseMemory = field(default_factory=ResponseMemory)
    unfiled: UnfiledMemory = field(default_factory=UnfiledMemory)
    read_at: float | None = None
    """The last step that brought a sample, or was blind."""
    read_after: float = math.inf
    """The time between that one and the one before."""


class Inputs(Stateful[InputsMemory]):
    def __init__(self, reactor: Reactor, vessel: Reactor) -> None:
        """`vessel` is the whole file, of which `reactor` may be one recipe."""
        self._reactor, self._screen, self._tags = reactor, Screen(reactor), Tags(reactor)
        self._response, self._batches = ResponseCheck(reactor), BatchTracker(reactor, vessel)
        self._unfiled = UnfiledFeed(reactor, vessel)
        self._memory = InputsMemory(self._screen.save(), self._batches.start())

    @property
    def activity(self) -> Activity:
        return self._memory.batch.activity

    @property
    def limit(self) -> Limit:
        return self._memory.batch.limit.in_force

    def summary(self) -> InputsSummary:
        batch, health = self._memory.batch, self._screen.health
        permitted, limit = self._tags.permitted(health), self.limit.temperature
        return InputsSummary(
            batch.life.number, batch.life.began, health, permitted, limit, batch.names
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
        memory, screen, primary = self._memory, self._screen, self._reactor.primary_sensors
        readings = screen.admit(received.time, received.samples)
        health, events = screen.health, [*screen.events]
        blind = not any(health[tag].working for tag in primary)
        time, after_gap = self._advance(received.time, waits=not (received.samples or blind))
        metered = self._tags.measure(memory.tags, time, screen, readings, delivered)
        measured = self._batches.in_its_step(memory.batch, time, selection, metered)

        life, work_up = memory.batch.life, memory.batch.stage and memory.batch.stage.work_up
        # Cold liquid may come at any time in a work-up, or once a batch has ended.
        ended = life.number and not life.guarded
        at_rest = memory.batch.trend.is_at_rest(time) or bool(ended or work_up)
        exempt = work_up not in (None, "crystallisation")
        if finding := self._response.update(memory.response, time, measured, at_rest, exempt):
            events.append(Event("sensor_unresponsive", finding))
            measured, blind = measured._replace(temperature=None), True
            readings = [reading for reading in readings if reading.sensor not in primary]
        if blind:
            events.append(Event("blind", f"nothing usable from {', '.join(primary)}"))

        switch = self._tags.first("batch", screen.values)
        no_switch = all(tag in screen.missing for tag in self._tags.with_role("batch"))
        seen = Observation(time, after_gap, measured, metered.flows, blind, switch, no_switch)
        tracked = self._batches.follow(memory.batch, received, selection, seen, feedback, acting)
        recipe = memory.batch.recipe
        if tracked.changed or life.began is None:
            memory.unfiled = UnfiledMemory()
        events += self._unfiled.update(memory.unfiled, received.samples)
        return PlantState(
            time=time,
            readings=readings,
            health=health,
            missing=screen.missing,
            doubtful=screen.doubtful,
            blindness=self._blindness(time, bool(finding)) if blind else None,
            frozen=any(health[tag].reason == "stuck" for tag in primary),
            measured=tracked.measured,
            batch=tracked.batch,
            batch_changed=tracked.changed,
            number=life.number,
            batch_id=memory.batch.names.batch_id,
            began=life.began,
            charge=life.charge,
            guarded=life.guarded,
            limit=self.limit,
            stage=memory.batch.stage,
            progress=recipe.progress,
            recipe_setpoint=tracked.recipe_setpoint,
            loop=recipe.loop.report(),
            after_gap=after_gap,
            events=events + tracked.events,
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

    def _blindness(self, time: float, unresponsive: bool) -> Blindness:
        health, primary = self._screen.health, self._reactor.primary_sensors
        ages = [age for tag in primary if (age := health[tag].age) is not None]
        last = self._memory.batch.trend.time
        age = max(min(ages, default=0.0), 0.0 if last is None else time - last)
        others = (tag for tag in self._reactor.batch_sensors if tag not in primary)
        return Blindness(age, any(health[tag].working for tag in others), unresponsive)

    def change_batch(self, begins_at: float | None) -> None:
        """Begin a batch on an operator's order, or with None end one."""
        self._batches.change(self._memory.batch, begins_at)
        self.withdraw("sensor_unresponsive")
        self._memory.unfiled = UnfiledMemory()

    def withdraw(self, finding: str) -> None:
        """On an operator's reset. The finding comes back if the readings show it again."""
        if finding == "sensor_unresponsive":
            self._memory.response = ResponseMemory()
        elif finding == "dose_exceeded":
            self._memory.unfiled = UnfiledMemory()
        self._memory.batch.withdraw(finding)

    def release_limit(self) -> bool:
        """On an operator's reset. Returns whether an action was keeping an earlier, lower limit."""
        return self._batches.release_limit(self._memory.batch)

    def take_over(self, old: InputsMemory) -> None:
        """From another recipe. The sensors and the batch's life cycle go on, with a new charge."""
        self._screen.take_over(old.screen)
        own, batch = self._memory, self._batches.taken_over(old.batch, old.read_at)
        self._memory = replace(
            old, screen=own.screen, batch=batch, tags=own.tags, unfiled=own.unfiled
        )

    def save(self) -> InputsMemory:
        self._memory.screen = self._screen.save()
        return self._memory

    def load(self, memory: InputsMemory) -> None:
        self._memory = memory
        self._screen.load(memory.screen)
