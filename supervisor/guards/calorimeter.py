"""The vessel as a heat-flow calorimeter: how much heat is in it that has not yet shown.

    accumulation' = dosed - (batch + wall + jacket + room + feeds - stirrer)

Each term is a heat that is worked out from the readings, times a factor that is not known well.
The accumulation is linear in the factors, so a Kalman filter carries them all. It has two facts to
learn from: nothing accumulates before there is anything to react, and never less than nothing.
Where the coolant is metered there is a third: it carries off what the jacket takes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import Uncertain


class Terms(NamedTuple):
    """Joules over one cycle, by the file's values."""

    dosed: float = 0.0
    batch: float = 0.0
    """To warm the batch and what flows into it."""
    wall: float = 0.0
    jacket: float = 0.0
    room: float = 0.0
    stirrer: float = 0.0
    coolant: float = 0.0
    """What the coolant carried off. It is no part of the balance, but a check on `jacket`."""


_SIGNS = np.array([1.0, -1.0, -1.0, -1.0, -1.0, 1.0, 0.0])
_DOSED, _BATCH, _JACKET = (1 + Terms._fields.index(name) for name in ("dosed", "batch", "jacket"))


@dataclass
class Belief:
    mean: list[float]
    """The accumulation in J, and then the factor on each of the terms."""
    covariance: list[list[float]]


class Calorimeter:
    def __init__(self, reactor: Reactor, heat_spread: float) -> None:
        vessel = reactor.vessel
        assert vessel.volume
        capacity = reactor.initial_heat_capacity * vessel.volume
        surface = tuning.SURFACE * vessel.volume ** (2 / 3)

        def up_to(most: float) -> Uncertain:
            return Uncertain(most / 2, most / 2)

        steel = min(tuning.STEEL * surface, tuning.MOST_STEEL * capacity)
        loss = min(tuning.HEAT_LOSS * surface, capacity * tuning.STRAY_HEAT / 5)
        self.wall = vessel.wall_capacity or up_to(steel)
        self.loss = vessel.heat_loss or up_to(loss)
        self.stirrer = vessel.stirrer_power or up_to(tuning.STRAY_HEAT * capacity)
        # Noise alone takes the accumulation this far under zero, which must not bias `ua`.
        self._reading_error = tuning.BALANCE_ERROR * capacity
        self.ua = vessel.ua or Uncertain(0.0)
        self.scale_spread = _spread(vessel.heat_capacity or Uncertain(0.0))
        parts = (self.wall, self.ua, self.loss, self.stirrer)
        self._spreads = [max(heat_spread, tuning.LEAST_SPREAD), 0.0, *map(_spread, parts)]
        self._spreads.append(tuning.LEAST_SPREAD)

    def prior(self) -> Belief:
        """All is measured against the batch's heat capacity, so all share its error."""
        common = np.ones(len(Terms._fields))
        common[_BATCH - 1] = 0.0
        factors = np.diag(self._spreads) ** 2 + self.scale_spread**2 * np.outer(common, common)
        return Belief([0.0] + [1.0] * len(common), np.pad(factors, (1, 0)).tolist())

    def advance(
        self, belief: Belief, terms: Terms, noise: float, ua_moves: float, inert: bool
    ) -> None:
        """`noise` is the variance of this cycle's heat, and `ua_moves` that of a change in `ua`."""
        step = np.eye(len(belief.mean))
        step[0, 1:] = _SIGNS * terms
        mean, covariance = step @ belief.mean, step @ belief.covariance @ step.T
        covariance[0, 0] += noise
        covariance[_JACKET, _JACKET] += ua_moves
        gain = covariance[0] / (covariance[0, 0] + noise)
        if inert and mean[0] ** 2 > tuning.NOISE_BAND**2 * (covariance[0, 0] + noise):
            mean[0] = covariance[0] = covariance[:, 0] = 0.0  # charging says nothing of the factors
        elif inert:
            mean, covariance = mean - gain * mean[0], covariance - np.outer(gain, covariance[0])
        elif (excess := mean[0] + self._reading_error) < 0:
            # A bound moves the estimate, but does not make it more certain.
            mean -= covariance[0] / covariance[0, 0] * excess
        mean[1:] = np.maximum(mean[1:], 0.0)
        belief.mean, belief.covariance = mean.tolist(), covariance.tolist()

    def check_jacket(self, belief: Belief, terms: Terms, noise: float) -> None:
        """The wall keeps back as much from the coolant as it takes from the batch."""
        weights = np.array([0.0, *Terms(0, 0, -terms.wall, terms.jacket, coolant=-terms.coolant)])
        mean, covariance = np.array(belief.mean), np.array(belief.covariance)
        shared = covariance @ weights
        gain = shared / (weights @ shared + noise)
        belief.mean = (mean - gain * (weights @ mean)).tolist()
        belief.covariance = (covariance - np.outer(gain, shared)).tolist()

    def shown(self, belief: Belief, terms: Terms) -> tuple[float, float]:
        """The heat that the reaction must have given to make `terms`, and its deviation."""
        weights = np.array([0.0, 0.0, *(-_SIGNS * terms)[1:]])
        heat = float(weights @ belief.mean)
        variance = weights @ belief.covariance @ weights + (self.scale_spread * heat) ** 2
        return heat, math.sqrt(max(variance, 0.0))

    def heat_factor(self, belief: Belief) -> float:
        return belief.mean[_DOSED]

    def ua_factor(self, belief: Belief) -> float:
        return belief.mean[_JACKET]


def _spread(given: Uncertain) -> float:
    return max(given.sd / given.value if given.value else 0.0, tuning.LEAST_SPREAD)
