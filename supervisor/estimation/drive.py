"""The models' inputs as the plant reports them, and the point from which a forecast starts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.inputs.course import Course
from supervisor.inputs.state import PlantState
from supervisor.model.places import Places
from supervisor.model.recipe import JACKET, NO_CAP, SETPOINT, Progress, Recipe, ahead_of_rate
from supervisor.model.state_space import Array, Change
from supervisor.tuning import COOLANT_WARMS, PORTION


class Start(NamedTuple):
    """What a forecast knows beyond the filters' states."""

    progress: Progress
    known: list[Change]
    """It amends every hypothesis."""
    repair: dict[int, float]
    """While the jacket has failed, the states as they would be after its repair."""
    feeding: bool
    """A feed runs, or would run if the supervisor had not stopped it."""
    feed_remains: bool


@dataclass
class DriveMemory:
    dosed: list[float]
    """Of each feed, the volume that has surely gone in. A forecast expects the rest."""
    ahead: list[float]
    """Of each feed, the volume by which it leads the recipe's rate."""
    inputs: tuple[float, ...] = ()
    """At the last step."""
    time: float = 0.0
    position: float = 0.0
    moved_at: float = 0.0
    """When the position in the recipe last changed."""
    feeding: bool = False


class Drive:
    def __init__(self, reactor: Reactor, places: Places) -> None:
        self._places, self._feeds = places, tuple(reactor.feeds.values())
        self._recipe, self._course = Recipe(reactor), Course(reactor)
        self._ends = {stage.feed: stage.end for stage in reactor.stages}
        jacket, ua = reactor.jacket, reactor.vessel.ua
        # A jacket without a lag is flushed at once, so its coolant has no time to warm.
        lags = jacket and jacket.time_constant.value and not jacket.heat_capacity
        self._load_unstated = bool(lags and ua and ua.sd)

    def begin(self) -> DriveMemory:
        return DriveMemory([0.0] * len(self._feeds), [0.0] * len(self._feeds))

    def follow(self, memory: DriveMemory, time: float, plant: PlantState) -> tuple[float, ...]:
        """Go on to `time` after the charge. Returns the mean inputs since the last call."""
        before, measured, progress = memory.inputs, plant.measured, plant.progress
        flows = self._dose(memory, time - memory.time, plant)
        if progress.time > memory.position:
            memory.position, memory.moved_at = progress.time, time
        setpoint, cap = (
            self._recipe.setpoint(progress.time) + progress.offset,
            measured.cap or NO_CAP,
        )
        memory.time, memory.inputs = time, (setpoint, cap, measured.jacket or 0.0, *flows)
        if not before:
            return memory.inputs
        jacket = (
            (before[JACKET] + measured.jacket) / 2 if before[JACKET] and measured.jacket else 0.0
        )
        return ((before[SETPOINT] + setpoint) / 2, cap, jacket, *flows)

    def _dose(self, memory: DriveMemory, dt: float, plant: PlantState) -> list[float]:
        """Count what the meters show, and return the flows."""
        measured, position, flows = plant.measured, plant.progress.time, []
        for number, (feed, flow) in enumerate(zip(self._feeds, measured.flows, strict=True)):
            so_far, estimated = memory.dosed[number], self._places.feeds[number].left is not None
            if flow is None and position >= self._ends.get(number, math.inf):
                flow = 0.0
            elif flow is None:
                due = position > feed.start and so_far < feed.volume
                due = self._course.may_dose(position, number) if estimated else due
                flow = feed.rate.value * (due and not (measured.feed_stopped or measured.held))
            if plant.after_gap and not estimated:  # it may have gone in, and may be yet to come
                flows.append(min(flow, max(feed.volume - so_far, 0.0) / (dt or math.inf)))
                continue
            flows.append(flow)
            memory.ahead[number] = ahead_of_rate(feed, memory.ahead[number], flow * dt, dt)
            if not measured.feed_stopped:  # what a meter shows then may be its own error
                memory.dosed[number] += flow * dt
        return flows

    def start(self, memory: DriveMemory, plant: PlantState, estimate: Array) -> Start:
        """`estimate` is the leading hypothesis's, which times a dose that has no meter."""
        running, lasting = False, []
        flows = memory.inputs[len(memory.inputs) - len(self._feeds) :]
        for number, (feed, flow) in enumerate(zip(self._feeds, flows, strict=True)):
            states, metered = self._places.feeds[number], plant.measured.flows[number]
            if states.left is not None:
                memory.dosed[number] = feed.volume * min(1 - estimate.item(states.left), 1.0)
                flow *= estimate.item(states.running or 0) * (memory.dosed[number] < feed.volume)
            running |= bool(flow)
            # A flow far above the recipe's is a portion, until too much has gone in for one.
            small = memory.ahead[number] < PORTION * feed.volume < math.inf
            lasting.append(None if small and metered and metered > 2 * feed.rate.value else metered)
        memory.feeding = running or (plant.measured.feed_stopped and memory.feeding)
        progress = plant.progress._replace(dosed=tuple(memory.dosed), shift=plant.limit.shift)
        progress = self._recipe.settled(progress)
        remains = self._recipe.feed_remains(progress)
        progress = self._course.expected(progress, memory.time - memory.moved_at, memory.feeding)
        shortfall = self._places.shortfall
        repair = {shortfall: 0.0} if plant.loop.failure and shortfall is not None else {}
        progress = progress._replace(metered=tuple(lasting))
        return Start(progress, self._known(plant), repair, memory.feeding, remains)

    def _known(self, plant: PlantState) -> list[Change]:
        places, loop = self._places, plant.loop
        changes = [Change.to(feed.running, 1.0) for feed in places.feeds if feed.running]
        if places.jacket is None or places.shortfall is None:
            return changes
        if jacket := plant.measured.jacket:
            changes.append(Change.to(places.jacket, jacket))
            changes.append(Change.to(places.shortfall, loop.shortfall))
            # An inner loop hides how much the batch warms the coolant, until it is wide open.
            if self._load_unstated and places.load is not None:
                changes.append(Change.to(places.load, *COOLANT_WARMS))
        if loop.setpoint is not None and places.setpoint_offset is not None:
            changes.append(Change.to(places.setpoint_offset, 0.0))
        if loop.integral is not None and places.integral is not None:
            changes.append(Change.to(places.integral, loop.integral))
        return changes
