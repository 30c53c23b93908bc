"""A forecast's temperatures over time, for people to look at. No decision depends on them."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from policies import Plan
from supervisor.forecast.outlook import Outlook

_POINTS = 48


class Band(NamedTuple):
    low: list[float]
    expected: list[float]
    """By the most likely hypothesis."""
    high: list[float]


class Curves(NamedTuple):
    times: list[float]
    left_alone: Band
    full_cooling: Band
    later_limits: list[tuple[float, float]]
    """When the limit changes and to what, if the batch is left alone."""
    lost_at: float | None
    """When a plausible hypothesis expects a limit despite full cooling, if after the last point."""


def curves(
    outlook: Outlook, now: float, span: float, horizon: float
) -> Generator[None, None, Curves]:
    tails = outlook.plausible_tails()
    for tail in (tail for tail in tails if tail.threatened):
        for change in tail.spread(Plan()):
            path = tail.futures.path(change, Plan())
            yield
            if path.peak >= tail.futures.limit:  # the first is the expected one, if that runs away
                span = max(span, 1.3 * path.time)
                break
    stride, bands = min(span, horizon) / _POINTS, []
    for plan in (Plan(), Plan(hold=0)):
        courses = []
        for tail in tails:
            for change in tail.spread(plan):
                courses.append(
                    (yield from tail.futures.temperatures(change, plan, stride, _POINTS))
                )
        bands.append(Band(np.min(courses, 0).tolist(), courses[0], np.max(courses, 0).tolist()))
    times = [now + point * stride for point in range(_POINTS + 1)]
    limits = [(now + at, limit) for at, limit in tails[0].futures.later_limits()]
    cooled = [(tail.futures.expected(Plan(hold=0)), tail.futures.limit) for tail in tails]
    lost_at = min((now + path.time for path, limit in cooled if path.peak >= limit), default=now)
    limits = [each for each in limits if each[0] < times[-1]]
    return Curves(times, bands[0], bands[1], limits, lost_at if lost_at > times[-1] else None)
