"""Reactions that stall, in the simulator and as a campaign."""

import math

import pytest

from plant_sim.campaign.runner import Campaign
from plant_sim.plant import Plant
from supervisor import InputError
from tests.support.scenarios import scenario


def test_a_stall_holds_the_reaction_back_and_lets_it_wake(tmp_path):
    fault = "faults: [{fault: stall, until: 500 s, remaining: 10%, wakes_over: 600 s}]"
    plant = Plant(scenario(tmp_path, fault).truth)
    plant.advance(1500)
    running = 0.1 * 500 + (0.1 + 0.9 / 3) * 600 + 400
    assert plant.measure("A") == pytest.approx(1000 * math.exp(-running / 1000), rel=0.01)


@pytest.mark.slow
def test_a_calorimeters_figures_alone_save_stalled_batches_and_leave_good_ones():
    plan = Campaign(seed=0, population="stalls", rivals=False, kinetics=False)
    assert not plan.reactor(0).models
    results = list(plan.run(6, workers=1))
    assert {r.trial.lost for r in results if r.outcome == "recoverable"} == {False}
    assert {r.needless for r in results if r.good} == {False}


def test_a_batch_with_no_dose_cannot_stall():
    with pytest.raises(InputError, match="feed"):
        Campaign(chemistries=("hydrolysis",), population="stalls").case(0)
