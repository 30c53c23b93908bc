"""The unscented Kalman filter, with van der Merwe's points: alpha 1, beta 2, kappa 3 - n.

It is written in differences from the central point. Every term of the covariance is then a square,
so it cannot turn indefinite, and a point can stop short at a bound without dragging the mean.
"""

import math
from functools import lru_cache

import casadi as ca

from supervisor.estimation import gaussian
from supervisor.estimation.fused import FusedFilter, Symbols
from supervisor.model.state_space import StateSpace

_REACH = math.sqrt(3)  # deviations
_LEAST_REACH = 1e-3
_DEPENDENT = 1e-10  # a state with less than this share of its variance to itself has none
_MOST_UNROLLED = 100_000  # instructions; beyond them a loop is far quicker to build


def _root(p: ca.SX) -> ca.SX:
    """Cholesky's factor, with a column of zeros wherever `p` is singular."""
    n = p.size1()
    root = ca.SX(n, n)
    for k in range(n):
        column = p[k:, k] - root[k:, :k] @ root[k, :k].T
        free = column[0] > _DEPENDENT * ca.fabs(p[k, k])
        root[k:, k] = column * (free / ca.sqrt(ca.if_else(free, column[0], 1)))
    return root


def _sigma_points(model: StateSpace, x: ca.SX, root: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """[x, the points ahead, those behind], and how many deviations ahead and behind they are."""
    n = x.numel()
    ahead = behind = ca.SX.ones(1, n) / _REACH  # as reciprocals, which spares many divisions
    for i in range(n):
        for bound, side in ((model.lower[i], -1), (model.upper[i], 1)):
            if math.isfinite(bound):
                strain = root[i, :] * (side / ca.fmax(side * (bound - x[i]), 1e-100))
                ahead, behind = ca.fmax(ahead, strain), ca.fmax(behind, -strain)
    ahead, behind = (ca.fmax(1 / reciprocal, _LEAST_REACH) for reciprocal in (ahead, behind))
    centre = ca.repmat(x, 1, n)
    points = ca.horzcat(x, centre + root @ ca.diag(ahead), centre - root @ ca.diag(behind))
    return points, ahead, behind


def _moments(images: ca.SX, ahead: ca.SX, behind: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The mean of the points' images, their slopes, and what curvature adds to their spread."""
    n = ahead.numel()
    centre = ca.repmat(images[:, 0], 1, n)
    forth, back = images[:, 1 : n + 1] - centre, images[:, n + 1 :] - centre
    span = ahead + behind
    bends = forth @ ca.diag(behind / span / _REACH) + back @ ca.diag(ahead / span / _REACH)
    lift = ca.sum2(bends) / _REACH
    return images[:, 0] + lift, (forth - back) @ ca.diag(1 / span), ca.horzcat(bends, lift)


def _expectation(model: StateSpace, x: ca.SX, p: ca.SX, u: ca.SX) -> gaussian.Expectation:
    point = ca.SX.sym("point", x.numel())
    if not ca.depends_on(ca.jacobian(model.measure(point, u), point), point):
        return gaussian.linearised(model, x, p, u)  # the same answer, for much less
    root = _root(p)
    points, ahead, behind = _sigma_points(model, x, root)
    mean, slopes, bends = _moments(model.measure.map(points.size2())(points, u), ahead, behind)
    return gaussian.Expectation(mean, root @ slopes.T, slopes @ slopes.T + bends @ bends.T)


@lru_cache(maxsize=256)
def _fuse(model: StateSpace) -> ca.Function:
    s, n = Symbols(model), len(model.names)
    root, fixed = _root(s.p + s.half_noise), n - gaussian.moving(model)
    points, ahead, behind = _sigma_points(model, s.x, root)
    scatter = ca.Function(
        "scatter", [s.memory, s.given], [points, s.u, s.dt, ahead, behind, root[n - fixed :, :]]
    )

    images, rest = ca.SX.sym("images", n, 2 * n + 1), ca.SX.sym("rest", scatter.sparsity_out(5))
    ahead, behind = ca.SX.sym("ahead", 1, n), ca.SX.sym("behind", 1, n)
    mean, slopes, bends = _moments(images[: n - fixed, :], ahead, behind)
    # Parameters pass through a step unchanged, so their rows need no differences.
    factor = ca.blockcat(slopes, bends, rest, ca.SX(fixed, n + 1))
    gather = ca.Function("gather", [images, ahead, behind, rest], [mean, factor])

    moved, spread = ca.SX.sym("moved", n - fixed), ca.SX.sym("spread", n, n)
    x = gaussian.bounded(ca.vertcat(moved, s.x[n - fixed :, 0]), s.x, model)
    p = gaussian.mirror(spread + s.half_noise)
    corrected = gaussian.update(model, x, p, _expectation(model, x, p, s.u), s.values, s.variances)
    correct = ca.Function("correct", [s.memory, s.given, moved, spread], corrected)

    arguments = s.opaque()
    points, u, dt, *geometry = scatter(*arguments)
    images, errors = model.advance.map(2 * n + 1)(points, u, dt)
    moved, factor = gather(images, *geometry)
    memory, findings = correct(*arguments, moved, factor @ factor.T)
    step = ca.Function("ukf", arguments, [memory, ca.vertcat(gaussian.worst(errors), findings)])
    if (2 * n + 1) * (model.advance.n_instructions() + n * n) > _MOST_UNROLLED:
        return step
    return step.expand("ukf", {"cse": True})


class UnscentedKalmanFilter(FusedFilter):
    def __init__(self, model: StateSpace) -> None:
        super().__init__(model, _fuse(model))
