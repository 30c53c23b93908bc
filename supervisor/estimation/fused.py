"""Runs a Kalman filter whose prediction, update and likelihood are fused into one function."""

import math
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from supervisor.estimation.gaussian import mirror
from supervisor.estimation.protocol import FilterError
from supervisor.estimation.substeps import cover
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace


class Symbols:
    """The two arguments of a fused step, and their parts."""

    def __init__(self, model: StateSpace) -> None:
        n, channels = len(model.names), model.measure.numel_out(0)
        self.dt, self.u = ca.SX.sym("dt"), ca.SX.sym("u", model.measure.numel_in(1))
        self.values = ca.SX.sym("values", channels)
        self.variances = ca.SX.sym("variances", channels)
        self.memory = ca.SX.sym("memory", n + n * n)
        self.given = ca.vertcat(self.dt, self.u, self.values, self.variances)
        self.x, self.p = self.memory[:n], mirror(ca.reshape(self.memory[n:], n, n))
        self.half_noise = ca.diag(model.drift(self.x, self.u) * self.dt / 2)
        """Added before a step and again after it."""

    def opaque(self) -> list[Any]:
        """Memory and given as matrix symbols, for a step that calls functions in a loop."""
        return [ca.MX.sym("memory", self.memory.numel()), ca.MX.sym("given", self.given.numel())]


class FusedFilter:
    """`function` is (memory, given) -> (memory, [integration error, the update's findings])."""

    def __init__(self, model: StateSpace, function: ca.Function) -> None:
        n = len(model.names)
        self._kernel = Kernel(function)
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
            self._given[len(self._given) - len(variances) :] = 0.0
            cover(dt, self._attempt)
            self._given[:] = (0.0, *inputs, *values, *variances)
            self._kernel.run()
        report: list[float] = self._report.tolist()
        if not math.isfinite(report[0] + report[1]):
            raise FilterError("the estimate is no longer finite")
        self._memory[:] = self._after
        self.innovations = report[3:]
        return report[2]

    def _attempt(self, dt: float) -> float:
        self._given[0] = dt
        self._kernel.run()
        error = float(self._report[0])
        if error <= 1:
            self._memory[:] = self._after
        return error

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean[:], self.covariance[:] = mean, covariance

    def save(self) -> Array:
        return np.array(self._memory)

    def load(self, saved: Array) -> None:
        self._memory[:] = saved
