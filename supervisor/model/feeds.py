"""What flows into a stirred vessel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import casadi as ca

from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.model.recipe import FIRST_FEED
from supervisor.model.states import State, States
from supervisor.model.unknowns import Unknowns

_RUNS_DRY = 0.1  # reaction times over which a feed dwindles


class Inflow(NamedTuple):
    flow: ca.SX
    concentrations: dict[str, ca.SX]
    temperature: float
    meter: State | None
    """The true flow over what its meter shows."""


def inflows(reactor: Reactor, states: States, unknowns: Unknowns, u: ca.SX) -> Iterator[Inflow]:
    meters = (tag for tag, sensor in reactor.sensors.items() if sensor.measures == "feed_rate")
    metered = set(map(reactor.feed_of, meters))
    for place, (name, feed) in enumerate(reactor.feeds.items(), start=FIRST_FEED):
        factor = unknowns.add(f"feeds.{name}.rate", feed.rate, "flow", logarithmic=False)
        fed = {
            species: unknowns.value(f"feeds.{name}.concentrations.{species}", given)
            for species, given in feed.concentrations.items()
        }
        flow = u[place] * factor.symbol
        if math.isfinite(feed.volume) and name not in metered:
            flow = _until_empty(name, feed, flow, states, reactor.reaction_time)
        yield Inflow(flow, fed, feed.temperature, factor if name in metered else None)


def _until_empty(name: str, feed: Feed, flow: ca.SX, states: States, pace: float) -> ca.SX:
    """Without a meter, only the model can know that a feed which runs fast ends early."""
    last_drops = feed.rate.value * _RUNS_DRY * pace / feed.volume
    left = states.add(State(f"{name} left", 1 + last_drops, tolerance=1e-3))
    flow *= ca.tanh(ca.fmax(left.symbol, 0) / last_drops)
    left.slope = -flow / feed.volume
    return flow
