"""The bank and the whole step beside a bank of filterpy EKFs: python -m tests.benchmarks.step"""

import time

import casadi as ca
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from supervisor import Sample, Supervisor
from supervisor.estimation.bank import Bank, Rival
from supervisor.estimation.family import make_filter
from supervisor.estimation.tracker import Step
from supervisor.model.build import build_models
from supervisor.model.kernel import Kernel
from supervisor.risk.divergence import Gauge
from tests.support import table1
from tests.support.filterpy_peers import INPUTS, VARIANCES, table1_case

STEPS, REPEATS = 1000, 5
REACTOR = table1.reactor(0.01, "+- 20%", policy="predictive")
MODELS = list(build_models(REACTOR).values())


class PeerFilter(ExtendedKalmanFilter):
    """filterpy's EKF on our model and Jacobian, called through our buffers."""

    def __init__(self, space):
        n = len(space.names)
        super().__init__(n, 3)
        self.x, self.P, self.R = space.mean.copy(), space.covariance.copy(), np.diag(VARIANCES)
        self._h = np.eye(n)[[space.names.index(name) for name in ("temperature", "[A]", "[B]")]]
        x, u, dt = space.transition.sx_in()
        after, _, jacobian = space.transition(x, u, dt)
        dense = [after, ca.densify(jacobian), space.drift(x, u)]
        self._kernel = Kernel(ca.Function("peer", [x, u, dt], dense))
        self._kernel.inputs[1][:], self._kernel.inputs[2][:] = INPUTS, 1.0

    def predict_x(self, u=0):
        self.x = self._kernel.outputs[0].copy()

    def step(self, values):
        self._kernel.inputs[0][:] = self.x
        self._kernel.run()
        _, jacobian, drift = self._kernel.outputs
        self.F, self.Q = jacobian.reshape(self.P.shape).T, np.diag(drift)
        self.predict()
        self.update(np.array(values), lambda _: self._h, lambda x: self._h @ x)
        return self.log_likelihood


def filterpy_bank():
    filters, logs = [PeerFilter(model.space) for model in MODELS], np.zeros(len(MODELS))

    def step(_time, values):
        logs[:] += [filter_.step(values) for filter_ in filters]
        weights = np.exp(logs - logs.max())
        return weights / weights.sum() @ [f.x[3] for f in filters]

    return step


def our_bank():
    filters = [make_filter("ekf", model.space) for model in MODELS]
    pairs = zip(MODELS, filters, strict=True)
    bank = Bank([Rival(m.space, f, 0.5, m.shared, m.doubt, m.explain) for m, f in pairs])
    gauge = Gauge(MODELS, filters)

    def step(_time, values):
        bank.step(Step(1.0, INPUTS, values, VARIANCES))
        return gauge.read(bank.probabilities, INPUTS).temperature

    return step


def whole_step():
    supervisor = Supervisor(REACTOR)
    supervisor.step(0.0, [Sample("T", 0.0, 300.0)])

    def step(now, values):
        t, a, b = values
        samples = [Sample("T", now, t), Sample("A", now, a / 1000), Sample("B", now, b / 1000)]
        return supervisor.step(now, samples).temperature

    return step


def main():
    assert MODELS[0].space.names[3] == "temperature"
    readings = [tuple(values) for values in table1_case(STEPS)[1]]
    best, estimates = {}, {}
    for _ in range(REPEATS):
        for make in (filterpy_bank, our_bank, whole_step):
            step, began = make(), time.process_time()
            estimates[make] = [step(n + 1.0, values) for n, values in enumerate(readings)]
            best[make] = min(best.get(make, np.inf), (time.process_time() - began) / STEPS)
    for make, seconds in best.items():
        apart = np.abs(np.subtract(estimates[make], estimates[filterpy_bank])).max()
        print(
            f"{make.__name__:14} {seconds * 1e6:6.0f} µs a step, "
            f"{best[filterpy_bank] / seconds:4.1f} times filterpy's speed, "
            f"temperatures within {apart:.3f} K of filterpy's"
        )


if __name__ == "__main__":
    main()
