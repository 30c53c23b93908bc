"""What flows into a stirred vessel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import casadi as ca

from supervisor.config import Reactor
from supervisor.model.recipe import FIRST_FEED
from supervisor.model.states import State, States
from supervisor.model.unknowns import Unknowns

_RUNS_DRY = 0.1  # reaction times over which a feed dwindles


class Inflow(NamedTuple):
    flow: ca.SX
    concentrations: dict[str, ca.SX]
    temperature: float
    states: tuple[State, ...]
    """In the order of `FeedStates`."""
    liquid: float
    """The share of the flow that adds volume."""


def inflows(reactor: Reactor, states: States, unknowns: Unknowns, u: ca.SX) -> Iterator[Inflow]:
    for place, (name, feed) in enumerate(reactor.feeds.items(), start=FIRST_FEED):
        factor = unknowns.add(f"feeds.{name}.rate", feed.rate, "flow", logarithmic=False)
        fed = {
            species: unknowns.value(f"feeds.{name}.concentrations.{species}", given)
            for species, given in feed.concentrations.items()
        }
        flow = u[place] * factor.symbol
        if math.isinf(feed.volume) or reactor.meters[name]:
            yield Inflow(flow, fed, feed.temperature, (factor,), feed.liquid)
            continue
        # Without a meter, only the heat tells when a dose runs, and so when it is all in.
        running = states.add(State(f"{name} running", 1.0, 0.0, 0.0, 1.0))
        last_drops = feed.rate.value * _RUNS_DRY * reactor.reaction_time / feed.volume
        left = states.add(State(f"{name} left", 1.0, tolerance=1e-3))
        flow *= running.symbol * ca.tanh(ca.fmax(left.symbol / last_drops + 1, 0))
        left.slope = -flow / feed.volume
        yield Inflow(flow, fed, feed.temperature, (factor, running, left), feed.liquid)
