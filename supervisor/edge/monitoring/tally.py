"""What a session counts, for the metrics."""

from bisect import bisect_left
from dataclasses import dataclass, field

STEP_BUCKETS = (0.0005, 0.002, 0.01, 0.05, 0.25, 1.0)


@dataclass
class Tally:
    messages: int = 0
    bad: int = 0
    unread: int = 0
    retained: int = 0
    dropped: int = 0
    commands: int = 0
    orders_accepted: int = 0
    orders_refused: int = 0
    step_seconds: float = 0.0
    steps: list[int] = field(default_factory=lambda: [0] * (len(STEP_BUCKETS) + 1))
    """By bucket, the last being for all that took longer."""

    def copy(self) -> "Tally":
        twin = Tally(**vars(self))
        twin.steps = self.steps.copy()
        return twin

    def count_step(self, seconds: float) -> None:
        self.step_seconds += seconds
        self.steps[bisect_left(STEP_BUCKETS, seconds)] += 1
