"""The supervisor's own time, which goes on whatever the caller's clock does."""

import math
from dataclasses import dataclass

from supervisor.config import InputError


@dataclass(slots=True)
class Clock:
    time: float | None = None
    offset: float = 0.0
    """Seconds by which it is ahead of a caller's clock that has stepped back."""
    interval: float = 0.0
    """The usual time between steps: quick to grow and slow to shrink."""
    jumped_by: float = 0.0
    """At the last call, in seconds."""

    def move(self, time: float, jitter: float) -> float:
        """Go on to the caller's `time`. If that is up to `jitter` behind, time stands still."""
        now, self.jumped_by = _finite(time) + self.offset, 0.0
        if self.time is None:
            self.time = now
        gap = now - self.time
        put_right = self.offset and gap > max(self.offset / 2, jitter + 2 * self.interval)
        if gap < -max(jitter, self.interval) or put_right:
            self.jumped_by = gap - self.interval
            self.offset, now = self.offset - self.jumped_by, self.time + self.interval
            if abs(self.offset) <= max(jitter, self.interval):
                self.offset, now = 0.0, float(time)
        elif gap > 0:
            gap = min(gap, 4 * self.interval) if self.interval else gap
            self.interval += (gap - self.interval) * (1.0 if gap > self.interval else 0.1)
        self.time = max(self.time, now)
        return self.time

    def peek(self, time: float) -> float:
        """For an order between steps, which says nothing of their interval or of a jump."""
        now = _finite(time) + self.offset
        self.time = now if self.time is None else max(self.time, now)
        return self.time


def _finite(time: float) -> float:
    if not math.isfinite(time):
        raise InputError(f"the time of a step must be a finite number of seconds, not {time}")
    return float(time)
