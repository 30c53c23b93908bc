"""Draws what goes wrong in a batch: which fault, when, how badly and for how long."""

import math
from random import Random
from typing import Any

from plant_sim.plant.faults import EQUIPMENT_FAULTS, Fault
from supervisor.config import Reactor

_LATEST = 0.45  # of the batch's duration; a fault after that meets little reactant


def _fault(name: str, **values: Any) -> Fault:
    return EQUIPMENT_FAULTS[name].model_construct(fault=name, **values)


def mishaps(reactor: Reactor) -> list[str]:
    """Those that can befall this reactor, each as likely as the next."""
    names = ["none", "overcharge", "contamination"]
    if reactor.jacket:
        names += ["partial cooling loss", "total cooling loss", "warm coolant", "fouling"]
        names += ["stirrer failure", "wrong set point", "stuck jacket valve", "steam leak"]
    if reactor.feeds:
        names += ["fast dosing", *["cold dosing"] * bool(reactor.jacket)]
    return names


def draw_mishap(name: str, reactor: Reactor, duration: float, random: Random) -> Fault | None:
    """Temperatures scale with the room between the recipe and the limit."""
    assert reactor.vessel.temperature
    between = random.uniform
    usual = max(reactor.setpoint.values) if reactor.setpoint else reactor.vessel.temperature.value
    room = reactor.vessel.max_temperature - usual
    at = between(0.02, _LATEST) * duration
    repaired = at + between(0.04, 0.3) * duration
    match name:
        case "partial cooling loss":
            return _fault("cooling_loss", at=at, remaining=between(0.15, 0.9))
        case "total cooling loss":
            return _fault("cooling_loss", at=at, until=repaired, remaining=0.0)
        case "warm coolant":
            warmth = usual + between(-0.4, 0.4) * room
            return _fault("warm_coolant", at=at, until=repaired, temperature=warmth)
        case "fouling":
            over = between(0.1, 0.4) * duration
            return _fault("fouling", at=at / 2, over=over, remaining=between(0.15, 0.8))
        case "stirrer failure":
            until = random.choice((repaired, math.inf))
            return _fault("stirrer_failure", at=at, until=until, remaining=between(0.15, 0.6))
        case "wrong set point":
            return _fault(
                "wrong_setpoint", at=random.choice((0.0, at)), by=between(0.05, 0.8) * room
            )
        case "stuck jacket valve":
            return _fault("stuck_jacket_valve", at=at, until=repaired + 0.1 * duration)
        case "steam leak":
            return _fault("steam_leak", at=at, by=between(0.05, 0.8) * room)
        case "contamination":
            return _fault("changed_activity", at=random.choice((0.0, at)), to=between(1.1, 3.0))
        case "fast dosing":
            return _fault("wrong_feed_rate", at=at / 2, to=between(1.2, 4.0))
        case "cold dosing":
            until = between(0.2, 0.6) * duration
            return _fault("wrong_setpoint", until=until, by=-between(0.3, 1.3) * room)
        case "overcharge" if reactor.charge:
            species = max(reactor.charge, key=lambda name: reactor.charge[name].value)
            extra = between(0.05, 0.6) * reactor.charge[species].value
            return _fault("overcharge", species=species, by=extra)
    return None
