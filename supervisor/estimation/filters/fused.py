"""Runs a Kalman filter whose prediction, update and likelihood are fused into one function."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from supervisor.estimation.filters.gaussian import Given, Posterior
from supervisor.estimation.filters.protocol import FilterError
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace
from supervisor.model.step_size import cover

_ERROR, _CHECK, _LOG_LIKELIHOOD, _INNOVATIONS = range(4)  # places in a step's report

Equations = Callable[[StateSpace, ca.MX, ca.MX, Given], tuple[ca.MX, Posterior]]
"""(model, mean, covariance, given) -> (the integration error, the posterior)."""


class Fused(NamedTuple):
    function: ca.Function
    """(memory, given) -> (memory, report). The memory is [mean, covariance]."""
    triangle: NDArray[np.intp]
    """The places of a memory that are worth saving, since its covariance is symmetric."""
    mirror: NDArray[np.intp]
    """For each place of a memory, where it is among those."""


def fuse(model: StateSpace, equations: Equations) -> Fused:
    n, channels = len(model.names), model.measure.numel_out(0)
    ends = np.cumsum([0, 1, model.measure.numel_in(1), channels, channels]).tolist()
    memory, given = ca.MX.sym("memory", n + n * n), ca.MX.sym("given", ends[-1])
    x, p = memory[:n], ca.reshape(memory[n:], n, n)
    error, posterior = equations(model, x, p, Given(*ca.vertsplit(given, ends)))
    # The covariance is mirrored, so that rounding cannot make it asymmetric.
    square = n + np.arange(n * n).reshape(n, n)
    places = np.append(range(n), np.minimum(square, square.T))
    after = ca.densify(ca.vertcat(posterior.mean, ca.vec(posterior.covariance)))[places.tolist()]
    function = ca.Function("step", [memory, given], [after, ca.vertcat(error, posterior.findings)])
    return Fused(function, *np.unique(places, return_inverse=True))


class FusedFilter:
    def __init__(self, model: StateSpace, fused: Fused) -> None:
        n, self._kernel = len(model.names), Kernel(fused.function)
        self._saved, self._run = self._kernel.inputs[0], self._kernel.run
        # At this size, views cost a third of what NumPy's assignments do.
        arrays = *self._kernel.inputs, *self._kernel.outputs
        self._memory, self._given, self._after, self._report = (array.data for array in arrays)
        self._give, self._triangle, self._mirror = (
            self._kernel.writer(1),
            fused.triangle,
            fused.mirror,
        )
        self.mean: Array = self._saved[:n]
        self.covariance: Array = self._saved[n:].reshape(n, n)
        self.innovations: Sequence[float] = [0.0] * model.measure.numel_out(0)
        self.reset(model.mean, model.covariance)

    def step(
        self,
        dt: float,
        inputs: Sequence[float],
        values: Sequence[float],
        variances: Sequence[float],
    ) -> float:
        self._give(dt, *inputs, *values, *variances)
        self._run()
        if not self._report[_ERROR] <= 1:
            # Too long for one step: predict in substeps with nothing read, and then update.
            self._give(dt, *inputs, *values, *[0.0] * len(variances))
            if not cover(dt, self._substep):
                raise FilterError("the model cannot be integrated over this step")
            self._give(0.0, *inputs, *values, *variances)
            self._run()
        report: list[float] = self._report.tolist()  # type: ignore[assignment]
        if not math.isfinite(report[_ERROR] + report[_CHECK]):
            raise FilterError("the estimate is no longer finite")
        self._memory[:] = self._after
        self.innovations = report[_INNOVATIONS:]
        return report[_LOG_LIKELIHOOD]

    def _substep(self, dt: float) -> float:
        self._given[0] = dt  # type: ignore[call-overload]
        self._run()
        error: float = self._report[_ERROR]
        if error <= 1:
            self._memory[:] = self._after
        return error

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean[:], self.covariance[:] = mean, covariance

    def save(self) -> Array:
        return self._saved[self._triangle]

    def load(self, saved: Array) -> None:
        self._saved[:] = saved[self._mirror]
