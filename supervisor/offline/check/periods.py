"""Divides a batch into the periods that `check` judges one by one."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.decomposition import Decomposition
from supervisor.config.steps import Stage
from supervisor.offline.check.pressure import technical_limit
from supervisor.offline.variant import variant

_SAMPLES = 50


class Period(NamedTuple):
    """A step of the recipe. In a file without steps, a dose or the time before or after one."""

    name: str
    stage: Stage
    feeds: tuple[str, ...]
    """Those of `Reactor.feeds` that run in it. Doses that overlap share a period."""

    def decomposition(self, reactor: Reactor) -> Decomposition | None:
        return self.stage.decomposition or reactor.decomposition

    def alone(self, reactor: Reactor) -> Reactor:
        """The reactor with this period's limit and decomposition."""
        vessel = reactor.vessel.model_copy(update={"max_temperature": self.stage.limit})
        return variant(reactor, vessel=vessel, decomposition=self.decomposition(reactor))

    def technical_limit(self, reactor: Reactor) -> float | None:
        relieved = reactor.vessel.closed and reactor.vessel.max_pressure
        return (None if relieved else self.stage.boiling_point) or technical_limit(reactor)

    def temperatures(self, reactor: Reactor) -> list[tuple[float, float]]:
        """Times from its start to its end, each with the temperature that the recipe asks for."""
        stage, setpoint = self.stage, reactor.setpoint
        corners = [t for t in (setpoint.times if setpoint else ()) if stage.start < t < stage.end]
        end = stage.end if math.isfinite(stage.end) else max(corners, default=stage.start)
        even = (stage.start + (end - stage.start) * n / _SAMPLES for n in range(_SAMPLES))
        ends = (min(reactor.feeds[name].end, end) for name in self.feeds)
        times = sorted({*even, *corners, *ends, end})
        asked = [min(setpoint.at(t), stage.warmest) if setpoint else stage.warmest for t in times]
        if max(asked) < stage.warmest - 1e-6:  # if an optional step before it is left out
            asked = [stage.warmest] * len(times)
        held = (min(kelvin, reactor.reflux_temperature) for kelvin in asked)
        return list(zip(times, held, strict=True))


def periods(reactor: Reactor) -> list[Period]:
    """They follow one another without a gap."""
    if not reactor.stages:
        return list(_around_doses(reactor))
    feeds, found = list(reactor.feeds), []
    runs, seen = Counter(stage.phase for stage in reactor.stages), Counter[str]()
    for stage in reactor.stages:
        seen[stage.phase] += 1
        name = stage.phase + f" ({seen[stage.phase]})" * (runs[stage.phase] > 1)
        found.append(Period(name, stage, () if stage.feed is None else (feeds[stage.feed],)))
    return found


def _around_doses(reactor: Reactor) -> Iterator[Period]:
    vessel, setpoint = reactor.vessel, reactor.setpoint

    def period(name: str, start: float, end: float, feeds: tuple[str, ...] = ()) -> Period:
        assert vessel.temperature
        warmest = setpoint.highest(start, end) if setpoint else vessel.temperature.value
        return Period(name, Stage(name, start, end, 0.0, warmest, vessel.max_temperature), feeds)

    time, name = 0.0, ""
    for start, end, feeds in _doses(reactor):
        before, name = name, " and ".join(feeds)
        if start > time:
            yield period(f"after {before}" if before else f"before {name}", time, start)
        yield period(name, start, end, feeds)
        time = end
    yield period(f"after {name}" if name else "batch", time, math.inf)


def _doses(reactor: Reactor) -> list[tuple[float, float, tuple[str, ...]]]:
    """The start, end and feeds of each stretch of dosing."""
    found: list[tuple[float, float, tuple[str, ...]]] = []
    if reactor.vessel.overflow or reactor.vessel.kind == "tubular":
        return found
    for name, feed in sorted(reactor.feeds.items(), key=lambda item: item[1].start):
        if math.isinf(feed.volume):
            continue
        if found and feed.start < found[-1][1] - 1e-6:
            start, end, names = found.pop()
            found.append((start, max(end, feed.end), (*names, name)))
        else:
            found.append((feed.start, feed.end, (name,)))
    return found
