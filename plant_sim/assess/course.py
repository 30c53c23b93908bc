"""What one batch does under one kind of protection."""

from dataclasses import dataclass, field
from typing import NamedTuple

from plant_sim.campaign.outcome import FOLLOW_UP
from plant_sim.plant import Plant

OVERRUN = 50.0
"""A batch is followed until it is this many kelvin over its limit."""
_SHOWN_AFTER = 60  # scans after the limit is passed
_MOST_POINTS = 240


class Point(NamedTuple):
    time: float
    temperature: float
    limit: float
    pressure: float


@dataclass
class Course:
    points: list[Point] = field(default_factory=list)
    peak: float = 0.0
    """The temperature that came closest to the limit of its step, or went furthest over it."""
    limit: float = 0.0
    """That step's limit."""
    peak_pressure: float = 0.0
    worst: float = 0.0
    """As `Plant.worst`, which also counts the pressure."""
    lost_at: float | None = None
    cut_off: bool = False
    """Whether the batch was still running away, so that the peak is only a lower bound."""

    @property
    def lost(self) -> bool:
        return self.lost_at is not None

    def note(self, plant: Plant) -> None:
        self.points.append(Point(plant.time, plant.temperature, plant.phase.limit, plant.pressure))
        self.peak, self.limit, self.worst = plant.peak, plant.peak_limit, plant.worst
        self.peak_pressure = plant.peak_pressure
        self.cut_off = plant.worst > plant.truth.reactor.vessel.max_temperature + OVERRUN
        if plant.lost and self.lost_at is None:
            self.lost_at = plant.time

    def follow(self, plant: Plant, until: float, lost: bool = False) -> "Course":
        """Under the present command. A batch that is known to be `lost` is followed until it is."""
        period, last = plant.truth.period, max(until, plant.time) + FOLLOW_UP
        self.note(plant)
        while not (plant.emptied or self.cut_off) and plant.time < last:
            if self.lost_at is None:
                going_on = lost
            else:
                rising = len(self.points) > 1 and self.points[-1][1] > self.points[-2][1] + 0.01
                going_on = rising or plant.time < self.lost_at + _SHOWN_AFTER * period
            if plant.time >= until and not going_on:
                break
            plant.advance(plant.time + period)
            self.note(plant)
        return self

    def thinned(self) -> "Course":
        """Each stretch keeps its hottest point, so that a plot shows the peak."""
        size = len(self.points) // _MOST_POINTS + 1
        stretches = (self.points[n : n + size] for n in range(0, len(self.points), size))
        self.points = [max(stretch, key=lambda point: point.temperature) for stretch in stretches]
        return self
