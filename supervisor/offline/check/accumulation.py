"""The heat that has been dosed and not yet released, from step to step, with no rate law.

A dose ends with its filed `accumulation`. The rest then reacts as in a second-order reaction of
equal amounts, which has the slowest end of the usual rate laws. For a slow dose of duration t, such
a reaction accumulates a = sqrt(2 / (pi Da)), and half of that is left after (pi / 2) a t. That time
is divided by 1 - a here, so that a dose which accumulates completely is never taken to react.
"""

import math

from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.offline.check.periods import Period

_AS_WARM = 0.5  # K


def heat_of(feed: Feed) -> float:
    """J for each m^3."""
    return feed.heat.value if feed.heat else 0.0


def _share(feed: Feed) -> float:
    return 1.0 if feed.accumulation is None else feed.accumulation


class Accumulation:
    """In J. The charge's own heat has no known rate, so it counts in every step."""

    def __init__(self, reactor: Reactor) -> None:
        vessel, self._reactor = reactor.vessel, reactor
        self._charged = vessel.heat.value * (vessel.volume or 0.0) if vessel.heat else 0.0
        self._held: dict[str, float] = {}
        self._dosed_at: dict[str, float] = {}

    @property
    def total(self) -> float:
        return self._charged + sum(self._held.values())

    def of(self, period: Period) -> float:
        """Of the feeds that this period doses, with their earlier parts."""
        return sum(self._held.get(name, 0.0) for name in self._whole(period))

    def _whole(self, period: Period) -> set[str]:
        return {self._reactor.feeds[name].part_of or name for name in period.feeds}

    def dose(self, period: Period, temperature: float) -> None:
        """A portion accumulates as much as its whole feed does, or else all of its own heat."""
        for name in period.feeds:
            part = self._reactor.feeds[name]
            whole = self._reactor.whole_feeds[key := part.part_of or name]
            most = _share(whole) * heat_of(whole) * whole.volume
            self._held[key] = min(self._held.get(key, 0.0) + heat_of(part) * part.volume, most)
            self._dosed_at[key] = temperature

    def react(self, period: Period, span: float, temperature: float, dosing: bool) -> None:
        """Time counts only in a step that always runs, and at the dose's temperature or above."""
        running = self._whole(period) if dosing else set()
        for name, held in self._held.items():
            feed, too_cold = self._reactor.whole_feeds[name], self._dosed_at[name] - _AS_WARM
            if not held or name in running or period.stage.optional or temperature < too_cold:
                continue
            share, lasts = _share(feed), feed.volume / feed.rate.value
            speed = (1 - share) / (math.pi / 2 * share * lasts)
            self._held[name] = 1 / (1 / held + speed * span / (share * heat_of(feed) * feed.volume))
