"""Where a model keeps the states that faults move and that forecasts amend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.model.state_space import Array


class FeedStates(NamedTuple):
    factor: int
    """The true flow over the recipe's, or over what its meter shows."""
    running: int | None = None
    """1 or 0, for a dose that has no meter."""
    left: int | None = None
    """The share of such a dose that is still to come."""


class Boiling(NamedTuple):
    """An open vessel boils at `filed`, plus its solutes' `offset` and its pressure's `shift`."""

    filed: float
    offset: int
    shift: int
    vented: int
    """The shift that the vent holds. The rest is the back pressure of vapour."""
    condenser: int | None
    """Its duty, over the file's."""
    spread: float
    """Of the offset, before any reading."""
    atmosphere: float
    """The shift at the higher of one atmosphere and the file's pressure."""
    refluxed: int
    """From 0 towards 1 while it boils: how sure it is that this is the boiling point."""
    choked: int
    """1 once back pressure was seen, and fading while the batch refluxes without it."""

    def may_boil(self, x: Sequence[float], temperature: float) -> bool:
        return temperature > self.filed + x[self.shift] + min(x[self.offset], 0.0) - 3 * self.spread

    def in_doubt(self, mean: Array) -> bool:
        """Whether the condenser has lately been seen not to cope."""
        return bool(mean[self.choked] > 1 / math.e)


class Thickening(NamedTuple):
    """The state `ua` is the present one, which is less than the file's while the batch is cold."""

    share: int
    batch: int
    hottest: float

    def exponent(self, x: Sequence[float] | Array) -> float:
        """Times the share, it is the logarithm of the present `ua` over that of the hot batch."""
        return tuning.UA_BY_TEMPERATURE * min(x[self.batch] - self.hottest, 0.0)

    def factor(self, x: Sequence[float] | Array) -> float:
        return math.exp(x[self.share] * self.exponent(x))

    def when_hot(self, ua: int, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """The same Gaussian, to first order, with `ua` as the file means it."""
        factor, linear = self.factor(mean), np.eye(len(mean))
        hot = mean.copy()
        hot[ua] /= factor
        linear[ua, [ua, self.share]] = 1 / factor, -hot[ua] * self.exponent(mean)
        return hot, linear @ covariance @ linear.T


class HeadPlaces(NamedTuple):
    """The first three are None without a gauge, since nothing could reveal them."""

    valve: int | None = None
    gas_by_hand: int | None = None
    unexplained_gas: int | None = None
    boiling: Boiling | None = None


@dataclass(frozen=True)
class Places:
    """Where a model keeps the states that faults move; None for one that it does not have."""

    temperature: int | None = None
    at_batch_temperature: tuple[int, ...] = ()
    """The batch, and all that starts as warm as it does."""
    heat_transfer: int | None = None
    thickening: Thickening | None = None
    fouling: int | None = None
    """How fast the heat transfer is falling, in 1/s."""
    activities: tuple[int, ...] = ()
    reactants: tuple[int, ...] = ()
    filling: int | None = None
    transfer: int | None = None
    """What flows in or out past the meters, in charges per reaction time."""
    feeds: tuple[FeedStates, ...] = ()
    dosed: bool = False
    """The feeds stay in the vessel, so what has not reacted piles up."""
    stray_heat: int | None = None
    unexplained_heat: int | None = None
    """Both in K/s. The second grows with temperature, as a reaction does."""
    jacket: int | None = None
    integral: int | None = None
    setpoint_offset: int | None = None
    shortfall: int | None = None
    """Kelvin by which the jacket stays above what it is asked."""
    load: int | None = None
    """The share of the batch's lead by which the jacket stays over its coldest."""
    drifts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By an analyser's tag: how much too high it reads, and how fast that grows."""
    creep: int | None = None
    """Of a tube: while above zero, its fitted values may wander."""
    unexpected: frozenset[int] = frozenset()
    """Of a tube, whose one thermometer cannot tell faults apart: the values without a +-."""
    gassing: tuple[int, ...] = ()
    """The activities of the later reactions that give gas, where a gauge would show it."""
    head: HeadPlaces = HeadPlaces()  # noqa: RUF009 - it is frozen

    def coldness(self, x: Sequence[float] | Array) -> float:
        """The present `ua` over that of the hot batch."""
        return self.thickening.factor(x) if self.thickening else 1.0

    @property
    def cooling(self) -> list[int]:
        """The factors on all that takes heat away: the wall and the condenser."""
        condenser = self.head.boiling.condenser if self.head.boiling else None
        return [state for state in (self.heat_transfer, condenser) if state is not None]
