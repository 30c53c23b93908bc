"""During a heat-up, the thermometers must tell the heat transfer from all that mimics it."""

from dataclasses import replace

import pytest

from plant_sim.campaign.batch_sampler import draw_single_batch
from plant_sim.campaign.population import shipped
from plant_sim.campaign.scatter import altered
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from policies import Plan
from supervisor import Supervisor
from supervisor.estimation.estimate import Belief
from supervisor.estimation.hypotheses import Gaussian
from supervisor.forecast.outlook import Predictor
from supervisor.model.build import build_models
from supervisor.model.recipe import Recipe
from tests.support.batch import active
from tests.support.pinned_cases import plant_campaign
from tests.support.play import told

PLAN = plant_campaign(1235)


def gradual_cooling_loss():
    return draw_single_batch(shipped("hydrolysis"), PLAN.seed, 406)


@pytest.mark.slow
def test_a_poor_wall_is_not_taken_for_a_thick_liquid_and_then_for_fouling():
    case, reactor = PLAN.case(85), PLAN.reactor(85)
    true = case.truth.reactor.vessel.ua.value
    assert case.good
    assert true < 0.65 * reactor.vessel.ua.value
    for status, _ in supervise(Plant(case.truth), Supervisor(reactor), 2400):
        assert not (status.alarms or status.command.acts)
        ua = status.parameters["first_order"]["ua"]
        assert ua.value == pytest.approx(true, abs=3 * ua.sd)


@pytest.mark.slow
def test_cooling_that_fails_over_minutes_is_not_taken_for_a_heat_sink():
    case = gradual_cooling_loss()
    assert (case.fault, case.chemistry.name) == ("cooling_loss", "hydrolysis")
    assert case.truth.faults[0].over > 240
    trial = PLAN.run_case(case).trial
    assert not trial.lost
    assert "cooling_lost" in trial.alarms


@pytest.mark.parametrize("number", [69, 141])
def test_a_wall_that_is_still_cold_as_the_heating_begins_is_no_lost_cooling(number):
    plan = plant_campaign(1237)
    case, reactor = plan.case(number), plan.reactor(number)
    assert case.good
    assert not any(s.alarms for s, _ in supervise(Plant(case.truth), Supervisor(reactor), 600))


@pytest.mark.slow
def test_cooling_that_was_poor_from_the_start_is_seen_to_come_back():
    poor = altered(
        gradual_cooling_loss().truth.faults[0], at=0.0, over=0.0, until=2400.0, remaining=0.2
    )
    plant = Plant(replace(PLAN.case(85).truth, faults=(poor,)))
    advisor = Supervisor(told(PLAN.reactor(85), mode="advisory"))  # so that the heat-up goes on
    statuses = [status for status, _ in supervise(plant, advisor, 3000)]
    assert {"cooling_lost", "heating_without_cooling"} <= active(statuses[230])
    assert active(statuses[-1]) <= {"recovery_active", "recovery_held", "runaway_forecast"}
    ua = statuses[-1].parameters["first_order"]["ua"]
    assert ua.value == pytest.approx(plant.truth.reactor.vessel.ua.value, abs=3 * ua.sd)
    assert ua.sd < 0.2 * ua.value


def test_a_cold_start_adds_no_doubt_about_the_heat_transfer_of_the_hot_batch():
    reactor = PLAN.reactor(85)
    (model,), recipe = build_models(reactor).values(), Recipe(reactor)
    exact = model.space.covariance.copy()
    thickening, ua = model.space.names.index("thickening"), model.space.names.index("ua")
    exact[thickening, :] = exact[:, thickening] = 0.0
    exact[ua, ua] = (reactor.vessel.ua.sd / reactor.vessel.ua.value) ** 2

    def worst_peak(covariance):
        beliefs = [Belief([Gaussian(1.0, model.space.mean, covariance)])]
        outlook = Predictor(reactor, [model], recipe).outlook(beliefs, recipe.start)
        return outlook.worst_peak(Plan())

    assert worst_peak(model.space.covariance) == pytest.approx(worst_peak(exact), abs=0.5)
