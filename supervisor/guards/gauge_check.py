"""Catches a gauge that reads an atmosphere too low, as one does whose `bar` is really barg."""

from collections.abc import Mapping

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import ATMOSPHERE, bar
from supervisor.event import Event
from supervisor.signals.readings import SensorHealth


def implausible_gauges(
    reactor: Reactor, health: Mapping[str, SensorHealth], temperature: float | None, age: float
) -> list[Event]:
    """For a batch that is `age` seconds old."""
    start, solvent, found = reactor.vessel.starting_pressure, reactor.solvent, []
    early = age < tuning.ADDED_GAS_STAYS * reactor.reaction_time
    for tag in reactor.gauges:
        if (value := health[tag].value) is None or not health[tag].working:
            continue
        absolute = not reactor.sensors[tag].unit.offset
        hint = "; if it reads gauge pressure, write its unit like barg" * absolute
        coldest = (temperature or 0.0) - tuning.BOILING_POINT_RANGE
        if solvent and value < solvent.curve.pressure(coldest) * bool(temperature):
            found.append(f"{tag} reads {bar(value)}, under the solvent's own pressure{hint}")
        elif absolute and early and abs(start - ATMOSPHERE - value) < tuning.AIR_PRESSURE_RANGE:
            found.append(f"{tag} reads {bar(value)}, one atmosphere under the start{hint}")
    return [Event("sensor_drifts", "; ".join(found))] if found else []
