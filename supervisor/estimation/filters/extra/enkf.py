"""The ensemble Kalman filter, in square-root form: it adds no noise to the readings."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import casadi as ca
import numpy as np

from supervisor.estimation.filters.extra.flow import Flow, ForEach
from supervisor.estimation.filters.extra.short_flow import ShortFlow
from supervisor.estimation.filters.gaussian import NEAREST_TO_BOUND, ROUNDING_GUARD, bounded
from supervisor.estimation.filters.protocol import FilterError
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace
from supervisor.model.step_size import cover

_FEWEST_BY_DEFAULT = 100
_MEMBERS_A_STATE = 4
_HEADROOM = 2.0  # on the mean's integration error, so that few members need substeps of their own
_GENERATOR_WORDS = 8


@cache
def _analysis(channels: int) -> ca.Function:
    """The part of Andrews' square-root update that is only as large as the channels are many.

    A member moves by the states' covariance with the channels, times (pull - squeeze @ how far
    its own readings are from the expected ones).
    """
    spread = ca.SX.sym("spread", channels, channels)
    expected, given = ca.SX.sym("expected", channels), ca.SX.sym("given", 2 * channels)
    values, variances = given[:channels], given[channels:]
    read = variances > 0
    mask = ca.diag(read)
    own = ROUNDING_GUARD * ca.diag(spread) * read + variances + (1 - read)
    root = ca.chol(mask @ spread @ mask + ca.diag(own)).T
    innovations = ca.solve(root, read * ca.if_else(read, values - expected, 0))
    widths = read * ca.log(2 * math.pi * ca.diag(root) ** 2)
    pull = ca.solve(root.T, innovations)
    squeeze = ca.solve(root.T, ca.solve(root + ca.diag(ca.sqrt(variances)), mask))
    findings = ca.vertcat(-(ca.sumsqr(innovations) + ca.sum1(widths)) / 2, innovations)
    outputs = [ca.densify(output) for output in (findings, pull, squeeze.T)]
    return ca.Function("analysis", [spread, expected, given], outputs)


@lru_cache(maxsize=256)
def _bounds(model: StateSpace) -> ca.Function:
    """(a new mean, the last one, the share of its room to keep) -> (within bounds, how far off)."""
    x, before = (ca.SX.sym(name, len(model.names)) for name in ("x", "before"))
    nearest = ca.SX.sym("nearest")
    kept = bounded(x, before, model, nearest)
    return ca.Function("bounds", [x, before, nearest], [kept, ca.norm_1(kept - x)])


def _square_root(covariance: Array) -> Array:
    """R with RR' = covariance and as many columns as that has rank, whatever the states' units."""
    sd = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    scale = np.where(sd > 0, sd, 1.0)
    sizes, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    kept = sizes > ROUNDING_GUARD
    root: Array = sd[:, None] * axes[:, kept] * np.sqrt(sizes[kept])
    return root


class EnsembleKalmanFilter:
    def __init__(self, model: StateSpace, members: int | None = None, seed: int = 0) -> None:
        n = len(model.names)
        self._size = size = members or max(_FEWEST_BY_DEFAULT, _MEMBERS_A_STATE * n)
        self._flow, self._bounds = Flow(model, size), Kernel(_bounds(model))
        self._short_flow = ShortFlow(model, size) if model.slope else None
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._measure, self._drift = ForEach(model.measure, size), Kernel(model.drift)
        self._members, self._readings = self._measure.inputs[0], self._measure.outputs[0]
        self._analysis = Kernel(_analysis(len(self._readings)))
        self._weights = np.empty(size)
        drift = model.drift(*model.drift.sx_in())
        self._noisy = np.eye(n)[:, [i for i in range(n) if not drift[i].is_zero()]]
        self.mean: Array = np.empty(n)
        self.innovations: Sequence[float] = [0.0] * len(self._readings)
        self.reset(model.mean, model.covariance)

    @property
    def covariance(self) -> Array:
        offsets = (self._members - self.mean[:, None]) * np.sqrt(self._weights)
        covariance: Array = offsets @ offsets.T / (1 - 1 / self._size)
        return covariance

    def step(
        self,
        dt: float,
        inputs: Sequence[float],
        values: Sequence[float],
        variances: Sequence[float],
    ) -> float:
        self._flow.inputs[:] = inputs
        self._drift.inputs[1][:] = self._measure.inputs[1][:] = self._flow.inputs
        self.innovations = [0.0] * len(values)
        log_likelihood = 0.0
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                if dt and not (self._attempt(dt) <= 1 or cover(dt, self._attempt)):
                    raise FilterError("the model cannot be integrated over this step")
                if any(variances):
                    log_likelihood = self._update(values, variances)
                    self._settle(NEAREST_TO_BOUND)
        except (FloatingPointError, np.linalg.LinAlgError):
            log_likelihood = math.nan
        if not math.isfinite(log_likelihood + sum(self.mean.tolist())):
            raise FilterError("the estimate is no longer finite")
        return log_likelihood

    def _attempt(self, dt: float) -> float:
        short = self._short_flow
        if short and short.prepare(self.mean, self._flow.inputs, dt):
            self._predict(dt, short)
            return 0.0
        error = _HEADROOM * self._flow.probe(self.mean, dt)
        if error <= 1:
            self._predict(dt, None)
        return error

    def _predict(self, dt: float, short: ShortFlow | None) -> None:
        """Half of the process noise comes before the step and half after, as in the others."""
        self._drift.inputs[0][:] = self.mean
        self._drift.run()
        noisy = self._noisy.shape[1]
        draws = self._random.standard_normal((2 * noisy, self._size))
        draws -= draws.dot(self._weights)[:, None]
        root = self._noisy * np.sqrt(self._drift.outputs[0] * (dt / 2))[:, None]
        self._members += root.dot(draws[:noisy])
        if not (short and short.move(self._members)):
            self._flow.move(self._members, self.mean, dt)
        self._members += root.dot(draws[noisy:])
        self._settle(0.0)

    def _settle(self, nearest: float) -> None:
        """Take the new mean, and shift the cloud if that came too near a bound."""
        (mean, before, share), (kept, shift) = self._bounds.inputs, self._bounds.outputs
        self._members.dot(self._weights, out=mean)
        before[:], share[0] = self.mean, nearest
        self._bounds.run()
        if not math.isfinite(shift[0]):
            raise FloatingPointError
        self.mean = kept.copy()
        if shift[0]:
            self._members += (kept - mean)[:, None]

    def _analyse(self, values: Sequence[float], variances: Sequence[float]) -> Array:
        """Set the innovations, and return the members' readings less the expected ones."""
        spread, expected, given = self._analysis.inputs
        self._measure.run()
        expected[:], given[:] = self._readings.dot(self._weights), (*values, *variances)
        offsets = self._readings - expected[:, None]
        spread[:] = (offsets * self._weights).dot(offsets.T).ravel() / (1 - 1 / self._size)
        self._analysis.run()
        self.innovations = self._analysis.outputs[0].tolist()[1:]
        return offsets

    def _update(self, values: Sequence[float], variances: Sequence[float]) -> float:
        """Move the members, which must all weigh the same, towards the readings."""
        offsets = self._analyse(values, variances)
        findings, pull, squeeze = self._analysis.outputs
        cross = (self._members - self.mean[:, None]).dot(offsets.T) / (self._size - 1)
        self._members += cross.dot(pull[:, None] - squeeze.reshape(len(pull), -1).dot(offsets))
        return float(findings[0])

    def _draw(self, covariance: Array) -> Array:
        """Offsets with a mean of zero and, if there are enough, exactly this covariance."""
        root = _square_root(covariance)
        draws = self._random.standard_normal((root.shape[1], self._size))
        draws -= draws.mean(axis=1, keepdims=True)
        if len(draws) < self._size:
            root = root @ np.linalg.inv(np.linalg.cholesky(draws @ draws.T / (self._size - 1)))
        return root @ draws

    def reset(self, mean: Array, covariance: Array) -> None:
        self.mean = mean.copy()
        self._weights[:] = 1 / self._size
        # What is not finite fails at the next step, where the bank expects failures.
        sound = np.isfinite(covariance).all()
        self._members[:] = mean[:, None] + self._draw(covariance) if sound else math.nan

    def save(self) -> Array:
        # In halves, since a float holds only 53 bits.
        generator = self._random.bit_generator.state["state"]["state"].view(np.uint32)
        return np.concatenate((generator, self.mean, self._weights, self._members.ravel()))

    def load(self, saved: Array) -> None:
        ends = np.cumsum([_GENERATOR_WORDS, len(self.mean), self._size])
        generator, mean, self._weights[:], members = np.split(saved, ends)
        self.mean, self._members[:] = mean.copy(), members.reshape(-1, self._size)
        words = {"state": generator.astype(np.uint32).view(np.uint64)}
        self._random.bit_generator.state = {**self._random.bit_generator.state, "state": words}
