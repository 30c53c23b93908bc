"""The extended Kalman filter: prediction, update and likelihood fused into one function."""

from functools import lru_cache

import casadi as ca

from supervisor.estimation import gaussian
from supervisor.estimation.fused import FusedFilter, Symbols
from supervisor.model.state_space import StateSpace


@lru_cache(maxsize=256)
def _fuse(model: StateSpace) -> ca.Function:
    s = Symbols(model)
    predicted, error, f = model.transition(s.x, s.u, s.dt)
    x = gaussian.bounded(predicted, s.x, model)
    p = gaussian.mirror(f @ (s.p + s.half_noise) @ f.T + s.half_noise)
    expected = gaussian.linearised(model, x, p, s.u)
    memory, findings = gaussian.update(model, x, p, expected, s.values, s.variances)
    return ca.Function("ekf", [s.memory, s.given], [memory, ca.vertcat(error, findings)])


class ExtendedKalmanFilter(FusedFilter):
    def __init__(self, model: StateSpace) -> None:
        super().__init__(model, _fuse(model))
