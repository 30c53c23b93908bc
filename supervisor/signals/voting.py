"""Redundant thermometers: which to follow, and which to report.

Even a small offset would look to the filters like a fault of the plant, so only those that agree
within their noise are used together. Otherwise the median is followed. Of a pair that is the
hotter, unless its record has a step or a kink that the other lacks, and does not accelerate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from supervisor import tuning
from supervisor.model.state_space import Array
from supervisor.signals.channel import Channel
from supervisor.signals.traits import Traits
from supervisor.text import Words, text

_ROW = 1 / 24  # reaction times
_SPANS = (12, 24, 48, 96, 144, 240)  # rows: a fault may show quickly or slowly
_STRETCHES = 12


@dataclass(slots=True)
class Vote:
    """Among the thermometers at one place."""

    voters: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    outvoted: list[str] = field(default_factory=list)
    """Those that are left out, and beyond the tolerance."""
    complaint: Words = ""
    rows: list[list[float]] = field(default_factory=list)
    """Of a pair: means over short spans of the time, and of each one's temperature."""
    pending: list[list[float]] = field(default_factory=list)
    row_at: float = -math.inf
    blamed: int | None = None
    blamed_at: float = 0.0
    highest: float = 0.0
    """That the hotter has read under blame. Below it, a rise is a cooled batch warming up again."""
    lapsed: bool = False
    added_variance: float = 0.0
    """While a pair is parting, so that the filters commit to neither."""

    def hold(
        self, time: float, channels: Mapping[str, Channel], traits: Mapping[str, Traits]
    ) -> None:
        """Take a step's samples. `channels` are those that can vote."""
        if (voters := list(channels)) != self.voters:
            self.voters, self.rows, self.pending, self.left_out = voters, [], [], []
        named, self.outvoted, self.complaint, self.added_variance = bool(self.outvoted), [], "", 0.0
        if len(voters) < 2:
            return
        quickest = min(traits[tag].sensor.lag for tag in voters)
        levels, values = [], []
        for tag, channel in channels.items():  # as of now, and as if all lagged alike
            age = min(time - (channel.time or 0.0), 3 * (channel.interval or 0.0))
            lead = channel.gate.slope * (age + traits[tag].sensor.lag - quickest)
            levels.append(channel.gate.level + lead)
            values.append((channel.value or 0.0) + lead)
        sd = math.sqrt(2 * max(channel.variance for channel in channels.values()))
        band = (tuning.TOGETHER if self.left_out else tuning.APART) * sd
        apart, span = max(levels) - min(levels) > band, _ROW * traits[voters[0]].reaction_time
        if not (apart and self.left_out):
            self.blamed, self.lapsed = None, False
        if len(voters) == 2 and self._add_row([time, *values], span, sd) and apart:
            self._weigh_pair(levels.index(max(levels)), span, channels)
        trusted = self.blamed is None or self.lapsed
        followed = sorted(levels)[len(levels) // 2] if trusted else levels[1 - (self.blamed or 0)]
        gaps = {tag: abs(level - followed) for tag, level in zip(voters, levels, strict=True)}
        self.left_out = [tag for tag in voters if gaps[tag] > band]
        tolerance = max(traits[tag].sensor.tolerance or 0.0 for tag in voters)
        tolerance = tolerance or max(tuning.DISAGREEMENT, tuning.NOISE_BAND * sd)
        self.outvoted = [tag for tag in self.left_out if gaps[tag] > tolerance * (1 - named / 4)]
        if self.outvoted:
            odd, gap = ", ".join(self.outvoted), max(gaps.values())
            others = " and ".join(tag for tag in voters if tag not in self.outvoted)
            self.complaint = text("{} is {:.1f K} from {}; left out", odd, gap, others)
            if len(voters) == 2 and (self.blamed is None or self.lapsed):
                hedge = "either may be wrong, so the hotter is believed"
                self.complaint = text("{} is {:.1f K} above {}; {}", others, gap, odd, hedge)
        elif self.left_out and self.blamed is None and (rows := self.rows[-_SPANS[2] :]):
            parted = abs(levels[0] - levels[1] - sum(a - b for _, a, b in rows) / len(rows))
            # The error is the same in each reading, so it must not be averaged away.
            self.added_variance = min(3 * parted, tolerance) ** 2 * (parted > tuning.APART * sd)

    def _add_row(self, row: list[float], span: float, sd: float) -> bool:
        """Whether a row is complete. A jump completes one at once."""
        self.pending.append(row)
        _, first, second = self.rows[-1] if self.rows else row
        jumped = abs(row[1] - row[2] - first + second) > tuning.SPIKE_GATE * sd
        if not jumped and row[0] - self.row_at < span:
            return False
        mean = [sum(column) / len(self.pending) for column in zip(*self.pending, strict=True)]
        self.rows = [*self.rows[1 - _SPANS[-1] :], row if jumped else mean]
        self.pending, self.row_at = [], row[0]
        return True

    def _weigh_pair(self, hotter: int, span: float, channels: Mapping[str, Channel]) -> None:
        rows = np.array(self.rows)
        noise = max(c.variance * min((c.interval or span) / span, 1.0) for c in channels.values())
        stairs = max(c.record.step for c in channels.values()) ** 2 / 12
        if self.blamed is None:
            self.blamed, self.blamed_at = _rougher(rows, noise, stairs), float(rows[-1, 0])
            self.highest = 0.0
        elif self.blamed == hotter and not self.lapsed:
            now = float(rows[-1, 1 + hotter])
            self.highest = max(self.highest, now)
            if now > self.highest - tuning.DISAGREEMENT:
                since = rows[rows[:, 0] > self.blamed_at]
                self.lapsed = _accelerates(since[:, [0, 1 + hotter, 2 - hotter]], noise, stairs)


def _rougher(rows: Array, noise: float, stairs: float) -> int | None:
    """A batch's temperature is smooth, so a record that no parabola fits is at fault."""
    for count in (count for count in _SPANS if count <= len(rows)):
        means = rows[-count:].reshape(_STRETCHES, -1, 3).mean(axis=1)
        smooth = np.linalg.qr(np.vander(means[:, 0] - means[-1, 0], 3))[0]
        misses = means[:, 1:] - smooth @ (smooth.T @ means[:, 1:])
        roughness = (misses**2).sum(axis=0) / (_STRETCHES - 3)
        rough, by_chance = int(roughness.argmax()), noise * _STRETCHES / count + stairs
        alive = np.ptp(rows[-count:, 2 - rough]) > 0  # a frozen record is the smoothest of all
        if alive and roughness[rough] > tuning.ROUGHNESS_RATIO * (roughness[1 - rough] + by_chance):
            return rough
    return None


def _accelerates(rows: Array, noise: float, stairs: float) -> bool:
    """A drift goes straight on or levels off. A reaction gains about a tenth with each kelvin.

    If the gap between the two has stopped growing, both see the rise and either will do.
    """
    for third in {min(count, len(rows)) // 3 for count in _SPANS} - {0, 1}:
        took, hot, cool = np.diff(rows[-3 * third :].reshape(3, -1, 3).mean(axis=1), axis=0).T
        by_chance = tuning.SPIKE_GATE * math.sqrt(6 * (noise / third + stairs))
        before, rise = hot - np.minimum(cool + by_chance, 0.0)  # a shared fall that ends is no gain
        longer, parted = took[1] / max(took[0], 1e-9), hot - cool
        gain = rise - max(before, 0.0) * longer
        parts_on = parted[1] > max(tuning.RATE_SPAN, parted[0] * longer - by_chance)
        if parts_on and gain > max(by_chance, rise / 10):
            return True
    return False
