"""What a reactor file promises: the heat that a dose holds, and how much of it shows at once."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import RateLaw, Reaction
from supervisor.config.equipment import Feed, Vessel
from supervisor.config.twins import shared_by_twins

_STEPS = 300  # between two events of the recipe
_TRACE = 1e-9  # mol/m^3, so that a negative order has a value

Moles = dict[str, float]


class _Run(NamedTuple):
    """One mechanism's batch as filed, at the recipe's temperatures."""

    synthesis: list[Reaction]
    dosed: list[list[float]]
    shown: list[float]
    """J released while a feed ran, up to each entry of `dosed`."""


class DosedHeat:
    """In J, for a charge of the filed size. `dosed` is each feed's volume so far.

    A calorimeter's figures come first. Without them, the mechanism with the most heat gives the
    heat, and the slowest says what is due.
    """

    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._feeds = reactor, list(reactor.feeds.values())
        self._parts: list[Vessel | Feed] = [reactor.vessel, *self._feeds]
        self.volume = reactor.vessel.volume or 0.0
        self.doses = [f.volume if math.isfinite(f.volume) else self.volume for f in self._feeds]
        """A feed without an end is followed until it has doubled the charge."""
        runs = [self._run(mechanism.reactions) for mechanism in reactor.models.values()]
        syntheses = [run.synthesis for run in runs]
        self._synthesis = max(syntheses, key=lambda s: self._by_moles(s, self.doses), default=[])
        stated = [part.heat for part in self._parts if part.heat]
        self._stated = bool(stated)
        given = stated or [r.enthalpy for r in self._synthesis if r.enthalpy.value]
        self.spread = max((heat.sd / abs(heat.value) for heat in given), default=0.0)
        """The heat's deviation, as a share."""
        self.total = self.held(self.doses)
        self.of_charge = self.held([0.0] * len(self.doses))
        self._curve: tuple[list[float], list[float]] | None = None
        filed = self._by_moles(self._synthesis, self.doses)
        if filed > 0 and all(feed.accumulation is None for feed in self._feeds):
            shown = np.min([run.shown for run in runs], axis=0) * min(self.total / filed, 1.0)
            self._curve = [self.held(dosed) for dosed in runs[0].dosed], shown.tolist()

    def held(self, dosed: Sequence[float]) -> float:
        """What the charge and these doses release in the end."""
        if not self._stated:
            return self._by_moles(self._synthesis, dosed)
        parts = zip(self._parts, (self.volume, *dosed), strict=True)
        return sum(part.heat.value * volume for part, volume in parts if part.heat)

    def due(self, dosed: Sequence[float]) -> float:
        """What a batch that goes as filed has released while these doses ran."""
        if self._curve:
            held, (heats, shown) = self.held(dosed), self._curve
            return float(np.interp(held, heats, shown)) + max(held - heats[-1], 0.0)
        usual = tuning.USUAL_ACCUMULATION
        shares = (usual if f.accumulation is None else f.accumulation for f in self._feeds)
        reacted = [volume * (1 - share) for volume, share in zip(dosed, shares, strict=True)]
        return self.held(reacted) - self.of_charge

    def _moles(self, dosed: Sequence[float]) -> Moles:
        moles = dict.fromkeys(self._reactor.species, 0.0)
        sources = [self._reactor.charge, *(feed.concentrations for feed in self._feeds)]
        for source, volume in zip(sources, [self.volume, *dosed], strict=True):
            for species, concentration in source.items():
                moles[species] += concentration.value * volume
        return moles

    def _by_moles(self, synthesis: Sequence[Reaction], dosed: Sequence[float]) -> float:
        return heat_left(synthesis, self._moles(dosed))

    def _run(self, reactions: Sequence[Reaction]) -> _Run:
        reactor, rows = self._reactor, list(zip(self._feeds, self.doses, strict=True))
        assert reactor.vessel.temperature
        spans = [(feed.start, feed.start + dose / feed.rate.value) for feed, dose in rows]
        events = {0.0, *(t for span in spans for t in span)}
        events |= set(reactor.setpoint.times if reactor.setpoint else ())
        corners = [*sorted(events), max(events) + reactor.horizon]
        times = np.interp(
            np.arange(_STEPS * (len(corners) - 1) + 1) / _STEPS, range(len(corners)), corners
        ).tolist()
        dosed, extents, shown = [0.0] * len(rows), [0.0] * len(reactions), 0.0
        moles, run = self._moles(dosed), _Run([], [dosed], [0.0])
        for before, now in pairwise(times):
            last, dosed = dosed, [min(max(now - f.start, 0) * f.rate.value, v) for f, v in rows]
            for feed, old, new in zip(self._feeds, last, dosed, strict=True):
                for species, concentration in feed.concentrations.items():
                    moles[species] += concentration.value * (new - old)
            volume = self.volume + sum(
                v * f.liquid for v, f in zip(dosed, self._feeds, strict=True)
            )
            temperature = reactor.setpoint.at(now) if reactor.setpoint else None
            temperature = min(
                temperature or reactor.vessel.temperature.value, reactor.reflux_temperature
            )
            for number, reaction in enumerate(reactions):
                extent = _extent(reaction, moles, volume, temperature, now - before)
                extents[number] += extent
                shown += _react(reaction, moles, extent) * (dosed != last)
            if dosed != last:
                run.dosed.append(dosed)
                run.shown.append(shown)
        # The synthesis: the main reaction, all that consume a feed, and all that mostly happen.
        fed, moles = {s for feed in self._feeds for s in feed.concentrations}, self._moles(dosed)
        for reaction, extent in zip(reactions, extents, strict=True):
            possible = _possible(reaction, moles)
            consumes = any(reaction.equation.change(species) < 0 for species in fed)
            if reaction is reactions[0] or consumes or extent > possible / 2:
                run.synthesis.append(reaction)
                _react(reaction, moles, possible)
        return run


@shared_by_twins
def dosed_heat(reactor: Reactor) -> DosedHeat | None:
    """None for a continuous reactor, and for a file that gives no heat."""
    batchwise = reactor.vessel.kind == "stirred" and not reactor.vessel.overflow
    return DosedHeat(reactor) if batchwise and (reactor.models or reactor.states_heat) else None


def heat_left(reactions: Sequence[Reaction], moles: Moles) -> float:
    """Each reaction in turn runs until a reactant is used up. Changes `moles`."""
    return sum(_react(reaction, moles, _possible(reaction, moles)) for reaction in reactions)


def _possible(reaction: Reaction, moles: Moles, way: int = 1) -> float:
    changes = ((n, way * reaction.equation.change(species)) for species, n in moles.items())
    return max(min((n / -change for n, change in changes if change < 0), default=0.0), 0.0)


def _react(reaction: Reaction, moles: Moles, extent: float) -> float:
    """Changes `moles`, and returns the heat."""
    for species in moles:
        moles[species] += extent * reaction.equation.change(species)
    return -reaction.enthalpy.value * extent


def _extent(
    reaction: Reaction, moles: Moles, volume: float, temperature: float, span: float
) -> float:
    """Over `span`, as if of first order in what runs out first, so that no step overshoots."""

    def rate(law: RateLaw, orders: dict[str, float]) -> float:
        powers = (max(moles[s] / volume, _TRACE) ** order for s, order in orders.items())
        return math.exp(law.log_k(temperature)) * math.prod(powers)

    net = rate(reaction, reaction.forward_orders)
    if reaction.reverse:
        net -= rate(reaction.reverse, reaction.reverse_orders)
    way = 1 if net > 0 else -1
    possible = _possible(reaction, moles, way)
    return possible and -way * possible * math.expm1(-abs(net) * volume * span / possible)
