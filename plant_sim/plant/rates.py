"""Power-law kinetics. Each direction of a reaction is a step of its own."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from plant_sim.plant.conditions import Conditions
from supervisor.config import Reactor
from supervisor.config.chemistry import RateLaw, Reaction
from supervisor.config.units import GAS_CONSTANT

# An explosion is over in less time than the floating-point clock can resolve. The rate of a step
# is therefore limited to _MAX_TURNOVER, or to _MAX_SPEED_UP times its initial rate if that is more.
_MAX_TURNOVER = 100.0  # 1/s
_MAX_SPEED_UP = 1e3
_TRACE = 1e-7  # of the largest concentration


class Step(NamedTuple):
    log_factor: float
    activation_temperature: float
    largest_log_k: float
    orders: tuple[tuple[int, float], ...]
    low_order_reactants: tuple[int, ...]
    """Reactants whose order is too low to stop the step smoothly when they run out."""
    changes: tuple[tuple[int, float], ...]
    heat: float


class Kinetics:
    """The species and reactions of a vessel whose state holds the species from `first_index` on."""

    def __init__(self, reactor: Reactor, reactions: Sequence[Reaction], first_index: int) -> None:
        assert reactor.vessel.temperature
        named = [s for r in reactions for s in (*r.equation.reactants, *r.equation.products)]
        species = dict.fromkeys([*reactor.species, *named])
        self.indices = {name: index for index, name in enumerate(species, start=first_index)}
        self.charge = [reactor.charge[s].value if s in reactor.charge else 0.0 for s in species]
        sources = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
        self.scale = max((c.value for source in sources for c in source.values()), default=0) or 1.0
        """The largest concentration in the charge and the feeds."""
        self.trace = _TRACE * self.scale
        """The concentration at which a reactant with an order under one counts as used up."""
        self._initial_temperature = reactor.vessel.temperature.value
        self._steps = [list(self._directions(reaction)) for reaction in reactions]

    def network(self, conditions: Conditions, quenched: bool) -> list[tuple[float, Step]]:
        """Every step, with the factor that faults or a quench apply to its rate."""
        return [
            (0.0 if quenched else conditions.activity_of(number), step)
            for number, directions in enumerate(self._steps, start=1)
            for step in directions
        ]

    def _directions(self, reaction: Reaction) -> Iterator[Step]:
        yield self._step(reaction, reaction, reaction.forward_orders, 1)
        if reaction.reverse:
            yield self._step(reaction, reaction.reverse, reaction.reverse_orders, -1)

    def _step(self, reaction: Reaction, law: RateLaw, orders: dict[str, float], sign: int) -> Step:
        indices, temperature = self.indices, self._initial_temperature
        activation_temperature = law.activation_energy.value / GAS_CONSTANT
        log_k = law.log_k(temperature)
        fastest = math.log(_MAX_TURNOVER) - (sum(orders.values()) - 1) * math.log(self.scale)
        changes = {s: sign * change for s in indices if (change := reaction.equation.change(s))}
        return Step(
            log_k + activation_temperature / temperature,
            activation_temperature,
            max(fastest, log_k + math.log(_MAX_SPEED_UP)),
            tuple((indices[s], order) for s, order in orders.items() if order),
            tuple(indices[s] for s, change in changes.items() if change < 0 and orders[s] < 1),
            tuple((indices[s], change) for s, change in changes.items()),
            -sign * reaction.enthalpy.value,
        )


def react(
    network: Sequence[tuple[float, Step]],
    state: list[float],
    temperature: float,
    trace: float,
    slopes: list[float],
) -> float:
    """Add each species' rate of formation to `slopes`, and return the heat released in W/m^3."""
    released = 0.0
    for activity, (log_factor, activation, largest, orders, low_order, changes, heat) in network:
        log_k = log_factor - activation / temperature
        rate = activity * math.exp(log_k if log_k < largest else largest)
        for index, order in orders:
            amount = state[index]
            if order == 1.0:
                rate *= amount if amount > 0.0 else 0.0
            elif order > 0.0:
                rate *= amount**order if amount > 0.0 else 0.0
            else:
                rate *= max(amount, trace) ** order
        for index in low_order:
            amount = max(state[index], 0.0)
            rate *= amount / (amount + trace)
        for index, change in changes:
            slopes[index] += change * rate
        released += heat * rate
    return released
