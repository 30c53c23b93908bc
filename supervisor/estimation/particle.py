"""The regularised particle filter: the ensemble's cloud, with members weighed rather than moved."""

import math

import numpy as np

from supervisor.estimation.enkf import EnsembleKalmanFilter
from supervisor.model.state_space import Array, StateSpace

_DEFAULT_PARTICLES = 1000
_RESAMPLE_BELOW = 0.5  # effective size, as a share of the cloud
_SURVIVORS_A_STATE = 5


class ParticleFilter(EnsembleKalmanFilter):
    def __init__(self, model: StateSpace, members: int | None = None, seed: int = 0) -> None:
        size, n = members or _DEFAULT_PARTICLES, len(model.names)
        super().__init__(model, size, seed)
        self._fewest_survivors = min(_SURVIVORS_A_STATE * n, size / 4)
        # Half of Silverman's rule, which would blur a cloud with two peaks.
        self._bandwidth = (4 / (size * (n + 2))) ** (1 / (n + 4)) / 2

    def _predict(self, dt: float) -> None:
        # Only now, so that the last estimate came from the weights, free of resampling's noise.
        if _effective_size(self._weights) < _RESAMPLE_BELOW * len(self._weights):
            self._resample()
        super()._predict(dt)

    def _update(self, read: list[int], values: Array, variances: Array) -> float:
        self._expect(read, values, variances)
        misfit = (self._readings.take(read, axis=1) - values) ** 2 @ (0.5 / variances)
        best = float(misfit.min())
        weights = self._weights * np.exp(best - misfit)
        total = float(weights.sum())
        if total > 0 and _effective_size(weights / total) >= self._fewest_survivors:
            self._weights[:] = weights / total
            return math.log(total) - best - float(np.log(2 * math.pi * variances).sum()) / 2
        # The readings are too sharp or too far for this cloud, and weights would collapse it to
        # a few particles that never recover. Moving the particles does not.
        self._resample()
        return super()._update(read, values, variances)

    def _resample(self) -> None:
        """Systematic resampling, then Liu and West's kernel, which parts the copies again.

        Drawing them towards the mean first keeps the mean and the covariance as they were.
        """
        size, covariance = len(self._weights), self.covariance
        marks = (np.arange(size) + self._random.random()) / size
        chosen = self._members[np.searchsorted(np.cumsum(self._weights)[:-1], marks)]
        kept = math.sqrt(1 - self._bandwidth**2) * (chosen - chosen.mean(axis=0))
        self._members[:] = self.mean + kept + self._bandwidth * self._draw(covariance)
        self._weights[:] = 1 / size


def _effective_size(weights: Array) -> float:
    return 1 / float(weights @ weights)
