"""Puts the pressure limit on the scale of the temperature limit, so that one rule guards both."""

import math
from typing import Any, NamedTuple

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor

LEAST_HEAD_SPACE = 0.01
"""Of the capacity. A vessel that is any fuller is far past its limit already."""


class PressureLimit(NamedTuple):
    """A pressure's *equivalent temperature* is max_temperature + kelvins ln(p / max_pressure)."""

    pressure: float
    temperature: float
    kelvins: float

    @classmethod
    def of(cls, reactor: Reactor) -> "PressureLimit | None":
        vessel = reactor.vessel
        if not vessel.max_pressure:
            return None
        span = math.log(vessel.max_pressure / vessel.starting_pressure)
        return cls(
            vessel.max_pressure, vessel.max_temperature, tuning.PRESSURE_SCALE / min(span, 1)
        )

    def equivalent(self, pressure: Any) -> Any:
        """Of a number or a symbol."""
        return self.temperature + self.kelvins * ca.log(ca.fmax(pressure / self.pressure, 1e-6))

    def below(self, kelvins: float) -> float:
        """The pressure that is as far from its limit as a temperature so far under its own."""
        return self.pressure * math.exp(-kelvins / self.kelvins)


def final_volume(reactor: Reactor) -> float:
    doses = (
        feed.liquid * feed.volume for feed in reactor.feeds.values() if math.isfinite(feed.volume)
    )
    return (reactor.vessel.volume or 0.0) + sum(doses)


def pressure_as_filed(reactor: Reactor, temperature: float) -> float:
    """With every dose in, no gas from reactions, and no credit for a vent or a condenser."""
    vessel, solvent, start = reactor.vessel, reactor.solvent, reactor.vessel.starting_pressure
    vapour = solvent.curve.pressure(temperature) if solvent else 0.0
    if not (vessel.closed and vessel.capacity and vessel.volume and vessel.temperature):
        return max(vapour, start)
    cold = vessel.temperature.value
    pad = max(start - (solvent.curve.pressure(cold) if solvent else 0.0), 0.0)
    liquid = vessel.volume if vessel.overflow else final_volume(reactor)
    liquid *= 1 + ((solvent.expansion if solvent else None) or 0.0) * (temperature - cold)
    head = max(vessel.capacity - liquid, LEAST_HEAD_SPACE * vessel.capacity)
    return vapour + pad * temperature / cold * (vessel.capacity - vessel.volume) / head


def relief_temperature(reactor: Reactor) -> float:
    """At which `pressure_as_filed` reaches `max_pressure`; infinite if it does not."""
    limit, coldest, hottest = reactor.vessel.max_pressure, 150.0, 1200.0
    if not limit or pressure_as_filed(reactor, hottest) <= limit:
        return math.inf
    if pressure_as_filed(reactor, coldest) >= limit:
        return coldest
    from scipy.optimize import brentq  # slow to import, and most files never need it

    return float(brentq(lambda t: pressure_as_filed(reactor, t) - limit, coldest, hottest))


def temperature_limit(reactor: Reactor) -> float:
    """For the layers that know only temperatures: that of whichever limit comes first."""
    return min(reactor.vessel.max_temperature, relief_temperature(reactor))


def target_temperature(reactor: Reactor) -> float:
    """The highest temperature that keeps the margin to every limit."""
    return temperature_limit(reactor) - reactor.control.margin
