"""One ion-selective electrode's extended Kalman filter, after Norderhaug, Balchen and Onshus.

While one liquid is at the electrode, the potential runs exponentially towards that liquid's
target. So the filter takes a whole pulse at once, and iterates: by then it is known whether the
rising or the falling lag applies, and spikes stand out. A standard's target is set by offset and
slope, which it thereby calibrates. A sample's target is a fresh unknown, linear in the logarithm of
its activity.
"""

import math
from dataclasses import dataclass

import numpy as np

from supervisor.config.analyser import Electrode
from supervisor.model.state_space import Array

OFFSET, SLOPE, _OFFSET_RATE, _SLOPE_RATE, RISE, FALL, _START, _TARGET = range(8)
_KEPT = 6  # states that outlast a pulse; the lags are logarithms

_UNKNOWN = 0.5**2  # V^2
_OFFSET_SD, _SLOPE_SD = 0.01, 0.05  # V, and a share: unless the file gives a deviation
_SLOPE_DRIFT = 0.25  # of the offset's
_DRIFT_TURNS, _DRIFT_JITTER = 5 * 3600.0, 100.0  # s
_LEAST_NOISE = 1e-5  # V
_ITERATIONS = 6
_SPIKE = 4.5 * 1.4826  # median residuals
_SHOCK = 25.0  # squared deviations by which a standard moves the calibration: the electrode jumped


@dataclass(slots=True)
class Calibration:
    mean: Array
    covariance: Array
    time: float | None = None

    @classmethod
    def as_filed(cls, electrode: Electrode) -> "Calibration":
        offset, slope, rise, fall = (
            electrode.offset,
            electrode.slope,
            electrode.rise,
            electrode.fall,
        )
        mean = [offset.value, slope.value, 0, 0, math.log(rise.value), math.log(fall.value)]
        sds = [offset.sd or _OFFSET_SD, slope.sd or _SLOPE_SD * slope.value, electrode.drift]
        sds += [_SLOPE_DRIFT * electrode.drift, rise.sd / rise.value, fall.sd / fall.value]
        return cls(np.array(mean), np.diag(np.square(sds)))

    def take_pulse(
        self, electrode: Electrode, points: Array, noise: float | None, decades: float | None
    ) -> tuple[float, float]:
        """The pulse's log10 activity and its variance. `decades` is that of a standard.

        `points` has a row of time and potential for each sample.
        """
        self._drift_to(float(points[:, 0].mean()), electrode.drift)
        mean, covariance, shock = self._fit(points, noise, decades)
        if shock > _SHOCK and decades is not None:
            self.covariance[:2, :2] += Calibration.as_filed(electrode).covariance[:2, :2]
            mean, covariance, _ = self._fit(points, noise, decades)
        self.mean, self.covariance = mean[:_KEPT], covariance[:_KEPT, :_KEPT]
        if decades is not None:
            return decades, 0.0
        found = (mean[_TARGET] - mean[OFFSET]) / mean[SLOPE]
        gradient = np.zeros(len(mean))
        gradient[[_TARGET, OFFSET, SLOPE]] = np.array([1.0, -1.0, -found]) / mean[SLOPE]
        return float(found), float(gradient @ covariance @ gradient)

    def _drift_to(self, time: float, drift: float) -> None:
        dt, self.time = 0.0 if self.time is None else time - self.time, time
        kept = math.exp(-dt / _DRIFT_TURNS)
        transition, added = np.eye(_KEPT), np.zeros(_KEPT)
        for state, rate, usual in (
            (OFFSET, _OFFSET_RATE, drift),
            (SLOPE, _SLOPE_RATE, _SLOPE_DRIFT * drift),
        ):
            transition[state, rate], transition[rate, rate] = _DRIFT_TURNS * (1 - kept), kept
            added[rate] = usual**2 * (1 - kept**2)
            added[state] = (
                usual**2 * _DRIFT_JITTER * dt + added[rate] * dt * min(dt, _DRIFT_TURNS) / 3
            )
        self.mean = transition @ self.mean
        self.covariance = transition @ self.covariance @ transition.T + np.diag(added)

    def _fit(
        self, points: Array, noise: float | None, decades: float | None
    ) -> tuple[Array, Array, float]:
        """The posterior, and how far the calibration had to move, in squared deviations."""
        times, potentials = points[:, 0] - points[0, 0], points[:, 1]
        early, late = (np.median(half) for half in np.array_split(potentials, 2))
        lag = RISE if (late - early) * self.mean[SLOPE] > 0 else FALL
        prior = np.array([*self.mean, early, late])
        spread = np.diag([0.0] * _KEPT + [_UNKNOWN] * 2)
        spread[:_KEPT, :_KEPT] = self.covariance
        aim = np.zeros(len(prior))
        aim[[_TARGET] if decades is None else [OFFSET, SLOPE]] = (
            1 if decades is None else (1, decades)
        )

        state, kept = prior, np.ones(len(times), dtype=bool)
        least = noise or _LEAST_NOISE
        variance = max(least, float(np.median(np.abs(np.diff(potentials))))) ** 2
        for _ in range(_ITERATIONS):
            spans = times / math.exp(min(max(state[lag], -20.0), 20.0))
            left, target = np.exp(-spans), aim @ state
            jacobian = np.outer(1 - left, aim)
            jacobian[:, _START] = left
            jacobian[:, lag] = (state[_START] - target) * left * spans
            misses = potentials - target - (state[_START] - target) * left
            used, is_new = jacobian[kept], misses + jacobian @ (state - prior)
            posterior = np.linalg.solve(
                np.eye(len(prior)) + spread @ used.T @ used / variance, spread
            )
            state = prior + posterior @ used.T @ is_new[kept] / variance
            residuals = is_new - jacobian @ (state - prior)
            kept = np.abs(residuals) <= _SPIKE * max(np.median(np.abs(residuals)), least / 1.4826)
            variance = max(
                least**2, float(residuals[kept] @ residuals[kept]) / max(kept.sum() - 2, 1)
            )
        shock = (aim @ (state - prior)) ** 2 / (aim @ spread @ aim)
        # A calibration too sure of itself leaves the misfit in the residuals instead.
        ordinary = max(least, float(np.median(np.abs(np.diff(residuals))))) ** 2
        return state, (posterior + posterior.T) / 2, max(float(shock), 5 * variance / ordinary)
