"""The bank's view of the present: temperatures, composition, and the divergence with its spread."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi as ca

from supervisor import tuning
from supervisor.estimation.filters.protocol import Filter
from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.rosenbrock import options

_NEGLIGIBLE = 1e-5  # a refuted mechanism can be wild enough to outweigh a tiny probability


class Present(NamedTuple):
    """Each is weighted by the mechanisms' probabilities."""

    divergence: float
    divergence_sd: float
    temperature: float
    jacket: float
    recipe_jacket: float
    concentrations: list[float]

    def diverging(self, already: bool) -> bool:
        """Noise alone must not start a warning; one that stands lasts until the mean turns."""
        return self.divergence > (0.0 if already else tuning.SURE * self.divergence_sd)


@lru_cache(maxsize=256)
def _fuse(model: ReactorModel) -> ca.Function:
    n = len(model.space.names)
    x, p = ca.SX.sym("x", n), ca.SX.sym("p", n, n)
    u = ca.SX.sym("u", model.readout.numel_in(1))
    divergence, seen = model.readout(x, u)
    gradient = ca.jacobian(divergence, x)
    half = ca.tril(p, False) + ca.diag(ca.diag(p)) / 2  # of a symmetric matrix
    square = divergence**2 + 2 * gradient @ half @ gradient.T
    outputs = [ca.densify(ca.vertcat(square, divergence, seen))]
    return ca.Function("present", [x, p, u], outputs, options(x))


class _Probe:
    """Reads one mechanism: [the divergence's mean square, its mean, the rest of `Present`]."""

    def __init__(self, model: ReactorModel, filter_: Filter) -> None:
        self._filter, self._kernel = filter_, Kernel(_fuse(model))
        x, p, _ = self._kernel.inputs
        self._x, self._p, self._write_u = x, p.reshape(len(x), -1), self._kernel.writer(2)

    def read(self, inputs: Sequence[float]) -> list[float]:
        self._x[...], self._p[...] = self._filter.mean, self._filter.covariance
        self._write_u(*inputs)
        self._kernel.run()
        values: list[float] = self._kernel.outputs[0].tolist()
        return values


class Gauge:
    def __init__(self, models: Sequence[ReactorModel], filters: Sequence[Filter]) -> None:
        self._probes = [_Probe(*pair) for pair in zip(models, filters, strict=True)]

    def read(self, probabilities: Sequence[float], inputs: Sequence[float]) -> Present:
        means: list[float] = []
        counted = 0.0
        for index, weight in enumerate(probabilities):
            if weight < _NEGLIGIBLE:
                continue
            values = self._probes[index].read(inputs)
            counted += weight
            if means:
                share = weight / counted
                values = [t + share * (v - t) for t, v in zip(means, values, strict=True)]
            means = values
        square, divergence, temperature, jacket, recipe_jacket = means[:5]
        variance = square - divergence * divergence
        spread = 0.0 if variance < 0.0 else math.sqrt(variance)
        return Present(divergence, spread, temperature, jacket, recipe_jacket, means[5:])
