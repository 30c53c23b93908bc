"""Chances against closed forms, for peaks that are known functions of two normal variables."""

import numpy as np
import pytest
from scipy.stats import norm

from policies import Plan
from supervisor.forecast.futures import Futures
from supervisor.forecast.tail import Tail

LIMIT = 400.0


class Known(Futures):
    root, reserve, fouls_on, limit = np.eye(2), np.zeros(2), None, LIMIT

    def __init__(self, peak):
        self._peak = peak

    def score(self, change, plan):
        return min(self._peak(*(np.zeros(2) + change)), LIMIT)


def chance(peak):
    return Tail(Known(peak), LIMIT - 5, wait=120).chance(Plan(hold=120), LIMIT)


@pytest.mark.parametrize("deviations", [-1.3, 0.4, 2.5])
def test_a_linear_peak_has_the_normal_tail(deviations):
    found = chance(lambda a, b: LIMIT + 10 * (0.6 * a + 0.8 * b - deviations))
    assert norm.isf(found) == pytest.approx(deviations, abs=0.1)


def test_it_finds_a_cliff_that_the_slope_at_the_mean_points_past():
    """The first crest follows `a`. A second, from both, passes the limit 2 deviations out."""
    found = chance(lambda a, b: max(380 + 2 * a, LIMIT + 40 * ((a + 0.7 * b) / 1.49**0.5 - 2)))
    assert norm.isf(found) == pytest.approx(2, abs=0.1)


def test_it_finds_harm_that_passes_again_farther_out():
    found = chance(lambda a, b: LIMIT + 10 * (0.5 - abs(a - 2.3)))
    assert norm.isf(found) == pytest.approx(1.8, abs=0.1)
