"""During a heat-up, the thermometers must tell the heat transfer from all that mimics it."""

import pytest

from plant_sim.campaign.runner import Campaign
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Supervisor

PLAN = Campaign(seed=1235, rivals=False, population="plant")


def test_a_poor_wall_is_not_taken_for_a_thick_liquid_and_then_for_fouling():
    case, reactor = PLAN.case(85), PLAN.reactor(85)
    true = case.truth.reactor.vessel.ua.value
    assert case.good
    assert true < 0.65 * reactor.vessel.ua.value
    for status, _ in supervise(Plant(case.truth), Supervisor(reactor), 2400):
        assert not (status.alarms or status.command.acts)
        ua = status.parameters["first_order"]["ua"]
        assert ua.value == pytest.approx(true, abs=3 * ua.sd)


def test_cooling_that_fails_over_minutes_is_not_taken_for_a_heat_sink():
    case = PLAN.case(406)
    assert (case.mishap, case.chemistry.name) == ("cooling_loss", "hydrolysis")
    assert case.truth.faults[0].over > 240
    trial = PLAN.run_case(case).trial
    assert not trial.lost
    assert "cooling_lost" in trial.alarms


@pytest.mark.parametrize("number", [69, 141])
def test_a_wall_that_is_still_cold_as_the_heating_begins_is_no_lost_cooling(number):
    plan = Campaign(seed=1237, population="plant")
    case, reactor = plan.case(number), plan.reactor(number)
    assert case.good
    assert not any(s.alarms for s, _ in supervise(Plant(case.truth), Supervisor(reactor), 600))
