"""Runs all the guards of one reactor."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import celsius, duration
from supervisor.estimation.drive import PlantSignals
from supervisor.estimation.jacket_loop import LoopSignals
from supervisor.event import Event
from supervisor.guards.blindness import BlindnessGuard, BlindnessMemory
from supervisor.guards.cooling import CoolingGuard, CoolingMemory
from supervisor.guards.deviation import check_deviation
from supervisor.guards.dose import DoseGuard, DoseMemory
from supervisor.guards.recipe_tracker import RecipeTracker, TrackerMemory
from supervisor.guards.thermometer import ResponseCheck, ResponseMemory
from supervisor.guards.trend import Trend
from supervisor.guards.view import BatchView
from supervisor.model.limits import temperature_limit
from supervisor.risk.dosed_heat import DosedHeat
from supervisor.risk.heat_ledger import Seen


@dataclass
class GuardsMemory:
    tracker: TrackerMemory
    trend: Trend
    cooling: CoolingMemory = field(default_factory=CoolingMemory)
    dose: DoseMemory = field(default_factory=DoseMemory)
    response: ResponseMemory = field(default_factory=ResponseMemory)
    blindness: BlindnessMemory = field(default_factory=BlindnessMemory)
    active_at: float | None = None
    """When the batch was last dosed, warming or making heat."""
    changed_at: float = 0.0
    """When the reading last changed."""


class Guards:
    def __init__(self, reactor: Reactor, heat: DosedHeat | None) -> None:
        self._reactor, self._reaction_time = reactor, reactor.reaction_time
        self.target = temperature_limit(reactor) - reactor.control.margin
        self._tracker, self._response = RecipeTracker(reactor, heat), ResponseCheck(reactor)
        self._cooling, self._dose = CoolingGuard(reactor), DoseGuard(reactor)
        self._blindness = BlindnessGuard(reactor, self.target)
        self.memory = GuardsMemory(self._tracker.start(), Trend.of(reactor))

    def begin_batch(self, position: float) -> None:
        memory = self.memory
        memory.tracker = self._tracker.start(position)
        memory.cooling, memory.dose = CoolingMemory(), DoseMemory()

    def reset(self, alarm: str) -> None:
        memory = self.memory
        if alarm == "sensor_unresponsive":
            memory.response, memory.trend = ResponseMemory(), Trend.of(self._reactor)
        elif alarm == "cooling_lost":
            memory.cooling = CoolingMemory()
        elif alarm == "dose_exceeded":
            self._dose.accept(memory.dose, self.dosed)
        elif alarm == "dose_unguarded":
            memory.dose.excused = memory.dose.lost
        elif alarm == "off_recipe":
            memory.tracker.progress = memory.tracker.progress._replace(offset=0.0)

    @property
    def dosed(self) -> tuple[float, ...]:
        return self.memory.tracker.progress.dosed

    @property
    def position(self) -> float:
        """Seconds on the recipe's own clock."""
        return self.memory.tracker.progress.time

    @property
    def heat_transfer_lost(self) -> bool:
        return self.memory.cooling.heat_transfer_lost

    @property
    def recipe_setpoint(self) -> float | None:
        return self._tracker.filed_setpoint(self.memory.tracker)

    @property
    def last_seen_at(self) -> float | None:
        return self.memory.trend.time

    @property
    def warmest_jacket(self) -> float | None:
        """The limit for an event that stops the heating."""
        blind = self._blindness.warmest_jacket(self.memory.blindness)
        uncooled = self.memory.cooling.warmest_jacket
        return min(blind, uncooled) if blind and uncooled else blind or uncooled

    def at_rest(self, time: float) -> bool:
        """Whether the batch has for a while not been dosed, nor warmed, nor made heat."""
        active_at = self.memory.active_at
        return active_at is not None and time - active_at > tuning.LEARNING * self._reaction_time

    def check_thermometer(self, time: float, seen: Seen, loop: LoopSignals) -> list[Event]:
        memory, jacket, at_rest = self.memory, _jacket(loop), self.at_rest(time)
        # A controller that sees a running batch far under its set point heats at least to that.
        cold = (seen.temperature or math.inf) < (loop.batch_setpoint or 0.0) - tuning.HELD_WITHIN
        if jacket is None and cold and not (at_rest or loop.cap):
            jacket = loop.batch_setpoint
        self._response.update(memory.response, time, seen, jacket, at_rest)
        finding = memory.response.finding
        return [Event("sensor_unresponsive", finding)] if finding else []

    def observe(self, time: float, seen: Seen, plant: PlantSignals, heat_left: float) -> BatchView:
        """`heat_left` is the adiabatic rise that the heat balance and the models estimate."""
        memory, tracker, temperature = self.memory, self._tracker, seen.temperature
        trend, dosing, jacket = memory.trend, any(plant.metered), _jacket(plant.loop)
        if temperature is not None:
            memory.changed_at = memory.changed_at if temperature == trend.temperature else time
            trend.follow(time, temperature, jacket)
            warming = max(trend.rate, trend.self_heating) * self._reaction_time > tuning.AT_REST
            if dosing or warming or memory.active_at is None:
                memory.active_at = time
        smoothed = temperature and trend.smoothed
        tracker.follow(memory.tracker, time, smoothed, plant)
        # Whatever the file says of the heat, a reaction that is seen to run has some left.
        shown = trend.sure_self_heating * tuning.HEAT_RELEASE_LASTS * self._reaction_time
        return BatchView(
            time,
            temperature,
            tuning.NOISE_BAND * seen.noise,
            jacket,
            trend.jacket_rate,
            trend.rate,
            trend.self_heating,
            trend.speeds_up,
            memory.tracker.setpoint,
            memory.tracker.filed,
            tracker.allowance,
            memory.tracker.warmest_ahead,
            max(heat_left, shown),
            dosing,
            bool(self._reactor.feeds) and tracker.feed_remains(memory.tracker),
        )

    def check_batch(
        self, view: BatchView, most_ua_left: float | None, missing: Collection[str], frozen: bool
    ) -> list[Event]:
        """`missing` are the tags with no usable value. `frozen` concerns the thermometers."""
        memory = self.memory
        events = check_deviation(view, self.target, self._reaction_time)
        lost = self._cooling.update(memory.cooling, view, most_ua_left, memory.tracker.loop.failure)
        matters = view.dosing or view.heat_reaches(self.target)
        events += (event._replace(note=not matters) for event in lost)
        events += self._dose.update(memory.dose, view, self.dosed, missing)
        events += self._blindness.update(
            memory.blindness, view, frozen, bool(memory.response.finding)
        )
        return events + self._check_standstill(view)

    def check_heating(self, view: BatchView, events: Iterable[Event]) -> list[Event]:
        """`events` are those of all layers, since the models also report lost cooling."""
        lost = any(event.name == "cooling_lost" and not event.note for event in events)
        at_risk = lost and view.heat_reaches(self.target)
        return self._cooling.limit_heating(self.memory.cooling, view, at_risk)

    def _check_standstill(self, view: BatchView) -> list[Event]:
        """Without a controller to hold it, a reacting batch does not keep one value for long.

        At the top of its rise it may, to a coarse thermometer. So this only asks for a look.
        """
        still_for = view.time - self.memory.changed_at
        if still_for < tuning.LONG_STANDSTILL * self._reaction_time or not view.temperature:
            return []
        reacting = view.self_heating * self._reaction_time > tuning.AT_REST
        if self._reactor.controller or not (reacting and view.heat_reaches(self.target)):
            return []
        detail = f"it has shown {celsius(view.temperature)} for {duration(still_for)}"
        return [Event("sensor_unconfirmed", detail)]


def _jacket(loop: LoopSignals) -> float | None:
    return loop.jacket or loop.jacket_setpoint
