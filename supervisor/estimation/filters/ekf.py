"""The extended Kalman filter.

Predict:  x = f(x, u, dt)       P = F (P + Q/2) F' + Q/2      F = df/dx
Update:   x = x + K (z - h(x))  P = P - K S K'                S = H P H' + R,  K = P H' / S
"""

from functools import lru_cache

import casadi as ca

from supervisor.estimation.filters import gaussian
from supervisor.estimation.filters.fused import Fused, FusedFilter, fuse
from supervisor.estimation.filters.gaussian import Given, Posterior
from supervisor.model.rosenbrock import options
from supervisor.model.state_space import StateSpace


def _linearisation(model: StateSpace) -> ca.Function:
    """(x, u, dt) -> (f, its integration error, F', Q/2)."""
    transition = model.transition
    x, u, dt = transition.sx_in()
    after, error, jacobian = transition(x, u, dt)
    half_q = gaussian.half_noise(model, x, u, dt)
    outputs = [gaussian.bounded(after, x, model), error, jacobian.T, half_q]
    return ca.Function("linearisation", [x, u, dt], outputs, options(x))


def _step(model: StateSpace, x: ca.MX, p: ca.MX, given: Given) -> tuple[ca.MX, Posterior]:
    x, error, f_transposed, half_q = _linearisation(model)(x, given.u, given.dt)
    p = gaussian.propagate(p, f_transposed, half_q)
    return error, gaussian.update(model, x, p, given)


@lru_cache(maxsize=256)
def _fuse(model: StateSpace) -> Fused:
    return fuse(model, _step)


class ExtendedKalmanFilter(FusedFilter):
    def __init__(self, model: StateSpace) -> None:
        super().__init__(model, _fuse(model))
