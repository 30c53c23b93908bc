"""A dose that runs on without cooling uses up the margin, and leaves a hot batch for hours."""

from dataclasses import replace
from itertools import groupby

import pytest

from plant_sim.campaign.scatter import altered
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Supervisor
from tests.support.pinned_cases import plant_campaign


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "number"), [(77, 76), (1231, 772)])
def test_the_feed_stops_near_the_recipe_and_stays_stopped(seed, number):
    plan = plant_campaign(seed)
    case, reactor = plan.case(number), plan.reactor(number)
    assert (case.chemistry.name, case.fault) == ("nitration", "cooling_loss")
    plant = Plant(case.truth)
    statuses = supervise(plant, Supervisor(reactor), case.cause + 3600)
    stops = [status.command.stop_feed for status, _ in statuses]
    assert all(stops[stops.index(True) :])
    assert plant.worst < reactor.vessel.max_temperature - 25


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["closed_loop", "advisory"])
def test_the_stop_does_not_come_and_go_whoever_shuts_the_feed(mode):
    plan = plant_campaign(77)
    case, reactor = plan.case(76), plan.reactor(76)
    plant = Plant(replace(case.truth, faults=(altered(case.truth.faults[0], remaining=0.25),)))
    supervisor = Supervisor(altered(reactor, control=altered(reactor.control, mode=mode)))
    stops = []
    for status, _ in supervise(plant, supervisor, case.cause + 7000):
        plant.obey(status.command)
        stops.append(status.command.stop_feed)
    assert [stop for stop, _ in groupby(stops)] == [False, True]
