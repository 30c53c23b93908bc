"""A mechanism's reaction rates and heat release, as symbolic expressions."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism, RateLaw, Reaction
from supervisor.config.units import GAS_CONSTANT
from supervisor.model.states import State, States
from supervisor.model.unknowns import Unknowns

_TRACE = 1e-6  # of the largest concentration: below it, an order under one turns into one
_RESIDUE = 0.1  # of the charge: below it, a wrong order matters no further
_USUAL_BUILD_UP = 0.25  # of its concentration in the feed, for a reactant that is dosed
_LARGEST_EXPONENT = 200.0


class _Law(NamedTuple):
    activity: State
    log_k: float
    barrier: ca.SX | float
    reference: float
    orders: dict[str, float]
    consumed: Mapping[str, float]


def concentration_scales(reactor: Reactor) -> dict[str, float]:
    """What counts as much of each species: what is supplied, or else the largest reactant."""
    sources = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
    supplied = {
        species: max((source[species].value for source in sources if species in source), default=0)
        for species in reactor.species
    }
    equations = [r.equation for m in reactor.models.values() for r in m.reactions]
    largest = max(supplied[s] for equation in equations for s in equation.reactants) or 1.0
    made = {s for equation in equations for s in equation.products if equation.change(s) > 0}
    return {s: largest if s in made or not amount else amount for s, amount in supplied.items()}


def _enthalpy(key: str, reaction: Reaction, unknowns: Unknowns, main: bool) -> ca.SX | float:
    """The main reaction's is a state even if exact, so that the readings can contradict it."""
    given = reaction.enthalpy
    if not (given.value and (given.sd or main)):
        return given.value
    # Readings often fix only the product of heat and rate, which is a straight line in logarithms.
    return given.value * ca.exp(unknowns.add(key, given, "heat", logarithmic=True, own=True).symbol)


class Kinetics:
    def __init__(self, reactor: Reactor, mechanism: Mechanism, unknowns: Unknowns) -> None:
        assert reactor.vessel.temperature
        self._start = reactor.vessel.temperature.value
        self._scales = concentration_scales(reactor)
        # Small where there is a jacket, because a k that is free to rise would hide poor cooling.
        self._mismatch = tuning.K_BY_CONVERSION if reactor.jacket else 1.0
        self._reactions = mechanism.reactions
        self._laws: list[list[_Law]] = []
        self._enthalpies = []
        for number, reaction in enumerate(mechanism.reactions, start=1):
            key, equation = f"reactions.{number}", reaction.equation
            laws = [self._law(key, reaction, reaction.forward_orders, equation.reactants, unknowns)]
            if back := reaction.reverse:
                orders = reaction.reverse_orders
                laws.append(self._law(f"{key}.reverse", back, orders, equation.products, unknowns))
            self._laws.append(laws)
            self._enthalpies.append(_enthalpy(f"{key}.enthalpy", reaction, unknowns, number == 1))

    def _law(
        self,
        key: str,
        law: RateLaw,
        orders: dict[str, float],
        consumed: Mapping[str, float],
        unknowns: Unknowns,
    ) -> _Law:
        # Pivoting at infinite temperature would make 8 % on the activation energy a factor of
        # ten on the rate, so a pre-exponential factor pivots at the starting temperature.
        reference = law.at or self._start
        name = f"{key}.k" if law.k else f"{key}.pre_exponential"
        activity = unknowns.add(name, law.constant.quantity, "activity", logarithmic=True, own=True)
        energy = unknowns.value(f"{key}.activation_energy", law.activation_energy, own=True)
        return _Law(
            activity, law.log_k(reference), energy / GAS_CONSTANT, reference, orders, consumed
        )

    @property
    def independent_reactions(self) -> int:
        changes = [[r.equation.change(s) for s in self._scales] for r in self._reactions]
        return int(np.linalg.matrix_rank(changes))

    def is_autocatalyst(self, species: str) -> bool:
        return any(
            r.forward_orders.get(species, 0) > 0 and r.equation.change(species) > 0
            for r in self._reactions
        )

    def secondary_makers(self, species: Collection[str]) -> list[State]:
        """The activities of the reactions, after the first, that make any of `species`."""
        later = zip(self._reactions[1:], self._laws[1:], strict=True)
        return [laws[0].activity for r, laws in later if r.equation.products.keys() & species]

    def rates(self, c: Mapping[str, ca.SX], temperature: ca.SX) -> list[ca.SX]:
        """Each reaction's net rate, in mol/m^3/s."""
        both = [[self._rate(law, c, temperature) for law in laws] for laws in self._laws]
        return [forward - sum(back) for forward, *back in both]

    def _rate(self, law: _Law, c: Mapping[str, ca.SX], temperature: ca.SX) -> ca.SX:
        exponent = law.log_k + law.activity.symbol
        exponent -= law.barrier * (1 / temperature - 1 / law.reference)
        rate = ca.exp(ca.fmin(exponent, _LARGEST_EXPONENT))
        for species, order in law.orders.items():
            # Not fmax, whose derivative at zero is a half.
            amount, trace = c[species] * (c[species] >= 0), _TRACE * self._scales[species]
            if order >= 1 and order == int(order):
                rate *= amount ** int(order)
            elif order > 0 or species in law.consumed:  # finite slope at zero, and no rate there
                rate *= amount * (amount + trace) ** (order - 1)
            elif order:
                rate *= (amount + trace) ** order
        return rate

    def production(self, species: str, rates: list[ca.SX]) -> ca.SX:
        pairs = zip(self._reactions, rates, strict=True)
        return sum((r.equation.change(species) * rate for r, rate in pairs), ca.SX(0))

    def heat(self, rates: list[ca.SX]) -> ca.SX:
        """W/m^3."""
        return -sum(h * rate for h, rate in zip(self._enthalpies, rates, strict=True))

    def order_error(self, c: Mapping[str, State], states: States) -> ca.SX:
        """The factor on the main reaction's rate that comes of its orders being off.

        They are the orders in its scarcest charged reactant and in those that are not charged.
        A file whose k is exact has no error.
        """
        main, exponent = self._laws[0][0], ca.SX(0)
        charged = {s: c[s].mean / needed for s, needed in main.consumed.items() if c[s].mean}
        scarcest = min(charged, key=charged.__getitem__, default=None)
        for species in main.consumed if main.activity.sd else ():
            amount = ca.fmax(c[species].symbol, 0)
            if species == scarcest:
                share = _RESIDUE + (1 - _RESIDUE) * amount / c[species].mean
            elif species not in charged:
                share = _RESIDUE**2 + amount / (_USUAL_BUILD_UP * self._scales[species])
            else:
                continue
            error = states.add(State(f"order in {species}", 0.0, tuning.ORDER_ERROR, own=True))
            exponent += error.symbol * ca.log(share)
        return ca.exp(exponent)

    def drift_with_conversion(self, rates: list[ca.SX]) -> ca.SX:
        """Let each k wander as its reaction proceeds, which absorbs a slightly wrong rate law.

        Returns the share of the main reaction that takes place in a second.
        """
        speeds = []
        for laws, rate in zip(self._laws, rates, strict=True):
            speeds.append(ca.fabs(rate) / min(self._scales[s] for s in laws[0].consumed))
            for law in laws:
                law.activity.drift += (self._mismatch * law.activity.sd) ** 2 * speeds[-1]
        return speeds[0]
