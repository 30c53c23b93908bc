"""The trips as the main process runs them: on every reading, before any worker has seen it."""

from collections.abc import Sequence

from policies import Command
from supervisor.config import Reactor
from supervisor.core.events import EVENTS, Action
from supervisor.guards.trips import Trips
from supervisor.inputs.receiver import Receiver
from supervisor.signals import Sample
from supervisor.text import Wording

_IDLE = Command()


def full_cooling(reactor: Reactor, event: str, grounds: str = "") -> Command:
    """The command for an event, with a quench if the table of events demands one."""
    rule, coldest = EVENTS[event], reactor.jacket.min if reactor.jacket else None
    quench = rule.action == Action.QUENCH
    return Command(coldest, True, quench, f"Full cooling. {rule.words}", grounds)


class MainTrips:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._wording = reactor, Wording(reactor)
        self._receiver, self._trips = Receiver(reactor), Trips(reactor)
        self.standing: dict[str, str] = {}
        """The details of the trips that stand, by name."""

    def update(self, time: float, samples: Sequence[Sample]) -> Command:
        """What the trips ask for."""
        received = self._receiver.update(time, samples)
        events = self._trips.update(received.time, received.samples).events
        self.standing = {}
        standing = self.standing
        for event in events:
            standing.setdefault(event.name, self._wording(event.detail))
        if not standing:
            return _IDLE
        worst = max(standing, key=lambda name: EVENTS[name].action)
        return full_cooling(self._reactor, worst, standing[worst])
