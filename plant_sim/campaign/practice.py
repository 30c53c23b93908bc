"""Draws the vessel and the operators of a batch from ranges typical of a multipurpose plant.

The ranges are engineering judgement, and do not come from a survey of plants.
"""

import math
from dataclasses import replace
from random import Random

from plant_sim.campaign.scatter import altered
from plant_sim.plant import Truth
from plant_sim.plant.handling import usual_crystals
from plant_sim.plant.operators import CoolDown, Crystals, Operators, Pause, Solvent, Wash
from plant_sim.plant.schedule import by_events
from plant_sim.plant.steel import Steel
from supervisor.config import Reactor
from supervisor.config.units import Uncertain

MINUTE, HOUR = 60.0, 3600.0
_ZERO_CELSIUS = 273.15


def with_steel(truth: Truth, random: Random) -> Truth:
    """Values that the file states are kept. Areas scale with the volume to the power of 2/3."""
    reactor, between = truth.reactor, random.uniform
    vessel, jacket, controller = reactor.vessel, reactor.jacket, reactor.controller
    volume = vessel.volume or 1.0
    area = volume ** (2 / 3)
    vessel = altered(
        vessel,
        # A shell of 1 m^3 has about 5 m^2, of 12 to 25 mm of steel with its glass and fittings.
        wall_capacity=vessel.wall_capacity or Uncertain(between(230e3, 480e3) * area),
        heat_loss=vessel.heat_loss or Uncertain(between(10, 50) * area),
        ambient=vessel.ambient + between(-10, 10),
        stirrer_power=vessel.stirrer_power or Uncertain(between(200, 1200) * volume),
        area_growth=vessel.area_growth * between(0.6, 1.0),
    )
    lag = jacket.time_constant.value * _factor(random, 1.5) if jacket else 0.0
    if jacket and lag and vessel.ua:
        # The jacket warms by about this share of the difference between batch and supply.
        capacity = jacket.heat_capacity or vessel.ua.value * lag / between(0.05, 0.2)
        jacket = altered(jacket, time_constant=Uncertain(lag), heat_capacity=capacity)
    if controller:
        gain, reset = controller.gain, controller.integral_time
        controller = altered(
            controller, gain=gain * _factor(random, 1.6), integral_time=reset * _factor(random, 2)
        )
    steel = Steel.model_construct(
        film=between(0.35, 0.65),
        ua_per_kelvin=between(0.001, 0.006),
        ua_when_converted=between(0.7, 1.05),
        thermowell=between(5, 40),
        stiction=between(0.5, 4.0) if lag else 0.0,
    )
    reactor = altered(reactor, vessel=vessel, jacket=jacket, controller=controller)
    return replace(truth, reactor=reactor, steel=steel)


def draw_operators(reactor: Reactor, length: float, random: Random) -> Operators:
    """`length` is the duration on the batch sheet, up to the cool-down."""
    between = random.uniform

    def sometimes(share: float) -> bool:
        return random.random() < share

    doses = [feed.volume for feed in reactor.feeds.values()]
    size = between(0.65, 0.9) if sometimes(0.25) else 1.0
    settings: dict[str, object] = {
        "late": between(0, 6 * HOUR) if sometimes(0.5) else between(0, 20 * MINUTE),
        "ramp_speed": between(0.6, 1.4) if sometimes(0.6) else 1.0,
        "warmer_by": between(-2, 5) if sometimes(0.35) else 0.0,
        "hold_longer": between(5, 45) * MINUTE if sometimes(0.3) else 0.0,
        "dose_after": between(0, 30) * MINUTE if sometimes(0.7) else None,
        "size": size,
    }
    if doses and math.isfinite(doses[0]) and sometimes(0.35):
        settings["pauses"] = tuple(
            Pause.model_construct(after=between(0.1, 0.9), lasts=between(5, 45) * MINUTE)
            for _ in range(random.choice((1, 1, 2)))
        )
    if sometimes(0.25):
        volume = between(0.03, 0.12) * size * (reactor.vessel.volume or 1.0)
        solvent = Solvent.model_construct(
            at=between(0.2, 0.9) * length,
            volume=volume,
            temperature=_ZERO_CELSIUS + between(5, 20),
            over=between(1, 6) * MINUTE,
        )
        settings["solvent"] = (solvent,)
    if reactor.stages:
        optional = dict.fromkeys(stage.phase for stage in reactor.stages if stage.optional)
        settings["skip"] = tuple(phase for phase in optional if sometimes(0.3))
        if usual := usual_crystals(reactor):
            settings["crystals"] = _crystals(usual.at + between(-10, 10), random)
    elif reactor.jacket and math.isfinite(sum(doses)):
        settings |= _ending(reactor, length, random)
    return altered(Operators(), **settings)


def _ending(reactor: Reactor, length: float, random: Random) -> dict[str, object]:
    assert reactor.jacket
    assert reactor.setpoint
    between, values = random.uniform, reactor.setpoint.values
    cold = min(max(_ZERO_CELSIUS + between(15, 30), reactor.jacket.min + 15), values[-1])
    ending: dict[str, object] = {
        "cool_down": CoolDown.model_construct(
            after=max(length - by_events(reactor, Operators()).recipe_end, 0.0),
            to=cold,
            over=max((values[-1] - cold) / between(0.6, 1.5), 5) * MINUTE,
        )
    }
    if random.random() < 0.35:
        ending["crystals"] = _crystals(cold + between(0.3, 0.8) * (max(values) - cold), random)
    if random.random() < 0.4:
        ending["wash"] = Wash.model_construct(
            temperature=min(_ZERO_CELSIUS + between(55, 85), reactor.vessel.max_temperature - 15),
            fill=between(0.3, 0.8),
            lasts=between(25, 45) * MINUTE,
        )
    return ending


def _crystals(at: float, random: Random) -> Crystals:
    heat, over = random.uniform(2, 10), random.uniform(3, 12) * MINUTE
    return Crystals.model_construct(at=at, heat=heat, over=over)


def _factor(random: Random, most: float) -> float:
    """A factor between 1 / `most` and `most`, drawn log-uniformly."""
    return math.pow(most, random.uniform(-1, 1))
