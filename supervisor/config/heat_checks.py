"""Checks what a heat balance rests on: a calorimeter's figures, and the tags that go with them."""

import math

from supervisor.config.equipment import Tube
from supervisor.config.errors import KeyedError, KeyPath, dotted, suggest
from supervisor.config.sections import Sections
from supervisor.config.sensors import COOLANT
from supervisor.config.units import celsius


def check_heats(reactor: Sections) -> None:
    _check_sensors(reactor)
    vessel, feeds = reactor.vessel, reactor.feeds.items()
    for species in reactor.molar_masses.keys() - reactor.species:
        message = f"'{species}' is not a species; {suggest(species, reactor.species)}"
        raise KeyedError(("molar_masses", species), message)
    for name, feed in feeds:
        if feed.accumulation is not None and not (feed.heat or reactor.models):
            message = "is a share of the feed's 'heat'; add like 'heat: 945 kJ/L +- 10%'"
            raise KeyedError(("feeds", name, "accumulation"), message)
        if feed.heat_capacity and isinstance(vessel, Tube):
            message = "is the fluid's in a tube; give it as 'vessel.heat_capacity'"
            raise KeyedError(("feeds", name, "heat_capacity"), message)
    stated: list[KeyPath] = [
        ("feeds", feed.part_of or name, "heat") for name, feed in feeds if feed.heat
    ]
    stated += [("vessel", "heat")] if vessel.heat else []
    stated += [("steps",)] * any(stage.initiation for stage in reactor.stages)
    for path in reactor.decompositions:
        _check_decomposition(reactor, path, bool(stated))
    if stated:
        _check_balance(reactor, stated[0])


def _check_decomposition(reactor: Sections, path: KeyPath, has_heat: bool) -> None:
    found, limit = reactor.decompositions[path]
    if not (has_heat or reactor.models):
        message = "needs the synthesis beside it; add 'heat' to a feed or to the vessel"
        raise KeyedError(path, message)
    if not (found.td24 or reactor.vessel.density):
        raise KeyedError((*path, "onset"), "needs the vessel's 'density'; add it")
    if found.onset and found.onset <= limit:
        message = f"is not above 'max_temperature', {celsius(limit)}"
        raise KeyedError((*path, "onset"), f"{message}; lower the limit")


def _check_balance(reactor: Sections, cause: KeyPath) -> None:
    """A heat that is stated must not silently go without its protection."""
    vessel, roles = reactor.vessel, {sensor.measures for sensor in reactor.sensors.values()}
    if isinstance(vessel, Tube) or vessel.overflow:
        raise KeyedError(cause, "a continuous reactor needs 'models'; remove this line")
    needed = {
        "volume: 4 m^3": vessel.volume,
        "temperature: 47 degC": vessel.temperature,
        "heat_capacity: 4000 kJ/m^3/K": reactor.initial_heat_capacity,
        "ua: 32 kW/K +- 30%": vessel.ua or not reactor.jacket,
    }
    for line, given in needed.items():
        if not given:
            missing = f"'{line.split(':')[0]}' is missing, and {dotted(cause)} needs it"
            raise KeyedError(("vessel",), f"{missing}; add like '{line}'")
    for name, feed in reactor.feeds.items():
        if feed.heat and math.isinf(feed.volume):
            raise KeyedError(("feeds", name), "its 'heat' needs the dose's 'volume' or 'mass'")
    if reactor.models and not any(stage.initiation for stage in reactor.stages):
        return
    for role in ("temperature", "jacket_temperature") if reactor.jacket else ("temperature",):
        if role not in roles:
            raise KeyedError(("sensors",), f"{dotted(cause)} needs a sensor that measures {role}")
    for name in (name for name, tags in reactor.meters.items() if not tags):
        message = f"{dotted(cause)} needs a sensor that measures feed_rate or feed_amount"
        raise KeyedError(("sensors",), f"{message} of '{name}'")


def _check_sensors(reactor: Sections) -> None:
    roles = {sensor.measures for sensor in reactor.sensors.values()}
    for tag, sensor in reactor.sensors.items():
        what, path = sensor.measures, ("sensors", tag)
        doses = what == "feed_amount" or (what == "batch_amount" and sensor.feed)
        if doses and reactor.feed_of(tag) not in reactor.feeds:
            message = f"name its feed with 'feed: ...'; {suggest(sensor.feed or '', reactor.feeds)}"
            raise KeyedError((*path, "feed"), message)
        if what in ("feed_rate", "feed_amount") and not reactor.per_volume(tag):
            raise KeyedError((*path, "unit"), "a mass needs the feed's or the vessel's 'density'")
        if what not in COOLANT:
            continue
        if missing := [role for role in COOLANT if role not in roles]:
            raise KeyedError((*path, "measures"), f"needs a sensor that measures {missing[0]}, too")
        if not (reactor.jacket and reactor.jacket.coolant):
            example = "coolant: {heat_capacity: 3.5 kJ/kg/K, density: 1060 kg/m^3}"
            raise KeyedError((*path, "measures"), f"needs the jacket's 'coolant'; add '{example}'")
