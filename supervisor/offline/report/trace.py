"""A signal over time in bounded memory."""

import math

Point = tuple[float, float]

_MOST_BUCKETS = 2000


def _essentials(points: list[Point]) -> list[Point]:
    """The lowest point, the highest, and one gap if there is any."""
    known = [point for point in points if not math.isnan(point[1])]
    kept = [point for point in points if math.isnan(point[1])][:1]
    if known:
        kept += {min(known, key=lambda p: p[1]), max(known, key=lambda p: p[1])}
    return sorted(kept, key=lambda point: point[0])


class Trace:
    """Keeps every point of a short signal. Of a long one it keeps each stretch's extremes."""

    def __init__(self) -> None:
        self._buckets: list[list[Point]] = []
        self._open: list[Point] = []
        self._stride = 1
        self._ends: list[Point] = []

    def add(self, time: float, value: float | None) -> None:
        point = (time, value if value is not None and math.isfinite(value) else math.nan)
        self._ends = [self._ends[0] if self._ends else point, point]
        self._open.append(point)
        if len(self._open) < self._stride:
            return
        self._buckets.append(_essentials(self._open) if self._stride > 1 else self._open)
        self._open = []
        if len(self._buckets) == _MOST_BUCKETS:
            pairs = zip(self._buckets[::2], self._buckets[1::2], strict=True)
            self._buckets = [_essentials(first + second) for first, second in pairs]
            self._stride *= 2

    @property
    def points(self) -> list[Point]:
        """In order of time, with NaN for a gap."""
        kept = [point for bucket in self._buckets for point in bucket] + _essentials(self._open)
        return sorted(dict.fromkeys(kept + self._ends), key=lambda point: point[0])

    @property
    def highest(self) -> Point | None:
        known = (point for point in self.points if not math.isnan(point[1]))
        return max(known, key=lambda point: point[1], default=None)
