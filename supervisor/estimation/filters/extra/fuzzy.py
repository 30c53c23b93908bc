"""The fuzzy Kalman filter of Fitria and Arif.

Two premise states are each "low" or "high", which gives four rules. Each rule runs a Kalman filter
on the model as linearised at its corner, and their memberships blend the four. The mean itself is
predicted by the full model: the corners' average would misjudge an Arrhenius rate.
"""

from functools import lru_cache, partial

import casadi as ca
import numpy as np

from supervisor.estimation.filters import gaussian
from supervisor.estimation.filters.fused import Fused, FusedFilter, fuse
from supervisor.estimation.filters.gaussian import Given, Posterior
from supervisor.model.state_space import Array, StateSpace

_INSTANT = 1e-6  # seconds
# Of a premise's size. In an ignition, wide corners inflate the variance, which would widen them.
_WIDEST = 0.01


def premises(model: StateSpace) -> list[int]:
    """Of the states in a feedback loop at the start, the two that move the Jacobian's trace most.

    In a reactor they are the temperature and the leading reactant, as in the paper.
    """

    def trace(x: Array) -> float:
        return float(np.trace(model.transition(x, 0.0, _INSTANT)[2].full()))

    acts = model.transition(model.mean, 0.0, _INSTANT)[2].full() != 0
    looped = np.flatnonzero((acts & acts.T).sum(axis=1) > 1).tolist() or [0]
    nudged, usual = model.mean * (1 + 0.05 * np.eye(len(acts))), trace(model.mean)
    return sorted(looped, key=lambda state: -abs(trace(nudged[state]) - usual))[:2]


def _rules(
    model: StateSpace, mean: ca.SX, variances: ca.SX, box: float | None
) -> tuple[ca.SX, ca.SX]:
    """Each rule's corner, as a column, and each rule's weight."""
    corners, weights = mean, ca.SX(1)
    for i in premises(model):
        x = mean[i]
        widest = _WIDEST * ca.fmax(ca.fabs(x), abs(model.mean[i]))
        reach = box * ca.fabs(x) if box else ca.fmin(ca.sqrt(ca.fmax(variances[i], 0)), widest)
        low, high = ca.fmax(x - reach, model.lower[i]), ca.fmin(x + reach, model.upper[i])
        is_high = ca.if_else(high > low, (x - low) / (high - low), 0.5)
        lows, highs = ca.SX(corners), ca.SX(corners)
        lows[i, :], highs[i, :] = low, high
        corners = ca.horzcat(lows, highs)
        weights = ca.vertcat((1 - is_high) * weights, is_high * weights)
    return corners, weights


def _fuzzification(model: StateSpace, box: float | None) -> ca.Function:
    x, u, dt = model.advance.sx_in()
    variances, (after, error) = ca.SX.sym("variances", x.numel()), model.advance(x, u, dt)
    outputs = [gaussian.bounded(after, x, model), error, gaussian.half_noise(model, x, u, dt)]
    outputs += _rules(model, x, variances, box)
    return ca.Function("fuzzification", [x, variances, u, dt], outputs)


def _blend(weights: list[ca.MX], first: ca.MX, *others: ca.MX) -> ca.MX:
    """As differences from the first rule, so that what all rules agree on suffers no rounding."""
    return first + sum(w * (other - first) for w, other in zip(weights[1:], others, strict=True))


def _step(
    model: StateSpace, x: ca.MX, p: ca.MX, given: Given, box: float | None
) -> tuple[ca.MX, Posterior]:
    x, error, noise, corners, weights = _fuzzification(model, box)(x, ca.diag(p), given.u, given.dt)
    errors, posteriors = [error], []
    for corner in ca.horzsplit(corners):
        _, error, jacobian = model.transition(corner, given.u, given.dt)
        prior = gaussian.propagate(p, jacobian.T, noise)
        errors.append(error)
        posteriors.append(gaussian.update(model, x, prior, given))
    blended = (_blend(ca.vertsplit(weights), *parts) for parts in zip(*posteriors, strict=True))
    return gaussian.worst(ca.horzcat(*errors)), Posterior(*blended)


@lru_cache(maxsize=256)
def _fuse(model: StateSpace, box: float | None) -> Fused:
    return fuse(model, partial(_step, box=box))


class FuzzyKalmanFilter(FusedFilter):
    """The corners lie one deviation from the estimate, or the share `box` of it if that is given.

    The paper's 5 % is 15 K or more of an absolute temperature, a factor of four on many a rate.
    """

    def __init__(self, model: StateSpace, box: float | None = None) -> None:
        super().__init__(model, _fuse(model, box))
