"""Checks the head space, the solvent and the condenser against the rest of a reactor file."""

import math

from supervisor.config.equipment import Tube
from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.sections import Sections
from supervisor.config.sensors import CONDENSER_COOLANT
from supervisor.config.units import bar, celsius

_SUPERHEAT = 3.0  # K by which solutes may have raised the boiling point at the start


def check_pressure(reactor: Sections) -> None:
    if isinstance(reactor.vessel, Tube):
        for key in ("solvent", "gases", "condenser"):
            if getattr(reactor, key):
                raise KeyedError((key,), "a tube has no head space; remove this section")
    _check_room(reactor)
    _check_start(reactor)
    _check_gases(reactor)
    _check_condenser(reactor)
    _check_trips(reactor)


def _check_room(reactor: Sections) -> None:
    vessel = reactor.vessel
    if vessel.closed and not vessel.capacity:
        message = "a closed vessel needs its 'capacity', liquid and head space together"
        raise KeyedError(("vessel", "vent"), f"{message}; add like 'capacity: 5 m^3'")
    if not (vessel.capacity and vessel.volume):
        return
    held, room = vessel.volume, f"{1e3 * vessel.capacity:g} L"
    full = vessel.capacity * (1 - 1e-9 if vessel.closed else 1 + 1e-9)
    if held > full:
        message = f"{room} leaves no head space over the charge of {1e3 * held:g} L"
        raise KeyedError(("vessel", "capacity"), f"{message}; correct either")
    for name, feed in () if vessel.overflow else reactor.feeds.items():
        path: KeyPath = ("feeds", feed.part_of or name, "mass" if feed.mass else "volume")
        if math.isinf(feed.volume):
            raise KeyedError(path, f"has no end, and would overfill {room}; add its 'volume'")
        if (held := held + feed.liquid * feed.volume) > full:
            message = f"brings the liquid to {1e3 * held:g} L, and 'vessel.capacity' is {room}"
            raise KeyedError(path, f"{message}; correct either")


def _check_start(reactor: Sections) -> None:
    vessel, start = reactor.vessel, reactor.vessel.starting_pressure
    if vessel.max_pressure and start >= vessel.max_pressure:
        raise KeyedError(
            ("vessel", "max_pressure"),
            f"{bar(vessel.max_pressure)} is not above the pressure at the start, {bar(start)}; "
            "for a gauge pressure write barg or psig",
        )
    if not (reactor.solvent and vessel.temperature):
        return
    boils = reactor.solvent.curve.boiling_point(start)
    if vessel.temperature.value > boils + _SUPERHEAT:
        raise KeyedError(
            ("vessel", "pressure" if vessel.pressure else "temperature"),
            f"at {bar(start)} the solvent boils at {celsius(boils)}, so the batch cannot start at "
            f"{celsius(vessel.temperature.value)}; 'pressure' includes the solvent's vapour, "
            "and is absolute unless written in barg or psig",
        )


def _check_gases(reactor: Sections) -> None:
    reactions = [r for mechanism in reactor.models.values() for r in mechanism.reactions]
    made = {species for reaction in reactions for species in reaction.equation.products}
    sources = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
    needed = set[str]().union(*sources, *(reaction.forward_orders for reaction in reactions))
    for index, gas in enumerate(reactor.gases):
        if gas not in made:
            message = f"no reaction makes '{gas}'; {suggest(gas, sorted(made))}"
            raise KeyedError(("gases", index), message)
        if gas in needed:
            message = f"'{gas}' leaves the liquid at once, so it cannot be charged, fed or react"
            raise KeyedError(("gases", index), f"{message}; name the dissolved form otherwise")
        if gas in reactor.gases[:index]:
            raise KeyedError(("gases", index), f"'{gas}' is listed twice; remove one")


def _check_condenser(reactor: Sections) -> None:
    condenser, roles = reactor.condenser, {s.measures for s in reactor.sensors.values()}
    if condenser and not reactor.solvent:
        example = "solvent: {boiling_point: 64.6 degC, heat_of_vaporisation: 35.3 kJ/mol}"
        raise KeyedError(("condenser",), f"needs to know what boils; add like '{example}'")
    for tag, sensor in reactor.sensors.items():
        path = ("sensors", tag, "measures")
        if sensor.measures in ("condenser_duty", *CONDENSER_COOLANT) and not condenser:
            raise KeyedError(path, "there is no condenser; add like 'condenser: {duty: 150 kW}'")
        if sensor.measures not in CONDENSER_COOLANT:
            continue
        if missing := [role for role in CONDENSER_COOLANT if role not in roles]:
            raise KeyedError(path, f"needs a sensor that measures {missing[0]}, too")
        if not (condenser and condenser.coolant):
            example = "coolant: {heat_capacity: 4.18 kJ/kg/K, density: 1000 kg/m^3}"
            raise KeyedError(path, f"needs the condenser's 'coolant'; add '{example}'")


def _check_trips(reactor: Sections) -> None:
    control, vessel = reactor.control, reactor.vessel
    for key in ("trip_pressure", "trip_pressure_rate"):
        if getattr(control, key) and not (reactor.gauges and vessel.max_pressure):
            message = "needs 'vessel.max_pressure' and a sensor that measures pressure"
            raise KeyedError(("control", key), message)
    trip, start, limit = control.trip_pressure, vessel.starting_pressure, vessel.max_pressure
    if trip and limit and not start < trip <= limit:
        message = f"{bar(trip)} is not between the start, {bar(start)}, and the limit, {bar(limit)}"
        raise KeyedError(("control", "trip_pressure"), message)
