"""Times a signal's move in strides, each too long to be noise, to tell if it stopped dead."""

from dataclasses import dataclass

UNSLOWED = 0.75  # a move at this share of its earlier speed is not coming to rest


@dataclass(slots=True)
class Strides:
    mark: float = 0.0
    marked_at: float = 0.0
    duration: float = 0.0
    speed: float = 0.0
    speed_before: float = 0.0

    def complete(self, time: float, value: float) -> None:
        self.duration = time - self.marked_at
        self.speed_before, self.speed = self.speed, (value - self.mark) / self.duration
        self.mark, self.marked_at = value, time

    def missed(self, stopped_at: float, time: float) -> float:
        """How many are overdue, of a move that was in full swing when it stopped."""
        steady = self.speed * self.speed_before >= UNSLOWED * self.speed_before**2 > 0
        if steady and stopped_at - self.marked_at <= self.duration:
            return (time - stopped_at) / self.duration
        return 0.0
