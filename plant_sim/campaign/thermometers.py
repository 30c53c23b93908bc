"""Faults of a batch's only thermometer, which the DCS and the supervisor both rely on."""

from dataclasses import replace
from random import Random

from plant_sim.campaign.scatter import altered
from plant_sim.campaign.upsets import Span
from plant_sim.plant import Truth
from plant_sim.plant.faults import Fault
from plant_sim.plant.sensor_faults import Amount, Detached, Freeze
from supervisor.config import Reactor

COARSE_FREEZE = "thermometer_frozen_coarse"
THERMOMETER_FAULTS = {
    "thermometer_frozen": 1.0,
    COARSE_FREEZE: 1.0,
    "thermometer_frozen_noisy": 1.0,
    "thermometer_in_room": 1.5,
    "thermometer_in_head_space": 1.5,
}
"""The relative frequency with which each is tried."""
_COARSE_STEPS = (0.25, 0.5, 1.0)  # K


def lone_thermometer(reactor: Reactor) -> str | None:
    """The tag of the batch's thermometer, if there is only one and a controller acts on it."""
    tags = [tag for tag, sensor in reactor.sensors.items() if sensor.measures == "temperature"]
    return tags[0] if len(tags) == 1 and reactor.controller else None


def draw_thermometer_fault(name: str, true: Reactor, reacting: Span, random: Random) -> Fault:
    tag, between = lone_thermometer(true), random.uniform
    assert tag
    at = between(*reacting)
    if name.startswith("thermometer_frozen"):
        noisy = name == "thermometer_frozen_noisy"
        return Freeze.model_construct(
            fault="freeze", sensor=tag, at=at, used_by_dcs=True, noisy=noisy
        )
    return Detached.model_construct(
        fault="detached",
        sensor=tag,
        at=at,
        used_by_dcs=True,
        to=Amount(true.vessel.ambient, true.sensors[tag].unit),
        lag=20.0 * 15.0 ** random.random(),  # from 20 s to 5 min
        follows=between(0.3, 0.7) if name == "thermometer_in_head_space" else 0.0,
    )


def with_coarse_thermometer(truth: Truth, random: Random) -> Truth:
    """The readings come in steps so large that a healthy thermometer repeats itself for minutes."""
    sensors, step = dict(truth.reactor.sensors), random.choice(_COARSE_STEPS)
    for tag, sensor in sensors.items():
        if sensor.measures == "temperature":
            sensors[tag] = altered(sensor, resolution=step)
    return replace(truth, reactor=altered(truth.reactor, sensors=sensors))
