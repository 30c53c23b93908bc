from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter as Reference
from scipy.integrate import odeint
from scipy.stats import chi2

from supervisor import Sample, Supervisor, tuning
from supervisor.estimation.filters.ekf import ExtendedKalmanFilter
from supervisor.model.build import build_models
from supervisor.model.state_space import StateSpace
from tests.support import table1
from tests.support.batch import RECIPE, Loop, active, r101

INPUTS = (RECIPE, 1e4, 0.0)
VARIANCES = np.array([0.1, 0.1, 80.0]) ** 2
SPACE = build_models(r101())["plain"].space
UNBOUNDED = replace(SPACE, lower=SPACE.mean - np.inf, upper=SPACE.mean + np.inf)
SEEN = [SPACE.names.index(name) for name in ("temperature", "jacket", "[A]")]
X, U = SPACE.measure.sx_in()
READINGS = ca.Function(
    "readings", [X, U], [SPACE.measure(X, U), ca.jacobian(SPACE.measure(X, U), X)]
)


def expected(x):
    return READINGS(x, INPUTS)[0].full().ravel()


def test_agrees_with_filterpy():
    step, space = SPACE.transition, UNBOUNDED  # filterpy knows no bounds

    class Nonlinear(Reference):
        def predict_x(self, u=0):
            self.x = step(self.x, INPUTS, 2.0)[0].full().ravel()

    ours, theirs = ExtendedKalmanFilter(space), Nonlinear(len(SPACE.names), 3)
    theirs.x, theirs.P, theirs.R = SPACE.mean.copy(), SPACE.covariance.copy(), np.diag(VARIANCES)
    plant = Loop(None, activity=1.2, cooling=0.9)
    for _ in range(300):
        plant.evolve(2)
        z = np.array([plant.temperature, plant.jacket, plant.a])
        z += np.sqrt(VARIANCES) * plant.rng.standard_normal(3)
        theirs.F = np.array(step(theirs.x, INPUTS, 2.0)[2])
        half = np.diag(SPACE.drift(theirs.x, INPUTS).full().ravel())
        theirs.Q = theirs.F @ half @ theirs.F.T + half
        theirs.predict()
        theirs.update(z, lambda x: READINGS(x, INPUTS)[1].full(), expected)
        assert ours.step(2.0, INPUTS, z, VARIANCES) == pytest.approx(
            theirs.log_likelihood, abs=1e-6
        )
    assert ours.mean == pytest.approx(theirs.x, rel=1e-7, abs=1e-9)
    assert ours.covariance == pytest.approx(theirs.P, rel=1e-5, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("lag_is_known", [True, False])
def test_covariance_is_consistent_with_the_errors(lag_is_known):
    """The truth has the prior and process noise that the filter assumes; times are irregular."""
    names = ["[A]", "temperature", "ua", "reactions.1.k"]
    names += ["reactions.1.activation_energy", "reactions.1.enthalpy"]
    places, squares, innovations = [SPACE.names.index(name) for name in names], [], []
    moving = [SPACE.names.index(n) for n in (*names[:2], "jacket", "wall", "TI-101 well")]
    others = ("order in A", "stray heat", "steel", "heat loss", "TI-101 lag")
    fixed = places[2:] + [SPACE.names.index(name) for name in others]
    surface, room, reaction_time = 5.5 * 4 ** (2 / 3), r101().vessel.ambient, r101().reaction_time

    def slopes(state, _time, ua, log_k, energy, log_heat, order_error, stray, steel, loss, lag):
        a, t, jacket, wall, well = state
        rate = 1e-4 * a * np.exp(log_k + energy * 87e3 / 8.314462 * (1 / RECIPE - 1 / t))
        rate *= (0.1 + 0.9 * a / 4000) ** order_error
        behind = (t + jacket) / 2 - wall
        watts = 32e3 * ua * (t - jacket + 2 * min(steel, 1) * behind)
        watts += loss * tuning.HEAT_LOSS * surface * (t - room)
        return [
            -rate,
            rate * np.exp(log_heat) * 115e3 / 4e6 + stray - watts / 16e6,
            (RECIPE - jacket) / 120,
            behind * 4 * 32e3 / (tuning.STEEL * surface * max(steel, 1)),
            (t - well) / (tuning.THERMOWELL * reaction_time * max(lag, 1)),
        ]

    prior, lag = SPACE.covariance.copy(), SPACE.names.index("TI-101 lag")
    prior[lag, lag] *= not lag_is_known
    for seed in range(100):
        rng, ekf = np.random.default_rng(seed), ExtendedKalmanFilter(SPACE)
        ekf.reset(SPACE.mean, prior)
        truth = rng.multivariate_normal(SPACE.mean, prior)
        truth = truth.clip(SPACE.lower, SPACE.upper)
        for n, dt in enumerate(rng.uniform(1, 11, 60)):
            truth[moving] = odeint(slopes, truth[moving], [0, dt], args=tuple(truth[fixed]))[-1]
            truth = rng.normal(truth, np.sqrt(dt * SPACE.drift(truth, INPUTS).full().ravel()))
            z = expected(truth) + np.sqrt(VARIANCES) * rng.standard_normal(3)
            ekf.step(dt, INPUTS, z, VARIANCES * [1, 1, n % 10 == 0])
            innovations.append(ekf.innovations[0])
        error = ekf.mean[places] - truth[places]
        squares.append(error @ np.linalg.solve(ekf.covariance[np.ix_(places, places)], error))
    assert np.mean(np.square(innovations)) == pytest.approx(1, abs=0.06)
    assert np.median(squares) == pytest.approx(chi2.median(6), rel=0.25)
    assert np.mean(np.array(squares) < chi2.ppf(0.99, 6)) >= 0.93


def test_a_missing_reading_neither_scores_nor_shrinks_the_variance():
    ekf, temperature = ExtendedKalmanFilter(SPACE), SEEN[0]
    ekf.step(0.0, INPUTS, (RECIPE, RECIPE, 4000), VARIANCES)
    before = ekf.covariance[temperature, temperature]
    assert ekf.step(30.0, INPUTS, (np.nan, 1e9, 0), (0, 0, 0)) == 0
    assert ekf.covariance[temperature, temperature] > before


def test_concentrations_stay_physical_under_negative_readings():
    ekf = ExtendedKalmanFilter(SPACE)
    for _ in range(50):
        ekf.step(1.0, INPUTS, (RECIPE, RECIPE, -5000), (0.01, 0.01, 1.0))
        assert np.all(ekf.mean >= SPACE.lower)


@pytest.mark.parametrize("kept", [{"TI-101"}, {"AI-103"}, {"TI-101", "TI-102", "AI-103"}])
def test_the_rate_constant_is_fitted_from_either_kind_of_sensor(kept):
    lines = [line for line in r101().sensors if line not in kept]
    reactor = r101(*(edit for tag in lines for edit in (f"  {tag}:", "  #")))
    loop = Loop(Supervisor(reactor), activity=0.6)
    status = loop.run(7200, lambda samples: [s for s in samples if s.sensor in kept])[-1]
    k = status.parameters["plain"]["reactions.1.k"]
    assert k.sd < 0.7 * 0.35 * k.value
    assert k.value == pytest.approx(0.6e-4, abs=2.5 * k.sd)


@pytest.mark.slow
@pytest.mark.parametrize("taken", [600.0, 602.5])
def test_a_late_laboratory_result_gives_the_same_estimate_as_a_prompt_one(taken):
    def final(arrives):
        loop = Loop(Supervisor(r101("0.08 mol/L}\nc", "0.01 mol/L, laboratory: true}\nc")), 0.8)

        def edit(samples):
            return samples[:2] + [Sample("AI-103", taken, 3.75)] * (loop.time == arrives)

        return loop.run(2500, edit)[-1]

    prompt, late, never = final(600 if taken == 600 else 605), final(2400), final(None)
    assert late.concentrations == pytest.approx(prompt.concentrations, rel=1e-9)
    assert late.divergence == pytest.approx(prompt.divergence, rel=1e-7)
    assert abs(never.concentrations["A"] - prompt.concentrations["A"]) > 10


def test_a_result_older_than_the_history_is_refused_aloud():
    loop = Loop(Supervisor(r101("policy: predictive", "history: 10 min")), activity=0.6)
    loop.run(2000, lambda samples: samples[:2])
    status = loop.supervisor.step(2000, [Sample("AI-103", 100, 3.9)])
    assert "reading_too_old" in active(status)


def test_probabilities_survive_overwhelming_evidence():
    steps = list(table1.run(Supervisor(table1.reactor(1e-5)), "parallel", 0.2, 1e-5))
    probabilities = steps[-1][2].probabilities
    assert 0 < probabilities["consecutive"] < 1e-3
    assert sum(probabilities.values()) == pytest.approx(1)


def test_a_state_at_its_bound_hands_its_share_of_a_correction_to_the_others():
    """The reading is a + b, and a ≤ 1. With a held there, least squares leave the rest to b."""
    x, u, dt = ca.SX.sym("x", 2), ca.SX.sym("u", 0), ca.SX.sym("dt")
    space = StateSpace(
        names=("a", "b"),
        advance=ca.Function("advance", [x, u, dt], [x, 0]),
        transition=ca.Function("transition", [x, u, dt], [x, 0, ca.DM.eye(2)]),
        measure=ca.Function("measure", [x, u], [x[0] + x[1]]),
        drift=ca.Function("drift", [x, u], [ca.DM.zeros(2)]),
        mean=np.zeros(2),
        covariance=np.eye(2),
        lower=np.full(2, -np.inf),
        upper=np.array([1.0, np.inf]),
    )
    ekf, readings, variance = ExtendedKalmanFilter(space), 200, 0.5
    for _ in range(readings):
        ekf.step(1.0, (), (3.0,), (variance,))
    assert ekf.mean == pytest.approx([1, 2 * readings / (readings + variance)], abs=0.005)


@pytest.mark.parametrize("warmer", [-0.5, 0.0, 0.5])
def test_the_first_readings_of_a_settled_batch_tell_nothing_of_the_thermowell(warmer):
    ekf, lag = ExtendedKalmanFilter(SPACE), SPACE.names.index("TI-101 lag")
    empty, settled = SPACE.mean.copy(), RECIPE + warmer
    empty[SPACE.names.index("[A]")] = 0
    ekf.reset(empty, SPACE.covariance)
    for _ in range(12):
        ekf.step(5.0, (settled, 1e4, settled), (settled, 0, 0), (0.01, 0, 0))
    assert ekf.covariance[lag, lag] > 0.8 * SPACE.covariance[lag, lag]
