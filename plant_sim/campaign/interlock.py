"""A plain high-temperature interlock, run in closed loop on the same batch and the same noise.

When the batch's thermometer reads 8 K over the batch sheet, it stops the feed and applies full
cooling, and it stays tripped. It is disarmed once the batch leaves the vessel.
"""

from bisect import bisect_left
from dataclasses import dataclass

from plant_sim.campaign.outcome import FOLLOW_UP, Outcome, recovery_holds
from plant_sim.campaign.population import Case, Chemistry
from plant_sim.campaign.scatter import altered
from plant_sim.plant import Instruments, Plant, Truth
from plant_sim.plant.phases import by_steps
from supervisor.config.programme import Programme

MARGIN = 8.0
"""The interlock trips at this many kelvin over the batch sheet."""


@dataclass(frozen=True)
class InterlockTrial:
    tripped_at: float | None
    lost: bool


def batch_sheet(chemistry: Chemistry) -> Programme:
    """The batch's set points, or its nominal peak temperature if only the jacket is set."""
    nominal = chemistry.reactor
    if nominal.controller and nominal.setpoint:
        return nominal.setpoint
    mechanism = nominal.models[chemistry.mechanism or next(iter(nominal.models))]
    plant = Plant(Truth(nominal, mechanism.reactions))
    plant.advance(chemistry.duration)
    return Programme((0.0,), (plant.peak,))


def trip_temperature(sheet: Programme, clock: float) -> float:
    """A heating step counts with its target, and a cooling step with the set point before it."""
    end = max(bisect_left(sheet.times, clock), 1)
    return max(sheet.values[end - 1 : end + 1]) + MARGIN


def run_interlock(case: Case) -> InterlockTrial:
    truth, duration = case.truth, case.chemistry.duration
    sensors, limit = truth.reactor.sensors, truth.reactor.vessel.max_temperature
    tag = next(tag for tag, sensor in sensors.items() if sensor.measures == "temperature")
    plant, sheet = Plant(truth), batch_sheet(case.chemistry)
    if truth.reactor.stages and truth.operators:  # The DCS sets the trip as each step begins.
        sheet = by_steps(truth.reactor, altered(truth.operators, warmer_by=0.0)).setpoint
    thermometer = Instruments(plant, [tag])
    end = duration if case.outcome == Outcome.SAFE else duration + FOLLOW_UP
    while plant.time <= end and plant.worst <= limit and not plant.emptied:
        highest = trip_temperature(sheet, plant.recipe_clock)
        if any(
            sensors[tag].unit.to_si(float(sample.value)) >= highest for sample in thermometer.scan()
        ):
            return InterlockTrial(plant.time, not recovery_holds(plant, duration))
        plant.advance(plant.time + truth.period)
    return InterlockTrial(None, case.peak > limit)
