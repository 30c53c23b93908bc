"""The extended Kalman filter: prediction, update and likelihood fused into one function."""

import math
from collections.abc import Sequence
from functools import lru_cache

import casadi as ca
import numpy as np

from supervisor.estimation.protocol import FilterError
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace

_MOST_SUBSTEPS = 3000
_NEAREST_TO_BOUND = 0.05
_ROUNDING_GUARD = 1e-12


def _mirror(matrix: ca.SX) -> ca.SX:
    """Symmetric by construction, at half the arithmetic."""
    return ca.tril2symm(ca.tril(ca.densify(matrix)))


def _bounded(x: ca.SX, before: ca.SX, model: StateSpace, nearest: float) -> ca.SX:
    """`x`, kept within the bounds by at least the share `nearest` of the room that `before` had."""
    kept = ca.vertsplit(x)
    for i, (low, high) in enumerate(zip(model.lower, model.upper, strict=True)):
        if math.isfinite(low):
            kept[i] = ca.fmax(kept[i], low + nearest * (before[i] - low))
        if math.isfinite(high):
            kept[i] = ca.fmin(kept[i], high + nearest * (before[i] - high))
    return ca.vertcat(*kept)


@lru_cache(maxsize=256)
def _fuse(model: StateSpace) -> ca.Function:
    n, channels = len(model.names), model.measure.numel_out(0)
    memory, dt = ca.SX.sym("memory", n + n * n), ca.SX.sym("dt")
    u = ca.SX.sym("u", model.measure.numel_in(1))
    values, variances = ca.SX.sym("values", channels), ca.SX.sym("variances", channels)
    start, p = memory[:n], _mirror(ca.reshape(memory[n:], n, n))

    predicted, error, f = model.transition(start, u, dt)
    predicted = _bounded(predicted, start, model, 0.0)
    half_noise = ca.diag(model.drift(start, u) * dt / 2)
    p = _mirror(f @ (p + half_noise) @ f.T + half_noise)

    point = ca.SX.sym("point", n)
    reading = model.measure(point, u)
    linearised = ca.Function("linearised", [point, u], [reading, ca.jacobian(reading, point)])
    expected, h = linearised(predicted, u)
    shift, log_likelihood, innovations = ca.SX.zeros(n), ca.SX(0), []
    for j in range(channels):  # one at a time, which needs no matrix inverse
        read, cross = variances[j] > 0, p @ h[j, :].T
        # The guard keeps the downdate smaller than what it is taken from, whatever the rounding.
        s = ca.fmax(h[j, :] @ cross, 0) * (1 + _ROUNDING_GUARD) + variances[j] + (1 - read)
        residual = ca.if_else(read, values[j] - expected[j] - h[j, :] @ shift, 0)
        gain = cross * (read / s)
        shift += gain * residual
        p = _mirror(p - gain @ cross.T)
        innovations.append(residual / ca.sqrt(s))
        log_likelihood -= (innovations[-1] ** 2 + read * ca.log(2 * math.pi * s)) / 2
    # An update that put an autocatalyst at exactly zero would end its reaction for good.
    x = _bounded(predicted + shift, predicted, model, _NEAREST_TO_BOUND)
    health = log_likelihood + ca.trace(p) + ca.sum1(shift)
    return ca.Function(
        "ekf",
        [memory, ca.vertcat(dt, u, values, variances)],
        [
            ca.densify(ca.vertcat(x, ca.vec(p))),
            ca.densify(ca.vertcat(error, health, log_likelihood, *innovations)),
        ],
    )


class ExtendedKalmanFilter:
    def __init__(self, model: StateSpace) -> None:
        n = len(model.names)
        self._kernel = Kernel(_fuse(model))
        self._memory, self._given = self._kernel.inputs
        self._after, self._report = self._kernel.outputs
        self.mean: Array = self._memory[:n]
        self.covariance: Array = self._memory[n:].reshape(n, n)
        self.innovations: Sequence[float] = [0.0] * model.measure.numel_out(0)
        self.reset(model.mean, model.covariance)

    def step(
        self,
        dt: float,
        inputs: Sequence[float],
        values: Sequence[float],
        variances: Sequence[float],
    ) -> float:
        self._given[:] = (dt, *inputs, *values, *variances)
        self._kernel.run()
        if not self._report[0] <= 1:
            self._predict_in_substeps(dt, len(variances))
            self._given[:] = (0.0, *inputs, *values, *variances)
            self._kernel.run()
        report: list[float] = self._report.tolist()
        if not math.isfinite(report[0] + report[1]):
            raise FilterError("the estimate is no longer finite")
        self._memory[:] = self._after
        self.innovations = report[3:]
        return report[2]

    def _predict_in_substeps(self, left: float, channels: int) -> None:
        self._given[len(self._given) - channels :] = 0.0
        dt = left / 2
        for _ in range(_MOST_SUBSTEPS):
            self._given[0] = dt = min(dt, left)
            self._kernel.run()
            error = float(self._report[0])
            if error <= 1:
                self._memory[:] = self._after
                left -= dt
                if left <= 0:
                    return
            dt *= min(4.0, max(0.1, 0.8 / (error + 1e-9) ** (1 / 3))) if error < math.inf else 0.1
        raise FilterError("the model cannot be integrated over this step")

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean[:], self.covariance[:] = mean, covariance

    def save(self) -> Array:
        return np.array(self._memory)

    def load(self, saved: Array) -> None:
        self._memory[:] = saved
