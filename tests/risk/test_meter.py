"""A flow meter that reads high must not make the rest of the dose look small or weak."""

import pytest

from plant_sim.campaign.population import shipped
from plant_sim.campaign.trial import as_supervised
from supervisor.estimation.mixture import Gaussian
from supervisor.model.build import build_models
from supervisor.model.recipe import FIRST_FEED, Recipe
from supervisor.risk.forecast import Belief, Forecaster

METERED = shipped("semi-batch").reactor
LITRE_A_MINUTE = 1e-3 / 60


@pytest.mark.parametrize(("stopped", "litres"), [(True, 1400), (False, 1400 - 5 * 60)])
def test_what_a_meter_shows_of_a_stopped_feed_is_still_to_come(stopped, litres):
    recipe = Recipe(METERED)
    shown = recipe.start._replace(metered=(5 * LITRE_A_MINUTE,))
    _, progress = recipe.follow(shown, 3600.0, None, stopped)
    legs = recipe.ahead(progress, 36000.0, None, stop_feed=False)
    assert sum(leg.duration * leg.inputs[FIRST_FEED] for leg in legs) == pytest.approx(litres / 1e3)


def peak_with_poor_cooling(reactor, flow):
    (model,), recipe = build_models(reactor).values(), Recipe(reactor)
    mean, place = model.space.mean.copy(), model.space.names.index
    mean[place("ua")], mean[place("feeds.dosing.rate")] = 0.3, flow
    beliefs = [Belief([Gaussian(1.0, mean, model.space.covariance)])]
    return Forecaster(reactor, [model], recipe).look(beliefs, recipe.start).summarise({}).peak


def test_a_flow_that_the_balances_miss_is_blamed_on_its_meter_if_it_has_one():
    unmetered = as_supervised(METERED, temperature_only=True)
    as_filed = peak_with_poor_cooling(METERED, 1.0)
    assert peak_with_poor_cooling(METERED, 0.2) == pytest.approx(as_filed, abs=0.1)
    assert peak_with_poor_cooling(unmetered, 0.2) < as_filed - 10
