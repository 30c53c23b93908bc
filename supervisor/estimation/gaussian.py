"""The symbolic algebra that the Kalman filters share."""

import math
from typing import NamedTuple

import casadi as ca

from supervisor.model.state_space import StateSpace

NEAREST_TO_BOUND = 0.05
"""The share of its room that a state keeps in an update. One that put an autocatalyst at exactly
zero would end its reaction for good."""
ROUNDING_GUARD = 1e-12
"""Keeps a downdate smaller than what it is taken from, whatever the rounding."""


class Expectation(NamedTuple):
    """What the channels should read, before their own noise."""

    mean: ca.SX
    cross: ca.SX
    """Covariance of the states with the channels."""
    covariance: ca.SX


def mirror(matrix: ca.SX) -> ca.SX:
    """Symmetric by construction, at half the arithmetic."""
    return ca.tril2symm(ca.tril(ca.densify(matrix)))


def bounded(x: ca.SX, before: ca.SX, model: StateSpace, nearest: float = 0.0) -> ca.SX:
    """`x`, kept within the bounds by at least the share `nearest` of the room that `before` had."""
    kept = ca.vertsplit(x)
    for i, (low, high) in enumerate(zip(model.lower, model.upper, strict=True)):
        if math.isfinite(low):
            kept[i] = ca.fmax(kept[i], low + nearest * (before[i] - low))
        if math.isfinite(high):
            kept[i] = ca.fmin(kept[i], high + nearest * (before[i] - high))
    return ca.vertcat(*kept)


def moving(model: StateSpace) -> int:
    """So many leading states can change in a step; the rest are parameters."""
    x, *others = model.advance.sx_in()
    after = model.advance(x, *others)[0]
    changing = (i + 1 for i in range(x.numel()) if not ca.is_equal(after[i], x[i]))
    return max(changing, default=1)


def worst(errors: ca.MX) -> ca.MX:
    """The largest of a row. The trace of a sum keeps a NaN, which a maximum would swallow."""
    return ca.mmax(errors) + 1e-12 * ca.sum2(errors)


def linearised(model: StateSpace, x: ca.SX, p: ca.SX, u: ca.SX) -> Expectation:
    point = ca.SX.sym("point", x.numel())
    reading = model.measure(point, u)
    expected, h = ca.Function("tangent", [point, u], [reading, ca.jacobian(reading, point)])(x, u)
    cross = p @ h.T
    return Expectation(expected, cross, h @ cross)


def update(
    model: StateSpace, x: ca.SX, p: ca.SX, expected: Expectation, values: ca.SX, variances: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """Condition on the readings, one at a time, which needs no matrix inverse.

    Returns the memory, [mean, covariance], and the findings, [a number that is finite only if all
    is well, the log-likelihood, the innovations].
    """
    n = x.numel()
    joint = mirror(ca.blockcat(p, expected.cross, expected.cross.T, expected.covariance))
    shift, log_likelihood, innovations = ca.SX.zeros(joint.size1()), ca.SX(0), []
    for j in range(values.numel()):
        read, cross = variances[j] > 0, joint[:, n + j]
        s = ca.fmax(cross[n + j], 0) * (1 + ROUNDING_GUARD) + variances[j] + (1 - read)
        residual = ca.if_else(read, values[j] - expected.mean[j] - shift[n + j], 0)
        gain = cross * (read / s)
        shift += gain * residual
        joint = mirror(joint - gain @ cross.T)
        innovations.append(residual / ca.sqrt(s))
        log_likelihood -= (innovations[-1] ** 2 + read * ca.log(2 * math.pi * s)) / 2
    p = joint[:n, :n]
    health = log_likelihood + ca.trace(p) + ca.sum1(shift[:n])
    return (
        ca.densify(ca.vertcat(bounded(x + shift[:n], x, model, NEAREST_TO_BOUND), ca.vec(p))),
        ca.densify(ca.vertcat(health, log_likelihood, *innovations)),
    )
