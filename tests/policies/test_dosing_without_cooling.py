"""A dose that runs on without cooling uses up the margin, and leaves a hot batch for hours."""

import pytest

from plant_sim.campaign.runner import Campaign
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Supervisor


@pytest.mark.parametrize(("seed", "number"), [(77, 76), (1231, 772)])
def test_the_feed_stops_near_the_recipe_and_stays_stopped(seed, number):
    plan = Campaign(seed=seed, population="plant")
    case, reactor = plan.case(number), plan.reactor(number)
    assert (case.chemistry.name, case.mishap) == ("nitration", "cooling_loss")
    plant = Plant(case.truth)
    statuses = supervise(plant, Supervisor(reactor), case.cause + 3600)
    stops = [status.command.stop_feed for status, _ in statuses]
    assert all(stops[stops.index(True) :])
    assert plant.worst < reactor.vessel.max_temperature - 25
