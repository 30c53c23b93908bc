"""The CPU time of Supervisor.step beside a bare bank of filterpy filters.

    python -m tests.benchmarks.step [--compiled]

The supervisor follows three hours of a good dosed batch, read once a second. The peer is what a
user would first build: two extended Kalman filters of six states, weighed by Bayes' theorem.
"""

import time
from dataclasses import replace

import casadi as ca
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor import Supervisor
from tests.benchmarks.output import show
from tests.benchmarks.race import launch, micro
from tests.support import table1
from tests.support.filterpy_peers import VARIANCES, plain, table1_case

DURATION, TURN, REPEATS = 3 * 3600, 300, 3


class SmallFilter(ExtendedKalmanFilter):
    """On the equations of Nomen et al.: T, A, B and the logarithms of three rate constants."""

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


def peer_seconds(readings):
    filters, logs = [SmallFilter(side=1), SmallFilter(side=2)], np.zeros(2)
    began = time.process_time()
    for values in readings:
        logs += [filter_.step(values) for filter_ in filters]
        weights = np.exp(logs - logs.max())
        estimate = weights / weights.sum() @ [filter_.x for filter_ in filters]
    assert abs(estimate[0] - readings[-1][0]) < 1, "the peer has lost the batch"
    return time.process_time() - began


def good_batch(period):
    """The reactor, and the time and samples of each scan. The dose begins within the first hour."""
    scenario = load_scenario("plant-good")
    operators = scenario.truth.operators.model_copy(update={"late": 0.0, "dose_after": 0.0})
    plant = Plant(replace(scenario.truth, period=period, operators=operators))
    return scenario.reactor, [(plant.time, samples) for samples in scans(plant, DURATION)]


def main():
    _, readings = table1_case(TURN)
    for period in (1, 15):
        reactor, batch = good_batch(float(period))
        turns = [batch[start : start + TURN] for start in range(0, len(batch), TURN)]
        # The two take turns and each turn counts at its best, so a busy machine slows both alike.
        ours, peer = np.full(len(turns), np.inf), np.inf
        for _ in range(REPEATS):
            supervisor = Supervisor(reactor)
            for number, turn in enumerate(turns):
                began = time.process_time()
                statuses = [supervisor.step(now, samples) for now, samples in turn]
                ours[number] = min(ours[number], time.process_time() - began)
                assert not any(status.command.acts for status in statuses)
                peer = min(peer, peer_seconds(readings) / TURN) if number % 6 == 0 else peer
        print(f"Three hours of a good dosed batch, read every {period} s")
        show("Supervisor.step", micro(ours.sum() / len(batch)))
        show("  for the whole batch", f"{ours.sum():.2f} s")
        show("filterpy's bank of two six-state filters", micro(peer))
        show("  our CPU time as a share of its", f"{ours.sum() / len(batch) / peer:.2f}")


if __name__ == "__main__":
    launch(main)
