"""From a gateway's messages to samples in process time: decode, queue, and place on the clock."""

import math
import time
from dataclasses import replace
from typing import Any

from supervisor.config import Reactor
from supervisor.config.sensors import ROLES
from supervisor.edge.clock import Clock
from supervisor.edge.drills import NOT_FOR_DRILLS, is_simulated
from supervisor.edge.gateway.inbox import Arrival, Inbox
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.gateway.protocol import HEARTBEAT, Report
from supervisor.edge.gateway.sources import Sources
from supervisor.edge.gateway.steady import SteadyValues
from supervisor.edge.gateway.unread import why_unread
from supervisor.edge.monitoring.log import Throttle
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.payloads import BadMessage, excerpt
from supervisor.signals import Sample

_SCANS_A_STEP = 5
_MOST_EXPLAINED = 20  # topics
_SHORTEST_BEAT = 0.5  # s; a gateway that answers each write would otherwise set off the next
_IN_FLIGHT = 5.0  # s for which a message may have been on its way when the service stopped
_OVERTAKEN_BY = 5.0  # s by which a reading may be older than its sensor's newest, and still count


class Intake:
    def __init__(
        self, reactor: Reactor, reactors: int, tally: Tally, log: Any, drill: bool = False
    ) -> None:
        self._tally, self._log, self._throttle = tally, log, Throttle()
        sensors, self._gateway = reactor.sensors, reactor.gateway
        slow = {tag for tag, s in sensors.items() if s.laboratory or s.measures not in ROLES}
        prompt = sensors.keys() - slow
        self._analysers, self._drill = slow, drill
        self._newest: dict[str, float] = {}
        """By sensor, the process time of its newest reading."""
        self.dialect = make_dialect(reactor)
        self.inbox: Inbox[Arrival] = Inbox(reactors)
        self.clock = Clock(slow if prompt else (), drill)
        holds = self._gateway.by_exception or self.dialect.stamps_last_change
        self._steady = SteadyValues(prompt, self._gateway, self.clock) if holds else None
        self._sources = Sources()
        self._explained: set[str] = set()
        self._interrupted = False
        self._dropped = 0
        self._stepped_at = -math.inf
        self._most_points = _SCANS_A_STEP * (len(sensors) + 1)

    def resume(self, time: float, shift: float, arrival: float) -> None:
        """Continue from a step at `time`, made at `arrival` by this process's clock."""
        self.clock.resume(time, shift, arrival)
        if self._steady:
            self._steady.ordering.resumed_at = time - _IN_FLIGHT

    def interrupt(self) -> None:
        """Messages may have been missed."""
        self.dialect.forget()
        self._interrupted = True

    def ambiguity(self, now: float) -> str | None:
        return self.dialect.ambiguity or self._sources.conflict(now)

    def complain(self, topic: str, fault: str, now: float, payload: bytes = b"") -> bool:
        """Count a bad message. Returns whether there was room to log it."""
        self._tally.bad += 1
        if logged := self._throttle.admits(now):
            about = {"topic": topic[:200], "fault": fault, "sample": excerpt(payload)}
            self._log.warning("bad message", **about, count=self._tally.bad)
        return logged

    def receive(self, topic: str, payload: bytes, retained: bool, now: float) -> Report:
        """Queue the readings of a message, and return all that it says. Raises BadMessage."""
        if not self._drill and is_simulated(payload):
            raise BadMessage(f"refused: {NOT_FOR_DRILLS}")
        if retained and not self.dialect.describes_tags(topic):
            self._tally.retained += 1
            # Under report by exception it is the current value, once a heartbeat vouches for it.
            if not self._gateway.by_exception or topic.startswith("spBv1.0/"):
                return Report()
        return self.accept(self.dialect.read(topic, payload), topic, now, payload, retained)

    def accept(
        self, report: Report, topic: str, now: float, payload: bytes = b"", retained: bool = False
    ) -> Report:
        """Queue the readings of a report. For a PLC, `topic` is its address."""
        if report.faults:
            self.complain(topic, "; ".join(report.faults[:5]), now, payload)
        elif cause := why_unread(report, self.dialect):
            self._explain(topic, cause, payload)
        self._drop_history(report)
        self._sources.sift(report, now)
        report.alive &= bool(report.points) or not report.faults
        signals = report.alive or report.missed or report.doubted
        if report.points or report.gap or (self._steady and signals):
            report.missed |= self._interrupted
            self._interrupted = False
            for piece in _pieces(report, self._most_points):
                dropped = self.inbox.put(Arrival(now, piece, retained))
                self._tally.dropped += dropped
                self._dropped += dropped
        return report

    def _drop_history(self, report: Report) -> None:
        """A value that is marked as historical says nothing of the present.

        Only an analyser's is kept, if it has an earlier time of its own, since the estimator uses
        late results at the time of their sample.
        """
        if not any(point.historical for point in report.points):
            return
        report.alive &= not all(point.historical for point in report.points)
        sent = report.stamp or 0.0
        report.points = [
            point
            for point in report.points
            if not point.historical
            or (point.sensor in self._analysers and point.good and (point.stamp or sent) < sent)
        ]

    def _is_overtaken(self, sample: Sample) -> bool:
        """Most gateways do not mark the stored values that they forward after newer ones."""
        if not sample.good or sample.sensor in self._analysers:
            return False
        newest = max(self._newest.get(sample.sensor, -math.inf), sample.time)
        self._newest[sample.sensor] = newest
        return sample.time < newest - _OVERTAKEN_BY

    def _explain(self, topic: str, cause: str, payload: bytes) -> None:
        self._tally.unread += 1
        if topic not in self._explained and len(self._explained) < _MOST_EXPLAINED:
            self._explained.add(topic)
            about = {"topic": topic[:200], "cause": cause, "sample": excerpt(payload)}
            self._log.warning("a message gave no reading", **about)

    def place(
        self, report: Report, arrival: Arrival, events: dict[str, str]
    ) -> list[Sample] | None:
        """The samples to step with, or None if no step is called for. Adds to `events`."""
        clock, steady = self.clock, self._steady
        if self._dropped:
            events["messages_dropped"] = f"{self._tally.dropped} so far"
            report.missed, self._dropped = True, 0
            clock.forget_intervals()
        if report.gap:
            events["messages_lost"] = report.gap
        points = steady.sift(report, arrival.retained) if steady else report.points
        wall = time.time() - (time.monotonic() - arrival.at)
        if not (samples := clock.place(points, arrival.at, wall)):
            return None
        if clock.jump:
            events["clock_jumped"], clock.jump = clock.jump, None
            if steady:
                steady.reconsider()
        given = [s for s in samples if s.sensor != HEARTBEAT and not self._is_overtaken(s)]
        if steady:
            given += steady.repeats(samples, report)
            if not given and clock.now - self._stepped_at < _SHORTEST_BEAT:
                return None
        self._stepped_at = clock.now
        return given


def _pieces(report: Report, size: int) -> list[Report]:
    """A gateway's long backlog in one message must not become one long step."""
    if len(report.points) <= size:
        return [report]
    points = sorted(report.points, key=lambda p: math.inf if p.stamp is None else p.stamp)
    *earlier, last = (points[start : start + size] for start in range(0, len(points), size))
    pieces = [Report(some, alive=False) for some in earlier]
    pieces[0].missed, pieces[0].doubted = report.missed, report.doubted
    return [*pieces, replace(report, points=last, missed=False, doubted=set())]
