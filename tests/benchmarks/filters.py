"""Each filter beside its peers in filterpy and do-mpc: python -m tests.benchmarks.filters"""

import warnings
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import casadi as ca
import numpy as np

from supervisor.estimation.filters.family import KINDS, make_filter
from tests.benchmarks.output import show
from tests.benchmarks.race import agreement, deviations, estimates, launch, micro, race
from tests.support.filterpy_peers import INPUTS, VARIANCES, Peer, buffered, plain, table1_case

STEPS, REPEATS = 250, 4
SPACE, READINGS = table1_case(STEPS)
SPACE = replace(SPACE, lower=SPACE.mean - np.inf, upper=SPACE.mean + np.inf)  # as the peers'
# The peers take one step for each reading, which is too coarse until the thermowell has settled.
_settled = make_filter("ekf", SPACE)
_settled.step(3.0, INPUTS, (0.0,) * 3, (0.0,) * 3)
SPACE = replace(SPACE, covariance=_settled.covariance.copy())
# In deviations. Two ensembles of a hundred differ by chance, and this is the widest of all gaps.
CLOSE = {"ekf": 0.05, "ukf": 0.001, "enkf": 1.5}


class DoMpc:
    """do-mpc's EKF on our model, which it differentiates itself. It gives no likelihood."""

    def __init__(self):
        with warnings.catch_warnings(action="ignore"):  # of its optional features
            import do_mpc

        model = do_mpc.model.Model("discrete", "SX")
        x = model.set_variable("_x", "x", (len(SPACE.names), 1))
        u = model.set_variable("_u", "u", (len(INPUTS), 1))
        model.set_rhs("x", SPACE.advance(x, u, 1.0)[0])
        model.set_meas("y", SPACE.measure(x, u))
        model.setup()
        self._ekf = ekf = do_mpc.estimator.EKF(model)
        ekf.settings.t_step = 1.0
        ekf.setup()
        ekf.x0, ekf.P0 = ca.DM(SPACE.mean), SPACE.covariance
        ekf.set_initial_guess()
        self.mean, self._drift = SPACE.mean, buffered(SPACE.drift)

    def step(self, _dt, inputs, values, variances):
        y, u, noise = np.c_[list(values)], np.c_[list(inputs)], self._drift(self.mean, inputs)
        self.mean = self._ekf.make_step(y, u, np.diag(noise), np.diag(variances)).ravel()


def stepper(make, *arguments, **options):
    np.random.seed(0)  # filterpy's ensemble draws from the global generator
    filter_ = make(*arguments, **options)

    def step(_time, values):
        filter_.step(1.0, INPUTS, values, VARIANCES)
        return filter_.mean

    return step


def main():
    ours = {kind: partial(stepper, make_filter, kind, SPACE) for kind in KINDS}
    peers = {
        (kind, f"filterpy, {wrap.__name__} calls"): partial(stepper, Peer, kind, SPACE, wrap=wrap)
        for kind in ("ukf", "enkf")
        for wrap in (buffered, plain)
    }
    if find_spec("do_mpc"):
        peers["ekf", "do-mpc"] = partial(stepper, DoMpc)
    yardstick, gaps = deviations(SPACE, READINGS), {}
    for (kind, name), make in peers.items():
        both = estimates(ours[kind], READINGS), estimates(make, READINGS)
        gaps[kind, name] = agreement(f"{kind} and {name}", *both, yardstick, CLOSE[kind])
    took = race(ours | peers, READINGS, REPEATS)

    print(f"One filter on Table 1, {len(SPACE.names)} states, the mean of {STEPS} steps")
    for kind in KINDS:
        show(kind, micro(took[kind]))
        for peer in (peer for peer in peers if peer[0] == kind):
            ratio = took[peer] / took[kind]
            show(f"  {peer[1]}", micro(took[peer]))
            show("    deviations from ours", f"{gaps[peer]:.2g}")
            show("    times our time", f"{ratio:.1f}")
    if not find_spec("do_mpc"):
        print("do-mpc is left out; the `bench` extra installs it")


if __name__ == "__main__":
    launch(main)
