"""What the forecast makes of a trend that the filter has found."""

import pytest

from supervisor.estimation.estimate import Belief
from supervisor.estimation.hypotheses import Gaussian
from supervisor.forecast.outlook import Predictor
from supervisor.model.build import build_models
from supervisor.model.recipe import Recipe
from tests.support.batch import r101

REACTOR = r101()
MODEL, RECIPE = build_models(REACTOR)["plain"], Recipe(REACTOR)


def peak(state="fouling", value=0.0, sd=0.0):
    mean, covariance = MODEL.space.mean.copy(), MODEL.space.covariance.copy()
    place = MODEL.space.names.index(state)
    mean[place], covariance[place, place] = value, sd**2
    beliefs = [Belief([Gaussian(1.0, mean, covariance)])]
    return Predictor(REACTOR, [MODEL], RECIPE).outlook(beliefs, RECIPE.start).summarise({}).peak


def test_fouling_goes_on_but_an_improvement_does_not():
    assert peak(value=3e-4) > peak() + 5
    assert peak(value=-3e-4) == pytest.approx(peak(), abs=0.05)


def test_unexplained_heat_grows_as_a_reaction_does_while_stray_heat_fades():
    assert peak("unexplained heat", 0.005) > peak("stray heat", 0.005) + 5
