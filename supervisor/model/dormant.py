"""Leaves out the states that lie dormant: known exactly, and with nothing to move them.

A state that stands for a fault is so in every hypothesis but that fault's own. Leaving it out
saves about half of a filter's step, and changes no result.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from supervisor.model.rosenbrock import discretise, options
from supervisor.model.state_space import StateSpace

_WORTH_LEAVING_OUT = 0.1  # share of the states


class Lean(NamedTuple):
    space: StateSpace
    """Equals the full model as long as the dormant states are as they began."""
    live: list[int]
    """Where its states are in the full model."""


def _pinned(model: StateSpace, live: list[int]) -> ca.SX:
    """The full state, with symbols only where it is live."""
    x = ca.SX(ca.DM(model.mean))
    x[live] = ca.SX.sym("x", len(live))
    return x


def _live(model: StateSpace, slope: ca.Function) -> list[int]:
    """The states that are uncertain at the start, and all that they or the inputs can stir."""
    u, live = slope.sx_in(1), set(np.flatnonzero(model.covariance.diagonal()).tolist())
    while True:
        x = _pinned(model, sorted(live))
        changes = (ca.vertsplit(slope(x, u)[0]), ca.vertsplit(model.drift(x, u)))
        stirred = {i for each in changes for i, change in enumerate(each) if not change.is_zero()}
        if stirred <= live:
            return sorted(live)
        live |= stirred


@lru_cache(maxsize=256)
def without_dormant(model: StateSpace) -> Lean | None:
    """None if too little would be gained."""
    if model.slope is None:
        return None
    live = _live(model, model.slope)
    moving = [i for i in live if i < model.slope.numel_out(0)]
    if not moving or len(live) > (1 - _WORTH_LEAVING_OUT) * len(model.names):
        return None
    full, u = _pinned(model, live), model.slope.sx_in(1)
    x, (slope, tolerance) = full[live], (each[moving] for each in model.slope(full, u))
    advance, transition = discretise(x, u, slope, tolerance)
    space = StateSpace(
        names=tuple(model.names[i] for i in live),
        advance=advance,
        transition=transition,
        measure=ca.Function("measure", [x, u], [model.measure(full, u)]),
        drift=ca.Function("drift", [x, u], [model.drift(full, u)[live]]),
        mean=model.mean[live],
        covariance=model.covariance[np.ix_(live, live)],
        lower=model.lower[live],
        upper=model.upper[live],
        slope=ca.Function("slope", [x, u], [slope, tolerance], options(x)),
    )
    return Lean(space, live)


class Dormant:
    """The states that `without_dormant` leaves out. The lean model serves until one is woken."""

    def __init__(self, model: StateSpace) -> None:
        lean, n = without_dormant(model), len(model.names)
        states = [state for state in range(n) if lean and state not in lean.live]
        self._as_begun = [(state, float(model.mean[state])) for state in states]
        self._as_begun += [(n + state * (n + 1), 0.0) for state in states]

    def woken(self, memory: Sequence[float]) -> bool:
        """`memory` is the mean, followed by the flat covariance."""
        for place, value in self._as_begun:  # noqa: SIM110 - any() would take twice as long
            if memory[place] != value:
                return True
        return False
