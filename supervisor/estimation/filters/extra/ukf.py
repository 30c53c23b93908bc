"""The unscented Kalman filter, with van der Merwe's points: alpha 1, beta 2, kappa 3 - n.

It is written in differences from the central point. Every term of the covariance is then a square,
so it cannot turn indefinite, and a point can stop short at a bound without dragging the mean.
"""

import math
from functools import lru_cache

import casadi as ca

from supervisor.estimation.filters import gaussian
from supervisor.estimation.filters.fused import Fused, FusedFilter, fuse
from supervisor.estimation.filters.gaussian import Expectation, Given, Posterior
from supervisor.model.state_space import StateSpace

_REACH = math.sqrt(3)  # deviations
_LEAST_REACH = 1e-3
_DEPENDENT = 1e-10  # a state with less than this share of its variance to itself has none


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


def _expectation(model: StateSpace, x: ca.SX, p: ca.SX, u: ca.SX) -> Expectation:
    if not ca.depends_on(ca.jacobian(model.measure(x, u), x), x):
        return gaussian.linearised(model, x, p, u)  # the same answer, for much less
    root = _root(p)
    points, ahead, behind = _sigma_points(model, x, root)
    mean, slopes, bends = _moments(model.measure.map(points.size2())(points, u), ahead, behind)
    return Expectation(mean, root @ slopes.T, slopes @ slopes.T + bends @ bends.T)


def _moving(model: StateSpace) -> int:
    """So many leading states can change in a step; the rest are parameters."""
    x, *others = model.advance.sx_in()
    after = model.advance(x, *others)[0]
    changing = (i + 1 for i in range(x.numel()) if not ca.is_equal(after[i], x[i]))
    return max(changing, default=1)


def _prediction(model: StateSpace) -> tuple[ca.Function, ca.Function]:
    """The functions that scatter the points, and that gather their images."""
    (x, u, dt), moving = model.advance.sx_in(), _moving(model)
    n, noise = x.numel(), gaussian.half_noise(model, x, u, dt)
    p = ca.SX.sym("p", n, n)
    root = _root(p + noise)
    outputs = [noise, *_sigma_points(model, x, root), root[moving:, :]]
    scatter = ca.Function("scatter", [x, p, u, dt], outputs)

    images, rest = ca.SX.sym("images", n, 2 * n + 1), ca.SX.sym("rest", outputs[-1].sparsity())
    ahead, behind = ca.SX.sym("ahead", 1, n), ca.SX.sym("behind", 1, n)
    moved, slopes, bends = _moments(images[:moving, :], ahead, behind)
    # Parameters pass through a step unchanged, so their rows need no differences.
    mean = gaussian.bounded(ca.vertcat(moved, x[moving:, 0]), x, model)
    factor = ca.blockcat(slopes, bends, rest, ca.SX(n - moving, n + 1))
    return scatter, ca.Function("gather", [x, images, ahead, behind, rest], [mean, factor])


def _step(model: StateSpace, x: ca.MX, p: ca.MX, given: Given) -> tuple[ca.MX, Posterior]:
    scatter, gather = _prediction(model)
    noise, points, *geometry = scatter(x, p, given.u, given.dt)
    images, errors = model.advance.map(points.size2())(points, given.u, given.dt)
    x, factor = gather(x, images, *geometry)
    p = ca.mac(ca.densify(factor), factor.T, ca.densify(noise))
    return gaussian.worst(errors), gaussian.update(model, x, p, given, _expectation)


@lru_cache(maxsize=256)
def _fuse(model: StateSpace) -> Fused:
    return fuse(model, _step)


class UnscentedKalmanFilter(FusedFilter):
    def __init__(self, model: StateSpace) -> None:
        super().__init__(model, _fuse(model))
