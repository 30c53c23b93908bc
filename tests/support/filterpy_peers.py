"""filterpy's unscented and ensemble filters on one of our models, for tests and benchmarks."""

import numpy as np
from filterpy.kalman import EnsembleKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.integrate import odeint

from supervisor.model.build import build_models
from supervisor.model.kernel import Kernel
from supervisor.model.recipe import NO_CAP
from tests.support import table1

INPUTS, VARIANCES = (300.0, NO_CAP, 0.0), (9.0, 100.0, 100.0)
_NOT_SINGULAR = 1e-24  # filterpy needs some variance in every state


def table1_case(steps):
    """The parallel mechanism with three fitted constants, and a reading of T, A and B a second."""
    taus = np.arange(steps + 1) / table1.T_REF
    path = odeint(table1.slopes, [1.0, 0.0, 1.0], taus, args=("parallel",))[1:]
    noisy = path + 0.01 * np.random.default_rng(0).standard_normal(path.shape)
    space = build_models(table1.reactor(0.01, "+- 20%"))["parallel"].space
    return space, (noisy[:, [2, 0, 1]] * [300, 1000, 1000]).tolist()


def plain(function):
    """Calls a function as CasADi's users do."""
    return lambda *arguments: function.call(arguments)[0].full().ravel()


def buffered(function):
    """Calls it as we do."""
    kernel = Kernel(function)

    def call(*arguments):
        for buffer, argument in zip(kernel.inputs, arguments, strict=True):
            buffer[:] = argument
        kernel.run()
        return kernel.outputs[0].copy()

    return call


class Peer:
    """Steps like our filters, with Table 1's inputs and every channel read."""

    def __init__(self, kind, space, members=100, wrap=buffered):
        n, channels, self.kind = len(space.names), space.measure.numel_out(0), kind
        inputs, functions = (
            np.array(INPUTS),
            (space.advance, space.measure, space.drift),
        )
        advance, measure, drift = map(wrap, functions)
        model = {"fx": lambda x, dt: advance(x, inputs, dt), "hx": lambda x: measure(x, inputs)}
        self._drift = lambda x: drift(x, inputs)
        x, p = space.mean.copy(), space.covariance + _NOT_SINGULAR * np.eye(n)
        if kind == "ukf":
            points = MerweScaledSigmaPoints(n, alpha=1.0, beta=2.0, kappa=3.0 - n)
            self.filter = UnscentedKalmanFilter(n, channels, 1.0, points=points, **model)
            self.filter.x, self.filter.P = x, p
        else:
            self.filter = EnsembleKalmanFilter(x, p, channels, 1.0, members, **model)

    @property
    def mean(self):
        return self.filter.x

    @property
    def covariance(self):
        return self.filter.P

    def step(self, dt, _inputs, values, variances):
        peer = self.filter
        peer.Q = np.diag(self._drift(peer.x) * dt)
        if self.kind == "ukf":
            peer.Q /= 2
            peer.P = peer.P + peer.Q
            peer.predict(dt)
        else:
            peer.dt = dt
            peer.predict()
        peer.update(np.array(values), np.diag(variances))
