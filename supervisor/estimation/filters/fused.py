"""Runs a Kalman filter whose prediction, update and likelihood are fused into one function."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from supervisor.estimation.filters.gaussian import Given, Posterior
from supervisor.estimation.filters.protocol import FilterError
from supervisor.model.dormant import Dormant, without_dormant
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace
from supervisor.model.step_size import cover

_ERROR, _CHECK, _LOG_LIKELIHOOD, _INNOVATIONS = range(4)  # places in a step's report

Equations = Callable[[StateSpace, ca.MX, ca.MX, Given], tuple[ca.MX, Posterior]]
"""(model, mean, covariance, given) -> (the integration error, the posterior)."""


class Fused(NamedTuple):
    """Three ways to step, each (memory, given) -> (memory, report)."""

    lean: ca.Function
    """Serves while the `dormant` states are as they began."""
    usual: ca.Function
    """Takes the short step, if the filter has one."""
    careful: ca.Function
    """Takes over a step that is too long for the others."""
    dormant: Dormant
    triangle: NDArray[np.intp]
    """The places of a memory that are worth saving, since its covariance is symmetric."""
    mirror: NDArray[np.intp]
    """For each place of a memory, where it is among those."""


def fuse(model: StateSpace, equations: Equations, short_cut: Equations | None = None) -> Fused:
    states = list(range(len(model.names)))
    careful = _function(model, equations, model, states)
    usual = _function(model, short_cut, model, states) if short_cut else careful
    part = without_dormant(model)
    lean = _function(model, short_cut or equations, *part) if part else usual
    n = len(states)
    square = n + np.arange(n * n).reshape(n, n)
    places = np.concatenate([states, np.minimum(square, square.T).ravel(), [n + n * n]])
    return Fused(lean, usual, careful, Dormant(model), *np.unique(places, return_inverse=True))


def _function(
    model: StateSpace, equations: Equations, part: StateSpace, live: list[int]
) -> ca.Function:
    """Steps the `live` states, as the model `part`. The memory is [mean, covariance] of all."""
    n, k, channels = len(model.names), len(live), model.measure.numel_out(0)
    ends = np.cumsum([0, 1, model.measure.numel_in(1), channels, channels]).tolist()
    memory, given = ca.MX.sym("memory", n + n * n), ca.MX.sym("given", ends[-1])
    cells = (n + np.arange(n * n).reshape(n, n))[np.ix_(live, live)].ravel().tolist()
    x, p = memory[live], ca.reshape(memory[cells], k, k)
    error, posterior = equations(part, x, p, Given(*ca.vertsplit(given, ends)))

    # One look-up puts all in place, and mirrors the covariance so that rounding cannot skew it.
    results = ca.vertcat(ca.DM(model.mean), 0, posterior.mean, ca.vec(posterior.covariance))
    source = np.minimum(np.arange(n + n * n), n)
    square = np.arange(k * k).reshape(k, k)
    source[live + cells] = n + 1 + np.append(range(k), k + np.minimum(square, square.T))
    outputs = [ca.densify(results)[source.tolist()], ca.vertcat(error, posterior.findings)]
    return ca.Function("step", [memory, given], outputs)


class FusedFilter:
    def __init__(self, model: StateSpace, fused: Fused) -> None:
        n, size = len(model.names), fused.careful.numel_in(1)
        self._saved = np.zeros(n + n * n + 1)
        """The memory, and then whether the lean step serves."""
        memory, given = self._saved[:-1], np.zeros(size)
        arrays = [memory, given, np.zeros_like(memory), np.zeros(fused.careful.numel_out(1))]
        self._lean, self._usual, self._careful = (Kernel(each, arrays) for each in fused[:3])
        # At this size, views cost a third of what NumPy's assignments do.
        self._memory, self._given, self._after, self._report = (array.data for array in arrays)
        self._give, self._dormant = self._careful.writer(1), fused.dormant
        self._triangle, self._mirror = fused.triangle, fused.mirror
        self.mean: Array = memory[:n]
        self.covariance: Array = memory[n:].reshape(n, n)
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
        if not self._report[_ERROR] <= 1 and not self._attempt(dt) <= 1:
            # Too long for one step: predict in substeps with nothing read, and then update.
            self._give(dt, *inputs, *values, *[0.0] * len(variances))
            if not cover(dt, self._substep):
                raise FilterError("the model cannot be integrated over this step")
            self._give(0.0, *inputs, *values, *variances)
            self._careful.run()
        report: list[float] = self._report.tolist()  # type: ignore[assignment]
        if not math.isfinite(report[_ERROR] + report[_CHECK]):
            raise FilterError("the estimate is no longer finite")
        self._memory[:] = self._after
        self.innovations = report[_INNOVATIONS:]
        return report[_LOG_LIKELIHOOD]

    def _attempt(self, dt: float) -> float:
        self._given[0] = dt  # type: ignore[call-overload]
        self._careful.run()
        return self._report[_ERROR]

    def _substep(self, dt: float) -> float:
        error = self._attempt(dt)
        if error <= 1:
            self._memory[:] = self._after
        return error

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean[:], self.covariance[:] = mean, covariance
        self._saved[-1] = not self._dormant.woken(self._memory)
        self._choose()

    def save(self) -> Array:
        return self._saved[self._triangle]

    def load(self, saved: Array) -> None:
        self._saved[:] = saved[self._mirror]
        self._choose()

    def _choose(self) -> None:
        self._run = self._lean.run if self._saved[-1] else self._usual.run
