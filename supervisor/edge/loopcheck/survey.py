"""What a loop check has seen of a link, and its trial of an idle command."""

import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from typing import NamedTuple

from policies import Command
from supervisor.config import Reactor
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.gateway.protocol import Outgoing, Point, Report

WRITE_EVERY = 0.5
_SHORTEST_TRIAL = 5.0


class Sighting(NamedTuple):
    point: Point
    wall: float
    retained: bool


class Survey(ABC):
    def __init__(self, reactor: Reactor) -> None:
        self.reactor = reactor
        self.dialect = make_dialect(reactor)
        self.outlet = Outlet(reactor, self.dialect)
        self.sightings: dict[str, list[Sighting]] = defaultdict(list)
        self.messages = 0
        self.problems: list[str] = []
        """Of the link as a whole."""
        self.notes: list[str] = []
        self.write_refused: str | None = None
        """Why it was not safe to write."""
        self._rival = False

    @abstractmethod
    def _listen(self, seconds: float) -> None: ...

    @abstractmethod
    def _publish(self, message: Outgoing) -> None: ...

    def _take(self, report: Report, wall: float, retained: bool) -> None:
        for point in report.points:
            if not point.historical:
                self.sightings[point.sensor].append(Sighting(point, wall, retained))
        if self.reactor.gateway.by_exception or not retained:
            self.outlet.delivery.hear(report)

    def _write(self) -> None:
        """The set point is that of an emergency, so the tag is tried with it. `active` is off."""
        coldest = self.reactor.jacket.min if self.reactor.jacket else None
        # Long enough for every fault to show. A reported tag that stays silent shows none.
        longest = max(2 * self.reactor.control.valid_for, _SHORTEST_TRIAL)
        for seq in range(1, math.ceil(longest / WRITE_EVERY) + 1):
            self.write_refused = self._danger()
            if self.write_refused:
                return
            now = time.monotonic()
            for message in self.outlet.messages(Command(), coldest, seq, time.time(), now):
                self._publish(message)
            self._listen(WRITE_EVERY)
            if self.outlet.fault or self.outlet.delivery.confirmed:
                return

    def _danger(self) -> str | None:
        """An idle command that the DCS obeys would end a recovery."""
        if self._rival:
            return "a supervisor commands this reactor; stop it first"
        for tag, sensor in self.reactor.sensors.items():
            if sensor.measures == "permit":
                seen = self.sightings[tag]
                if not seen or not seen[-1].point.good or seen[-1].point.value:
                    return f"the permit {tag} is not seen to be off; take it away first"
        return None
