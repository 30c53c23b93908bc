"""The true instruments of a campaign's batch, which are worse than the reactor file states."""

from dataclasses import replace
from random import Random

from plant_sim.campaign.scatter import altered
from plant_sim.plant import Truth
from plant_sim.plant.transmitter import Transmission
from supervisor.config.sensors import SWITCHES, THERMOMETERS

_EXTRA_LAG = (2.0, 8.0)  # s, in addition to the lag that the file states for a thermometer
_ANALYSER_PERIOD = 60.0  # s
_SPIKES, _LOST, _RESOLUTION = 0.01, 0.05, 0.25  # of dirty signals
_COARSE_STEPS = (0.25, 0.5, 1.0)  # K


def with_instruments(truth: Truth, random: Random, dirty: bool) -> Truth:
    sensors, instruments = dict(truth.reactor.sensors), {}
    for tag, sensor in truth.reactor.sensors.items():
        settings: dict[str, object] = {}
        if sensor.measures in THERMOMETERS:
            # The lag of a thermowell is already part of the steel.
            in_well = truth.steel and sensor.measures == "temperature"
            lag = sensor.lag + (0.0 if in_well else random.uniform(*_EXTRA_LAG))
            step = _RESOLUTION if dirty else sensor.resolution
            sensors[tag] = altered(sensor, lag=lag, resolution=step)
        elif sensor.measures in truth.reactor.species and not (
            sensor.laboratory or sensor.electrode
        ):
            settings["period"] = _ANALYSER_PERIOD
        if dirty:
            settings |= {"lost": _LOST, "spikes": _SPIKES * (sensor.measures not in SWITCHES)}
        instruments[tag] = altered(Transmission(), **settings)
    reactor = altered(truth.reactor, sensors=sensors)
    return replace(truth, reactor=reactor, instruments=instruments, seed=random.getrandbits(32))


def with_coarse_thermometer(truth: Truth, random: Random) -> Truth:
    """The resolution is so coarse that a working thermometer repeats its value for minutes."""
    sensors, step = dict(truth.reactor.sensors), random.choice(_COARSE_STEPS)
    for tag, sensor in sensors.items():
        if sensor.measures == "temperature":
            sensors[tag] = altered(sensor, resolution=step)
    return replace(truth, reactor=altered(truth.reactor, sensors=sensors))
