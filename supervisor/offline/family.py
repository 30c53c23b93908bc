"""Rate laws that agree with a calorimeter's figures, for simulating a file without `models`.

A calorimeter gives the heat and the accumulation at one temperature. It does not say how the rate
changes with temperature or with conversion, so the family covers a range of both. The supervisor
is never given these rate laws.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism, Reaction
from supervisor.config.equipment import Feed
from supervisor.config.units import GAS_CONSTANT, Uncertain
from supervisor.offline.variant import variant


class Member(NamedTuple):
    activation_energy: float
    autocatalytic: bool

    @property
    def name(self) -> str:
        kind = "autocatalytic" if self.autocatalytic else "first-order"
        return f"{kind}-{self.activation_energy / 1000:.0f}"

    @property
    def words(self) -> str:
        kind = "autocatalytic" if self.autocatalytic else "first order"
        return f"{kind}, {self.activation_energy / 1000:.0f} kJ/mol"


MEMBERS = {
    member.name: member
    for member in (
        Member(80e3, False),
        *(Member(energy, catalysed) for catalysed in (False, True) for energy in (50e3, 110e3)),
    )
}
"""By name. The first is the default."""
NO_CHEMISTRY = (
    "has no 'models' and no 'heat', so there is no chemistry to simulate; "
    "give a calorimeter's 'heat' for a feed or for the vessel"
)
_UNCATALYSED = 0.2  # of the rate constant that an autocatalytic reaction has at full conversion
_COOLING_LOAD = 0.5  # of the available cooling, at the highest heat release of a charge
_LEAST_ACCUMULATION, _LIKE_A_CHARGE = 0.005, 0.9
_WITHOUT_COOLING = 1 / 3600  # 1/s, the rate constant of a charge in an adiabatic vessel
_ONE_MOLAR = 1000.0  # mol/m^3 of the nominal reactant that carries each heat
_SLOWEST, _FASTEST, _HALVINGS = 1e-7, 1e2, 18  # of the search for a rate constant, in 1/s
_POINTS = 60  # between two events of the recipe


class _Source(NamedTuple):
    """The charge, or a feed with the parts in which it is dosed."""

    name: str
    heat: Uncertain
    volume: float
    parts: Sequence[Feed] = ()
    accumulation: float = 1.0

    @property
    def like_a_charge(self) -> bool:
        return self.accumulation >= _LIKE_A_CHARGE

    def share_in(self, time: float) -> float:
        dosed = (min(max(time - p.start, 0.0) * p.rate.value, p.volume) for p in self.parts)
        return sum(dosed) / self.volume if self.parts else 1.0


def with_family(reactor: Reactor) -> Reactor:
    """The reactor with the family added to its `models`. Unchanged if it states no heat."""
    if not reactor.states_heat:
        return reactor
    charge, feeds, sources = dict(reactor.charge), dict(reactor.feeds), list(_sources(reactor))
    for number, source in enumerate(sources, start=1):
        carrier = {f"reactant_{number}": Uncertain(_ONE_MOLAR)}
        charge |= {} if source.parts else carrier
        for name, feed in reactor.feeds.items():
            if source.parts and (feed.part_of or name) == source.name:
                feeds[name] = feed.model_copy(
                    update={"concentrations": feed.concentrations | carrier}
                )
    family = {
        name: Mechanism(
            reactions=tuple(
                reaction
                for number, source in enumerate(sources, start=1)
                for reaction in _reactions(reactor, source, member, number)
            )
        )
        for name, member in MEMBERS.items()
        if name not in reactor.models
    }
    return variant(reactor, charge=charge, feeds=feeds, models=reactor.models | family)


def with_chemistry(reactor: Reactor) -> Reactor:
    """The reactor as it is if it has `models`, and otherwise with the family."""
    return reactor if reactor.models else with_family(reactor)


def assumptions(reactor: Reactor) -> Iterator[str]:
    """What the family takes for granted about this reactor, as sentences."""
    energies = sorted(member.activation_energy / 1000 for member in MEMBERS.values())
    yield (
        "A calorimeter's figures do not give a rate law, so each stated heat is simulated as one "
        f"reaction with an activation energy from {energies[0]:.0f} to {energies[-1]:.0f} kJ/mol. "
        "It is either of first order, or autocatalytic with a rate constant that grows "
        f"{1 / _UNCATALYSED:.0f}-fold with conversion. No decomposition is simulated."
    )
    for source in _sources(reactor):
        what = f"the feed '{source.name}'" if source.parts else "the charge"
        if not source.like_a_charge:
            yield (
                f"The rate of {what} is such that, at the recipe's set points, "
                f"{source.accumulation:.0%} of its heat is released after its dosing."
            )
        elif math.isinf(reactor.cooling_time):
            yield f"The file gives no rate for {what}, so it is taken to react in about an hour."
        else:
            yield (
                f"The file gives no rate for {what}, so its highest heat release is taken to "
                f"need {_COOLING_LOAD:.0%} of the cooling that is available."
            )


def _sources(reactor: Reactor) -> Iterator[_Source]:
    if reactor.vessel.heat:
        yield _Source("", reactor.vessel.heat, reactor.vessel.volume or 1.0)
    for name, feed in reactor.whole_feeds.items():
        if feed.heat:
            parts = [part for key, part in reactor.feeds.items() if (part.part_of or key) == name]
            late = tuning.USUAL_ACCUMULATION if feed.accumulation is None else feed.accumulation
            yield _Source(name, feed.heat, feed.volume, parts, max(late, _LEAST_ACCUMULATION))


def _reactions(reactor: Reactor, source: _Source, member: Member, number: int) -> list[Reaction]:
    run = _Run(reactor, source, member)
    if not source.like_a_charge:
        k = _solve(lambda k: run.follow(k).while_dosed, 1 - source.accumulation)
    elif math.isinf(reactor.cooling_time):
        k = _WITHOUT_COOLING
    else:
        allowed = _COOLING_LOAD * _cooling(reactor, member) / (source.heat.value * source.volume)
        k = _solve(lambda k: run.follow(k).fastest, allowed)
    enthalpy = source.heat.times(1 / _ONE_MOLAR)

    def reaction(equation: str, constant: str) -> Reaction:
        return Reaction.model_validate(
            {
                "equation": equation,
                "k": constant,
                "at": f"{run.reference} K",
                "activation_energy": f"{member.activation_energy:e} J/mol",
                "enthalpy": f"{-enthalpy.value:e} J/mol +- {enthalpy.sd:e} J/mol",
            }
        )

    reactant, product = f"reactant_{number}", f"product_{number}"
    if not member.autocatalytic:
        return [reaction(f"{reactant} -> {product}", f"{k:e} 1/s")]
    molarity = source.volume / run.final_volume  # of the product at full conversion
    return [
        reaction(f"{reactant} -> {product}", f"{_UNCATALYSED * k:e} 1/s"),
        reaction(
            f"{reactant} + {product} -> 2 {product}",
            f"{(1 - _UNCATALYSED) * k / molarity:e} L/mol/s",
        ),
    ]


def _cooling(reactor: Reactor, member: Member) -> float:
    """In W. Without a controller the jacket stays as it is, so Semenov's limit applies."""
    assert reactor.setpoint and reactor.jacket and reactor.vessel.ua
    hottest = max(_reacting_setpoints(reactor))
    lead = GAS_CONSTANT * hottest**2 / member.activation_energy / math.e
    if reactor.controller:
        lead = max(lead, hottest - reactor.jacket.min)
    return reactor.vessel.ua.value * lead


def _reacting_setpoints(reactor: Reactor) -> Sequence[float]:
    assert reactor.vessel.temperature
    of_steps = [stage.warmest for stage in reactor.stages if not stage.work_up]
    programme = reactor.setpoint.values if reactor.setpoint else ()
    return of_steps or programme or [reactor.vessel.temperature.value]


def _solve(rising: Callable[[float], float], target: float) -> float:
    low, high = _SLOWEST, _FASTEST
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return math.sqrt(low * high)


class _Released(NamedTuple):
    while_dosed: float
    """The share of the heat that is released while the feed runs."""
    fastest: float
    """The highest rate of release, as a share of the heat per second."""


class _Run:
    """One source's reaction at the recipe's set points, as a calorimeter would run it."""

    def __init__(self, reactor: Reactor, source: _Source, member: Member) -> None:
        self._autocatalytic = member.autocatalytic
        self.reference = min(max(_reacting_setpoints(reactor)), reactor.reflux_temperature)
        doses = [feed for feed in reactor.feeds.values() if math.isfinite(feed.volume)]
        events = {0.0, *(time for feed in doses for time in (feed.start, feed.end))}
        events |= set(reactor.setpoint.times if reactor.setpoint else ())
        corners = [*sorted(events), *(max(events) + reactor.horizon * n for n in (0.03, 0.2, 1))]
        places = np.arange(_POINTS * (len(corners) - 1) + 1) / _POINTS
        times: list[float] = np.interp(places, range(len(corners)), corners).tolist()

        def volume(time: float) -> float:
            dosed = (
                f.liquid * min(max(time - f.start, 0.0) * f.rate.value, f.volume) for f in doses
            )
            return (reactor.vessel.volume or 1.0) + sum(dosed)

        self.final_volume, self._intervals = volume(times[-1]), []
        for before, now in pairwise(times):
            middle = (before + now) / 2
            temperature = reactor.setpoint.at(middle) if reactor.setpoint else self.reference
            coldness = 1 / min(temperature, reactor.reflux_temperature) - 1 / self.reference
            speed = math.exp(-member.activation_energy / GAS_CONSTANT * coldness)
            added = source.share_in(now) - source.share_in(before)
            self._intervals.append((now - before, speed, added, self.final_volume / volume(middle)))
        self._charged = source.share_in(0.0)

    def follow(self, k: float) -> _Released:
        left, done, while_dosed, fastest = self._charged, 0.0, 0.0, 0.0
        for span, speed, added, concentrated in self._intervals:
            turnovers = k * speed * span
            if self._autocatalytic:
                turnovers *= _UNCATALYSED + (1 - _UNCATALYSED) * done * concentrated
            share = -math.expm1(-turnovers)
            reacted = left * share + (added and added * (1 - share / turnovers))
            left, done = left + added - reacted, done + reacted
            while_dosed += reacted * (added > 1e-12)
            fastest = max(fastest, reacted / span)
        return _Released(while_dosed, fastest)
