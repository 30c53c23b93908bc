"""When to look ahead again. A forecast costs as much as a hundred steps, so not at each."""

import math
from dataclasses import dataclass, field

from supervisor.estimation.mixture import Story

# All in reaction times.
PRESSED, UNSURE, THREATENED, SAFE = 0.125, 0.25, 0.5, 2.0
_FIGURES_EVERY = 1.0
_UNSETTLED = 2.0  # after the start, or after news

_STALE_AFTER = 1.5  # K of change in the batch's temperature
_STORIES_KEPT = 8


@dataclass
class Cadence:
    pace: float
    """The reaction time."""
    due_at: float = 0.0
    looked_at: float = -math.inf
    figures_at: float = -math.inf
    figures_from: float = 0.0
    """The time and the temperature of the reported figures, which not every look renews."""
    news_at: float = 0.0
    stories: list[Story] = field(default_factory=lambda: [()])
    """Those that have led lately, the present one last."""

    def is_due(self, now: float, temperature: float, story: Story, acting: bool) -> bool:
        """`story` is that of the leading branch; one that has not led before is news."""
        if story != self.stories[-1]:
            if story not in self.stories:
                # Not at once: the next few readings say much about what has happened.
                self.news_at, self.due_at = now, min(self.due_at, now + PRESSED * self.pace / 2)
            self.stories = [*(told for told in self.stories if told != story), story]
            del self.stories[:-_STORIES_KEPT]
        return (
            now >= self.due_at
            or (acting and now >= self.looked_at + THREATENED * self.pace)
            or self._has_moved(temperature)
        )

    def unsettled(self, now: float) -> bool:
        return now - self.news_at < _UNSETTLED * self.pace

    def figures_are_stale(self, now: float, temperature: float, urgent: bool) -> bool:
        every = UNSURE if urgent or self.unsettled(now) else _FIGURES_EVERY
        return (
            now - self.figures_at >= every * self.pace
            or self.news_at > self.figures_at
            or self._has_moved(temperature)
        )

    def _has_moved(self, temperature: float) -> bool:
        return abs(temperature - self.figures_from) > _STALE_AFTER

    def countdown(self, time: float | None, now: float) -> float | None:
        """What is left of a time among the figures."""
        return None if time is None else max(time - (now - self.figures_at), 0.0)
