"""Checks between the sections of a reactor file."""

from collections.abc import Sequence

from supervisor.config.equipment import Tube
from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.sections import Sections
from supervisor.config.sensors import ROLES
from supervisor.config.steps import Stage
from supervisor.config.units import celsius

MOST_MECHANISMS = 50
MOST_REACTIONS = 100
"""In one mechanism."""
MOST_SPECIES = 100
MOST_SENSORS = 64
"""The filters' memory grows with the square of the number of sensors."""


def check_size(reactor: Sections) -> None:
    """A filter's step grows with the cube of its states, so a far larger model would never end."""
    sizes: list[tuple[KeyPath, int, int, str]] = [
        (("models",), len(reactor.models), MOST_MECHANISMS, "mechanisms"),
        *(
            (("models", name, "reactions"), len(mechanism.reactions), MOST_REACTIONS, "reactions")
            for name, mechanism in reactor.models.items()
        ),
        (("models",), len(reactor.species), MOST_SPECIES, "species"),
    ]
    for path, count, most, what in sizes:
        if count > most:
            remedy = "lump them, or leave out those that give little heat"
            raise KeyedError(path, f"has {count} {what}, and the limit is {most}; {remedy}")
    if (count := len(reactor.sensors)) > MOST_SENSORS:
        message = f"has {count} sensors, and the limit is {MOST_SENSORS}; leave some of them out"
        raise KeyedError(("sensors",), message)


def check_equipment(reactor: Sections) -> None:
    vessel, jacket = reactor.vessel, reactor.jacket
    if vessel.ua and vessel.ua.value and not jacket:
        raise KeyedError(("vessel", "ua"), "needs a 'jacket' section; an adiabatic vessel has none")
    if reactor.controller and not jacket:
        raise KeyedError(("controller",), "acts through the jacket; add a 'jacket' section")
    if jacket and reactor.controller and jacket.setpoint:
        raise KeyedError(("jacket", "setpoint"), "the controller sets the jacket; remove this line")
    if jacket and not (reactor.controller or jacket.setpoint or vessel.temperature):
        raise KeyedError(("jacket",), "'setpoint' is missing; add like 'setpoint: 47 degC'")
    trip = reactor.control.trip_temperature
    if trip and trip > vessel.max_temperature:
        raise KeyedError(("control", "trip_temperature"), "must not be above 'max_temperature'")
    _check_positions(reactor)
    for name, feed in reactor.feeds.items():
        if feed.reference and (isinstance(vessel, Tube) or vessel.overflow):
            raise KeyedError(("feeds", name, "reference"), "only a batch can take up a gas feed")
    if isinstance(vessel, Tube):
        _check_tube(reactor)
    if not reactor.models:
        return
    needed = {
        "volume: 4 m^3": vessel.volume,
        "temperature: 47 degC": vessel.temperature,
        "heat_capacity: 4000 kJ/m^3/K": vessel.heat_capacity or reactor.heat_capacities,
        "ua: 32 kW/K +- 30%": vessel.ua or not jacket,
    }
    for line, given in needed.items():
        if not given:
            raise KeyedError(("vessel",), f"'{line.split(':')[0]}' is missing; add like '{line}'")


def check_steps(reactor: Sections, stages: Sequence[Stage]) -> None:
    jacket = reactor.jacket
    for stage in stages if jacket and not reactor.controller else ():
        if jacket and not jacket.min - 1e-9 <= stage.coldest <= stage.warmest <= jacket.max + 1e-9:
            message = (
                f"the set point of '{stage.phase}' is not between the jacket's 'min' and 'max'"
            )
            raise KeyedError(("steps",), message)
    hottest = max(stage.warmest for stage in stages)
    if (trip := reactor.control.trip_temperature) and trip <= hottest:
        message = f"is not above the set point of every step, up to {celsius(hottest)}"
        raise KeyedError(("control", "trip_temperature"), message)
    if any(stage.initiation for stage in stages) and not (reactor.models or reactor.states_heat):
        raise KeyedError(("steps",), "an initiation is judged by its heat; give the feed's 'heat'")


def _check_tube(reactor: Sections) -> None:
    if reactor.controller:
        raise KeyedError(("controller",), "is not modelled for a tube; give 'jacket.setpoint'")
    if reactor.heat_capacities:
        message = "are not modelled for a tube; give the fluid's as 'vessel.heat_capacity'"
        raise KeyedError(("heat_capacities",), message)
    if reactor.models and not reactor.feeds:
        raise KeyedError(("vessel", "kind"), "nothing flows through this tube; add 'feeds'")


def _check_positions(reactor: Sections) -> None:
    vessel = reactor.vessel
    for tag, sensor in reactor.sensors.items():
        path = ("sensors", tag, "position")
        if sensor.position is None:
            if isinstance(vessel, Tube) and sensor.measures == "temperature":
                raise KeyedError(path, "say where on the wall it sits, like 'position: 0.1 m'")
        elif not isinstance(vessel, Tube):
            raise KeyedError(path, "a stirred vessel is the same everywhere; remove 'position'")
        elif sensor.measures in ROLES and sensor.measures != "temperature":
            raise KeyedError(path, "only wall thermometers and analysers have one; remove it")
        elif sensor.position > vessel.length * (1 + 1e-9):
            raise KeyedError(path, f"is beyond the outlet; the tube is {vessel.length:g} m long")


def check_species(reactor: Sections) -> None:
    supplied = {*reactor.charge, *(s for f in reactor.feeds.values() for s in f.concentrations)}
    for name, mechanism in reactor.models.items():
        available = supplied.union(*(r.equation.products for r in mechanism.reactions))
        for index, reaction in enumerate(mechanism.reactions):
            equation = reaction.equation
            on_hand = sorted(available | set(equation.reactants if equation.reversible else ()))
            for species in reaction.forward_orders | reaction.reverse_orders:
                if species not in on_hand:
                    key = "equation" if species in equation.reactants else "orders"
                    raise KeyedError(
                        ("models", name, "reactions", index, key),
                        f"'{species}' is never charged, fed or made; "
                        f"add it to 'charge', or {suggest(species, on_hand)}",
                    )
    for species in reactor.species:
        if species in ROLES:
            raise KeyedError(("models",), f"'{species}' is a reserved word; rename that species")
    for species in reactor.heat_capacities:
        if species not in reactor.species:
            message = f"'{species}' is not a species; {suggest(species, reactor.species)}"
            raise KeyedError(("heat_capacities", species), message)
    if reactor.heat_capacities and not reactor.vessel.heat_capacity:
        if missing := [s for s in reactor.species if s not in reactor.heat_capacities]:
            raise KeyedError(("heat_capacities",), f"add one for {', '.join(missing)}")
        if not any(amount.value for amount in reactor.charge.values()):
            raise KeyedError(("charge",), "is empty, so the batch has no heat capacity")


def check_priors(reactor: Sections) -> None:
    given = [m.prior for m in reactor.models.values() if m.prior]
    if len(given) < len(reactor.models) and sum(given) >= 1:
        raise KeyedError(
            ("models",),
            "the priors leave nothing for the mechanisms without one; "
            "give each a 'prior', or keep their sum under 1",
        )
