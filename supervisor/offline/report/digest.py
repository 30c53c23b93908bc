"""The figures and events of a run, gathered step by step, without its curves."""

import math
from collections import Counter

from supervisor.config import Reactor
from supervisor.core.status import Level, Status
from supervisor.offline.report.summary import Summary

Window = tuple[float, float]
ALWAYS = (-math.inf, math.inf)

_SEVERITY = list(Level)


class Digest:
    def __init__(self, reactor: Reactor, batch: Window = ALWAYS) -> None:
        """Outside the times of the `batch`, peaks count only under a warning, unlike a wash's."""
        self.reactor, self._batch = reactor, batch
        self.summary = Summary(reactor.reaction_time)
        self.start, self.steps = 0.0, 0
        self.last: Status | None = None
        self.last_estimated: Status | None = None
        """The last status from within a batch."""
        self.worst = Level.NORMAL
        self.limit_passed: float | None = None
        """When the temperature or the pressure first reached its limit."""
        self.peak: float | None = None
        """The highest temperature that the supervisor believed."""
        self.least_margin: float | None = None
        """Kelvin under the limit that was in force."""
        self.peak_pressure: float | None = None
        self.pressure_limit = reactor.vessel.max_pressure
        """The one in force at the peak pressure."""
        self._limits: set[float] = set()
        self._recipes = Counter[str]()

    def add(self, status: Status) -> None:
        if self.last is None:
            self.start = status.time
        self.last, self.steps = status, self.steps + 1
        if status.probabilities:
            self.last_estimated = status
        self.worst = max(self.worst, status.level, key=_SEVERITY.index)
        self.summary.add(status)
        pressed = (status.pressure or 0.0) >= (status.pressure_limit or math.inf)
        if self.limit_passed is None and (pressed or (status.temperature or 0.0) >= status.limit):
            self.limit_passed = status.time
        if self._batch[0] <= status.time < self._batch[1] or status.level != Level.NORMAL:
            self._add_extremes(status)

    def _add_extremes(self, status: Status) -> None:
        self._limits.add(status.limit)
        if status.recipe:
            self._recipes[status.recipe] += 1
        if (kelvin := status.temperature) is not None and math.isfinite(kelvin):
            self.peak = max(kelvin, self.peak or 0.0)
            if self.least_margin is None or status.limit - kelvin < self.least_margin:
                self.least_margin = status.limit - kelvin
        if (self.peak_pressure or 0.0) < (status.pressure or 0.0) < math.inf:
            self.peak_pressure, self.pressure_limit = status.pressure, status.pressure_limit

    @property
    def recipe(self) -> str | None:
        """The one that stood for the most steps."""
        return max(self._recipes, key=self._recipes.__getitem__, default=None)

    @property
    def span(self) -> float:
        return self.last.time - self.start if self.last else 0.0

    @property
    def zero(self) -> float:
        """The time from which a report counts: the start of the batch, or else the first step."""
        return max(self.start, self._batch[0])

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest that were in force."""
        seen = self._limits or {self.reactor.vessel.max_temperature}
        return min(seen), max(seen)
