"""The plant population, and its scores under stand-ins whose conduct is known."""

import pickle
from collections import Counter
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pytest
from rich.console import Console

from plant_sim.campaign import trial
from plant_sim.campaign.outcome import GRACE, Outcome
from plant_sim.campaign.population import PLANT_CHEMISTRIES, draw_truth, shipped
from plant_sim.campaign.practice import draw_operators, with_steel
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.tables import row, summary
from plant_sim.plant import Plant
from plant_sim.plant.drive import Stage
from policies import Command
from supervisor import InputError, Level

PLAN = Campaign(seed=99, rivals=False, population="plant")


@pytest.fixture(scope="module")
def cases():
    return [PLAN.case(number) for number in range(15)]


@pytest.fixture
def run(monkeypatch):
    """Runs a case under a stand-in, given its command and its active alarms at each time."""

    def under(case, command=lambda time: Command(), alarms=lambda time: ()):
        def step(time, samples):
            raised = [SimpleNamespace(name=name, active=True) for name in alarms(time)]
            return SimpleNamespace(
                in_control=True, command=command(time), alarms=raised, level=Level.NORMAL
            )

        monkeypatch.setattr(trial, "Supervisor", lambda r: SimpleNamespace(reactor=r, step=step))
        return PLAN.run_case(case)

    return under


def recovery_from(start, case):
    full = Command(case.truth.reactor.jacket.min, stop_feed=True)
    return lambda time: full if time >= start else Command()


@pytest.mark.slow
def test_the_population_is_mixed(cases):
    assert Counter(case.chemistry.name for case in cases) == dict.fromkeys(PLANT_CHEMISTRIES, 3)
    assert len({case.chemistry.name for case in cases if not case.in_bank}) == 3
    assert sum(case.good for case in cases) >= 3
    assert sum(case.outcome == Outcome.RECOVERABLE for case in cases) >= 3


@pytest.mark.parametrize("name", PLANT_CHEMISTRIES)
def test_an_ordinary_batch_makes_its_product_safely_and_ends(name):
    chemistry, random = shipped(name), Random(name)
    truth = with_steel(draw_truth(chemistry, 0, random)[0], random)
    operators = draw_operators(chemistry.reactor, chemistry.duration, random)
    plant, made = Plant(replace(truth, operators=operators, period=10.0)), 0.0
    while plant.stage != Stage.FINISHED and plant.time < 24 * 3600:
        if not plant.emptied and (product := plant.measure("P")):
            made = product / (product + plant.measure("B" if truth.reactor.feeds else "A"))
        plant.advance(plant.time + 300)
    assert plant.stage == Stage.FINISHED
    assert plant.peak < truth.reactor.vessel.max_temperature - 5
    assert made > 0.8


@pytest.mark.slow
def test_the_supervisor_is_told_nothing_of_the_steel(cases):
    for case in cases:
        told, true = PLAN.reactor(case.number).vessel, case.truth.reactor.vessel
        for key in ("wall_capacity", "heat_loss", "stirrer_power"):
            assert getattr(told, key) is None
            assert getattr(true, key).value > 0


def test_without_the_recipe_tags_the_batches_are_the_same(cases):
    bare = replace(PLAN, recipe_tags=False)
    roles = [{s.measures for s in plan.reactor(0).sensors.values()} for plan in (PLAN, bare)]
    assert roles[0] - roles[1] == {"batch_setpoint", "batch_amount", "hold"}
    assert (bare.case(0).peak, bare.case(0).truth.seed) == (cases[0].peak, cases[0].truth.seed)


def test_left_alone_a_pickled_case_does_what_it_was_judged_to(cases, run):
    for case in pickle.loads(pickle.dumps(cases)):
        result = run(case)
        assert result.trial.lost == (case.peak > result.limit)
        assert result.trial.lost or result.trial.peak == case.peak
        assert not (result.needless or result.harmed or result.trial.alarms_raised)


@pytest.mark.slow
def test_a_recovery_five_minutes_after_its_cause_saves_each_recoverable_runaway(cases, run):
    runaways = [case for case in cases if case.outcome == Outcome.RECOVERABLE]
    lost = [run(case, recovery_from(case.cause + GRACE, case)).trial.lost for case in runaways]
    assert lost == [False] * len(runaways)


def test_the_summary_counts_alarms_disturbed_batches_and_harm(cases, run):
    good = next(case for case in cases if case.good and case.chemistry.reactor.feeds)
    chatters = run(good, alarms=lambda time: ["blind"] * (time in (100, 110, 200, 300)))
    cooled = run(good, recovery_from(good.truth.operators.late, good))
    harmed = replace(cooled, good=False, trial=replace(cooled.trial, lost=True))
    assert (chatters.needless, cooled.needless, cooled.harmed) == (False, True, False)
    assert (row(chatters)["alarms_raised"], row(harmed)["lost_only_supervised"]) == (3, True)

    console = Console(width=160)
    with console.capture() as shown:
        console.print(summary([chatters, cooled, harmed], rivals=False))
    assert "Alarms a good batch: 1.50 (3 in 2, of which 1 had none)" in shown.get()
    assert "only because they were supervised: 1" in shown.get()
    assert "2/3 = 66.7%" in shown.get()


def test_an_unknown_population_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'plant'"):
        Campaign(population="plnt")
