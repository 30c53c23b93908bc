"""Restates what a file gives by mass in volumes and moles, before its sections are read."""

from copy import deepcopy
from typing import Any

from pydantic import ValidationError

from supervisor.config.chemistry import read_equation
from supervisor.config.equipment import Reference
from supervisor.config.errors import KeyedError, KeyPath
from supervisor.config.fields import DENSITY, MASS, MOLAR_MASS, Kind
from supervisor.config.units import Uncertain, parse_quantity

Raw = dict[Any, Any]


def by_volume(written: Raw) -> Raw:
    """Whatever is not a mass stays as it is, for its own section to judge."""
    raw = deepcopy(written)
    vessel, molar = _mapping(raw, "vessel"), _mapping(raw, "molar_masses")
    density = _exact(DENSITY, vessel, ("vessel", "density"))
    _mass_to_volume(vessel, ("vessel",), density)
    _restate(vessel, ("vessel", "heat"), "J/kg", "J/m^3", density)
    for species in (charge := _mapping(raw, "charge")):
        _to_moles(charge, ("charge", species), density, molar)
        if (mass := _given_in(charge, species, "kg")) is not None:
            weight = _molar_mass(molar, species, ("charge", species))
            charge[species] = _spelt(mass.times(1 / weight), "mol")
    for name in (feeds := _mapping(raw, "feeds")):
        feed, path = _mapping(feeds, name), ("feeds", name)
        _gas_by_volume(feed, path)
        own = _exact(DENSITY, feed, (*path, "density")) or density
        _mass_to_volume(feed, path, own)
        _restate(feed, (*path, "rate"), "kg/s", "m^3/s", own and 1 / own)
        _restate(feed, (*path, "heat"), "J/kg", "J/m^3", own)
        _restate(feed, (*path, "heat_capacity"), "J/kg/K", "J/m^3/K", own)
        for species in (fed := _mapping(feed, "concentrations")):
            _to_moles(fed, (*path, "concentrations", species), own, molar)
    _restate(_mapping(raw, "decomposition"), ("decomposition", "heat"), "J/kg", "J/m^3", density)
    _restate_steps(raw, (), density)
    exchanger = _mapping(raw, "exchanger")
    _restate(exchanger, ("exchanger", "flow"), "kg/s", "m^3/s", density and 1 / density)
    for name in (models := _mapping(raw, "models")):
        reactions = _mapping(models, name).get("reactions")
        for index, reaction in enumerate(reactions if isinstance(reactions, list) else ()):
            _enthalpy_to_moles(reaction, ("models", name, "reactions", index), molar)
    return raw


def _restate_steps(owner: Raw, path: KeyPath, density: float | None) -> None:
    steps = owner.get("steps")
    for index, step in enumerate(steps if isinstance(steps, list) else ()):
        if isinstance(step, dict):
            place = (*path, "steps", index)
            heat = (*place, "decomposition", "heat")
            _restate(_mapping(step, "decomposition"), heat, "J/kg", "J/m^3", density)
            _restate_steps(step, place, density)


def _gas_by_volume(feed: Raw, path: KeyPath) -> None:
    """A gas is held in cubic metres at its reference conditions."""
    units = {"rate": "{}/s", "volume": "{}", "heat": "J/{}"}
    given = {key: _given_in(feed, key, unit.format("Nm^3")) for key, unit in units.items()}
    if "reference" not in feed:
        for key in (key for key, quantity in given.items() if quantity):
            example = "reference: {temperature: 0 degC, pressure: 1.01325 bar}"
            raise KeyedError((*path, key), f"is of a gas; state its conditions, like '{example}'")
        return
    for key in (key for key in (*units, "mass", "density") if key in feed):
        if not (quantity := given.get(key)):
            raise KeyedError((*path, key), "a gas takes its rate, volume and heat with Nm^3")
        feed[key] = _spelt(quantity, units[key].format("m^3"))
    try:
        moles = Reference.model_validate(feed["reference"]).moles
    except ValidationError:  # its own section reports it
        moles = 1.0
    feed.setdefault("temperature", "20 degC")
    for species in (fed := _mapping(feed, "concentrations")):
        if not (share := _given_in(fed, species, "%")) or share.value > 1 + 1e-9:
            raise KeyedError((*path, "concentrations", species), "write a gas's share like '100%'")
        fed[species] = _spelt(share.times(moles), "mol/m^3")


def _mapping(parent: Raw, key: object) -> Raw:
    """A copy of its own, since a YAML alias shares one mapping between several places."""
    if not isinstance(parent.get(key), dict):
        return {}
    parent[key] = child = dict(parent[key])
    return child


def _exact(kind: Kind, section: Raw, path: KeyPath) -> float | None:
    try:
        return None if section.get(path[-1]) is None else kind.exact(section[path[-1]])
    except ValueError as error:
        raise KeyedError(path, str(error)) from None


def _given_in(section: Raw, key: object, unit: str) -> Uncertain | None:
    try:
        quantity, found = parse_quantity(section.get(key), "")
    except ValueError:
        return None
    return quantity if found.measures(unit) else None


def _spelt(quantity: Uncertain, unit: str) -> str:
    spread = f" +- {quantity.sd:.15e} {unit}" if quantity.sd else ""
    return f"{quantity.value:.15e} {unit}{spread}"


def _restate(section: Raw, path: KeyPath, unit: str, wanted: str, factor: float | None) -> None:
    if (quantity := _given_in(section, path[-1], unit)) is None:
        return
    if factor is None:
        raise KeyedError(
            path, "is by mass, which needs a 'density'; add like 'density: 950 kg/m^3'"
        )
    if quantity.value < 0:
        raise KeyedError(path, f"'{section[path[-1]]}' is below zero; write it without the sign")
    section[path[-1]] = _spelt(quantity.times(factor), wanted)


def _mass_to_volume(section: Raw, path: KeyPath, density: float | None) -> None:
    if _given_in(section, "volume", "kg"):
        raise KeyedError((*path, "volume"), "a mass is not a volume; call the key 'mass'")
    if _exact(MASS, section, (*path, "mass")) is None:
        return
    if "volume" in section:
        raise KeyedError((*path, "mass"), "give either 'mass' or 'volume', and not both")
    restated = {"mass": section["mass"]}
    _restate(restated, (*path, "mass"), "kg", "m^3", density and 1 / density)
    section["volume"] = restated["mass"]


def _molar_mass(molar: Raw, species: str, path: KeyPath) -> float:
    if (weight := _exact(MOLAR_MASS, molar, ("molar_masses", species))) is None:
        raise KeyedError(path, f"is by mass; add like 'molar_masses: {{{species}: 104 g/mol}}'")
    return weight


def _to_moles(section: Raw, path: KeyPath, density: float | None, molar: Raw) -> None:
    species = str(path[-1])
    _restate(section, path, "mol/kg", "mol/m^3", density)
    if _given_in(section, species, "kg/m^3"):
        _restate(section, path, "kg/m^3", "mol/m^3", 1 / _molar_mass(molar, species, path))
    elif share := _given_in(section, species, "wt %"):
        if share.value > 1 + 1e-9:
            raise KeyedError(path, f"'{section[species]}' is more than the whole")
        weight = _molar_mass(molar, species, path)
        _restate(section, path, "wt %", "mol/m^3", density and density / weight)


def _enthalpy_to_moles(reaction: object, path: KeyPath, molar: Raw) -> None:
    """Per mass of the equation's first reactant."""
    if not isinstance(reaction, dict) or not (heat := _given_in(reaction, "enthalpy", "J/kg")):
        return
    try:
        species, count = next(iter(read_equation(reaction.get("equation")).reactants.items()))
    except ValueError as error:
        raise KeyedError((*path, "equation"), str(error)) from None
    weight = _molar_mass(molar, species, (*path, "enthalpy"))
    reaction["enthalpy"] = _spelt(heat.times(count * weight), "J/mol")
