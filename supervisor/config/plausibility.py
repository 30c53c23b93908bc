"""Holds a reactor's values to what is physically possible, and to what plants really have.

The usual ranges are wide. They are there to catch a wrong unit, which is off by 60, 273 or 1000.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from supervisor.config.chemistry import Mechanism, RateLaw
from supervisor.config.equipment import Tube
from supervisor.config.errors import KeyedError, KeyPath, dotted
from supervisor.config.sections import Sections
from supervisor.config.sensors import TEMPERATURES
from supervisor.config.timeline import unrolled
from supervisor.config.units import Uncertain, celsius, duration, parse_unit

_DENSEST = 300e3  # mol/m^3; diamond has 292 mol/L
_FAR = 150.0  # K between temperatures that belong to one process
_FAR_LIMIT = 250.0  # K from the recipe to the limit
_LEAST_RISE = 0.5  # K
_YEAR = 365 * 86400.0


class Usual(NamedTuple):
    low: float
    high: float
    unit: str


_TEMPERATURE = Usual(-110, 1000, "°C")
_VOLUME = Usual(1e-6, 2e6, "L")
_LIQUID_DENSITY = Usual(400, 3500, "kg/m³")
_DENSITY = Usual(0.01, 20_000, "kg/m³")
_LIQUID_HEAT_CAPACITY = Usual(500, 10_000, "kJ/m³/K")
_HEAT_CAPACITY = Usual(0.05, 10_000, "kJ/m³/K")
_MOLAR_HEAT_CAPACITY = Usual(10, 5000, "J/mol/K")
_CONDUCTIVITY = Usual(0.003, 500, "W/m/K")
_CONCENTRATION = Usual(0, 60, "mol/L")  # water has 55.5
_ENTHALPY = Usual(-10_000, 10_000, "kJ/mol")
_ACTIVATION = Usual(2, 1000, "kJ/mol")
_HEAT = Usual(5, 50_000, "kJ/L")
_MOLAR_MASS = Usual(1, 5000, "g/mol")
_LAG = Usual(0, 120, "min")
_STEP = Usual(0, 50, "K")
_NOISE = Usual(0, 10, "K")
_TRIP_RATE = Usual(0.005, 1000, "K/min")
_STIRRING = Usual(0, 50, "kW/m³")
_RECIPE = Usual(0, 30, "days")
_COOLING_TIME = (5.0, 100 * 3600.0)
_FILLING_TIME = (5.0, _YEAR / 4)

Valued = tuple[KeyPath, Uncertain | float | None]


def refuse_the_impossible(reactor: Sections) -> None:
    for path, amount in _concentrations(reactor):
        if amount.value > _DENSEST:
            raise KeyedError(
                path,
                f"comes to {amount.value / 1000:.4g} mol/L, which no substance has (water has 55); "
                "check its unit, and that of the volume",
            )


def implausible(reactor: Sections) -> Iterator[str]:
    """A warning for each value that is possible, but far from what plants have."""
    for (path, given), usual in _with_usual_ranges(reactor):
        value = given.value if isinstance(given, Uncertain) else given
        if value and math.isfinite(value):
            shown = parse_unit(usual.unit).from_si(value)
            if not usual.low <= shown <= usual.high:
                yield (
                    f"{dotted(path)} comes to {shown:.4g} {usual.unit}, outside the usual "
                    f"{usual.low:g} to {usual.high:g}; check its unit."
                )
    yield from _on_temperatures(reactor)
    yield from _on_time_scales(reactor)
    for name, mechanism in reactor.models.items():
        yield from _on_mechanism(reactor, name, mechanism)


def _concentrations(reactor: Sections) -> Iterator[tuple[KeyPath, Uncertain]]:
    for species, amount in reactor.charge.items():
        yield ("charge", species), amount
    for name, feed in reactor.whole_feeds.items():
        for species, amount in feed.concentrations.items():
            yield ("feeds", name, "concentrations", species), amount


def _rate_laws(name: str, mechanism: Mechanism) -> Iterator[tuple[KeyPath, RateLaw]]:
    for index, reaction in enumerate(mechanism.reactions):
        yield (path := ("models", name, "reactions", index)), reaction
        if reaction.reverse:
            yield (*path, "reverse"), reaction.reverse


def _recipe_temperatures(reactor: Sections) -> Iterator[tuple[KeyPath, float]]:
    if start := reactor.vessel.temperature:
        yield ("vessel", "temperature"), start.value
    if reactor.setpoint and (reactor.controller or (reactor.jacket and reactor.jacket.setpoint)):
        for value in dict.fromkeys(reactor.setpoint.values):
            yield ("controller" if reactor.controller else "jacket", "setpoint"), value


def _temperatures(reactor: Sections) -> Iterator[Valued]:
    yield from _recipe_temperatures(reactor)
    for key in ("max_temperature", "boiling_point", "ambient"):
        yield ("vessel", key), getattr(reactor.vessel, key)
    for key in ("min", "max", "temperature") if reactor.jacket else ():
        yield ("jacket", key), getattr(reactor.jacket, key)
    for name, feed in reactor.whole_feeds.items():
        yield ("feeds", name, "temperature"), feed.temperature
    for path, step in dict(unrolled(reactor.steps)).items():
        yield (*path, "max_temperature"), step.max_temperature
        yield (*path, "boiling_point"), step.boiling_point
    yield ("control", "trip_temperature"), reactor.control.trip_temperature


def _with_usual_ranges(reactor: Sections) -> Iterator[tuple[Valued, Usual]]:
    vessel, control = reactor.vessel, reactor.control
    yield from ((valued, _TEMPERATURE) for valued in _temperatures(reactor))
    yield from ((valued, _CONCENTRATION) for valued in _concentrations(reactor))
    capacity = ("vessel", "heat_capacity"), reactor.initial_heat_capacity
    if isinstance(vessel, Tube):  # it may hold a gas
        yield capacity, _HEAT_CAPACITY
        yield (("vessel", "density"), vessel.density), _DENSITY
        yield (("vessel", "conductivity"), vessel.conductivity), _CONDUCTIVITY
        yield (("vessel", "wall", "conductivity"), vessel.wall.conductivity), _CONDUCTIVITY
        wall = ("vessel", "wall", "heat_capacity"), vessel.wall.heat_capacity
        yield wall, _LIQUID_HEAT_CAPACITY
    else:
        yield capacity, _LIQUID_HEAT_CAPACITY
        yield (("vessel", "density"), vessel.density), _LIQUID_DENSITY
        yield (("vessel", "volume"), vessel.volume), _VOLUME
    if vessel.stirrer_power and vessel.volume:
        yield (("vessel", "stirrer_power"), vessel.stirrer_power.value / vessel.volume), _STIRRING
    yield (("vessel", "heat"), vessel.heat), _HEAT
    for name, feed in reactor.whole_feeds.items():
        yield (("feeds", name, "heat"), None if feed.reference else feed.heat), _HEAT
        yield (("feeds", name, "density"), feed.density), _DENSITY
    for path, (found, _) in reactor.decompositions.items():
        yield ((*path, "heat"), found.heat), _HEAT
        yield ((*path, "activation_energy"), found.activation_energy), _ACTIVATION
    for species, weight in reactor.molar_masses.items():
        yield (("molar_masses", species), weight), _MOLAR_MASS
    for species, molar in reactor.heat_capacities.items():
        yield (("heat_capacities", species), molar), _MOLAR_HEAT_CAPACITY
    if reactor.jacket:
        yield (("jacket", "time_constant"), reactor.jacket.time_constant), _LAG
    if reactor.setpoint:
        owner = "controller" if reactor.controller else "jacket"
        yield ((owner, "setpoint"), reactor.setpoint.times[-1]), _RECIPE
    for name, feed in reactor.whole_feeds.items():
        yield (("feeds", name, "start"), feed.start), _RECIPE
    for name, mechanism in reactor.models.items():
        for path, law in _rate_laws(name, mechanism):
            yield ((*path, "activation_energy"), law.activation_energy), _ACTIVATION
        for index, reaction in enumerate(mechanism.reactions):
            yield (("models", name, "reactions", index, "enthalpy"), reaction.enthalpy), _ENTHALPY
    for tag, sensor in reactor.sensors.items():
        if sensor.measures in TEMPERATURES:
            yield (("sensors", tag, "noise"), sensor.noise), _NOISE
            yield (("sensors", tag, "resolution"), sensor.resolution), _NOISE
            yield (("sensors", tag, "tolerance"), sensor.tolerance), _STEP
            yield (("sensors", tag, "lag"), sensor.lag), _LAG
    yield (("control", "margin"), control.margin), _STEP
    yield (("control", "step"), control.step), _STEP
    yield (("control", "reaction_time"), control.reaction_time), _LAG
    yield (("control", "trip_rate"), control.trip_rate), _TRIP_RATE


def _on_temperatures(reactor: Sections) -> Iterator[str]:
    """A kelvin value marked as °C is possible in itself, and shows only beside the others."""
    planned = list(_recipe_temperatures(reactor))
    if not planned:
        return
    (first_path, first), limit = planned[0], reactor.vessel.max_temperature
    hottest = max(value for _, value in planned)
    fed = [
        (("feeds", name, "temperature"), f.temperature) for name, f in reactor.whole_feeds.items()
    ]
    for path, value in (*planned[1:], *fed):
        if abs(value - first) > _FAR_LIMIT:
            yield (
                f"{dotted(path)} is {celsius(value)}, but {dotted(first_path)} is "
                f"{celsius(first)}; check their units."
            )
    if limit - hottest > _FAR_LIMIT:
        yield (
            f"vessel.max_temperature is {celsius(limit)}, which is {limit - hottest:.0f} K above "
            "the recipe; check its unit."
        )


def _on_time_scales(reactor: Sections) -> Iterator[str]:
    vessel, cooling = reactor.vessel, reactor.cooling_time
    if isinstance(vessel, Tube):
        return
    if cooling < math.inf and not _COOLING_TIME[0] <= cooling <= _COOLING_TIME[1]:
        yield (
            f"vessel.ua would cool the batch with a time constant of {duration(cooling)}; "
            "check its unit, and those of the volume and the heat capacity."
        )
    if vessel.ua and vessel.heat_loss and vessel.heat_loss.value > vessel.ua.value > 0:
        yield "vessel.heat_loss is more than vessel.ua; check their units."
    for name, feed in reactor.whole_feeds.items() if vessel.volume else ():
        amount = feed.volume if feed.volume < math.inf else vessel.volume or 0.0
        if not _FILLING_TIME[0] <= (span := amount / feed.rate.value) <= _FILLING_TIME[1]:
            yield (
                f"feeds.{name}.rate would bring {1000 * amount:.4g} L in {duration(span)}; "
                "check the units of the rate and the volume."
            )
        if (
            not vessel.overflow
            and 100 * (vessel.volume or 0.0) < feed.liquid * feed.volume < math.inf
        ):
            yield f"feeds.{name}.volume is over a hundred times the vessel's; check their units."


def _on_mechanism(reactor: Sections, name: str, mechanism: Mechanism) -> Iterator[str]:
    limit = reactor.vessel.max_temperature
    coldest = min(value for _, value in _recipe_temperatures(reactor))
    for path, law in _rate_laws(name, mechanism):
        if law.at and (off := max(coldest - law.at, law.at - limit)) > _FAR:
            yield (
                f"{dotted((*path, 'at'))} is {celsius(law.at)}, which is {off:.0f} K from any "
                "temperature of this process; check its unit."
            )
    richest = max((amount.value for _, amount in _concentrations(reactor)), default=0.0)
    if not richest or not reactor.initial_heat_capacity:
        return
    heat = max(abs(reaction.enthalpy.value) for reaction in mechanism.reactions)
    if 0 < (rise := heat * richest / reactor.initial_heat_capacity) < _LEAST_RISE:
        yield (
            f"'{name}' could change the temperature by only {rise:.2g} K or so; "
            "check the units of its enthalpies and of the concentrations."
        )
    # In logarithms, since a wrong unit can overflow a float.
    quickest = max(
        r.log_k(limit) + (sum(r.forward_orders.values()) - 1) * math.log(richest)
        for r in mechanism.reactions
    )
    if quickest < -math.log(_YEAR):
        yield (
            f"Even at the limit, '{name}' would take over a year to react; "
            "check its rate constants and activation energies."
        )
