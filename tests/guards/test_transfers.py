"""What is poured in or pumped out past the meters is ordinary work, and no fault."""

import pytest

from plant_sim.campaign.runner import Campaign
from tests.support.pinned_cases import plant_campaign

pytestmark = pytest.mark.slow

PLAN = plant_campaign(2412)


@pytest.mark.parametrize("number", [109, 294])
def test_cold_solvent_tipped_into_a_good_batch_is_not_taken_for_lost_cooling(number):
    case = PLAN.case(number)
    assert case.good
    assert case.truth.operators.solvent
    result = PLAN.run_case(case)
    assert not result.trial.alarms
    assert not result.needless


def test_the_estimate_stays_with_the_thermometer_while_a_vessel_is_emptied_and_washed():
    case, errors = PLAN.case(939), []
    assert case.good
    assert case.truth.operators.wash

    def watch(plant, status, samples):
        if status.temperature is not None:
            errors.append(abs(status.temperature - plant.measure("temperature")))

    assert not PLAN.run_case(case, watch).trial.alarms
    assert max(errors) < 5


@pytest.mark.parametrize("number", [272, 388])
def test_an_inerting_cycle_is_not_taken_for_liquid_that_comes_and_goes(number):
    result = Campaign(seed=1227, rivals=False, population="pressure").run_one(number)
    assert result.good
    assert not result.trial.alarms
