"""The trips as the main process runs them: on every reading, before any worker has seen it."""

from collections.abc import Sequence

from policies import Command
from supervisor.config import Reactor
from supervisor.core.events import EVENTS, Action
from supervisor.model.limits import PressureLimit
from supervisor.risk.pressure_trips import PressureTrips
from supervisor.risk.trips import Trips
from supervisor.signals import Sample
from supervisor.signals.zeros import ZeroFilter

_IDLE = Command()


def full_cooling(reactor: Reactor, event: str, grounds: str = "") -> Command:
    """The command for an event, with a quench if the table of events demands one."""
    rule, coldest = EVENTS[event], reactor.jacket.min if reactor.jacket else None
    quench = rule.action == Action.QUENCH
    return Command(coldest, True, quench, f"Full cooling. {rule.words}", grounds)


class MainTrips:
    def __init__(self, reactor: Reactor) -> None:
        limit = PressureLimit.of(reactor) if reactor.gauges else None
        self._reactor, self._trips, self._zeros = reactor, Trips(reactor), ZeroFilter(reactor)
        self._gauges = PressureTrips(reactor, limit) if limit else None
        self.standing: dict[str, str] = {}
        """The details of the trips that stand, by name."""

    def update(self, time: float, samples: Sequence[Sample]) -> Command:
        """What the trips ask for."""
        trips, samples = self._trips, self._zeros.mark(list(samples))
        self.standing = standing = trips.update(time, samples)
        if self._gauges:
            standing |= self._gauges.update(time, trips.memory.elapsed, samples, trips.hottest)
        if not standing:
            return _IDLE
        worst = max(standing, key=lambda name: EVENTS[name].action)
        return full_cooling(self._reactor, worst, standing[worst])
