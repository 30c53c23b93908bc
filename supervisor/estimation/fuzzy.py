"""The fuzzy Kalman filter of Fitria and Arif.

Two premise states are each "low" or "high", which gives four rules. Each rule runs a Kalman filter
on the model as linearised at its corner, and their memberships blend the four. The mean itself is
predicted by the full model: the corners' average would misjudge an Arrhenius rate.
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from supervisor.estimation import gaussian
from supervisor.estimation.fused import FusedFilter, Symbols
from supervisor.model.state_space import Array, StateSpace

_INSTANT = 1e-6  # seconds
# Of a premise's size. In an ignition, wide corners inflate the variance, which would widen them.
_WIDEST = 0.01


def premises(model: StateSpace) -> list[int]:
    """Of the states in a feedback loop, the two on which the Jacobian's trace depends most.

    In a reactor they are the temperature and the leading reactant, as in the paper.
    """

    def trace(x: Array) -> float:
        return float(np.trace(model.transition(x, 0.0, _INSTANT)[2].full()))

    acts = ca.DM.ones(model.transition.sparsity_out(2)).full() > 0
    looped = np.flatnonzero((acts & acts.T).sum(axis=1) > 1).tolist() or [0]
    nudged, usual = model.mean * (1 + 0.05 * np.eye(len(acts))), trace(model.mean)
    return sorted(looped, key=lambda state: -abs(trace(nudged[state]) - usual))[:2]


def _rules(model: StateSpace, s: Symbols, box: float | None) -> tuple[ca.SX, ca.SX]:
    """Each rule's corner, as a column, and each rule's weight."""
    corners, weights = s.x, ca.SX(1)
    for i in premises(model):
        x = s.x[i]
        widest = _WIDEST * ca.fmax(ca.fabs(x), abs(model.mean[i]))
        reach = box * ca.fabs(x) if box else ca.fmin(ca.sqrt(ca.fmax(s.p[i, i], 0)), widest)
        low, high = ca.fmax(x - reach, model.lower[i]), ca.fmin(x + reach, model.upper[i])
        is_high = ca.if_else(high > low, (x - low) / (high - low), 0.5)
        lows, highs = ca.SX(corners), ca.SX(corners)
        lows[i, :], highs[i, :] = low, high
        corners = ca.horzcat(lows, highs)
        weights = ca.vertcat((1 - is_high) * weights, is_high * weights)
    return corners, weights


@lru_cache(maxsize=256)
def _fuse(model: StateSpace, box: float | None) -> ca.Function:
    s, n = Symbols(model), len(model.names)
    predicted, error = model.advance(s.x, s.u, s.dt)
    fuzzify = ca.Function(
        "fuzzify",
        [s.memory, s.given],
        [gaussian.bounded(predicted, s.x, model), error, *_rules(model, s, box)],
    )

    x, corner = ca.SX.sym("x", n), ca.SX.sym("corner", n)
    _, error, a = model.transition(corner, s.u, s.dt)
    p = gaussian.mirror(a @ (s.p + s.half_noise) @ a.T + s.half_noise)
    expected = gaussian.linearised(model, x, p, s.u)
    corrected = gaussian.update(model, x, p, expected, s.values, s.variances)
    rule = ca.Function("rule", [s.memory, s.given, x, corner], [*corrected, error])

    arguments = s.opaque()
    x, error, corners, weights = fuzzify(*arguments)
    memories, findings, errors = rule.map(weights.numel())(*arguments, x, corners)
    report = ca.vertcat(gaussian.worst(ca.horzcat(error, errors)), findings @ weights)
    # As differences from the first rule, so that what all rules agree on suffers no rounding.
    first = memories[:, 0]
    return ca.Function("fuzzy", arguments, [first + (memories - first) @ weights, report])


class FuzzyKalmanFilter(FusedFilter):
    """The corners lie one deviation from the estimate, or the share `box` of it if that is given.

    The paper's 5 % is 15 K or more of an absolute temperature, a factor of four on many a rate.
    """

    def __init__(self, model: StateSpace, box: float | None = None) -> None:
        super().__init__(model, _fuse(model, box))
