"""The bank and the whole step beside a bank of filterpy EKFs: python -m tests.benchmarks.step"""

from functools import partial

import casadi as ca
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from supervisor import Sample, Supervisor
from supervisor.core.orders import Order
from supervisor.estimation.bank import Bank, Rival
from supervisor.estimation.divergence import Gauge
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Step
from supervisor.model.build import build_models
from supervisor.model.short_step import short_transition
from tests.benchmarks.race import agreement, deviations, estimates, launch, micro, race
from tests.benchmarks.verdicts import show
from tests.support import table1
from tests.support.filterpy_peers import INPUTS, VARIANCES, buffered, plain, table1_case

STEPS, REPEATS = 1000, 9
REACTOR = table1.reactor(0.01, "+- 20%", policy="predictive")
MODELS = list(build_models(REACTOR).values())
SEEN = [MODELS[0].space.names.index(name) for name in ("temperature", "[A]", "[B]")]
CLOSE, ANOTHER_MODEL = 0.2, 2.0  # deviations


def _sensitivity(measure):
    x, u = measure.sx_in()
    return ca.Function("h", [x, u], [ca.jacobian(measure(x, u), x)])


class PeerFilter(ExtendedKalmanFilter):
    """filterpy's EKF on our model and Jacobian. `wrap` says how it calls them."""

    def __init__(self, space, wrap):
        self._n = n = len(space.names)
        super().__init__(n, 3)
        self.x, self.P, self.R = space.mean.copy(), space.covariance.copy(), np.diag(VARIANCES)
        x = ca.SX.sym("x", n)
        after, _, jacobian = short_transition(space.slope)(x, INPUTS, 1.0)
        # One argument and one result, which is the cheapest way to call it.
        z, h = (f(after, INPUTS) for f in (space.measure, _sensitivity(space.measure)))
        parts = after, space.drift(x, INPUTS), jacobian.T, z, h.T
        results = ca.densify(ca.veccat(*parts))
        self._model = wrap(ca.Function("peer", [x], [results], {"cse": True}))

    def predict_x(self, u=0):
        self.x = u

    def step(self, values):
        results, n = self._model(self.x), self._n
        self.F, self.Q = results[2 * n : n * (n + 2)].reshape(n, n), np.diag(results[n : 2 * n])
        expected, h = results[-3 * n - 3 : -3 * n], results[-3 * n :].reshape(3, n)
        self.predict(results[:n])
        self.update(np.array(values), lambda _: h, lambda _: expected)
        return self.log_likelihood


class SmallFilter(ExtendedKalmanFilter):
    """filterpy's EKF on the paper's own equations: T, A, B and the logarithms of three k."""

    def __init__(self, side):
        super().__init__(6, 3)
        self.x, self.R = np.array([300.0, 1000.0, 0, 0, 0, 0]), np.diag(VARIANCES)
        self.P, self.Q = np.diag([0.25, 0, 0, 0.04, 0.04, 0.04]), np.diag([1e-5] * 3 + [0] * 3)

        def slope(x):
            f = ca.exp(x[3:] + np.array([30, 40, 25]) * (1 - 300 / x[0]))
            main, by = f[0] * x[1] - 0.7 * f[2] * x[2], 0.5 * f[1] * x[side]
            heating = 0.159 * (main + 0.3 * by) - 30 * (x[0] - 300)
            change = heating, -main - by * (side == 1), main - by * (side == 2), 0, 0, 0
            return ca.vertcat(*change) / table1.T_REF

        x = ca.SX.sym("x", 6)
        after = x + slope(x + slope(x) / 2)
        results = ca.densify(ca.veccat(after, ca.jacobian(after, x).T))
        self._model, self._seen = plain(ca.Function("small", [x], [results])), np.eye(3, 6)

    def predict_x(self, u=0):
        self.x = u

    def step(self, values):
        results = self._model(self.x)
        self.F = results[6:].reshape(6, 6)
        self.predict(results[:6])
        self.update(np.array(values), lambda _: self._seen, lambda x: x[:3])
        return self.log_likelihood


def on_our_model(wrap):
    return filterpy_bank([PeerFilter(model.space, wrap) for model in MODELS], SEEN)


def on_six_states():
    return filterpy_bank([SmallFilter(side=1), SmallFilter(side=2)], [0, 1, 2])


def filterpy_bank(filters, seen):
    logs = np.zeros(len(filters))

    def step(_time, values):
        logs[:] += [filter_.step(values) for filter_ in filters]
        weights = np.exp(logs - logs.max())
        return (weights / weights.sum() @ [f.x for f in filters])[seen]

    return step


def our_bank():
    filters = [make_filter("ekf", model.space) for model in MODELS]
    pairs = zip(MODELS, filters, strict=True)
    bank = Bank([Rival(m.space, f, 0.5, m.shared, m.faults) for m, f in pairs])
    gauge = Gauge(MODELS, filters)

    def step(_time, values):
        bank.step(Step(1.0, INPUTS, values, VARIANCES))
        present = gauge.read(bank.probabilities, INPUTS)
        return present.temperature, present.concentrations[0], present.concentrations[1]

    return step


def whole_step():
    supervisor = Supervisor(REACTOR)
    supervisor.operate(0.0, Order("start_batch"))

    def step(now, values):
        now, (t, a, b) = float(now), values
        samples = [Sample("T", now, t), Sample("A", now, a / 1000), Sample("B", now, b / 1000)]
        status = supervisor.step(now, samples)
        return status.temperature, status.concentrations["A"], status.concentrations["B"]

    return step


def main():
    space, readings = table1_case(STEPS)
    peers = {"buffered": partial(on_our_model, buffered), "plain": partial(on_our_model, plain)}
    makers = {**peers, "bank": our_bank, "whole": whole_step}
    found = {name: estimates(make, readings) for name, make in makers.items()}
    yardstick = deviations(space, readings)[:, SEEN]
    gaps = {n: agreement(n, found[n], found["buffered"], yardstick, CLOSE) for n in makers}
    small = estimates(on_six_states, readings)
    agreement("six states", small, found["buffered"], yardstick, ANOTHER_MODEL)
    took = race(makers | {"six states": on_six_states}, readings, REPEATS)

    print(f"Table 1, two mechanisms, the mean of {STEPS} steps at 1 Hz")
    for peer in peers:
        show(f"filterpy's bare bank, {peer} calls", micro(took[peer]))
    for name, title, least in [
        ("bank", "Our bank with divergence", 25),
        ("whole", "Supervisor.step", 3),
    ]:
        show(title, micro(took[name]))
        show(
            "  deviations from filterpy's estimates", f"{gaps[name]:.3f}", f"at most {CLOSE}", True
        )
        for peer in peers:
            ratio = took[peer] / took[name]
            show(
                f"  times as fast, against {peer} calls",
                f"{ratio:.1f}",
                f"at least {least}",
                ratio >= least,
            )
    ratio = took["six states"] / took["whole"]
    show("filterpy's bare bank on six states of its own", micro(took["six states"]))
    show("  Supervisor.step, times as fast", f"{ratio:.1f}", "at least 3", ratio >= 3)


if __name__ == "__main__":
    launch(main)
