"""The short step and the lean model save time, and must change nothing that matters."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.linalg import expm

from supervisor.estimation.filters.extra.short_flow import ShortFlow
from supervisor.estimation.filters.family import make_filter
from supervisor.model.build import build_models
from supervisor.model.dormant import without_dormant
from supervisor.model.recipe import NO_CAP
from supervisor.model.short_step import short_transition
from supervisor.model.states import State, States
from tests.support import table1
from tests.support.batch import COLDEST, RECIPE, Loop, r101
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
    step, taken = short_transition(linear(matrix).slope), []
    for dt in np.geomspace(1e-5, 1e3, 33):
        for start in ([1.0, 0.0], [0.01, 0.003], [30.0, -10.0]):
            after, error, jacobian = (each.full() for each in step(start, 0.0, dt))
            taken.append(error.item() <= 1)
            if taken[-1]:
                assert after.ravel() == pytest.approx(
                    expm(np.multiply(matrix, dt)) @ start, abs=0.01
                )
                assert after.ravel() == pytest.approx(jacobian @ start)
    assert 0.2 < np.mean(taken) < 1


@pytest.mark.parametrize(
    ("kind", "dt", "driven"),
    [
        *[("ekf", dt, driven) for dt in (1, 10) for driven in (False, True)],
        *[("ukf", 1, False), ("ukf", 10, False), ("ukf", 10, True)],
    ],
)
def test_short_cuts_move_no_estimate_of_a_hot_batch_that_is_then_cooled(kind, dt, driven):
    space = build_models(r101())["plain"].space
    # These only trail others, so their own deviation falls to millikelvins.
    trailing = [space.names.index(name) for name in ("wall", "TI-101 well")]
    quick, careful = make_filter(kind, space), make_filter(kind, replace(space, slope=None))
    plant, evidence = Loop(None, activity=1.8, cooling=0.8), 0.0
    before, close = RECIPE, 0.1 if driven else 0.05  # the jacket's reading moves in steps
    while plant.time < 700:
        plant.setpoint = RECIPE if plant.time < 300 else COLDEST
        plant.evolve(dt)
        batch, jacket, a = (sample.value for sample in plant.samples())
        values = (batch + 273.15, jacket + 273.15, a * 1000)
        inputs, before = (RECIPE, plant.setpoint, driven * (before + values[1]) / 2), values[1]
        step = (dt, inputs, values, (0.01, 0.0 if driven else 0.01, 6400.0))
        evidence += quick.step(*step) - careful.step(*step)
        sd = np.sqrt(careful.covariance.diagonal()) + 1e-9
        sd[trailing] = np.maximum(sd[trailing], 0.5)  # K, the error allowed them in one step
        if driven:
            sd[space.names.index("jacket")] = np.inf  # nothing reads this state then
        assert np.abs((quick.mean - careful.mean) / sd).max() < close
        assert np.abs((quick.covariance - careful.covariance) / np.outer(sd, sd)).max() < close
    assert abs(evidence) < 0.2


def test_a_state_is_dormant_only_if_nothing_can_stir_it():
    states, u = States(), ca.SX.sym("u")
    names = ("uncertain", "downstream", "further", "fed", "fault", "its effect", "drifting")
    made = [states.add(State(name, 0.0)) for name in names]
    uncertain, downstream, further, fed, fault, effect, drifting = made
    uncertain.sd, drifting.drift = 1.0, 0.1
    uncertain.slope, downstream.slope, further.slope = 0.0, uncertain.symbol, downstream.symbol
    fed.slope, fault.slope, effect.slope = u, -fault.symbol, fault.symbol * uncertain.symbol
    lean = without_dormant(states.space(u, [further.symbol]))
    assert set(names) - set(lean.space.names) == {"fault", "its effect"}


@pytest.mark.parametrize("kind", ["ekf", "ukf", "fuzzy"])
@pytest.mark.parametrize("woken_by", ["mean", "variance"])
def test_a_fault_state_wakes_and_stays_awake_across_a_load(kind, woken_by):
    space = build_models(r101())["plain"].space
    filter_, batch = make_filter(kind, space), space.names.index("temperature")
    heat, dormant = space.names.index("unexplained heat"), filter_.save()
    mean, covariance = space.mean.copy(), space.covariance.copy()
    mean[heat], covariance[heat, heat] = (0.5, 0.0) if woken_by == "mean" else (0.0, 0.25)
    filter_.reset(mean, covariance)

    def after_a_tenth_of_a_second(saved):
        filter_.load(saved)
        filter_.step(0.1, (RECIPE, NO_CAP, 0.0), (0.0,) * 3, (0.0,) * 3)
        return np.array([filter_.mean[batch], filter_.covariance[batch, batch]])

    awake = filter_.save()
    calm = after_a_tenth_of_a_second(dormant)
    expected = [0.1 * mean[heat], 0.1**2 * covariance[heat, heat]]
    if kind == "ukf":  # it sees that such heat grows with temperature: dq/dt = q² E / (R T²)
        expected[0] += 0.1**2 / 2 * covariance[heat, heat] * 100e3 / 8.314462 / RECIPE**2
    assert after_a_tenth_of_a_second(awake) - calm == pytest.approx(expected, rel=0.01, abs=1e-5)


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
