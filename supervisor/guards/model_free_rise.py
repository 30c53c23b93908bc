"""The present rise of one thermometer, averaged in bands of temperature and not of time.

So a rise over hours and one within seconds are measured in the same way.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.signals.readings import Reading

POINTS = 5
"""The fewest that give four rates, three growths, and so a view of whether the growth lasts."""


class Point(NamedTuple):
    time: float = 0.0
    temperature: float = 0.0
    excess: float = 0.0
    """Over the jacket."""


@dataclass(slots=True)
class Rise:
    time: float = -math.inf
    temperature: float = 0.0
    pinned: bool = False
    foot: float = math.inf
    """The temperature at which the rise began."""
    bands: list[Point] = field(default_factory=list)
    """The mean of each finished band, as far back as the window reaches."""
    count: int = 0
    mean: Point = field(default_factory=Point)
    """Of the `count` readings of the unfinished band."""
    self_heating: bool = False
    running_away: bool = False
    divergence: float | None = None

    def take(self, reading: Reading, jacket: float | None) -> bool:
        """Returns whether it finishes a band."""
        time, value = reading.time, reading.value
        self.time, self.temperature, self.pinned = time, value, reading.at_least
        height = max(tuning.BAND, tuning.NOISE_BAND * math.sqrt(reading.variance))
        point = Point(time, value, 0.0 if jacket is None else value - jacket)
        if not self.bands or value < self.bands[-1].temperature - tuning.FALL_BANDS * height:
            self.bands, self.foot, self.count = [point], value, 0
            return False
        self.count += 1
        self.mean = mean = Point(
            *(old + (new - old) / self.count for old, new in zip(self.mean, point, strict=True))
        )
        last = self.bands[-1]
        if value < last.temperature + 1.5 * height:  # a band's mean lies half a band down
            return False
        self.count = 0
        if mean.temperature < last.temperature + height / 2 or mean.time <= last.time:
            return False  # it had come to rest at the last band
        self.bands.append(mean)
        while len(self.bands) > POINTS and self.bands[1].temperature < value - tuning.JUDGED_RISE:
            del self.bands[0]
        return True

    @property
    def rising(self) -> bool:
        """The unfinished band has not taken longer than the last four together."""
        bands = self.bands
        return len(bands) >= POINTS and self.time - bands[-1].time <= (
            bands[-1].time - bands[-POINTS].time
        )

    def _last_rates(self) -> list[float]:
        """In K/s, over the two bands before the last two, and over the last two."""
        pairs = pairwise(self.bands[-POINTS::2])
        return [(b.temperature - a.temperature) / (b.time - a.time) for a, b in pairs]

    @property
    def rate(self) -> float:
        """The newest, but no more than twice the one before, as it would be in a jump."""
        earlier, later = self._last_rates()
        return min(later, 2 * earlier)

    @property
    def slows(self) -> bool:
        earlier, later = self._last_rates()
        return later < earlier

    def points(self) -> np.ndarray:
        """The newest bands, averaged in groups: a row each of time, temperature, excess."""
        count = max(POINTS, int(tuning.JUDGED_SHARE * len(self.bands)))
        groups = np.array_split(np.array(self.bands[-count:]), POINTS)
        return np.transpose([group.mean(axis=0) for group in groups])
