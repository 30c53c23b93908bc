"""When the next forecast cycle is due. One costs as much as dozens of steps, so not at each."""

import math
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.estimation.hypotheses import Modes
from supervisor.tuning import CYCLE_THREATENED, CYCLE_UNSETTLED, CYCLE_URGENT

_FIGURES_EVERY = 1.0  # reaction times
_REMEMBERED = 8


@dataclass
class Schedule:
    reaction_time: float
    """The reaction time."""
    due_at: float = 0.0
    forecast_at: float = -math.inf
    figures_at: float = -math.inf
    figures_from: float = 0.0
    """The time and the temperature of the reported figures, which not every cycle renews."""
    changed_at: float = 0.0
    leaders: list[Modes] = field(default_factory=lambda: [()])
    """The hypotheses that have led lately, the present one last."""
    drive: float = 0.0
    """The set point's offset plus the jacket's shortfall, when either last changed much."""

    def is_due(
        self,
        now: float,
        temperature: float,
        leader: Modes,
        drive: float,
        acting: bool,
    ) -> bool:
        """A hypothesis that has not led before brings it forward, and so does a changed `drive`."""
        self.figures_from = self.figures_from or temperature
        if leader not in self.leaders or abs(drive - self.drive) > 2 * tuning.STALE_AFTER:
            # Not at once: the next few readings say much about what has happened.
            self.changed_at, self.due_at = (
                now,
                min(self.due_at, now + CYCLE_URGENT * self.reaction_time / 2),
            )
            self.drive = drive
        if leader != self.leaders[-1]:
            others = (modes for modes in self.leaders if modes != leader)
            self.leaders = [*others, leader][-_REMEMBERED:]
        if self._has_moved(temperature):
            self.due_at = min(self.due_at, now)
        if acting:
            return now >= min(self.due_at, self.forecast_at + CYCLE_THREATENED * self.reaction_time)
        return now >= self.due_at

    def unsettled(self, now: float) -> bool:
        return now - self.changed_at < tuning.UNSETTLED * self.reaction_time

    def figures_are_stale(self, now: float, temperature: float, urgent: bool) -> bool:
        every = CYCLE_UNSETTLED if urgent or self.unsettled(now) else _FIGURES_EVERY
        return (
            now - self.figures_at >= every * self.reaction_time
            or self.changed_at > self.figures_at
            or self._has_moved(temperature)
        )

    def _has_moved(self, temperature: float) -> bool:
        return abs(temperature - self.figures_from) > tuning.STALE_AFTER

    def age(self, now: float) -> float:
        """Of the figures."""
        return now - self.figures_at

    def plan(self, now: float, interval: float) -> None:
        """After a cycle. `interval` is in reaction times."""
        self.forecast_at, self.due_at = now, now + interval * self.reaction_time
