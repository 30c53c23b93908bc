"""Works out what the batch's temperature should be now, from the recipe and the plant's tags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.course import Course
from supervisor.inputs.jacket_loop import JacketLoop, LoopState
from supervisor.inputs.recipe_match import MatchMemory
from supervisor.inputs.state import Measured
from supervisor.inputs.step_tracker import StepMemory, StepTracker
from supervisor.model.dosed_heat import DosedHeat
from supervisor.model.recipe import Progress, Recipe


@dataclass
class TrackerMemory:
    progress: Progress
    loop: LoopState = field(default_factory=LoopState)
    steps: StepMemory = field(default_factory=StepMemory)
    match: MatchMemory = field(default_factory=MatchMemory)
    time: float | None = None
    warmest_ahead: float = 0.0
    """With the shift of its step's limit added."""
    heat_up_ahead: bool = False
    setpoint: float | None = None
    """The recipe's. When that falls, this follows only as fast as the batch cools."""
    filed: float | None = None
    """The recipe's, as it is written."""


class RecipeTracker:
    def __init__(self, reactor: Reactor, heat: DosedHeat | None) -> None:
        self._feeds, self._recipe = tuple(reactor.feeds.values()), Recipe(reactor)
        self._course, self._reaction_time = Course(reactor), reactor.reaction_time
        self._charge_is_inert = bool(heat and not heat.of_charge)
        self._metered = [bool(reactor.meters[name]) for name in reactor.feeds]
        self.steps, self._has_steps = StepTracker(reactor), bool(reactor.stages)
        self._loop = JacketLoop(reactor) if reactor.jacket else None
        stated = reactor.controller or (reactor.jacket and reactor.jacket.setpoint)
        self._programme = reactor.setpoint if stated else None
        # A tube's controller holds its outlet, and not its hot spot.
        held = reactor.controller and reactor.vessel.kind == "stirred"
        self.allowance = 0.0 if held else _lead_over_jacket(reactor, heat)
        self._while_dosing = [self._highest(feed.start, feed.end) for feed in self._feeds]
        self.highest = self._highest(0.0, math.inf)
        """The recipe's highest set point, or zero if it has none."""

    def start(self, position: float = 0.0, warmth: float | None = None) -> TrackerMemory:
        """For a batch that is `position` seconds into its recipe.

        The batch before may have left the vessel at `warmth`, which is no fault until a dose.
        """
        progress = self._recipe.start._replace(time=position)
        return TrackerMemory(progress, setpoint=warmth if self._charge_is_inert else None)

    def _highest(self, start: float, end: float) -> float:
        return self._programme.highest(start, end) if self._programme else 0.0

    def follow(
        self,
        memory: TrackerMemory,
        time: float,
        temperature: float | None,
        measured: Measured,
        after_gap: bool,
        estimated: Sequence[float] | None,
    ) -> None:
        """`estimated` is the volume of each feed that the models take to have gone in."""
        span = 0.0 if memory.time is None else time - memory.time
        memory.time = time
        if self._feeds:
            self._count_doses(memory, span, measured, estimated)
        if temperature:
            self._follow_setpoint(memory, span, temperature, measured, after_gap)
            self._look_ahead(memory)

    def _follow_setpoint(
        self,
        memory: TrackerMemory,
        span: float,
        temperature: float,
        measured: Measured,
        after_gap: bool,
    ) -> None:
        if self._loop:
            self._loop.follow(memory.loop, span, measured, temperature, memory.progress)
        free = 0.0 if measured.held or after_gap else span
        progress, bounds = self._at_its_dose(memory.progress), self.steps.bounds(memory.steps)
        memory.progress = self._course.follow(
            progress, free, memory.loop.setpoint, temperature, bounds
        )
        if self._programme:
            highest = self.highest + tuning.ON_RECIPE
            not_yet_cooled = min(memory.setpoint or highest, temperature)
            not_yet_cooled = min(not_yet_cooled, highest) if any(measured.flows) else not_yet_cooled
            memory.filed, progress = self._planned(memory, measured), memory.progress
            in_force = self._recipe.setpoint(progress.time) + progress.offset
            raised = min(in_force, memory.filed + tuning.ON_RECIPE)
            memory.setpoint = max(memory.filed, raised, not_yet_cooled)
        else:
            memory.setpoint = memory.filed = measured.batch_setpoint

    def _at_its_dose(self, progress: Progress) -> Progress:
        """A dose that begins early ends the steps before it, if they are at its set point."""
        for feed, flow in zip(self._feeds, progress.metered, strict=True):
            if flow and self._has_steps and feed.start > progress.time:
                now, then = (self._recipe.setpoint(time) for time in (progress.time, feed.start))
                return (
                    progress._replace(time=feed.start)
                    if abs(now - then) < tuning.ON_RECIPE
                    else progress
                )
        return progress

    def _count_doses(
        self,
        memory: TrackerMemory,
        span: float,
        measured: Measured,
        estimated: Sequence[float] | None,
    ) -> None:
        progress = memory.progress._replace(metered=measured.flows)
        flows = self._recipe.flows(
            self._recipe.settled(progress), measured.feed_stopped or measured.held
        )
        # After a gap in the readings, a dose that is seen to run may have only just begun.
        span = min(span, tuning.OUT_OF_DATE * self._reaction_time)
        dosed = (
            volume + flow * span if metered else max(min(volume + flow * span, feed.volume), volume)
            for feed, volume, flow, metered in zip(
                self._feeds, progress.dosed, flows, measured.flows, strict=True
            )
        )
        if estimated is not None:  # only the models can time a dose that has no meter
            rows = zip(self._metered, dosed, estimated, strict=True)
            dosed = (counted if metered else by_models for metered, counted, by_models in rows)
        memory.progress = progress._replace(dosed=tuple(dosed))

    def _planned(self, memory: TrackerMemory, measured: Measured) -> float:
        """A dose belongs to its own step."""
        step_shows = measured.batch_setpoint or measured.jacket_setpoint or measured.jacket
        planned = self._recipe.setpoint(memory.progress.time) if step_shows else self.highest
        doses = zip(self._while_dosing, measured.flows, strict=True)
        return min(planned, max((most for most, flow in doses if flow), default=math.inf))

    def feed_remains(self, memory: TrackerMemory) -> bool:
        """Without a working meter, no dose is known to be over."""
        progress = memory.progress
        unfinished = self._recipe.dose_allows(progress) < math.inf or self._recipe.continuous
        return unfinished or any(progress.metered) or None in progress.metered

    def filed_setpoint(self, memory: TrackerMemory) -> float | None:
        return self._recipe.setpoint(memory.progress.time) or None

    def _look_ahead(self, memory: TrackerMemory) -> None:
        """A recipe waits for its dose, so the steps after that count only once it is in."""
        if not self._programme:
            memory.warmest_ahead = memory.setpoint or 0.0
            return
        progress = memory.progress
        span = progress.time, max(self._recipe.dose_allows(progress), progress.time)
        highest = self._programme.highest(*span)
        memory.heat_up_ahead = highest > self._recipe.setpoint(progress.time) + tuning.ON_RECIPE
        highest = self._recipe.highest(*span) if self._has_steps else highest
        memory.warmest_ahead = highest + max(progress.offset, 0.0)


def _lead_over_jacket(reactor: Reactor, heat: DosedHeat | None) -> float:
    """How far the heat of the doses keeps a batch above a jacket that no controller moves."""
    ua = reactor.vessel.ua
    if not (heat and heat.total and ua and ua.value) or heat.of_charge:
        return math.inf
    pairs = zip(reactor.feeds.values(), heat.doses, strict=True)
    return heat.total / min(dose / feed.rate.value for feed, dose in pairs) / ua.value
