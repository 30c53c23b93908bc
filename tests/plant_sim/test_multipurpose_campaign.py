"""The population in which three recipes take turns under one supervisor."""

from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise

import pytest
from rich.console import Console

from plant_sim.campaign import trial
from plant_sim.campaign.multipurpose import SERIES, place_in_turn
from plant_sim.campaign.population import RECIPES
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.tables import row, summary
from policies import Command
from supervisor import InputError, Supervisor
from supervisor.core.status import Alarm

PLAN = Campaign(population="multipurpose", rivals=False, kinetics=False)


@pytest.fixture(scope="module")
def cases():
    return [PLAN.case(number) for number in range(18)]


@pytest.fixture
def scripted(monkeypatch):
    """Replaces the supervisor with one that says what `answer` returns for the DCS's tags."""

    def install(answer):
        made = []

        class Scripted:
            def __init__(self, reactor):
                self.reactor, self.seen, self.orders = reactor, [], []
                self.blank = Supervisor(reactor).step(0.0)
                made.append(self)

            def step(self, time, samples):
                tags = {sample.sensor: sample.value for sample in samples}
                self.seen.append((time, tags.get("LOT")))
                return replace(self.blank, **{"in_control": True, "alarms": ()} | answer(tags))

            def operate(self, time, order):
                self.orders.append((order.action, self.seen[-1][1]))

        monkeypatch.setattr(trial, "Supervisor", Scripted)
        return made

    return install


def test_the_recipes_take_turns_and_each_follows_each():
    order = [place_in_turn(0, number, 3) for number in range(SERIES)]
    assert Counter(order) == dict.fromkeys(range(3), SERIES / 3)
    assert len(set(pairwise(order))) == 9


def test_a_series_shares_its_vessel_and_has_faults_of_tags(cases):
    assert len({case.truth.steel for case in cases}) == 1
    assert PLAN.case(SERIES).truth.steel != cases[0].truth.steel
    assert len({case.truth.batch_id for case in cases}) == len(cases)
    mislabelled = [case for case in cases if case.tag_fault != "none"]
    assert mislabelled
    assert not any(case.good for case in mislabelled)


def test_without_kinetics_each_recipe_keeps_its_filed_heats():
    measured, full = PLAN.reactor(0), replace(PLAN, kinetics=True).reactor(0)
    for name in RECIPES:
        assert (bool(measured.recipes[name].models), bool(full.recipes[name].models)) == (0, 1)
        assert measured.recipes[name].feeds == full.recipes[name].feeds


def test_one_supervisor_goes_on_and_an_operator_ends_each_held_batch(scripted):
    made = scripted(lambda tags: {"command": Command(stop_feed=True)})
    results = list(PLAN.run(3, workers=1))
    (supervisor,) = made
    assert all(row(result)["ended_by_operator"] for result in results)
    assert supervisor.orders == [("end_batch", ""), ("reset", ""), ("acknowledge", "")] * 3
    times, lots = zip(*supervisor.seen, strict=True)
    assert all(0 < later - earlier <= 60 for earlier, later in pairwise(times))
    shown = [lot for lot, _ in groupby(lots)]
    assert [*dict.fromkeys(filter(None, shown))] == ["B0001", "B0002", "B0003"]


def test_only_alarms_that_begin_in_a_work_up_step_count_as_such(scripted, cases):
    number = next(c.number for c in cases if c.good and c.chemistry.name == "grignard")

    def answer(tags):
        name = {"DOSE": "blind", "QUENCH": "self_heating"}.get(tags["PHASE"])
        return {"alarms": (Alarm(name, "", "high", 0.0, True, False, False, None),) if name else ()}

    made = scripted(answer)
    (result,) = PLAN.run_series(range(number, number + 1))
    assert (result.trial.alarms_raised, result.trial.ended_by_operator) == (2, False)
    assert made[0].orders == [("acknowledge", "")]
    console = Console(record=True, width=200)
    console.print(summary([result], rivals=False))
    assert "steps of good batches: 1 in 1; 1 self_heating in QUENCH" in console.export_text()


@pytest.mark.parametrize(
    ("population", "chemistry"), [("plant", "grignard"), ("multipurpose", "nitration")]
)
def test_the_recipes_belong_to_their_own_population(population, chemistry):
    with pytest.raises(InputError, match="takes the chemistries grignard"):
        Campaign(population=population, chemistries=(chemistry,))
