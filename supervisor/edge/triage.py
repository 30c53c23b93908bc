"""Who is served first when the service is behind, so that no trip waits for others' forecasts."""

from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from typing import Generic, TypeVar

from supervisor.config import Reactor
from supervisor.core import Level, Status
from supervisor.edge.gateway.protocol import Point
from supervisor.model.limits import PressureLimit
from supervisor.risk.pressure_trips import PressureTrips
from supervisor.risk.trips import Trips
from supervisor.signals import Sample

Member = TypeVar("Member")

_WATCHED = ("temperature", "pressure")


class Urgency(IntEnum):
    TRIPPING = 0
    """A reading that is still in the queue will trip."""
    ALERT = 1
    CALM = 2


class Lookout:
    """A second set of trips, which sees readings as they arrive. It commands nothing."""

    def __init__(self, reactor: Reactor) -> None:
        limit = PressureLimit.of(reactor) if reactor.gauges else None
        self._trips = Trips(reactor)
        self._gauges = PressureTrips(reactor, limit) if limit else None
        self._tags = {t for t, s in reactor.sensors.items() if s.measures in _WATCHED}
        self._standing: dict[str, str] = {}

    def see(self, points: Iterable[Point], now: float) -> None:
        """`now` is the wall's time. A rate needs only the spacing of the stamps."""
        trips = self._trips
        watched = (point for point in points if point.sensor in self._tags)
        samples = [Sample(p.sensor, p.stamp or now, p.value, p.good) for p in watched]
        self._standing = trips.update(now, samples)
        if self._gauges:
            self._standing |= self._gauges.update(now, trips.memory.elapsed, samples, trips.hottest)

    def urgency(self, status: Status | None) -> Urgency:
        """`status` is the supervisor's newest."""
        alarms = status.alarms if status else ()
        if self._standing and self._standing.keys() - {a.name for a in alarms if a.active}:
            return Urgency.TRIPPING
        return Urgency.ALERT if status and status.level != Level.NORMAL else Urgency.CALM


class Line(Generic[Member]):
    """By urgency, and then by arrival."""

    def __init__(self) -> None:
        self._waiting: list[dict[Member, None]] = [{} for _ in Urgency]
        self._urgencies: dict[Member, Urgency] = {}

    def __bool__(self) -> bool:
        return bool(self._urgencies)

    def join(self, member: Member, urgency: Urgency) -> None:
        """One that waits already keeps its place, unless it has become more urgent."""
        if (before := self._urgencies.get(member)) is not None:
            if before <= urgency:
                return
            del self._waiting[before][member]
        self._urgencies[member] = urgency
        self._waiting[urgency][member] = None

    def serve(self, in_time: Callable[[], bool]) -> Iterator[Member]:
        """Takes members out while there is time, but one of each urgency, so that none starves."""
        for waiting in self._waiting:
            for _ in range(len(waiting)):  # who joins again waits for the next pass
                if not waiting:  # a pass within this one has served them
                    break
                member = next(iter(waiting))
                del waiting[member], self._urgencies[member]
                yield member
                if not in_time():
                    break
