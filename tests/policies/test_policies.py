import math
from itertools import groupby, pairwise

import pytest

from policies import Command, registry
from supervisor import Level, Supervisor
from tests.support.batch import COLDEST, LIMIT, RECIPE, Loop, active, r101


def run(policy, activity, until=7200):
    loop = Loop(Supervisor(r101("predictive", policy)), activity=activity)
    loop.run(until)
    return loop


def test_the_hot_batch_runs_away_unsupervised():
    loop = Loop(None, activity=1.7)
    loop.evolve(7200)
    assert loop.peak > LIMIT + 30


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["predictive", "full_cooling"])
def test_it_saves_the_batch_within_limits_and_hands_back_smoothly(policy):
    loop = run(policy, 1.7, until=30_000)
    commands = [status.command for status in loop.statuses]
    jackets = [command.jacket_setpoint or RECIPE for command in commands]
    assert loop.peak < LIMIT
    assert all(COLDEST <= jacket <= RECIPE for jacket in jackets)
    assert max(after - before for before, after in pairwise(jackets)) < 2
    assert all(command.reason for command in commands if command.acts)
    assert not any(command.quench for command in commands)
    if policy == "predictive":
        assert [acts for acts, _ in groupby(c.acts for c in commands)] == [False, True, False]
        assert loop.statuses[-1].level is Level.NORMAL


@pytest.mark.slow
def test_step_goes_to_full_cooling_where_a_step_will_not_do():
    assert run("step", 1.8).peak < LIMIT


@pytest.mark.slow
def test_predictive_uses_less_than_full_cooling_where_less_will_do():
    loop = run("predictive", 1.5)
    jackets = [status.command.jacket_setpoint or RECIPE for status in loop.statuses]
    assert COLDEST + 3 < min(jackets) < RECIPE - 1


def true_divergence(loop):
    """The trace of the Jacobian of the two balances in `Loop.evolve`, in 1/s."""
    activation = 87e3 / 8.314462
    k = loop.activity * 1e-4 * math.exp(activation * (1 / RECIPE - 1 / loop.temperature))
    return -k + k * loop.a * 115e3 / 4e6 * activation / loop.temperature**2 - 32e3 / 16e6


def test_a_sensitive_but_harmless_batch_gets_a_note_and_is_left_alone():
    loop = run("predictive", 1.2)
    assert loop.peak < LIMIT - 5
    assert not any(status.command.acts or status.alarms for status in loop.statuses)

    unsupervised, positive = Loop(None, activity=1.2), []
    while unsupervised.time < loop.time:
        if true_divergence(unsupervised) > 0:
            positive.append(unsupervised.time)
        unsupervised.evolve(5)
    noted = [s.time for s in loop.statuses if "divergence_positive" in {n.name for n in s.notes}]
    two_reaction_times = 240
    assert positive[0] <= noted[0] <= positive[0] + two_reaction_times
    assert noted[-1] == pytest.approx(positive[-1], abs=two_reaction_times)


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Install a policy called `mine` through a real entry point."""

    def install(body):
        module = f"policy_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(
            f"from policies import Command\n\ndef decide(situation):\n    {body}\n"
        )
        (info := tmp_path / "mine-1.dist-info").mkdir()
        (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[exoguard.policies]\nmine = {module}:decide\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry._plugins.cache_clear()

    yield install
    registry._plugins.cache_clear()


@pytest.mark.parametrize(("asked", "sent"), [(300, 300), (100, COLDEST), (400, RECIPE)])
def test_a_plugged_in_policy_is_obeyed_within_the_limits(plug_in, asked, sent):
    plug_in(f"return Command({asked}, reason='mine')")
    first = next(s.command for s in run("mine", 1.7, 600).statuses if s.command.acts)
    assert first == Command(pytest.approx(sent), reason="mine")


@pytest.mark.parametrize(
    "body", ["1 / 0", "raise SystemExit", "return 300", f"return Command(float('{math.nan}'))"]
)
def test_full_cooling_takes_over_from_a_broken_policy(plug_in, body):
    plug_in(body)
    status = run("mine", 1.7, 400).statuses[-1]
    assert "policy_failed" in active(status)
    assert status.command.jacket_setpoint == pytest.approx(COLDEST)
