"""Process time: it follows the readings' stamps, and the monotonic clock when they stop or lie.

A stamp becomes process time by adding an offset, which is zero until the plant's clock is stepped.
One stamp off the time line moves nothing. A run of them that agree with each other is a step.

A lone stamp too far ahead is taken as current, and one far behind as a late reading. A backlog is
used at its own times. In a drill the stamps may leap much further, and after a pause process time
runs slow until it meets them again. A drill's time does not pass with the monotonic clock, so
waiting for stamps to agree would leave whole scans unused. There, a second stamp in a row off the
time line is a step, and so is the first after a restart.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import median_low

from supervisor.edge.gateway.protocol import Point
from supervisor.signals import Sample

DAY = 86400.0
_ALONE_FOR = 10.0  # s for which one sensor may lag the others before its clock is taken as wrong
_DRIFT = 1e-3  # the most by which a plant's clock runs slow
_JITTER = 2.0
_LIVE_LEAP = 30.0  # s by which a stamp may outrun the monotonic clock in a live plant
_DRILL_LEAP = 3000.0  # and in a drill: under the hour by which clocks are changed
_FASTEST_DRILL = 1000.0
_LAG = 5.0  # s behind, from which a reading is off the time line
_REPAYMENT = 0.1  # of each interval, until a drill's pause is made up for
_INSTANT = 1e-6
_MOST_OFFSETS = 4


@dataclass
class _Stray:
    """The first of a sensor's run of stamps off the time line."""

    stamp: float
    arrival: float
    time: float
    ahead: bool
    follows_on: bool = False
    """It is late, but does not go back on earlier stamps, so it may belong to a backlog."""


@dataclass
class _Track:
    stamp: float = math.nan
    value: float | str = math.nan
    time: float = -math.inf
    stray: _Stray | None = None
    offset: float | None = None
    """Of the clock by which it was last on the time line."""


class Clock:
    """`arrival` is on the monotonic clock. `slow` sensors report late by nature."""

    def __init__(self, slow: Collection[str], drill: bool = False) -> None:
        self.started = False
        self.now = -math.inf
        self.jump: str | None = None
        """What was last found wrong with the stamps, until someone clears it."""
        self._slow, self._drill = slow, drill
        self._tracks: dict[str, _Track] = {}
        self._offsets: list[float] = []
        self._debt = 0.0
        self._anchor = self._anchored_at = 0.0
        self._backlog = 0.0  # s by which the newest stamp was behind the time line
        self._coasted = False
        self._resumed = False  # and no stamp has confirmed the time line since
        self._intervals: deque[float] = deque([0.0], maxlen=3)
        self.forget_intervals()

    def forget_intervals(self) -> None:
        """Readings were lost, so a long gap before the next proves nothing."""
        self._gap, self._speed, self._gaps_seen = 0.0, 1.0, 0

    def resume(self, time: float, shift: float, arrival: float) -> None:
        """Continue from a step at `time`, made at `arrival` by this process's clock."""
        self._start(time, arrival)
        self._offsets, self._resumed = [shift], True

    def _start(self, time: float, arrival: float) -> None:
        self.started, self.now = True, time
        self._anchor, self._anchored_at = time, arrival

    @property
    def shift(self) -> float:
        """Process time minus the plant's time."""
        return self._offsets[0] + self._debt if self._offsets else 0.0

    def coast(self, arrival: float) -> float:
        """Let time pass without a stamp."""
        self.now, self._coasted = max(self.now, self._expected(arrival)), True
        return self.now

    def locate(self, stamp: float) -> float:
        """A stamp in process time, without moving the clock."""
        if not self._offsets:
            return stamp
        return stamp + self._nearest(self._offsets, stamp, self.now) + self._debt

    def _clocks_of(self, track: _Track) -> list[float]:
        """The offsets that a sensor's stamp may have. A drill sends nothing by an earlier clock."""
        if not self._drill:
            return self._offsets
        return self._offsets[:1] if track.offset is None else [self._offsets[0], track.offset]

    def _nearest(self, offsets: list[float], stamp: float, expected: float) -> float:
        """The offset that fits best. An old message must not pass for one from the future."""
        if len(offsets) == 1:
            return offsets[0]
        leads = {known: stamp + known + self._debt - expected for known in offsets}
        leap = max(_LIVE_LEAP, 10 * self._gap)
        return min(leads, key=lambda known: (leads[known] > leap, abs(leads[known])))

    def place(self, points: Iterable[Point], arrival: float, wall: float) -> list[Sample]:
        """The samples of one message, in process time. Moves `now` on."""
        samples = []
        for point in sorted(points, key=lambda p: math.inf if p.stamp is None else p.stamp):
            if not self.started and (point.historical or not (point.good or point.stamp)):
                continue
            if not self.started:
                self._start(wall if point.stamp is None else point.stamp, arrival)
                self._offsets = [] if point.stamp is None else [0.0]
            time = self._time_of(point, arrival, wall)
            self.now = max(self.now, time)
            samples.append(Sample(point.sensor, time, point.value, point.good))
        return samples

    def _expected(self, arrival: float) -> float:
        return self._anchor + arrival - self._anchored_at

    def _time_of(self, point: Point, arrival: float, wall: float) -> float:
        if point.historical:
            return min(self.now, (point.stamp or 0.0) + self.shift)
        track, stamp = self._tracks.setdefault(point.sensor, _Track()), point.stamp
        if stamp == track.stamp and point.value == track.value:
            self._pass_time(arrival)
            return track.time
        # A new value under the old stamp: the gateway's clock is coarse, or has stopped.
        if stamp is None or stamp == track.stamp:
            time = max(self.coast(arrival), track.time + _INSTANT)
        else:
            time = self._follow(point.sensor, track, stamp, arrival, wall)
            track.stamp = stamp
        track.value, track.time = point.value, time
        return time

    def _follow(
        self, sensor: str, track: _Track, stamp: float, arrival: float, wall: float
    ) -> float:
        expected, slow = self._expected(arrival), sensor in self._slow
        if not self._offsets:
            if slow:
                return min(stamp, self.coast(arrival))
            self._offsets = [0.0 if abs(stamp - expected) < _LAG else expected - stamp]
        offset = self._nearest(
            self._offsets[:1] if slow else self._clocks_of(track), stamp, expected
        )
        time = stamp + offset + self._debt
        elapsed = arrival - self._anchored_at
        lead = time - max(expected, self.now)
        put_right = elapsed > 0 and self._leaps_to_wall_time(lead, stamp, wall)
        if put_right or time - self._anchor > self._longest_gap(elapsed):
            return self._too_far_ahead(track, stamp, time, offset, arrival)
        if self._was_paused(time) and not slow:
            self._debt += self.now - time
            time = self.now
        if time < self.now - _LAG and not slow:
            if self._stays_behind(track, stamp, time, arrival):
                return self._rebase(track, stamp, self._present(arrival), arrival)
        else:
            track.stray, track.offset = None, offset
        if time > self._anchor:
            return self._advance(time, offset, arrival)
        self._pass_time(arrival)
        return time

    def _pass_time(self, arrival: float) -> None:
        """Old stamps are as good as silence, or a gateway stuck on one would stop the clock."""
        if arrival - self._anchored_at > _JITTER / 2:
            self.coast(arrival)

    def _leaps_to_wall_time(self, lead: float, stamp: float, wall: float) -> bool:
        """As NTP makes a gateway do that booted on its saved time. A drill leaps away from it."""
        return lead > max(_LIVE_LEAP, 10 * self._gap) and abs(stamp - wall) < _LAG

    def _longest_gap(self, elapsed: float) -> float:
        # The stamps within one message say little about the interval between scans.
        if self._gaps_seen < (1 if elapsed else 3):
            return elapsed + DAY
        if not self._drill:
            catching_up = 3 * self._gap if self._speed > 2 else 0.0
            return elapsed + self._backlog + max(_LIVE_LEAP, catching_up)
        return max(2 * self._speed * elapsed, _DRILL_LEAP, 10 * self._gap)

    def _was_paused(self, time: float) -> bool:
        """A drill goes on from where it stopped. A plant's stamps that do so are a backlog."""
        return self._drill and self._coasted and self._anchor < time < self.now - _JITTER

    def _present(self, arrival: float) -> float:
        """The best guess at the time of a reading whose stamp is no use."""
        usual = self._anchor + median_low(self._intervals) if self._drill else self._anchor
        return max(self.now, self._expected(arrival), usual)

    def _drill_has_left_time_line(self, track: _Track) -> bool:
        """Whether it was in doubt before this stamp, with no sensor keeping to it."""
        stray = track.stray
        strayed = stray is not None and not stray.follows_on and self._anchored_at <= stray.arrival
        return self._drill and (self._resumed or strayed)

    def _too_far_ahead(
        self, track: _Track, stamp: float, time: float, offset: float, arrival: float
    ) -> float:
        if (stray := track.stray) and stray.ahead:
            gap = stamp - stray.stamp
            if 0 < gap <= self._longest_gap(arrival - stray.arrival):
                return self._rebase(track, stamp, stray.time + gap, arrival)
            first = time - gap - self._anchor
            if first / 3 < gap < min(3 * first, DAY if self._drill else _DRILL_LEAP):
                # Two long gaps running: the readings really are far apart.
                track.stray = None
                return self._advance(time, offset, arrival)
        if self._drill_has_left_time_line(track):
            return self._rebase(track, stamp, self._present(arrival), arrival)
        self.jump = f"a reading is stamped {time - self.now:.0f} s ahead, and was taken as current"
        track.stray = _Stray(stamp, arrival, self._present(arrival), ahead=True)
        return track.stray.time

    def _stays_behind(self, track: _Track, stamp: float, time: float, arrival: float) -> bool:
        """Whether its clock is behind. A backlog, unlike a clock, catches up."""
        if self._drill_has_left_time_line(track):
            return True
        stray = track.stray
        if not stray or stray.ahead or not 0 < stamp - track.stamp < DAY:
            follows_on = -math.inf < track.time < time or time >= self._anchor - _LAG
            track.stray = _Stray(stamp, arrival, time, ahead=False, follows_on=follows_on)
            return False
        elapsed, progress = arrival - stray.arrival, stamp - stray.stamp
        # While other sensors keep to the time line, this is more likely a replay than a clock.
        alone = self._anchored_at > stray.arrival
        if elapsed >= (_ALONE_FOR if alone else _JITTER):
            if elapsed / 2 < progress < 1.5 * elapsed:
                return True
            stray.stamp, stray.arrival = stamp, arrival
        return False

    def _rebase(self, track: _Track, stamp: float, time: float, arrival: float) -> float:
        offset = time - stamp - self._debt
        self.jump = f"by {self._offsets[0] - offset:+.0f} s; the batch's own time runs on"
        self._offsets = [offset, *self._offsets][:_MOST_OFFSETS]
        track.stray, track.offset = None, offset
        return self._advance(time, offset, arrival)

    def _advance(self, time: float, offset: float, arrival: float) -> float:
        """Move on to `time`, which was stamped by the clock with this `offset`."""
        self._offsets.sort(key=lambda known: known != offset)
        gap, elapsed = time - self._anchor, arrival - self._anchored_at
        if time > self.now:
            repaid = min(self._debt, _REPAYMENT * (time - self.now))
            self._debt, time = self._debt - repaid, time - repaid
        self._gap = max(gap, 0.9 * self._gap)
        self._gaps_seen += 1
        self._intervals.append(gap)
        speed = min(gap / max(elapsed, _INSTANT), _FASTEST_DRILL)
        self._speed = max(speed, 0.9 * self._speed, 1.0)
        self._backlog = max(self._backlog + (1 - _DRIFT) * elapsed - gap, 0.0)
        self._anchor, self._anchored_at = time, arrival
        self._coasted = self._resumed = False
        return time
