"""The case of Nomen et al. The expected values were computed with SciPy from its equations."""

import pytest

from supervisor import Level, Supervisor
from tests.support import table1

QUIET = 1e-4


def test_divergence_starts_negative_and_turns_positive_on_time():
    steps = list(table1.run(Supervisor(table1.reactor(QUIET)), "parallel", 0.13))
    divergence = {tau: status.divergence * table1.T_REF for tau, _, status in steps}
    # Both mechanisms are equally likely at first, and the consecutive one starts at -16.30.
    assert divergence[0.0] == pytest.approx((-13.12 - 16.30) / 2, abs=0.01)
    assert min(tau for tau in divergence if divergence[tau] > 0) == pytest.approx(0.063, abs=0.002)
    assert max(divergence.values()) == pytest.approx(1.07, abs=0.05)
    assert steps[20][2].peak_temperature == pytest.approx(311.2, abs=0.1)


def test_parallel_mechanism_alone_starts_at_the_reference_divergence():
    reactor = table1.reactor(QUIET)
    alone = reactor.model_copy(update={"models": {"parallel": reactor.models["parallel"]}})
    _, _, status = next(table1.run(Supervisor(alone), "parallel", 0))
    assert status.divergence * table1.T_REF == pytest.approx(-13.12, abs=0.005)


def test_two_kelvin_off_the_jacket_turn_the_divergence_negative():
    supervisor = Supervisor(table1.reactor(QUIET, mode="closed_loop"))
    steps = list(table1.run(supervisor, "parallel", 0.3))
    acting = [(tau, status) for tau, _, status in steps if status.command.acts]
    assert acting[0][0] == pytest.approx(0.063, abs=0.003)
    assert acting[0][1].command.jacket_setpoint == pytest.approx(298.0)
    assert all(status.divergence < 0 for tau, _, status in steps if tau > acting[0][0] + 0.01)
    assert max(true for _, true, _ in steps) == pytest.approx(308.8, abs=0.5)
    assert steps[-1][2].level is Level.NORMAL


@pytest.mark.slow
@pytest.mark.parametrize("spread", ["", "+- 20%"])
@pytest.mark.parametrize("truth", ["parallel", "consecutive"])
def test_the_right_mechanism_wins(truth, spread):
    reactor = table1.reactor(0.01, spread)
    finals = [list(table1.run(Supervisor(reactor), truth, 0.05, 0.01, s))[-1] for s in range(20)]
    assert sum(status.probabilities[truth] > 0.95 for _, _, status in finals) >= 19


@pytest.mark.parametrize("seed", range(20))
def test_noise_raises_no_warning_on_the_consecutive_case(seed):
    steps = table1.run(Supervisor(table1.reactor(0.01, "+- 20%")), "consecutive", 0.25, 0.01, seed)
    assert {status.level for _, _, status in steps} == {Level.NORMAL}


@pytest.mark.parametrize("spread", ["", "+- 20%"])
@pytest.mark.parametrize(
    ("first", "then"), [("consecutive", "parallel"), ("parallel", "consecutive")]
)
def test_a_mechanism_that_lost_wins_again_when_the_chemistry_changes(first, then, spread):
    def truth(tau):
        return first if tau < 0.1 else then

    supervisor = Supervisor(table1.reactor(0.003, spread))
    steps = list(table1.run(supervisor, truth, 0.3, 0.003))
    assert steps[100][2].probabilities[then] < 1.2e-5
    assert steps[-1][2].probabilities[then] > 0.95
