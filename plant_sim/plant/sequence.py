"""The DCS's recipe sequence. It has its own clock, which stops while a step waits.

The clock stops during a late start, a pause or a longer hold. It stops at the end of a ramp until
the batch is near its set point, and at the planned end of a dose until the dose is complete. It
also stops while the supervisor withholds a feed that is due, or keeps the batch under the set point
of a hold.
"""

import math
from copy import copy

from plant_sim.plant.operators import Operators
from plant_sim.plant.schedule import Transition, by_events, by_the_clock
from supervisor.config import Reactor

_REACHED = 2.0  # K from the batch's set point
_REACHED_JACKET = 5.0  # K from a jacket's set point, which the batch approaches only slowly
_NEVER = Transition(math.inf, "waited")
_INSTANT = 1e-9


class Sequence:
    def __init__(self, reactor: Reactor, operators: Operators | None) -> None:
        self._by_events = operators is not None
        self.schedule = by_events(reactor, operators) if operators else by_the_clock(reactor)
        self._operators = operators = operators or Operators()
        self._band = _REACHED if reactor.controller else _REACHED_JACKET
        self._rates = [feed.rate.value for feed in reactor.feeds.values()]
        self.to_feed = [feed.volume * operators.size for feed in reactor.feeds.values()]
        pauses = [(self.to_feed[0] * (1 - pause.after), pause.lasts) for pause in operators.pauses]
        self._pauses = sorted(pauses, reverse=True)
        """For each pause, the remaining volume of the first feed at its start, and its length."""
        self._transitions = [*self.schedule.transitions, _NEVER]
        self._waited = self._paused_for = 0.0
        self.set_clock(0.0)
        self.stalled = False
        """Whether the sequence waits for a temperature or for the supervisor, without a limit."""

    def set_clock(self, clock: float) -> None:
        self.clock = clock
        self.planned = self.schedule.setpoint.at(clock)
        self.slope = self.schedule.setpoint.slope(clock)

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
        """Whether the cool-down is over."""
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
        if self._pauses and self.to_feed[0] <= self._pauses[0][0]:
            self._paused_for, self._pauses = self._pauses[0][1], self._pauses[1:]
        if self._by_events and not self.emptying:
            # Time at temperature does not count while the supervisor keeps the batch colder.
            self.stalled = feed_withheld or (capped and not self.slope and excess < -self._band)
        if self.stalled or not self._passes_transitions(span, excess):
            return
        if self.slope and self.clock < self.schedule.recipe_end:
            span *= self._operators.ramp_speed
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
            shortfall = {"warm": -excess, "cool": excess}.get(transition.until, 0.0)
            if shortfall > self._band:
                self.stalled = True
                return False
            self._transitions, self._waited = self._transitions[1:], 0.0
        return True
