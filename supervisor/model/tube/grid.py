"""Orthogonal collocation along a tube, on Chebyshev points."""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from supervisor.model.state_space import Array


def _lagrange(nodes: Array, at: Array, derivative: int = 0) -> Array:
    """The matrix from values at `nodes` to their polynomial, or a derivative of it, at `at`."""
    series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    return np.asarray(chebyshev.chebval(at, chebyshev.chebder(series, derivative)), float).T


class Grid:
    """A profile is its values at all points but the inlet, where the feed fixes it.

    `grading` crowds the points towards the inlet, for a tube in which all happens there:
    z / length = (exp(grading s) - 1) / (exp(grading) - 1), with s the ungraded position.
    """

    def __init__(self, length: float, points: int, grading: float = 0.0) -> None:
        self._length, self._grading = length, grading or 1e-9
        nodes = -np.cos(np.linspace(0, math.pi, points))
        self._nodes = nodes[1:]
        self.positions = self._position(self._nodes)
        gradient = _lagrange(nodes, self._nodes, 1) / self._stretch(self._nodes)[:, None]
        self.gradient: Array = gradient[:, 1:]
        self.inlet_gradient: Array = gradient[:, 0]
        """d/dz of a profile is `gradient` @ profile + `inlet_gradient` * its value at the inlet."""

        gauss, weights = legendre.leggauss(2 * points)
        values, slopes = _lagrange(self._nodes, gauss), _lagrange(self._nodes, gauss, 1)
        lengths = weights * self._stretch(gauss)
        stiffness = slopes.T * (weights / self._stretch(gauss)) @ slopes
        self.curvature = -np.linalg.solve(values.T * lengths @ values, stiffness)
        """d²/dz² between insulated ends. The weak form does not have to resolve those ends."""
        self.average: Array = lengths @ values / length
        between = -np.cos(np.linspace(math.pi / (points - 1), math.pi, 3 * points - 5))
        self.refine: Array = _lagrange(self._nodes, between).round(14)
        """Gives a profile at its points and at two more between each pair."""

    def _position(self, nodes: Array) -> Array:
        return self._length * np.expm1(self._grading * (nodes + 1) / 2) / math.expm1(self._grading)

    def _stretch(self, nodes: Array) -> Array:
        scale = self._length * self._grading / 2 / math.expm1(self._grading)
        return scale * np.exp(self._grading * (nodes + 1) / 2)

    def at(self, positions: ArrayLike) -> Array:
        """Rows that give a profile at these distances from the inlet."""
        shares = np.atleast_1d(positions) / self._length
        nodes = 2 * np.log1p(shares * math.expm1(self._grading)) / self._grading - 1
        return _lagrange(self._nodes, nodes)
