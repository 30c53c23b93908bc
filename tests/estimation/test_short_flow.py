"""The short step saves the ensemble filters time, and must change nothing that matters."""

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.linalg import expm

from supervisor.estimation.filters.extra.short_flow import ShortFlow
from supervisor.estimation.filters.extra.short_step import ShortStep
from supervisor.model.states import State, States
from tests.support import table1
from tests.support.filterpy_peers import INPUTS, table1_case


def linear(matrix):
    states = States()
    made = [states.add(State(f"x{i}", 0.0, 1.0)) for i in range(len(matrix))]
    x = ca.vertcat(*(state.symbol for state in made))
    for state, slope in zip(made, ca.vertsplit(ca.DM(matrix) @ x), strict=True):
        state.slope = slope
    return states.space(ca.SX.sym("u"), [x[0]])


@pytest.mark.parametrize(
    "matrix",
    [[[-1, 1], [1, -1]], [[-0.03, 0.03], [0, -1e4]], [[0, 1], [-1, 0]], [[0.5, 0], [1, -30]]],
    ids=["equilibrium", "stiff", "oscillating", "running away"],
)
def test_a_short_step_is_within_tolerance_or_says_that_it_is_too_long(matrix):
    short, taken = ShortStep(linear(matrix).slope), []
    step = ca.Function("step", [short.x, short.u, short.dt], [short.after, short.error])
    for dt in np.geomspace(1e-5, 1e3, 33):
        for start in ([1.0, 0.0], [0.01, 0.003], [30.0, -10.0]):
            after, error = (each.full() for each in step(start, 0.0, dt))
            taken.append(error.item() <= 1)
            if taken[-1]:
                assert after.ravel() == pytest.approx(
                    expm(np.multiply(matrix, dt)) @ start, abs=0.01
                )
    assert 0.2 < np.mean(taken) < 1


def test_each_member_of_a_cloud_follows_the_papers_equations():
    space, _ = table1_case(1)
    seen = [space.names.index(name) for name in ("[A]", "[B]", "temperature")]
    units, mean = np.array([1000.0, 1000.0, 300.0]), space.mean.copy()
    mean[seen] = 800.0, 150.0, 304.0
    mean[[space.names.index("T well"), space.names.index("wall")]] = 304.0, 302.0
    members = np.tile(mean[:, None], 60)
    members[seen] += np.random.default_rng(0).normal(0, [30.0, 30.0, 2.0], (60, 3)).T
    starts, flow = members[seen].T / units, ShortFlow(space, 60)
    assert flow.prepare(mean, np.array(INPUTS), 1.0)
    assert flow.move(members)
    ends = [odeint(table1.slopes, start, [0, 1e-3], args=("parallel",))[1] for start in starts]
    assert np.all(np.abs(members[seen].T - ends * units) < [0.01, 0.01, 0.001])

    members[seen[2], 0] = 340.0  # this one ignites, which needs the careful way
    before = members.copy()
    assert not flow.move(members)
    assert np.array_equal(members, before)
