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
FUTURE = -1.0
"""What a forecast gives in place of the jacket's reading."""
COMPLETE = 0.95
"""Share of its volume from which a dose counts as complete, allowing for the meter's error."""
_SETTLING = 2.0  # cooling times


class Leg(NamedTuple):
    """A stretch over which only the set point moves, at `slope` from its value in `inputs`."""

    duration: float
    inputs: tuple[float, ...]
    slope: float
    shift: float = 0.0
    """Kelvin by which the limit of its step is under the recipe's highest."""


def between(legs: Sequence[Leg], first: float, last: float) -> list[Leg]:
    """The part of `legs` from `first` to `last` seconds. Past their end, the last one goes on."""
    pieces, start = [], 0.0
    for number, (duration, inputs, slope, shift) in enumerate(legs, start=1):
        end = math.inf if number == len(legs) else start + duration
        if (since := max(start, first)) < (until := min(end, last)):
            moved = (inputs[SETPOINT] + slope * (since - start), *inputs[SETPOINT + 1 :])
            pieces.append(Leg(until - since, moved, slope, shift))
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
    shift: float = 0.0
    """As in `Leg`."""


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
        self._stages, self._starts = reactor.stages, [stage.start for stage in reactor.stages]
        self._shifts = [reactor.vessel.max_temperature - stage.limit for stage in reactor.stages]
        ends = [stage.end for stage in reactor.stages if stage.feed is not None]
        self._feed_ends = ends or [math.inf] * len(self._feeds)
        self._settling = min(_SETTLING * reactor.cooling_time, reactor.horizon / 4)
        self._overrun = 2 * reactor.reaction_time
        self.continuous = any(math.isinf(feed.volume) for feed in self._feeds)
        """A feed runs without end."""
        count, shift = len(self._feeds), self._shifts[0] if self._stages else 0.0
        self.start = Progress(0.0, (0.0,) * count, (None,) * count, shift=shift)

    def feed_remains(self, progress: Progress) -> bool:
        return any(
            dosed < feed.volume or metered
            for feed, dosed, metered in zip(self._feeds, *progress[1:3], strict=True)
        )

    def settled(self, progress: Progress) -> Progress:
        """A feed whose step is over is not dosed any more, however much of it has gone in."""
        rows = zip(self._feeds, self._feed_ends, progress.dosed, strict=True)
        dosed = (max(v, feed.volume) if progress.time >= end else v for feed, end, v in rows)
        return progress._replace(dosed=tuple(dosed))

    def dose_allows(self, progress: Progress) -> float:
        """How far the recipe's clock may run with these doses in; infinite once all are."""
        allowed = math.inf
        for feed, end, dosed in zip(self._feeds, self._feed_ends, progress.dosed, strict=True):
            if dosed < COMPLETE * feed.volume < math.inf and progress.time < end:
                allowed = min(allowed, feed.start + dosed / feed.rate.value)
        return allowed

    def highest(self, start: float, end: float) -> float:
        """The highest set point between two times, each with the `shift` of its step added."""
        if not self._setpoint:
            return 0.0
        if not any(self._shifts):
            return self._setpoint.highest(start, end)
        first = bisect_right(self._starts, start) - 1
        return max(
            self._setpoint.highest(max(start, stage.start), min(end, stage.end)) + shift
            for stage, shift in zip(self._stages[first:], self._shifts[first:], strict=True)
            if stage.start <= start or stage.start < end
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
        legs: list[Leg] = []
        # A step does not end while its feed is stopped.
        stops = self.dose_allows(progress) if stop_feed and self._stages else math.inf
        while (now := progress.time) < until:
            inputs = self.inputs(progress, cap, stop_feed)
            if now >= stops:
                return [*legs, Leg(until - now, inputs, 0.0, progress.shift)], progress
            shift = self._shifts[bisect_right(self._starts, now) - 1] if self._stages else 0.0
            if shift > progress.shift:  # a step with a lower limit waits for the batch to cool
                waiting = self.inputs(progress._replace(metered=self.start.metered), cap, True)
                legs.append(Leg(self._settling, waiting, 0.0, progress.shift))
            elif cap is not None:  # a batch that the supervisor cools keeps its limit
                shift = progress.shift
            end = min(self._corners[bisect_right(self._corners, now)], until, stops)
            dosed = progress.dosed
            # What a meter shows of a stopped feed may be its own error, and then is yet to come.
            if self._feeds and not stop_feed:
                end, dosed = self._dose(progress, inputs[FIRST_FEED:], end)
            slope = self._setpoint.slope(now) if self._setpoint and now < self._settles else 0.0
            legs.append(Leg(end - now, inputs, slope, shift))
            progress = progress._replace(time=end, dosed=dosed, shift=shift)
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
        return self.advance(progress, span, cap, stop_feed)[0]

    def advance(
        self, progress: Progress, span: float, cap: float | None, stop_feed: bool
    ) -> tuple[list[Leg], Progress]:
        """The legs of the next `span` seconds, and the progress by then.

        A meter says nothing of the future: a feed that it shows idle is taken to resume, and one
        that it shows too fast, too early or past its volume to go on so.
        """
        legs = []
        nominal = progress._replace(metered=self.start.metered)
        if waited := min(progress.waits, span):
            legs.append(Leg(waited, self.inputs(nominal, cap, stop_feed=True), 0.0, progress.shift))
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
        nominal = nominal._replace(metered=self.start.metered, waits=progress.waits - waited)
        rest, reached = self.follow(nominal, until, cap, stop_feed)
        return legs + rest, reached
