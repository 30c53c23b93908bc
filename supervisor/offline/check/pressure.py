"""What a cooling failure does to the head space: pressure, gas and vapour. It sizes no relief."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import ATMOSPHERE, GAS_CONSTANT, celsius, duration
from supervisor.model.limits import relief_temperature

_ROOM = 293.15  # K


class Rates(NamedTuple):
    gas: float = 0.0
    """mol/s."""
    boiling: float = 0.0
    """W of reaction at the technical limit, all of which would boil solvent."""


class PressureFigures(NamedTuple):
    at_mtsr: float
    """By the synthesis alone. In an open vessel, if its vent and its condenser gave no relief."""
    recipe: Rates
    failure: Rates
    """After the worst cooling failure, up to the technical limit."""
    peak: float | None = None
    """Of the recipe, where there are kinetics."""
    relieved: tuple[float, float] | None = None
    """Seconds from the worst cooling failure to the pressure limit, and the temperature then."""


def highest(steps: Sequence[PressureFigures]) -> PressureFigures:
    """The worst of each figure. Those that need kinetics are the same in every step."""

    def rates(each: Iterable[Rates]) -> Rates:
        return Rates(*map(max, zip(*each, strict=True)))

    return steps[0]._replace(
        at_mtsr=max(step.at_mtsr for step in steps),
        recipe=rates(step.recipe for step in steps),
        failure=rates(step.failure for step in steps),
    )


def technical_limit(reactor: Reactor) -> float | None:
    """Stoessel's MTT, with no gas from reactions: where it boils, or else where it is relieved."""
    if reactor.vessel.closed and reactor.vessel.max_pressure:
        return relief_temperature(reactor)
    return reactor.boiling_point


def rows(reactor: Reactor, found: PressureFigures) -> Iterator[tuple[str, str]]:
    words, vessel = Manometer.of(reactor).words, reactor.vessel
    limit = f", against a limit of {words(vessel.max_pressure)}" if vessel.max_pressure else ""
    if vessel.closed and found.peak:
        yield "Predicted pressure", f"{words(found.peak)}{limit}"
    if vessel.closed or reactor.solvent:
        shut = " by the synthesis" if vessel.closed else " if nothing relieved it"
        text = words(found.at_mtsr) if math.isfinite(found.at_mtsr) else "unbounded"
        yield "Pressure at MTSR", f"{text}{shut}{limit}"
    if found.relieved:
        after, at = duration(found.relieved[0]), Thermometer.of(reactor).words(found.relieved[1])
        yield "Time to relief", f"{after} from the worst cooling failure, at {at}, by all reactions"

    def both(spell: Callable[[Rates], str]) -> tuple[str, str]:
        return f"{spell(found.recipe)} by the recipe", f"{spell(found.failure)} without cooling"

    def gas(rates: Rates) -> str:
        free = 3600 * rates.gas * GAS_CONSTANT * _ROOM / ATMOSPHERE
        return f"{rates.gas:.3g} mol/s ({free:.3g} m³/h as free gas)"

    if reactor.gases and found.peak:
        yield from zip(("Peak gas rate", ""), both(gas), strict=True)
    if solvent := reactor.solvent:

        def vapour(rates: Rates) -> str:
            power = rates.boiling
            return (
                f"{power / solvent.latent_heat:.3g} mol/s ({power / 1e3:.3g} kW)"
                if power
                else "none"
            )

        yield from zip(("Peak vapour rate", ""), both(vapour), strict=True)
    yield "Relief", "these figures size no relief device; that takes a two-phase study"


def dangers(reactor: Reactor, found: PressureFigures) -> Iterator[str]:
    vessel, condenser = reactor.vessel, reactor.condenser
    if vessel.closed and (found.relieved or found.at_mtsr >= (vessel.max_pressure or math.inf)):
        yield "a cooling failure takes even a good batch past its pressure limit."
    load = max(found.recipe.boiling, found.failure.boiling)
    if condenser and not vessel.closed and load > condenser.duty.value:
        yield f"the reaction can boil off {load / 1e3:.3g} kW, more than the condenser takes."


def advise(reactor: Reactor) -> Iterator[str]:
    vessel, solvent = reactor.vessel, reactor.solvent
    if (vessel.closed or reactor.gauges) and not vessel.max_pressure:
        yield "There is no 'max_pressure', so nothing guards the pressure."
    if vessel.max_pressure and not reactor.gauges:
        yield "No sensor measures the pressure, so there is no pressure trip."
    if vessel.closed and not solvent:
        yield "The vessel is closed and has no 'solvent', so its pressure leaves the vapour out."
    if vessel.closed and solvent and solvent.expansion is None:
        yield "The solvent has no 'expansion', so these figures leave out the liquid's swelling."
    if vessel.closed and reactor.condenser:
        yield "The vessel is closed, so the forecast gives its condenser no credit."
    boils = reactor.boiling_point or math.inf
    if solvent and not (vessel.closed or reactor.condenser) and boils < vessel.max_temperature:
        yield f"It boils at {celsius(boils)} and has no 'condenser', so boiling gets no credit."
    roles = {sensor.measures for sensor in reactor.sensors.values()}
    metered = roles & {"condenser_duty", "condenser_flow"}
    if reactor.feeds and math.isfinite(reactor.reflux_temperature) and not metered:
        yield "Nothing measures the condenser's duty, so a reaction can stall unseen at reflux."
    for tag in reactor.gauges:
        if (span := reactor.sensors[tag].range) and span[1] < (vessel.max_pressure or 0.0):
            yield f"{tag}'s range ends below the pressure limit."
