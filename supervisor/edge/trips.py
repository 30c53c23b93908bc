"""The trips as the main process runs them: on every reading, before any worker has seen it."""

from collections.abc import Sequence

from policies import Command
from supervisor.config import Reactor
from supervisor.core.events import EVENTS, Action
from supervisor.edge.recipes import each_recipe, recipe_named
from supervisor.guards.trips import Trips, TripsMemory
from supervisor.inputs.receiver import Receiver
from supervisor.inputs.state import Limit
from supervisor.signals import Sample
from supervisor.text import Wording

_IDLE = Command()


def full_cooling(reactor: Reactor, event: str, grounds: str = "") -> Command:
    """The command for an event, with a quench if the table of events demands one."""
    rule, coldest = EVENTS[event], reactor.jacket.min if reactor.jacket else None
    quench = rule.action == Action.QUENCH
    return Command(coldest, True, quench, f"Full cooling. {rule.words}", grounds)


class MainTrips:
    """They trip at the limit, and with the recipe's settings, of the supervisor's last status.

    That status may be old, so they ask for a quench only at the file's highest limits.
    """

    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._wording = reactor, Wording(reactor)
        self._receiver, self._trips = Receiver(reactor), Trips(reactor)
        self._recipe, self._limit = reactor, reactor.vessel.max_temperature
        self._highest_pressure = max(r.vessel.max_pressure or 0.0 for r in each_recipe(reactor))
        self.standing: dict[str, str] = {}
        """The details of the trips that stand, by name."""

    def follow(self, limit: float | None, recipe: str | None, running: bool) -> None:
        """Between batches the last recipe's settings stay, as they do in the supervisor."""
        highest = self._reactor.vessel.max_temperature
        self._limit = min(limit or highest, highest)
        if running and (named := recipe_named(self._reactor, recipe)) is not self._recipe:
            memory, self._recipe, self._trips = self._trips.save(), named, Trips(named)
            self._trips.load(TripsMemory(memory.thermometers, {}, memory.unconfirmed_until))

    def update(self, time: float, samples: Sequence[Sample]) -> Command:
        """What the trips ask for."""
        received = self._receiver.update(time, samples)
        limit = Limit(self._limit, self._limit, quench=self._reactor.vessel.max_temperature)
        events = self._trips.update(received.time, received.samples, limit).events
        if (self._recipe.vessel.max_pressure or 0.0) < self._highest_pressure:
            gauged = [event.detail for event in events if event.name == "pressure_limit_passed"]
            events = [e for e in events if e.name != "quench_requested" or e.detail not in gauged]
        self.standing = {}
        standing = self.standing
        for event in events:
            standing.setdefault(event.name, self._wording(event.detail))
        if not standing:
            return _IDLE
        worst = max(standing, key=lambda name: EVENTS[name].action)
        return full_cooling(self._reactor, worst, standing[worst])
