"""Redundant thermometers: whom to listen to, and whom to name.

Even a small offset between two of them would look to the filters like a fault of the plant. So
only those that agree within their noise are heard together, and the others stand by.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from supervisor.model.state_space import Array
from supervisor.signals.blame import Speedometer, culprit
from supervisor.signals.channel import Channel
from supervisor.signals.traits import Traits

_TOLERANCE = 2.0  # K
_ROW = 1 / 24  # reaction times
_ROWS_KEPT = 240
_ROWS_COMPARED, _ROWS_SETTLED = 3, 12
_APART, _TOGETHER = 4.0, 1.5  # deviations of the mean difference
_APART_AT_ONCE = 6.0  # deviations of a single difference
_DELIBERATION = 4.0  # reaction times
_DOUBT = 3.0  # gaps: the error is the same in each reading, so it must not be averaged away
_NEW_WARMING = 0.25  # K a reaction time
_NAMED_UNTIL = 0.7  # of the tolerance


@dataclass(slots=True)
class Vote:
    """Among the thermometers at one place."""

    voters: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    """Means over short spans: the time, and then each voter's temperature."""
    sums: list[float] = field(default_factory=list)
    count: int = 0
    row_began: float = 0.0
    standing_by: list[str] = field(default_factory=list)
    apart_since: float = 0.0
    offset: float | None = None
    """The gap at which a pair has settled."""
    parted_from: float = 0.0
    blamed: str | None = None
    """Of a pair, the one that the records speak against."""
    hotter_stands: bool = False
    """The gap, or even the cooler one, has gathered speed as a reaction does. Blame is void."""
    gap: Speedometer = field(default_factory=Speedometer)
    cooler: Speedometer = field(default_factory=Speedometer)
    doubt: float = 0.0
    """Variance to add while a pair has just parted, so that the filters commit to neither."""
    odd: list[str] = field(default_factory=list)
    """Outvoted, and beyond the tolerance."""
    complaint: str = ""

    def hold(
        self, time: float, channels: Mapping[str, Channel], traits: Mapping[str, Traits]
    ) -> None:
        """Take a step's news. `channels` are those that can vote."""
        if (voters := list(channels)) != self.voters:
            self._begin(voters, time)
        if len(voters) < 2:
            return
        values = [_present(time, channels[tag], traits[tag]) for tag in voters]
        self.sums = [total + value for total, value in zip(self.sums, (time, *values), strict=True)]
        self.count += 1
        variance = 2 * max(channel.variance for channel in channels.values())
        if max(values) - min(values) > _APART_AT_ONCE * variance**0.5:
            jumped = [tag for tag in voters if channels[tag].gate.jumped_at == channels[tag].time]
            # Allowing for a thermowell adds noise, so there only a jump counts at once.
            if jumped or not (self.standing_by or any(traits[tag].sensor.lag for tag in voters)):
                self._part(time, values, _APART * variance**0.5, jumped)
                self.row_began, self.count, self.sums = time, 1, [time, *values]
        if time - self.row_began >= _ROW * traits[voters[0]].pace:
            self._close_row(time, variance, channels, traits)

    def _begin(self, voters: list[str], time: float) -> None:
        self.voters, self.rows, self.row_began, self.count = voters, [], time, 0
        self.sums = [0.0] * (len(voters) + 1)
        self._reunite()

    def _reunite(self) -> None:
        self.standing_by, self.odd, self.complaint = [], [], ""
        self.blamed, self.hotter_stands, self.doubt = None, False, 0.0
        self.offset, self.parted_from = None, 0.0
        self.gap, self.cooler = Speedometer(), Speedometer()

    def _part(self, time: float, values: list[float], band: float, jumped: list[str]) -> None:
        if not self.complaint:
            self.apart_since = time
            if len(values) == 2 and len(jumped) == 1 and self.rows:
                self.blamed = jumped[0]
        self._choose(values, band)

    def _choose(self, values: list[float], band: float) -> list[float]:
        """Follow the median, which of a pair is the hotter. Returns each one's distance from it."""
        reference = sorted(values)[len(values) // 2]
        if self.blamed and not self.hotter_stands:
            reference = values[1 - self.voters.index(self.blamed)]
        distances = [abs(value - reference) for value in values]
        self.standing_by = [t for t, d in zip(self.voters, distances, strict=True) if d > band]
        return distances

    def _close_row(
        self,
        time: float,
        variance: float,
        channels: Mapping[str, Channel],
        traits: Mapping[str, Traits],
    ) -> None:
        self.rows.append([total / self.count for total in self.sums])
        del self.rows[:-_ROWS_KEPT]
        slowest = max(channel.interval or math.inf for channel in channels.values())
        samples = max(min((time - self.row_began) / slowest, self.count), 1 / _ROWS_COMPARED)
        self.row_began, self.count, self.sums = time, 0, [0.0] * len(self.sums)

        recent = self.rows[-_ROWS_COMPARED:]
        if self.standing_by:
            recent = [row for row in recent if row[0] >= self.apart_since] or recent
        values = [sum(column) / len(recent) for column in zip(*recent, strict=True)][1:]
        row_sd = math.sqrt(variance / samples)
        band = (_TOGETHER if self.standing_by else _APART) * row_sd / math.sqrt(len(recent))
        if max(values) - min(values) <= band:
            self._reunite()
            return
        if not self.standing_by:
            self.apart_since = time
        self.doubt = 0.0
        if len(values) == 2:
            self._weigh_pair(values, row_sd, traits[self.voters[0]].pace)
        distances = self._choose(values, band)
        self._name(distances, traits, math.sqrt(variance))

    def _weigh_pair(self, values: list[float], row_sd: float, pace: float) -> None:
        hotter, rows = values.index(max(values)), np.array(self.rows)
        gap, now = values[0] - values[1], float(rows[-1, 0])
        fresh = (
            now < self.apart_since + _DELIBERATION * pace
            and rows[0, 0] < self.apart_since - pace / 2
        )
        if not (fresh or self.complaint or self.blamed == self.voters[hotter]):
            fresh = self._parts_anew(rows, gap, row_sd)
        # Once they are far apart, a change of mind would be a shock to the filters.
        if fresh and not (self.complaint and self.blamed):
            found = culprit(rows, self.apart_since)
            self.blamed = self.blamed if found is None else self.voters[found]
            if not (self.blamed or self.complaint):
                self.doubt = min(_DOUBT * abs(gap - self.parted_from), _TOLERANCE) ** 2
        if self.blamed != self.voters[hotter] or self.hotter_stands:
            return
        rows = rows[rows[:, 0] > self.apart_since]
        times, hot, cool = rows[:, 0], rows[:, 1 + hotter], rows[:, 2 - hotter]
        widening = self.gap.gathers_speed(times, hot - cool, row_sd)
        warming = self.cooler.gathers_speed(times, cool, row_sd, by=_NEW_WARMING / pace)
        self.hotter_stands = widening or warming

    def _parts_anew(self, rows: Array, gap: float, row_sd: float) -> bool:
        """Most pairs have a small offset for good. A fault shows as a change of it."""
        if self.offset is None or len(rows) <= _ROWS_SETTLED:
            self.offset = float(np.mean(rows[-_ROWS_SETTLED:, 1] - rows[-_ROWS_SETTLED:, 2]))
        elif abs(gap - self.offset) > _APART * row_sd * math.sqrt(2 / _ROWS_COMPARED):
            self.apart_since, self.parted_from, self.offset = float(rows[-1, 0]), self.offset, None
            return True
        return False

    def _name(self, distances: list[float], traits: Mapping[str, Traits], sd: float) -> None:
        tolerances = [traits[tag].sensor.tolerance or 0.0 for tag in self.voters]
        tolerance = max(tolerances) or max(_TOLERANCE, _APART * sd)
        tolerance *= _NAMED_UNTIL if self.complaint else 1.0
        far = [tag for tag, d in zip(self.voters, distances, strict=True) if d > tolerance]
        others = " and ".join(tag for tag in self.voters if tag not in far)
        self.odd = far if len(self.voters) > 2 or far == [self.blamed] else []
        if self.odd:
            self.complaint = f"{', '.join(far)} is {max(distances):.1f} K from {others}; left out"
        elif far:
            self.complaint = (
                f"{others} is {max(distances):.1f} K above {far[0]}; "
                "either may be wrong, so the hotter is believed"
            )
        else:
            self.complaint = ""


def _present(time: float, channel: Channel, traits: Traits) -> float:
    """What the thermometer says of this moment, allowing for its age and its thermowell."""
    assert channel.value is not None and channel.time is not None
    age = min(time - channel.time, 3 * (channel.interval or 0.0))
    return channel.value + channel.gate.slope * (age + traits.sensor.lag)
