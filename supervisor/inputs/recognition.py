"""Recognises from the readings that a batch is over, and that another has begun.

A batch ends when the level shows an empty vessel. Once no unreacted dose can be left, the next
batch begins with the first of four signs: a vessel that is suddenly much colder, a heat-up from
cold, a dose that starts again, or heat from a charge that was thought to have reacted. The batch is
then taken to hold a full charge.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.state import BatchState, Measured
from supervisor.model.dosed_heat import DosedHeat


class Contents(NamedTuple):
    """What is known of the batch that is being followed, or was last."""

    running: bool
    position: float
    """Seconds on the recipe's clock."""
    dosed: Sequence[float]
    unreacted: float | None
    """The share of its heat that has not shown."""
    volume: float | None
    work_up: bool = False
    """It is in a step that distils, quenches, crystallises or cleans."""


@dataclass
class RecognitionMemory:
    temperature: float = 0.0
    """The last that was seen."""
    finished: bool = False
    """No unreacted dose is left. What cold charge then does to the heat balance cannot undo it."""
    hottest: float = 0.0
    coldest: float = math.inf
    """The highest temperature of this batch, and the lowest since then."""
    cooled_down: bool = False
    emptied: bool = False
    cleaning: bool = False
    """The vessel is being heated in a way that the recipe does not."""
    volume: float | None = None
    setpoint: float | None = None
    stepped: bool = False
    """The set point came to its value in one large step upwards."""
    heat_since: float | None = None
    quiet_since: float | None = None
    was_quiet: bool = False
    """It has long made no heat."""
    fed_at: dict[int, float] = field(default_factory=dict)
    """By the feed's place in the file, when it last ran."""


class Recogniser:
    def __init__(self, reactor: Reactor, heat: DosedHeat | None) -> None:
        self._reactor, self._reaction_time = reactor, reactor.reaction_time
        self._feeds = tuple(reactor.feeds.values())
        unmetered = not (self._feeds and all(reactor.meters.values()))
        self._charge_reacts = unmetered or bool(heat and heat.of_charge > 0)
        self._volume = reactor.vessel.volume or 0.0
        recipe = reactor.setpoint
        self._corners = list(zip(recipe.times, recipe.values, strict=True)) if recipe else []
        self._highest = max((value for _, value in self._corners), default=0.0)
        doses = [recipe.at(feed.start) for feed in self._feeds] if recipe else []
        self._working = self._highest if self._charge_reacts or not doses else doses[0]
        """The temperature to which a batch is heated for its reaction."""
        self._last_heat_up, cooled = 0.0, False
        """Where a recipe that cools and then heats again has done so for the last time. With
        `steps`, where the last of them that is not optional begins."""
        for (_, before), (time, value) in pairwise(self._corners):
            self._last_heat_up = time if cooled and value > before else self._last_heat_up
            cooled |= value < before
        needed = [stage.start for stage in reactor.stages if not stage.optional]
        self._last_heat_up = max(needed, default=self._last_heat_up)
        self._continuous = any(math.isinf(feed.volume) for feed in self._feeds)

    def follow(
        self, memory: RecognitionMemory, batch: BatchState, measured: Measured, contents: Contents
    ) -> float | None:
        """If a new batch has begun, returns how many seconds it is into its recipe."""
        position, empty = None, self._follow_level(memory, batch, contents.volume)
        if batch.temperature is not None and self._may_begin(memory, batch, contents):
            position = self._dose_starts(memory, batch, measured, contents)
            heats_up = not empty and self._heats_up(memory, batch, measured, contents)
            fall = memory.temperature - batch.temperature - 2 * batch.noise
            replaced = fall > tuning.COOLED_DOWN and not (empty or measured.cap)
            if position is None and (replaced or heats_up or self._reacts(memory, batch, contents)):
                position = self._position_at(batch.temperature)
        self._remember(memory, batch, measured)
        return position

    def _follow_level(
        self, memory: RecognitionMemory, batch: BatchState, volume: float | None
    ) -> bool:
        """Whether the vessel is empty. A level that drops there in one step has failed."""
        least = tuning.EMPTIED * self._volume
        before, memory.volume = memory.volume, volume
        if volume is None or volume >= least or batch.dosing:
            return False
        if before is not None and least <= before < tuning.MOSTLY * self._volume:
            memory.emptied = memory.cooled_down = memory.was_quiet = True
        if memory.emptied:
            memory.coldest = math.inf
        return memory.emptied

    def is_refilled(self, memory: RecognitionMemory) -> bool:
        """A level that has failed low does not come back."""
        return memory.emptied and (memory.volume or 0.0) > tuning.MOSTLY * self._volume

    def _remember(self, memory: RecognitionMemory, batch: BatchState, measured: Measured) -> None:
        memory.fed_at |= {n: batch.time for n, flow in enumerate(measured.flows) if flow}
        setpoint, before = measured.batch_setpoint, memory.setpoint
        if setpoint and before:
            kept = memory.stepped and setpoint > before - tuning.BAND
            memory.stepped = kept or setpoint > before + tuning.COOLED_DOWN
        memory.setpoint = setpoint
        if batch.temperature is None:
            return
        memory.temperature = batch.temperature
        # The supervisor's own cooling is no cool-down.
        if not memory.cooled_down and (batch.temperature > memory.hottest or measured.cap):
            memory.hottest = memory.coldest = batch.temperature
        memory.coldest = min(memory.coldest, batch.temperature)
        memory.cooled_down |= memory.hottest - memory.coldest > tuning.COOLED_DOWN + 2 * batch.noise
        # A reaction that this cooling has stopped resumes when the batch is warmed up again.
        if measured.cap or batch.self_heating * self._reaction_time > tuning.AT_REST:
            memory.quiet_since = None
        elif memory.quiet_since is None:
            memory.quiet_since = batch.time
        elif batch.time - memory.quiet_since > tuning.TURN_ROUND * self._reaction_time:
            memory.was_quiet = True

    def _may_begin(self, memory: RecognitionMemory, batch: BatchState, contents: Contents) -> bool:
        """Beginning anew must not forget a dose that is still in the vessel."""
        if not contents.running or self.is_refilled(memory):
            return True
        idle = batch.time - max(memory.fed_at.values(), default=-math.inf)
        waiting = any(contents.dosed) and (contents.unreacted or 0.0) > tuning.MOSTLY
        memory.finished |= not waiting
        memory.finished &= idle > tuning.TURN_ROUND * self._reaction_time
        return memory.finished and contents.position >= self._last_heat_up and not self._continuous

    def _dose_starts(
        self, memory: RecognitionMemory, batch: BatchState, measured: Measured, contents: Contents
    ) -> float | None:
        for number, (feed, flow) in enumerate(zip(self._feeds, measured.flows, strict=True)):
            if not flow or flow < tuning.MOSTLY * feed.rate.value:
                continue
            idle = batch.time - memory.fed_at.get(number, batch.time)
            share = contents.dosed[number] / feed.volume
            part_batch = share > tuning.MOSTLY and idle > tuning.LONGEST_PAUSE * self._reaction_time
            complete = share > 1 - tuning.OVERDOSE
            if complete or part_batch or self.is_refilled(memory) or not contents.running:
                return feed.start
        return None

    def _heats_up(
        self, memory: RecognitionMemory, batch: BatchState, measured: Measured, contents: Contents
    ) -> bool:
        assert batch.temperature
        cold = memory.cooled_down and memory.coldest < self._working - tuning.COOLED_DOWN
        heated = batch.temperature > memory.coldest + tuning.RESPONSE and batch.rate > 0
        if not (cold and heated and (batch.jacket or math.inf) > batch.temperature):
            return False
        memory.cooled_down, memory.hottest = False, 0.0
        full = (contents.volume or 0.0) > (1 - tuning.OVERDOSE) * self._volume
        doubtful = full and self._charge_reacts
        memory.cleaning = not doubtful and self._is_cleaning(
            memory, batch.temperature, batch.jacket, measured
        )
        return not memory.cleaning

    def _is_cleaning(
        self,
        memory: RecognitionMemory,
        temperature: float,
        jacket: float | None,
        measured: Measured,
    ) -> bool:
        """The vessel is heated at once where the recipe ramps, or hotter than the recipe goes."""
        reactor, setpoint = self._reactor, measured.batch_setpoint
        if not (reactor.controller and reactor.jacket):
            return (jacket or 0.0) > self._highest + tuning.DEVIATION
        soon = reactor.controller.setpoint.at(tuning.COOLING_TAKES_HOLD * self._reaction_time)
        ramps = soon < temperature + tuning.COOLED_DOWN
        if setpoint:
            return (ramps and memory.stepped) or setpoint > self._highest + tuning.DEVIATION
        hardest = temperature + tuning.NEARLY_ALL * (reactor.jacket.max - temperature)
        return ramps and (jacket or 0.0) > hardest

    def _reacts(self, memory: RecognitionMemory, batch: BatchState, contents: Contents) -> bool:
        """Crystallising gives heat too, but in a batch that is being cooled down."""
        least = 2 * tuning.AT_REST / self._reaction_time
        assert batch.temperature
        shows = batch.self_heating > least and batch.rate > -least / 4
        shows &= batch.temperature > max(batch.jacket or 0.0, self._highest - tuning.COOLED_DOWN)
        if not shows or memory.heat_since is None:
            memory.heat_since = batch.time if shows else None
            return False
        expected = contents.running and not memory.emptied
        expected &= contents.unreacted is None or contents.unreacted > tuning.NEARLY_ALL
        if batch.time - memory.heat_since < tuning.WALL_LAG * self._reaction_time:
            return False
        was_quiet, memory.was_quiet = memory.was_quiet, False
        return self._charge_reacts and was_quiet and not expected

    def _position_at(self, temperature: float) -> float:
        """Where the recipe's first heat-up reaches this temperature."""
        position = 0.0
        for (start, low), (end, high) in pairwise(self._corners):
            if high < low or temperature <= low:
                break
            share = min((temperature - low) / (high - low), 1.0) if high > low else 0.0
            position = start + share * (end - start)
        return min([position, *(feed.start for feed in self._feeds)])
