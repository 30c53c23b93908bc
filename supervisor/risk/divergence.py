"""The bank's view of the present: temperatures, composition, and the divergence with its spread."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi as ca

from supervisor.estimation.protocol import Filter
from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel

_DEVIATIONS_TO_WARN = 2.0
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
        return self.divergence > (0.0 if already else _DEVIATIONS_TO_WARN * self.divergence_sd)


@lru_cache(maxsize=256)
def _fuse(model: ReactorModel) -> ca.Function:
    n = len(model.space.names)
    x, p = ca.SX.sym("x", n), ca.SX.sym("p", n, n)
    u = ca.SX.sym("u", model.readout.numel_in(1))
    divergence, seen = model.readout(x, u)
    gradient = ca.jacobian(divergence, x)
    square = divergence**2 + gradient @ p @ gradient.T
    return ca.Function("present", [x, p, u], [ca.densify(ca.vertcat(square, divergence, seen))])


class Gauge:
    def __init__(self, models: Sequence[ReactorModel], filters: Sequence[Filter]) -> None:
        self._parts = [(Kernel(_fuse(m)), f) for m, f in zip(models, filters, strict=True)]

    def read(self, probabilities: Sequence[float], inputs: Sequence[float]) -> Present:
        means = [0.0] * len(self._parts[0][0].outputs[0])
        counted = 0.0
        for (kernel, filter_), weight in zip(self._parts, probabilities, strict=True):
            if weight < _NEGLIGIBLE:
                continue
            x, p, u = kernel.inputs
            x[:], p[:], u[:] = filter_.mean, filter_.covariance.ravel(), inputs
            kernel.run()
            values = kernel.outputs[0].tolist()
            counted += weight
            share = weight / counted
            means = [t + share * (v - t) for t, v in zip(means, values, strict=True)]
        square, divergence, temperature, jacket, recipe_jacket, *concentrations = means
        spread = math.sqrt(max(square - divergence**2, 0.0))
        return Present(divergence, spread, temperature, jacket, recipe_jacket, concentrations)
