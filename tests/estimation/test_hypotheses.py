"""The hypotheses against exact Bayesian answers, on a level that may jump once."""

import casadi as ca
import numpy as np
import pytest
from scipy.stats import multivariate_normal

from supervisor import tuning
from supervisor.estimation.bank import Bank, Rival
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.steps import averaged
from supervisor.model.state_space import Change, FaultMode, StateSpace, amended

JUMP, JUMP_SD, CHANCE, CYCLE = 2.0, 1.0, 1e-3, 4


def level():
    """The level, its rate (known exactly) and nothing that moves either."""
    x, u, dt = ca.SX.sym("x", 2), ca.SX.sym("u"), ca.SX.sym("dt")
    after = ca.vertcat(x[0] + dt * x[1], x[1])
    return StateSpace(
        names=("level", "rate"),
        advance=ca.Function("advance", [x, u, dt], [after, ca.SX(0)]),
        transition=ca.Function("move", [x, u, dt], [after, ca.SX(0), ca.jacobian(after, x)]),
        measure=ca.Function("measure", [x, u], [x[0]]),
        drift=ca.Function("drift", [x, u], [ca.SX.zeros(2)]),
        mean=np.array([0.0, 0.5]),
        covariance=np.diag([1.0, 0.0]),
        lower=np.full(2, -np.inf),
        upper=np.full(2, np.inf),
    )


class OneJump:
    reaction_time = CYCLE / tuning.ESTIMATE_PERIOD

    def ahead(self, mean, inputs, time, span, faulted):
        return [FaultMode("jump", CHANCE * span, [Change(0, JUMP, JUMP_SD)])]


def steps_of(offsets):
    return [Step(1.0, (0.0,), (0.5 * t + y,), (1.0,)) for t, y in enumerate(offsets, start=1)]


def followed(steps, faults=None, each=CYCLE):
    """The posterior, and the times at which the readings fitted no hypothesis."""
    space = level()
    bank = Bank([Rival(space, make_filter("ekf", space), 1.0, 2, faults or OneJump())])
    state = bank.start
    for start in range(0, len(steps), each):
        state = bank.update(state, steps[start : start + each])
    return bank.posterior(state, 0), state.mechanisms[0].strayed_at


def exact_odds(offsets):
    """Of one jump, at the start of any cycle, against none: every onset's likelihood in full."""
    n = len(offsets)
    plain = np.eye(n) + 1.0
    odds = 0.0
    for onset in range(0, n, CYCLE):
        after = (np.arange(n) >= onset) * 1.0
        jumped = multivariate_normal(JUMP * after, plain + JUMP_SD**2 * np.outer(after, after))
        odds += CHANCE * CYCLE * jumped.pdf(offsets)
    return odds / multivariate_normal(np.zeros(n), plain).pdf(offsets)


@pytest.mark.parametrize("seed", range(5))
def test_one_hypothesis_stands_for_a_jump_at_any_time(seed):
    offsets = np.random.default_rng(seed).normal(size=48) + 1.6 * (np.arange(48) >= 40)
    jumped = sum(part.weight for part in followed(steps_of(offsets))[0] if part.onsets)
    odds = exact_odds(offsets)
    assert jumped == pytest.approx(odds / (1 + odds), abs=0.15)


def test_a_clear_jump_takes_the_lead_with_its_onset_and_size():
    offsets = np.random.default_rng(0).normal(size=80) + 3.0 * (np.arange(80) >= 40)
    (leader, *_), strayed = followed(steps_of(offsets))
    assert not strayed
    assert leader.onsets == pytest.approx((40,), abs=CYCLE)
    assert leader.mean[0] - 0.5 * 80 == pytest.approx(offsets[40:].mean(), abs=0.1)


def test_a_fault_that_leaves_no_trace_does_not_grow_likely_with_age():
    """Unread, a jump would be at odds of four to one by now."""
    (leader, *_), _ = followed([Step(float(CYCLE), (0.0,), (0.0,), (0.0,))] * 1000, each=1)
    assert not leader.onsets


def test_averaging_leaves_the_same_estimate_of_a_ramp():
    steps = steps_of(np.random.default_rng(0).normal(size=15))
    steps[3] = steps[3]._replace(variances=(0.0,))
    steps[9] = steps[9]._replace(variances=(4.0,))
    whole, short = (make_filter("ekf", level()) for _ in range(2))
    for step in steps:
        whole.step(*step)
    for step in (few := averaged(steps)):
        short.step(*step)
    assert len(few) == 2
    assert short.mean == pytest.approx(whole.mean, abs=0.01)
    assert short.covariance == pytest.approx(whole.covariance)


def test_changes_are_a_linear_map_with_noise():
    root = np.random.default_rng(0).normal(size=(3, 3))
    mean, covariance = np.array([1.0, 2.0, 3.0]), root @ root.T
    changes = [Change(0, 0.5, 0.1, factor=0.4), Change(2, 1.0, 0.2, source=1)]
    linear = np.array([[0.4, 0, 0], [0, 1, 0], [0, 1, 0]])
    after, spread = amended(mean, covariance, changes)
    assert after == pytest.approx(linear @ mean + [0.5, 0, 1])
    assert spread == pytest.approx(linear @ covariance @ linear.T + np.diag([0.01, 0, 0.04]))


def test_averaging_does_not_run_ahead_of_a_ramp():
    # Each step holds the middle of its second of a set point that rises by 0.03 K/s.
    steps = [Step(1.0, (300 + 0.03 * (i + 0.5),), (0.0,), (1.0,)) for i in range(9)]
    to_the_reading, rest = averaged(steps)
    assert to_the_reading.dt == pytest.approx(5, abs=0.01)
    assert to_the_reading.inputs[0] == pytest.approx(300 + 0.03 * 2.5, abs=1e-3)
    assert rest.inputs[0] == pytest.approx(300 + 0.03 * 7, abs=1e-3)


def test_a_gradual_fault_is_followed_to_its_end():
    """The level climbs by 0.1 a second for 20 s, and then stays."""

    class Climb(OneJump):
        def ahead(self, mean, inputs, time, span, faulted):
            if mean[1] > 0.55:
                return [FaultMode("halt", 0.1, [Change.to(1, 0.5)], is_fault=False)]
            return [] if time else [FaultMode("climb", 0.1, [Change(1, 0.1)])]

    ramp = steps_of(0.1 * np.minimum(np.arange(1, 101), 20))
    steps = [Step(0.0, (0.0,), (0.0,), (1e-4,)), *(s._replace(variances=(0.01,)) for s in ramp)]
    (leader, *_), _ = followed(steps, Climb())
    assert leader.modes == ("climb", "halt")
    assert leader.mean == pytest.approx([0.5 * 100 + 2.0, 0.5], abs=0.1)  # the noise
