"""The recipe as model inputs: what the plant is asked to do, stretch by stretch."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.equipment import Feed

SETPOINT, CAP, JACKET, FIRST_FEED = range(4)
"""Places in a model's inputs: the set point in force, the supervisor's ceiling on the jacket,
the jacket's measured temperature or else zero, and then each feed's flow."""

NO_CAP = 1e4


class Leg(NamedTuple):
    """A stretch over which only the set point moves, at `slope` from its value in `inputs`."""

    duration: float
    inputs: tuple[float, ...]
    slope: float


def between(legs: Sequence[Leg], first: float, last: float) -> list[Leg]:
    """The part of `legs` from `first` to `last` seconds. Past their end, the last one goes on."""
    pieces, start = [], 0.0
    for number, (duration, inputs, slope) in enumerate(legs, start=1):
        end = math.inf if number == len(legs) else start + duration
        if (since := max(start, first)) < (until := min(end, last)):
            moved = (inputs[SETPOINT] + slope * (since - start), *inputs[SETPOINT + 1 :])
            pieces.append(Leg(until - since, moved, slope))
        start = end
    return pieces


class Progress(NamedTuple):
    """How far a batch is through its recipe."""

    time: float
    """On the recipe's own clock, which waits for a batch that is late."""
    dosed: tuple[float, ...]
    metered: tuple[float | None, ...]
    """Each feed's measured flow, where there is one."""
    offset: float = 0.0
    """Kelvin by which the set point in force is above the recipe's."""
    waits: float = 0.0
    """Seconds for which the batch is expected to stand as it is, before the recipe goes on."""

    def later(self, span: float) -> "Progress":
        """With nothing dosed meanwhile."""
        waited = min(self.waits, span)
        return self._replace(time=self.time + span - waited, waits=self.waits - waited)


def ahead_of_rate(feed: Feed, ahead: float, fed: float, span: float) -> float:
    """The volume by which a dose leads the recipe's rate, once `fed` has gone in over `span`."""
    return max(ahead + fed - feed.rate.value * span, 0.0)


class Recipe:
    def __init__(self, reactor: Reactor) -> None:
        self._setpoint = reactor.setpoint
        self._feeds = tuple(reactor.feeds.values())
        corners = reactor.setpoint.times if reactor.setpoint else ()
        self._corners = sorted({*corners, *(feed.start for feed in self._feeds), math.inf})
        self._settles = corners[-1] if corners else 0.0
        self._last_setpoint = reactor.setpoint.at(self._settles) if reactor.setpoint else 0.0
        self._overrun = 2 * reactor.reaction_time
        self.continuous = any(math.isinf(feed.volume) for feed in self._feeds)
        """A feed runs without end."""
        self.start = Progress(0.0, (0.0,) * len(self._feeds), (None,) * len(self._feeds))

    def feed_remains(self, progress: Progress) -> bool:
        return any(
            dosed < feed.volume or metered
            for feed, dosed, metered in zip(self._feeds, *progress[1:3], strict=True)
        )

    def setpoint(self, time: float) -> float:
        """Zero if the recipe has none."""
        if time < self._settles and self._setpoint:
            return self._setpoint.at(time)
        return self._last_setpoint

    def inputs(self, progress: Progress, cap: float | None, stop_feed: bool) -> tuple[float, ...]:
        """The inputs at this moment."""
        setpoint = self.setpoint(progress.time) + progress.offset
        inputs = (setpoint, NO_CAP if cap is None else cap, 0.0)
        return (*inputs, *self.flows(progress, stop_feed)) if self._feeds else inputs

    def flows(self, progress: Progress, stop_feed: bool) -> list[float]:
        return [
            feed.rate.value
            * (not stop_feed and progress.time >= feed.start and dosed < feed.volume)
            if metered is None
            else metered
            for feed, dosed, metered in zip(self._feeds, *progress[1:3], strict=True)
        ]

    def follow(
        self, progress: Progress, until: float, cap: float | None, stop_feed: bool
    ) -> tuple[list[Leg], Progress]:
        """The legs from `progress` to the batch time `until`, and the progress by then."""
        legs = []
        while (now := progress.time) < until:
            inputs = self.inputs(progress, cap, stop_feed)
            corner = self._corners[bisect_right(self._corners, now)]
            end = corner if corner < until else until
            dosed = progress.dosed
            # What a meter shows of a stopped feed may be its own error, and then is yet to come.
            if self._feeds and not stop_feed:
                end, dosed = self._dose(progress, inputs[FIRST_FEED:], end)
            slope = self._setpoint.slope(now) if self._setpoint and now < self._settles else 0.0
            legs.append(Leg(end - now, inputs, slope))
            progress = progress._replace(time=end, dosed=dosed)
        return legs, progress

    def _dose(
        self, progress: Progress, flows: Sequence[float], end: float
    ) -> tuple[float, tuple[float, ...]]:
        """Run the feeds until `end`, or until one that goes by the recipe is all in."""
        rows = list(zip(self._feeds, flows, *progress[1:3], strict=True))
        finishes = [
            progress.time + (feed.volume - dosed) / flow if flow and metered is None else math.inf
            for feed, flow, dosed, metered in rows
        ]
        end = min(end, *finishes)
        return end, tuple(
            feed.volume if finish <= end else dosed + flow * (end - progress.time)
            for (feed, flow, dosed, _), finish in zip(rows, finishes, strict=True)
        )

    def ahead(
        self, progress: Progress, span: float, cap: float | None, stop_feed: bool
    ) -> list[Leg]:
        """The legs of the next `span` seconds.

        A meter says nothing of the future: a feed that it shows idle is taken to resume, and one
        that it shows too fast, too early or past its volume to go on so.
        """
        legs = []
        nominal = progress._replace(metered=self.start.metered)
        if waited := min(progress.waits, span):
            legs.append(Leg(waited, self.inputs(nominal, cap, stop_feed=True), 0.0))
        until = progress.time + span - waited
        planned = self.flows(nominal, stop_feed=False)
        excess = [
            metered if metered and metered > flow and not stop_feed else None
            for metered, flow in zip(progress.metered, planned, strict=True)
        ]
        while any(excess) and nominal.time < until:
            ends = [
                nominal.time + (feed.volume - dosed) / flow if dosed < feed.volume else None
                for feed, dosed, flow in zip(self._feeds, nominal.dosed, excess, strict=True)
                if flow
            ]
            end = min(until, *(progress.time + self._overrun if e is None else e for e in ends))
            stretch, nominal = self.follow(nominal._replace(metered=tuple(excess)), end, cap, False)
            legs += stretch
            excess = [
                flow if dosed < feed.volume * (1 - 1e-9) else None
                for feed, dosed, flow in zip(self._feeds, nominal.dosed, excess, strict=True)
            ]
        nominal = nominal._replace(metered=self.start.metered)
        return legs + self.follow(nominal, until, cap, stop_feed)[0]
