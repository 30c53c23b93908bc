"""The adiabatic rise, from stoichiometry alone."""

from collections.abc import Sequence
from math import isfinite

from scipy.optimize import linprog

from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction

_EXCESS = 1e6  # volumes of the charge, for a gas that is fed without end


def is_continuous(reactor: Reactor) -> bool:
    feeds, vessel = reactor.feeds.values(), reactor.vessel
    through = vessel.overflow or vessel.kind == "tubular"
    return bool(feeds) and (through or not all(isfinite(feed.volume) for feed in feeds))


def _mixtures(reactor: Reactor) -> list[dict[str, float]]:
    """The charge with all that is dosed; or the charge, and the liquid feeds as they meet."""
    feeds, volume = reactor.feeds.values(), reactor.vessel.volume or 1.0
    continuous = is_continuous(reactor) and any(f.liquid and not isfinite(f.volume) for f in feeds)
    continuous |= bool(feeds) and (reactor.vessel.overflow or reactor.vessel.kind == "tubular")
    charge = [(volume, 1.0, reactor.charge)]
    fed = [
        (
            f.rate.value if continuous else min(f.volume, _EXCESS * volume),
            f.liquid,
            f.concentrations,
        )
        for f in feeds
    ]
    mixtures = []
    for parts in (charge, fed) if continuous else (charge + fed,):
        mixture: dict[str, float] = dict.fromkeys(reactor.species, 0.0)
        liquid = sum(share * adds for share, adds, _ in parts)
        for share, _, concentrations in parts:
            for species, amount in concentrations.items():
                mixture[species] += amount.value * share / liquid
        mixtures.append(mixture)
    return mixtures


def adiabatic_rise(reactor: Reactor, reactions: Sequence[Reaction]) -> float | None:
    """If everything reacted by the most exothermic route; None if stoichiometry sets no end."""
    bulk, rises = reactor.vessel.heat_capacity, [0.0]
    for mixture in _mixtures(reactor):
        hottest = linprog(
            [reaction.enthalpy.value for reaction in reactions],
            [[-r.equation.change(species) for r in reactions] for species in mixture],
            list(mixture.values()),
            bounds=[(None if reaction.reverse else 0, None) for reaction in reactions],
        )
        if not hottest.success or hottest.fun is None:
            return None
        molar = sum(cp * mixture[species] for species, cp in reactor.heat_capacities.items())
        if capacity := molar + (bulk.value if bulk else 0.0):
            rises.append(-hottest.fun / capacity)
    return max(rises)
