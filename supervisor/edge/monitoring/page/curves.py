"""A forecast cycle's temperatures over time, for people to look at. No decision reads them.

It reaches into an `Outlook` that has been acted on, so that the forecast need keep nothing for it.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from policies import Plan
from supervisor import tuning
from supervisor.model.recipe import SETPOINT, Leg
from supervisor.model.state_space import Array
from supervisor.risk.forecast import Outlook
from supervisor.risk.futures import FAR_ABOVE_LIMIT, Futures
from supervisor.risk.tail import Tail

_POINTS = 48
_FAR = 2.33  # deviations: one case in a hundred, as the policy counts
_OFF_THE_CHART = 100.0  # K above the limit
_INSTANT = 1e-9


class Band(NamedTuple):
    low: list[float]
    expected: list[float]
    """By the likeliest hypothesis."""
    high: list[float]


class Curves(NamedTuple):
    times: list[float]
    left_alone: Band
    full_cooling: Band


def curves(
    outlook: Outlook, now: float, span: float, horizon: float
) -> Generator[None, None, Curves]:
    """Yields after each short run. Call it between steps, in their thread: it shares their buffers.

    It looks `span` ahead of `now`, or as far as a plausible runaway. Raises ArithmeticError.
    """
    leader, *others = sorted(outlook._cases, key=lambda case: -case.probability)
    tails = [leader.tail, *(c.tail for c in others if c.plausibility >= tuning.PLAUSIBLE)]
    for tail in (tail for tail in tails if tail.threatened):
        futures = tail.futures
        for change in _changes(tail, Plan()):
            start, legs = futures.start(change), futures._legs(Plan())[0]
            path = futures._rollout.run(start, legs, futures.limit, 1.0)
            yield
            if path.peak >= futures.limit:  # the first is the expected one, if that runs away
                span = max(span, 1.3 * path.time)
                break
    stride, bands = min(span, horizon) / _POINTS, []
    for plan in (Plan(), Plan(hold=0)):
        courses = []
        for tail in tails:
            for change in _changes(tail, plan):
                courses.append((yield from _course(tail.futures, change, plan, stride)))
        bands.append(Band(np.min(courses, 0).tolist(), courses[0], np.max(courses, 0).tolist()))
    return Curves([now + point * stride for point in range(_POINTS + 1)], *bands)


def _changes(tail: Tail, plan: Plan) -> list[Array]:
    """None; then along the direction of most harm that the cycle found, and in heat transfer."""
    found, futures = vars(tail), tail.futures
    direction = (
        (plan != Plan() and found.get("_recovering")) or found.get("_left_alone") or tail._first
    )
    changes = [
        deviations * direction.change for deviations in (0.0, -_FAR, -_FAR / 2, _FAR / 2, _FAR)
    ]
    wall, covariance = futures._model.places.heat_transfer, futures._covariance
    if plan != Plan() and wall is not None and covariance[wall, wall] > 0:
        along = covariance[wall] / covariance[wall, wall] ** 0.5
        changes += [-_FAR * along, _FAR * along]
    return changes


def _course(
    futures: Futures, change: Array, plan: Plan, stride: float
) -> Generator[None, None, list[float]]:
    rollout, ceiling = futures._rollout, futures.limit + _OFF_THE_CHART
    state, kelvins = futures.start(change), []
    held, recovery = futures._legs(plan)
    guarded = bool(futures._model.hazard)  # a pressure must not cut the temperature's curve short
    for legs in _strides(held + recovery, stride):
        kelvins.append(
            rollout.run(state, [legs[0]._replace(duration=_INSTANT)], ceiling, 1.0).hottest
        )
        path = rollout.run(state, legs, ceiling + FAR_ABOVE_LIMIT * guarded, 1.0)
        if not (path.finished and kelvins[-1] > 0):
            raise ArithmeticError("the model could not be followed")
        if path.hottest >= ceiling:
            break
        state = rollout.state.copy()
        yield
    return kelvins + [ceiling] * (_POINTS + 1 - len(kelvins))


def _strides(legs: list[Leg], stride: float) -> Iterator[list[Leg]]:
    """The legs, cut at each point of the curve. Past the horizon the last one goes on."""
    ends = np.cumsum([leg.duration for leg in legs]).tolist()
    rows = list(zip([0.0, *ends[:-1]], [*ends[:-1], np.inf], legs, strict=True))
    for point in range(_POINTS + 1):
        pieces = []
        for start, end, (_, inputs, slope) in rows:
            first, last = max(start, point * stride), min(end, (point + 1) * stride)
            if first < last:
                moved = list(inputs)
                moved[SETPOINT] += slope * (first - start)
                pieces.append(Leg(last - first, tuple(moved), slope))
        yield pieces
