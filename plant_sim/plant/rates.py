"""Power-law reactions in plain floats, each direction as a step of its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from supervisor.config.chemistry import RateLaw, Reaction
from supervisor.config.units import GAS_CONSTANT

# An explosion is over in less time than a float can add to the clock. So a step is held to this
# many turnovers a second, unless it starts within a factor of _HEADROOM of that speed.
_FASTEST = 100.0
_HEADROOM = 1e3
TRACE = 1e-7
"""Of the largest concentration: where a reactant with an order under one runs out."""


class Step(NamedTuple):
    log_factor: float
    barrier: float
    largest_log_k: float
    orders: tuple[tuple[int, float], ...]
    fading: tuple[int, ...]
    """Reactants whose order is too low to stop the step smoothly when they run out."""
    changes: tuple[tuple[int, float], ...]
    heat: float


def steps(
    reactions: Sequence[Reaction], places: Mapping[str, int], temperature: float, scale: float
) -> Iterator[Step]:
    """`places` are the species' indices in the state; the other two describe the charge."""

    def step(reaction: Reaction, law: RateLaw, orders: dict[str, float], sign: int) -> Step:
        barrier = law.activation_energy.value / GAS_CONSTANT
        log_k = law.log_k(temperature)
        fastest = math.log(_FASTEST) - (sum(orders.values()) - 1) * math.log(scale)
        changes = {s: sign * change for s in places if (change := reaction.equation.change(s))}
        return Step(
            log_k + barrier / temperature,
            barrier,
            max(fastest, log_k + math.log(_HEADROOM)),
            tuple((places[s], order) for s, order in orders.items() if order),
            tuple(places[s] for s, change in changes.items() if change < 0 and orders[s] < 1),
            tuple((places[s], change) for s, change in changes.items()),
            -sign * reaction.enthalpy.value,
        )

    for reaction in reactions:
        yield step(reaction, reaction, reaction.forward_orders, 1)
        if reaction.reverse:
            yield step(reaction, reaction.reverse, reaction.reverse_orders, -1)


def react(
    network: Sequence[tuple[float, Step]],
    state: list[float],
    temperature: float,
    trace: float,
    slopes: list[float],
) -> float:
    """Add what each species gains to `slopes`, and return the heat released in W/m^3."""
    released = 0.0
    for activity, (log_factor, barrier, largest, orders, fading, changes, heat) in network:
        log_k = log_factor - barrier / temperature
        rate = activity * math.exp(log_k if log_k < largest else largest)
        for place, order in orders:
            amount = state[place]
            if order == 1.0:
                rate *= amount if amount > 0.0 else 0.0
            elif order > 0.0:
                rate *= amount**order if amount > 0.0 else 0.0
            else:
                rate *= max(amount, trace) ** order
        for place in fading:
            amount = max(state[place], 0.0)
            rate *= amount / (amount + trace)
        for place, change in changes:
            slopes[place] += change * rate
        released += heat * rate
    return released
