"""The regularised particle filter: the ensemble's cloud, with members weighed rather than moved."""

import math
from collections.abc import Sequence

import numpy as np

from supervisor.estimation.filters.extra.enkf import EnsembleKalmanFilter
from supervisor.estimation.filters.extra.short_flow import ShortFlow
from supervisor.model.state_space import Array, StateSpace

_DEFAULT_PARTICLES = 1000
_RESAMPLE_BELOW = 0.5  # effective size, as a share of the cloud


class ParticleFilter(EnsembleKalmanFilter):
    def __init__(self, model: StateSpace, members: int | None = None, seed: int = 0) -> None:
        size, n = members or _DEFAULT_PARTICLES, len(model.names)
        super().__init__(model, size, seed)
        # A few for each entry of the covariance that they have to carry.
        self._fewest_survivors = min(3 * n * n, 0.4 * size)
        # Narrow with few states, to keep two peaks apart. With many, particles are too sparse to
        # show such a shape, and a narrow kernel loses the tails and grows sure of wrong values.
        self._bandwidth = n / (n + 5)

    def _predict(self, dt: float, short: ShortFlow | None) -> None:
        # Only now, so that the last estimate came from the weights, free of resampling's noise.
        if _effective_size(self._weights) < _RESAMPLE_BELOW * self._size:
            self._resample()
        super()._predict(dt, short)

    def _update(self, values: Sequence[float], variances: Sequence[float]) -> float:
        self._analyse(values, variances)
        misfit = np.zeros(self._size)
        for readings, value, variance in zip(self._readings, values, variances, strict=True):
            if variance:
                misfit += (readings - value) ** 2 / (2 * variance)
        best = float(misfit.min())
        weights = self._weights * np.exp(best - misfit)
        total = float(weights.sum())
        if total > 0 and _effective_size(weights / total) >= self._fewest_survivors:
            self._weights[:] = weights / total
            widths = sum(math.log(2 * math.pi * variance) for variance in variances if variance)
            return math.log(total) - best - widths / 2
        # The readings are too sharp or too far for this cloud, and weights would collapse it to
        # a few particles that never recover. Moving the particles does not.
        self._resample()
        return super()._update(values, variances)

    def _resample(self) -> None:
        """Systematic resampling, then Liu and West's kernel, which parts the copies again.

        Drawing them towards the mean first keeps the mean and the covariance as they were.
        """
        size, covariance = self._size, self.covariance
        marks = (np.arange(size) + self._random.random()) / size
        chosen = self._members[:, np.searchsorted(np.cumsum(self._weights)[:-1], marks)]
        kept = math.sqrt(1 - self._bandwidth**2) * (chosen - chosen.mean(axis=1, keepdims=True))
        self._members[:] = self.mean[:, None] + kept + self._bandwidth * self._draw(covariance)
        self._weights[:] = 1 / size


def _effective_size(weights: Array) -> float:
    return 1 / float(weights @ weights)
