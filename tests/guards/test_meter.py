"""A flow meter that reads high must not make the rest of the dose look small or weak."""

import pytest

from plant_sim.campaign.population import shipped
from plant_sim.campaign.scatter import altered
from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from supervisor import Supervisor
from supervisor.model.recipe import FIRST_FEED, Recipe

METERED = shipped("semi-batch").reactor
LITRE_A_MINUTE = 1e-3 / 60


@pytest.mark.parametrize(("stopped", "litres"), [(True, 1400), (False, 1400 - 5 * 60)])
def test_what_a_meter_shows_of_a_stopped_feed_is_still_to_come(stopped, litres):
    recipe = Recipe(METERED)
    shown = recipe.start._replace(metered=(5 * LITRE_A_MINUTE,))
    _, progress = recipe.follow(shown, 3600.0, None, stopped)
    legs = recipe.ahead(progress, 36000.0, None, stop_feed=False)
    assert sum(leg.duration * leg.inputs[FIRST_FEED] for leg in legs) == pytest.approx(litres / 1e3)


def test_a_reaction_that_falls_silent_is_not_blamed_on_the_meter():
    fault = {"fault": "changed_activity", "at": "10 min", "to": "1%"}
    faults = (EQUIPMENT_FAULTS["changed_activity"].model_validate(fault),)
    sensors = {tag: s for tag, s in METERED.sensors.items() if s.measures not in METERED.species}
    plant = Plant(Truth(METERED, METERED.models["second_order"].reactions, faults, period=10.0))
    *_, (last, _) = supervise(plant, Supervisor(altered(METERED, sensors=sensors)), 1500)
    assert last.concentrations["B"] == pytest.approx(plant.measure("B"), rel=0.15)
