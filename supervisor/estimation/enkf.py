"""The ensemble Kalman filter, in square-root form: it adds no noise to the readings."""

import math
from collections.abc import Sequence

import casadi as ca
import numpy as np

from supervisor.estimation.flow import Flow, mapped
from supervisor.estimation.gaussian import NEAREST_TO_BOUND, ROUNDING_GUARD
from supervisor.estimation.protocol import FilterError
from supervisor.estimation.substeps import cover
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace

_FEWEST_BY_DEFAULT = 100
_MEMBERS_A_STATE = 4
_HEADROOM = 2.0  # on the mean's integration error, so that few members need substeps of their own
_GENERATOR_WORDS = 8


def square_root(covariance: Array) -> Array:
    """R with R'R = covariance and as many rows as that has rank, whatever the states' units."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    scale = np.where(sd > 0, sd, 1.0)
    sizes, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = sizes > ROUNDING_GUARD
    root: Array = (axes[:, kept] * np.sqrt(sizes[kept])).T * sd
    return root


class EnsembleKalmanFilter:
    def __init__(self, model: StateSpace, members: int | None = None, seed: int = 0) -> None:
        n = len(model.names)
        size = members or max(_FEWEST_BY_DEFAULT, _MEMBERS_A_STATE * n)
        self._model, self._flow = model, Flow(model, size)
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._measure, self._drift = mapped(model.measure, size), Kernel(model.drift)
        self._members = self._measure.inputs[0].reshape(size, n)
        self._readings = self._measure.outputs[0].reshape(size, -1)
        self._weights = np.empty(size)
        drift = model.drift(ca.SX.sym("x", n), ca.SX.sym("u", model.drift.numel_in(1)))
        self._noisy = np.eye(n)[[i for i in range(n) if not drift[i].is_zero()]]
        self.mean: Array = np.empty(n)
        self.innovations: Sequence[float] = [0.0] * self._readings.shape[1]
        self.reset(model.mean, model.covariance)

    @property
    def covariance(self) -> Array:
        offsets = self._members - self.mean
        covariance: Array = (offsets.T * self._weights) @ offsets
        return (covariance + covariance.T) / (2 - 2 / len(offsets))

    def step(
        self,
        dt: float,
        inputs: Sequence[float],
        values: Sequence[float],
        variances: Sequence[float],
    ) -> float:
        self._flow.inputs[:] = self._drift.inputs[1][:] = self._measure.inputs[1][:] = inputs
        self.innovations = [0.0] * len(values)
        log_likelihood = 0.0
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                if dt and not self._attempt(dt) <= 1:
                    cover(dt, self._attempt)
                if read := [channel for channel, variance in enumerate(variances) if variance]:
                    readings = np.array([(values[c], variances[c]) for c in read])
                    log_likelihood = self._update(read, readings[:, 0], readings[:, 1])
                    self._settle(NEAREST_TO_BOUND)
        except (FloatingPointError, np.linalg.LinAlgError):
            log_likelihood = math.nan
        if not math.isfinite(log_likelihood + sum(self.mean.tolist())):
            raise FilterError("the estimate is no longer finite")
        return log_likelihood

    def _attempt(self, dt: float) -> float:
        error = _HEADROOM * self._flow.probe(self.mean, dt)
        if error <= 1:
            self._predict(dt)
        return error

    def _predict(self, dt: float) -> None:
        """Half of the process noise comes before the step and half after, as in the others."""
        self._drift.inputs[0][:] = self.mean
        self._drift.run()
        draws = self._random.standard_normal((2, len(self._members), len(self._noisy)))
        noise = draws @ (self._noisy * np.sqrt(self._drift.outputs[0] * (dt / 2)))
        noise -= (self._weights @ noise)[:, None]
        self._members += noise[0]
        self._flow.move(self._members, self.mean, dt)
        self._members += noise[1]
        self._settle(0.0)

    def _settle(self, nearest: float) -> None:
        """Take the new mean, and shift the cloud if that came too near a bound."""
        before, mean = self.mean, self._weights @ self._members
        low, high = self._model.lower, self._model.upper
        if nearest:
            low, high = (nearest * before + (1 - nearest) * bound for bound in (low, high))
        self.mean = np.minimum(np.maximum(mean, low), high)
        if self.mean.tolist() != mean.tolist():
            self._members += self.mean - mean

    def _expect(self, read: list[int], values: Array, variances: Array) -> tuple[Array, ...]:
        """Set the innovations. Returns them, the members' readings about their mean, and the
        Cholesky factor of the residuals' covariance with its inverse."""
        self._measure.run()
        readings = self._readings.take(read, axis=1)
        expected = self._weights @ readings
        readings -= expected
        spread = (readings.T * (self._weights / (1 - 1 / len(readings)))) @ readings
        spread.flat[:: len(read) + 1] = spread.diagonal() * (1 + ROUNDING_GUARD) + variances
        root = np.linalg.cholesky(spread)
        whiten = np.linalg.inv(root)
        surprise = whiten @ (values - expected)
        found = dict(zip(read, surprise.tolist(), strict=True))
        self.innovations = [found.get(channel, 0.0) for channel in range(len(self.innovations))]
        return surprise, readings, root, whiten

    def _update(self, read: list[int], values: Array, variances: Array) -> float:
        """Andrews' square-root update, of members that weigh the same."""
        surprise, readings, root, whiten = self._expect(read, values, variances)
        gain = whiten @ (readings.T @ (self._members - self.mean)) / (len(readings) - 1)
        shrink = np.linalg.inv(root + np.diag(np.sqrt(variances)))
        self._members += (surprise - readings @ shrink.T) @ gain
        widths = sum(math.log(2 * math.pi * s * s) for s in root.diagonal().tolist())
        return -(float(surprise @ surprise) + widths) / 2

    def _draw(self, covariance: Array) -> Array:
        """Offsets with a mean of zero and, if there are enough, exactly this covariance."""
        root, size = square_root(covariance), len(self._members)
        draws = self._random.standard_normal((size, len(root)))
        draws -= draws.mean(axis=0)
        if len(root) < size:
            root = np.linalg.solve(np.linalg.cholesky(draws.T @ draws / (size - 1)).T, root)
        return draws @ root

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean = mean.copy()
        self._weights[:] = 1 / len(self._weights)
        # What is not finite fails at the next step, where the bank expects failures.
        sound = np.isfinite(covariance).all()
        self._members[:] = mean + self._draw(covariance) if sound else math.nan

    def save(self) -> Array:
        # In halves, since a float holds only 53 bits.
        generator = self._random.bit_generator.state["state"]["state"].view(np.uint32)
        return np.concatenate((generator, self.mean, self._weights, self._members.ravel()))

    def load(self, saved: Array) -> None:
        ends = np.cumsum([_GENERATOR_WORDS, len(self.mean), len(self._weights)])
        generator, mean, self._weights[:], self._members.flat = np.split(saved, ends)
        self.mean = mean.copy()
        words = {"state": generator.astype(np.uint32).view(np.uint64)}
        self._random.bit_generator.state = {**self._random.bit_generator.state, "state": words}
