"""What drives the filters: the jacket, the set point and the feeds, as the plant reports them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.inputs.course import Course as Tracker
from supervisor.inputs.jacket_loop import JacketLoop, Loop, LoopState
from supervisor.inputs.state import Measured
from supervisor.model.places import Places
from supervisor.model.recipe import JACKET, NO_CAP, SETPOINT, Progress, Recipe, ahead_of_rate
from supervisor.model.state_space import Array, Change
from supervisor.stateful import Stateful
from supervisor.tuning import COOLANT_WARMS, GAP, PORTION


class Course(NamedTuple):
    """Where the batch stands in its recipe."""

    progress: Progress
    setpoint: float
    loop: Loop
    feeding: bool
    feed_remains: bool
    continuous: bool
    repair: dict[int, float]
    ahead: Callable[[], tuple[Progress, list[Change]]]


@dataclass
class DriveMemory:
    progress: Progress
    inputs: tuple[float, ...]
    """At the last step."""
    loop: LoopState = field(default_factory=LoopState)
    time: float | None = None
    moved_at: float = 0.0
    """When the recipe last went on."""
    feeding: bool = False
    ahead: dict[int, float] = field(default_factory=dict)
    """By the feed's place in the file, the volume by which it leads the recipe's rate."""
    interval: float = math.inf
    leapt: bool = False
    """The last step came after a gap, which may have been a jump of the clock."""


class Drive(Stateful[DriveMemory]):
    def __init__(self, reactor: Reactor, places: Places) -> None:
        self._reactor, self._places, self._feeds = reactor, places, tuple(reactor.feeds.values())
        self.recipe, self._course = Recipe(reactor), Tracker(reactor)
        self._loop = JacketLoop(reactor) if reactor.jacket else None
        jacket, ua = reactor.jacket, reactor.vessel.ua
        # A jacket without a lag is flushed at once, so its coolant has no time to warm.
        lags = jacket and jacket.time_constant.value and not jacket.heat_capacity
        self._load_unstated = bool(lags and ua and ua.sd)
        self.begin(0.0)

    def begin(self, position: float) -> None:
        start = self.recipe.start
        inputs = self.recipe.inputs(start, None, False)
        self._memory = DriveMemory(start._replace(time=position), inputs)

    def forget_offset(self) -> None:
        self._memory.progress = self._memory.progress._replace(offset=0.0)

    @property
    def leapt(self) -> bool:
        return self._memory.leapt

    def course(self) -> Course:
        m, recipe = self._memory, self.recipe
        feeds = m.feeding, recipe.feed_remains(m.progress), recipe.continuous
        return Course(
            m.progress, m.inputs[SETPOINT], m.loop.report(), *feeds, self.repair, self.ahead
        )

    @property
    def inputs(self) -> tuple[float, ...]:
        return self._memory.inputs

    @property
    def repair(self) -> dict[int, float]:
        """While the jacket fails, the states as they would be with it mended."""
        shortfall = self._places.shortfall
        return {shortfall: 0.0} if self._memory.loop.failure and shortfall is not None else {}

    def follow(self, time: float, measured: Measured, estimate: Array) -> tuple[float, ...]:
        """Go on to the batch time `time`. Returns the mean inputs since the last call."""
        memory, seen, place = self._memory, measured, self._places.temperature
        first, before, dt = memory.time is None, memory.inputs, time - (memory.time or 0.0)
        memory.leapt = dt > GAP * max(memory.interval, self._reactor.reaction_time / 2)
        memory.time, memory.interval = time, dt or memory.interval
        batch = before[SETPOINT] if place is None else float(estimate[place])
        if self._loop:
            self._loop.follow(memory.loop, dt, seen, batch, memory.progress)
        flows = self._dose(dt, measured, estimate) if self._feeds else ()
        was_at, free = memory.progress.time, 0.0 if measured.held or memory.leapt else dt
        progress = self._course.follow(memory.progress, free, memory.loop.setpoint, batch)
        memory.progress = progress
        if progress.time > was_at:
            memory.moved_at = time
        setpoint = self.recipe.setpoint(progress.time) + progress.offset
        memory.inputs = (setpoint, seen.cap or NO_CAP, seen.jacket or 0.0, *flows)
        if first:
            return memory.inputs
        jacket = (before[JACKET] + seen.jacket) / 2 if before[JACKET] and seen.jacket else 0.0
        return ((before[SETPOINT] + setpoint) / 2, seen.cap or NO_CAP, jacket, *flows)

    def _dose(self, dt: float, measured: Measured, estimate: Array) -> list[float]:
        """Count what has gone in, and return the flows. The filter times an unmetered dose."""
        memory, flows, dosed, running = self._memory, [], [], False
        progress = memory.progress
        for number, (feed, states) in enumerate(zip(self._feeds, self._places.feeds, strict=True)):
            so_far, flow = progress.dosed[number], measured.flows[number]
            if flow is None:
                timed = states.running is None
                due = progress.time >= feed.start and so_far < feed.volume
                due = due if timed else self._course.may_dose(progress.time, number)
                flow = feed.rate.value * (due and not (measured.feed_stopped or measured.held))
            if memory.leapt and states.left is None:  # it may have gone in, and may be yet to come
                flows.append(min(flow, max(feed.volume - so_far, 0.0) / dt))
                dosed.append(so_far)
                continue
            flows.append(flow)
            memory.ahead[number] = ahead_of_rate(feed, memory.ahead.get(number, 0.0), flow * dt, dt)
            if states.left is not None:
                so_far = feed.volume * min(1 - float(estimate[states.left]), 1.0)
                flow *= estimate.item(states.running or 0) * (so_far < feed.volume)
            elif (
                not measured.feed_stopped
            ):  # what a meter shows of a stopped feed may be its own error
                so_far += flow * dt
            dosed.append(so_far)
            running |= bool(flow)
        memory.feeding = running or (measured.feed_stopped and memory.feeding)
        memory.progress = progress._replace(dosed=tuple(dosed), metered=measured.flows)
        return flows

    def _lasting_flows(self, progress: Progress) -> Iterator[float | None]:
        """A flow far above the recipe's counts as a portion, until too much has gone in for one."""
        for number, (feed, flow) in enumerate(zip(self._feeds, progress.metered, strict=True)):
            small = self._memory.ahead.get(number, 0.0) < PORTION * feed.volume < math.inf
            yield None if small and flow and flow > 2 * feed.rate.value else flow

    def ahead(self) -> tuple[Progress, list[Change]]:
        """Where a forecast starts in the recipe, and what it knows beyond the filter's state."""
        memory, places, loop = self._memory, self._places, self._memory.loop
        overdue = (memory.time or 0.0) - memory.moved_at
        progress = self._course.expected(memory.progress, overdue, memory.feeding)
        progress = progress._replace(metered=tuple(self._lasting_flows(progress)))
        changes = [Change.to(feed.running, 1.0) for feed in places.feeds if feed.running]
        if places.jacket is None or places.shortfall is None:
            return progress, changes
        if jacket := memory.inputs[JACKET]:
            changes.append(Change.to(places.jacket, jacket))
            changes.append(Change.to(places.shortfall, loop.shortfall))
            # An inner loop hides how much the batch warms the coolant, until it is wide open.
            if self._load_unstated and places.load is not None:
                changes.append(Change.to(places.load, *COOLANT_WARMS))
        if loop.setpoint is not None and places.setpoint_offset is not None:
            changes.append(Change.to(places.setpoint_offset, 0.0))
        if loop.integral is not None and places.integral is not None:
            changes.append(Change.to(places.integral, loop.integral + loop.mistuned))
        return progress, changes
