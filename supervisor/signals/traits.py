"""What the checks need to know of a sensor, with the defaults for all that the file leaves out."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import SWITCHES, TEMPERATURES, THERMOMETERS, Sensor
from supervisor.signals.range import limits
from supervisor.signals.spikes import Allowance

_OF_THE_VESSEL = (*THERMOMETERS, "batch_amount", "pressure")


@dataclass(frozen=True, slots=True)
class Traits:
    """Values are in SI."""

    tag: str
    sensor: Sensor
    reaction_time: float
    """The reactor's reaction time."""
    scale: float
    """A large change of this quantity. Defaults are shares of it."""
    noise: float
    """As declared; zero if it is to be learnt."""
    lowest: float
    highest: float
    """A value outside these two comes from a failed instrument."""
    top: float
    saturation: float
    """From `top` on it may be pinned, and from `saturation` on it is."""
    allowance: Allowance
    on_change: bool
    """A switch or a set point: its last value stands until another comes."""
    every_sample: bool
    """A laboratory or an electrode: each sample counts, even one that equals the last."""
    continuous: bool
    """It follows a state of the vessel, which cannot jump."""
    analyser: bool


def traits_of(reactor: Reactor, tag: str) -> Traits:
    sensor, reaction_time = reactor.sensors[tag], reactor.reaction_time
    role, scale = sensor.measures, _scale(reactor, tag)
    analyser, every_sample = role in reactor.species, bool(sensor.laboratory or sensor.electrode)
    # In a reaction time a temperature may move by its scale, and a concentration by far less.
    slope, widest, start = scale / reaction_time, scale / 2, _usual_start(reactor, sensor, scale)
    allowance = Allowance(slope, 0.1 * slope / reaction_time, widest, reaction_time / 4, start)
    return Traits(
        tag,
        sensor,
        reaction_time,
        scale,
        sensor.noise or 0.0,
        *limits(sensor, scale, analyser),
        allowance=Allowance(0.02 * slope, widest=widest, start=start) if analyser else allowance,
        on_change=role in (*SWITCHES, "jacket_setpoint", "batch_setpoint"),
        every_sample=every_sample,
        continuous=(analyser or role in _OF_THE_VESSEL) and not every_sample,
        analyser=analyser,
    )


def _scale(reactor: Reactor, tag: str) -> float:
    sensor, vessel = reactor.sensors[tag], reactor.vessel
    if sensor.measures in TEMPERATURES:
        return 10.0  # K, over which a reaction's rate about doubles
    if sensor.electrode:
        return abs(sensor.electrode.slope.value)
    if sensor.measures == "feed_rate":
        served = reactor.feeds_of(tag)
        rates = (reactor.feeds[name].rate.value * reactor.per_volume(tag, name) for name in served)
        return max(rates, default=1.0)
    if sensor.measures == "batch_amount":
        density = vessel.density if sensor.unit.measures("kg") else None
        return 0.1 * (vessel.volume or 1.0) * (density or 1.0)
    if sensor.measures == "pressure":
        return 0.2 * (vessel.max_pressure or vessel.starting_pressure)
    if sensor.measures == "condenser_duty" and reactor.condenser:
        return reactor.condenser.duty.value
    if sensor.measures in reactor.species:
        supplies = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
        return max((c.value for supply in supplies for c in supply.values()), default=0) or 1e3
    return 1.0


def _usual_start(reactor: Reactor, sensor: Sensor, scale: float) -> tuple[float, float]:
    """Where the file puts the first value, give or take."""
    role, vessel, jacket = sensor.measures, reactor.vessel, reactor.jacket
    start = vessel.temperature.value if vessel.temperature else None
    leeway = (1.5 if role in THERMOMETERS else 0.25) * scale + 5 * (sensor.noise or 0.0)
    if role == "temperature":
        hottest = vessel.max_temperature - tuning.JUMP
        if start is None or sensor.position is not None:
            return -math.inf, hottest
        return start - leeway, min(start + leeway, max(hottest, start))
    known = []
    if role == "jacket_temperature" and jacket:
        recipe = reactor.setpoint.at(0.0) if reactor.setpoint else None
        known = [t for t in (jacket.temperature, recipe, start) if t]
    elif role == "pressure":
        known = [vessel.starting_pressure]
    elif role in reactor.species and sensor.position is None:
        known = [reactor.charge[role].value if role in reactor.charge else 0.0]
    return min(known, default=-math.inf) - leeway, max(known, default=math.inf) + leeway
