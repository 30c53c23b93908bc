"""The thresholds of the temperature trips and of the pressure trips."""

import math
from collections.abc import Collection
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Name
from supervisor.inputs.state import Limit
from supervisor.model.limits import PressureLimit


class TripSettings(NamedTuple):
    """For one quantity, in its SI unit."""

    tags: Collection[str]
    kelvin: float
    """How much of the quantity counts as one kelvin, when spikes and jumps are judged."""
    start: float
    """The file's value at the start of a batch."""
    trip: float
    limit: float
    quench: float
    rate: float
    """The rate of rise that trips at any value."""
    rate_zone: float
    """Above this, a rate also trips if it would reach the limit within a reaction time."""
    stretch: float
    """The rise over which acceleration is judged, or zero if it is not."""
    trip_event: Name
    limit_event: Name
    rate_event: Name
    level_text: str
    rate_text: str


def temperature_trips(reactor: Reactor, in_force: Limit) -> TripSettings:
    limit, control, start = in_force.temperature, reactor.control, reactor.vessel.temperature
    stated = control.trip_temperature or math.inf
    return TripSettings(
        tags=[tag for tag, sensor in reactor.sensors.items() if sensor.measures == "temperature"],
        kelvin=1.0,
        start=start.value if start else -math.inf,
        trip=stated if stated <= limit else limit - _default_gap(reactor),
        limit=limit,
        quench=in_force.quench,
        rate=control.trip_rate or math.inf,
        rate_zone=math.inf if control.trip_rate else limit - tuning.RATE_TRIP_ZONE,
        stretch=0.0,
        trip_event="temperature_trip",
        limit_event="limit_passed",
        rate_event="rate_trip",
        level_text="{} reads {:temperature}; the {} is at {:temperature}",
        rate_text="{} rises by {:.3g K}/min at {:temperature}; the trip is at {:.3g K}/min",
    )


def pressure_trips(reactor: Reactor) -> TripSettings | None:
    """Nitrogen raises the pressure as fast as any runaway does, but steadily and without heat.

    So far from the limit, a rate trips only if it grows as the batch warms.
    """
    if not (reactor.gauges and (limit := PressureLimit.of(reactor))):
        return None
    return TripSettings(
        tags=reactor.gauges,
        kelvin=limit.pressure / limit.kelvins,
        start=-math.inf,
        trip=reactor.control.trip_pressure or limit.below(_default_gap(reactor)),
        limit=limit.pressure,
        # While the recipe is unknown, only the highest of the recipes' limits surely applies.
        quench=max(
            [limit.pressure, *(r.vessel.max_pressure or math.inf for r in reactor.recipes.values())]
        ),
        rate=reactor.control.trip_pressure_rate or math.inf,
        rate_zone=limit.below(tuning.RATE_TRIP_ZONE),
        stretch=tuning.PRESSURE_STRETCH * (limit.pressure - reactor.vessel.starting_pressure),
        trip_event="pressure_trip",
        limit_event="pressure_limit_passed",
        rate_event="pressure_rate_trip",
        level_text="{} reads {:pressure}; the {} is at {:pressure}",
        rate_text="{} rises by {:pressure difference}/min at {:pressure}; "
        "the trip is at {:pressure difference}/min",
    )


def _default_gap(reactor: Reactor) -> float:
    return min(reactor.control.margin / 2, tuning.TRIP_GAP)
