"""The DCS's recipe sequence. It has its own clock, which stops while a step waits.

The clock stops during a late start, a pause or a longer hold. It stops at the end of a ramp until
the batch is near its set point, and at the planned end of a dose until the dose is complete. It
also stops while the supervisor withholds a feed that is due, or keeps the batch under the set point
of a hold.
"""

import math
from bisect import bisect_left
from copy import copy

from plant_sim.plant.operators import Operators
from plant_sim.plant.phases import by_steps
from plant_sim.plant.schedule import Phase, Schedule, Transition, by_events, by_the_clock
from supervisor.config import Reactor

_REACHED = 2.0  # K from the batch's set point
_REACHED_JACKET = 5.0  # K from a jacket's set point, which the batch approaches only slowly
_NEVER = Transition(math.inf, "waited")
_INSTANT = 1e-9


def plan(reactor: Reactor, operators: Operators | None) -> Schedule:
    if reactor.stages:
        return by_steps(reactor, operators or Operators())
    return by_events(reactor, operators) if operators else by_the_clock(reactor)


class Sequence:
    def __init__(self, reactor: Reactor, operators: Operators | None) -> None:
        self._by_events = operators is not None
        self.schedule = plan(reactor, operators)
        self._phases = (*self.schedule.phases, Phase("", math.inf, reactor.vessel.max_temperature))
        self._phase_ends = [phase.end for phase in self._phases]
        self._operators = operators = operators or Operators()
        self._band = _REACHED if reactor.controller else _REACHED_JACKET
        self._rates = [feed.rate.value for feed in reactor.feeds.values()]
        self.to_feed = [
            feed.volume * operators.size if start < math.inf else 0.0
            for feed, start in zip(reactor.feeds.values(), self.schedule.starts, strict=True)
        ]
        self._main_feed = main = next(
            (s.feed for s in reactor.stages if s.feed is not None and not s.initiation), 0
        )
        pauses = [(self.to_feed[main] * (1 - p.after), p.lasts) for p in operators.pauses]
        self._pauses = sorted(pauses, reverse=True)
        """For each pause, the remaining volume of the main feed at its start, and its length."""
        self._transitions = [*self.schedule.transitions, _NEVER]
        self._waited = self._paused_for = 0.0
        self.set_clock(0.0)
        self.stalled = False
        """Whether the sequence waits for a temperature or for the supervisor, without a limit."""
        self.filled = False
        """Whether the water for a cleaning step is in."""

    def set_clock(self, clock: float) -> None:
        self.clock = clock
        self.planned = self.schedule.setpoint.at(clock)
        self.slope = self.schedule.setpoint.slope(clock)
        self.phase = self._phases[bisect_left(self._phase_ends, clock)]
        """It has no name in a recipe without steps, or after the last step."""

    def fork(self) -> "Sequence":
        clone = copy(self)
        clone.to_feed = list(self.to_feed)
        return clone

    @property
    def held(self) -> bool:
        transition = self._transitions[0]
        waits = (
            self.clock >= transition.clock
            and transition.until == "waited"
            and self._waited < transition.value
        )
        return self.stalled or waits or self._paused_for > 0

    @property
    def emptying(self) -> bool:
        """Whether the cool-down is over, or the last step before the cleaning."""
        return self.clock > self.schedule.empties_at

    def setpoint(self, error: float) -> float:
        """The `error` falls to zero during the cool-down, which has a newly entered set point."""
        cools_at = self.schedule.cools_at
        if error and self.clock > cools_at:
            error *= max(1 - (self.clock - cools_at) / (self.schedule.empties_at - cools_at), 0.0)
        return self.planned + error

    def due(self) -> list[float]:
        """The flows that the recipe asks for."""
        if self._paused_for > 0 or not any(self.to_feed):
            return [0.0] * len(self._rates)
        # A feed that is planned for the same time as a wait starts after the wait.
        clock = self.clock - _INSTANT * (self.held and self.clock >= self._transitions[0].clock)
        return [
            rate if left and clock >= start else 0.0
            for rate, left, start in zip(
                self._rates, self.to_feed, self.schedule.starts, strict=True
            )
        ]

    def feed(self, flows: list[float], span: float) -> list[float]:
        """Subtract `flows` from the remaining doses, and return the mean flows over `span`."""
        means = []
        for index, flow in enumerate(flows):
            left = self.to_feed[index]
            last = left <= flow * (span + _INSTANT)
            self.to_feed[index] = 0.0 if last else left - flow * span
            means.append(left / span if last else flow)
        return means

    def advance(self, span: float, excess: float, capped: bool, feed_withheld: bool) -> None:
        """`excess` is the reading minus the set point. The flags are the supervisor's actions."""
        self.stalled = False
        if self._paused_for > 0:
            self._paused_for -= span
            return
        if self._pauses and self.to_feed[self._main_feed] <= self._pauses[0][0]:
            self._paused_for, self._pauses = self._pauses[0][1], self._pauses[1:]
        if self._by_events and not self.emptying:
            # Time at temperature does not count while the supervisor keeps the batch colder.
            self.stalled = feed_withheld or (capped and not self.slope and excess < -self._band)
        if self.stalled or not self._passes_transitions(span, excess):
            return
        if self.slope and self.clock < self.schedule.recipe_end:
            span *= self._operators.ramp_speed
        elif self.phase.name and self._transitions[0].until == "dosed":
            # A dose that is in early does not keep its phase waiting.
            span = span if self.to_feed[int(self._transitions[0].value)] else math.inf
        self.set_clock(min(self.clock + span, self._transitions[0].clock))
        if self.clock >= self._transitions[0].clock:
            self.stalled = self._transitions[0].until in ("warm", "cool")

    def _passes_transitions(self, span: float, excess: float) -> bool:
        while self.clock >= (transition := self._transitions[0]).clock:
            if transition.until == "waited" and self._waited < transition.value:
                self._waited += span
                return False
            if transition.until == "dosed" and self.to_feed[int(transition.value)]:
                return False
            if transition.until == "filled" and not self.filled:
                return False
            shortfall = {"warm": -excess, "cool": excess}.get(transition.until, 0.0)
            if shortfall > self._band:
                self.stalled = True
                return False
            self._transitions, self._waited = self._transitions[1:], 0.0
        return True
