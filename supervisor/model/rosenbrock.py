"""Symbolic steps of a stiff integrator, so that filters and forecasts need no solver or compiler.

The method is RODAS3 from Sandu et al., "Benchmarking stiff ODE solvers for atmospheric chemistry
problems II: Rosenbrock solvers": third order, L-stable, with an embedded error estimate.
"""

import math
from collections import Counter
from collections.abc import Callable

import casadi as ca

_SMALL_MODEL = 40  # states
_PADE_GAMMA = 1 - 1 / math.sqrt(2)


def options(x: ca.SX) -> dict[str, bool]:
    """Merging common subexpressions speeds a small model up, and takes a large one seconds."""
    return {"cse": x.numel() <= _SMALL_MODEL}


def factorise(matrix: ca.SX) -> Callable[[ca.SX], ca.SX]:
    """A solver by sparse elimination. Short steps keep the diagonal dominant, so none pivots.

    The states with the fewest couplings go first, as in Markowitz's rule, which spares fill-in.
    """
    rows: dict[int, dict[int, ca.SX]] = {i: {} for i in range(matrix.size1())}
    for i, j, entry in zip(*matrix.sparsity().get_triplet(), matrix.nonzeros(), strict=True):
        rows[i][j] = entry
    done: list[tuple[int, ca.SX, dict[int, ca.SX], dict[int, ca.SX]]] = []
    while rows:
        heights = Counter(j for row in rows.values() for j in row)
        k = min(rows, key=lambda i: (len(rows[i]) - 1) * (heights[i] - 1))
        right = rows.pop(k)
        inverse = 1 / right.pop(k)
        below = {i: row.pop(k) * inverse for i, row in rows.items() if k in row}
        for i, factor in below.items():
            for j, entry in right.items():
                rows[i][j] = rows[i].get(j, 0) - factor * entry
        done.append((k, inverse, below, right))

    def solve(given: ca.SX) -> ca.SX:
        x = ca.vertsplit(given)
        for k, _, below, _ in done:
            for i, factor in below.items():
                x[i] = x[i] - factor * x[k]
        for k, inverse, _, right in reversed(done):
            for j, entry in right.items():
                x[k] = x[k] - entry * x[j]
            x[k] = x[k] * inverse
        return ca.vertcat(*x)

    return solve


def rodas(y: ca.SX, slope: ca.SX, tolerance: ca.SX, dt: ca.SX) -> tuple[ca.SX, ca.SX]:
    """`y` after `dt` of dy/dt = slope, and the step's error as a share of the tolerance."""
    solve = factorise(ca.SX.eye(y.numel()) - dt / 2 * ca.jacobian(slope, y))
    k1 = solve(dt / 2 * slope)
    k2 = solve(dt / 2 * slope + 2 * k1)
    k3 = solve(dt / 2 * ca.substitute(slope, y, y + 2 * k1) + (k1 - k2) / 2)
    embedded = y + 2 * k1 + k3
    k4 = solve(dt / 2 * ca.substitute(slope, y, embedded) + (k1 - k2) / 2 - 4 / 3 * k3)
    # A sum, not a maximum, because fmax would swallow a NaN.
    return ca.densify(embedded + k4), ca.densify(ca.sqrt(ca.sumsqr(k4 / tolerance)))


def discretise(
    x: ca.SX, u: ca.SX, slope: ca.SX, tolerance: ca.SX
) -> tuple[ca.Function, ca.Function]:
    """`advance` and `transition` of a StateSpace, for dx/dt = slope with u held over the step.

    `slope` and `tolerance` cover the leading states; the rest are constant parameters.
    """
    moving, dt = slope.numel(), ca.SX.sym("dt")
    y, parameters = ca.vertsplit(x, [0, moving, x.numel()])
    moved, error = rodas(y, slope, tolerance, dt)
    after = ca.densify(ca.vertcat(moved, parameters))

    # exp(J dt) by an L-stable Padé form, with the exact Jacobian taken halfway through the step.
    jacobian = ca.Function("jacobian", [x, u], [ca.jacobian(slope, x)])((x + after) / 2, u)
    full = ca.vertcat(jacobian, ca.SX(x.numel() - moving, x.numel()))
    identity = ca.SX.eye(x.numel())
    solve = factorise(identity - _PADE_GAMMA * dt * full)
    sensitivity = solve(solve(identity + (1 - 2 * _PADE_GAMMA) * dt * full))
    return (
        ca.Function("advance", [x, u, dt], [after, error], options(x)),
        ca.Function("transition", [x, u, dt], [after, error, sensitivity], options(x)),
    )
