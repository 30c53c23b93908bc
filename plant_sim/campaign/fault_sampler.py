"""Draws the faults of every campaign: their kind, their time and their size."""

from random import Random
from typing import Any, NamedTuple

from plant_sim.campaign.practice import MINUTE
from plant_sim.plant.faults import EQUIPMENT_FAULTS, Fault
from plant_sim.plant.sensor_faults import SENSOR_FAULTS, Amount
from plant_sim.plant.tag_faults import TAG_FAULTS
from supervisor.config import Reactor
from supervisor.config.units import ATMOSPHERE

CHARGING_ERRORS = ("overcharge", "extra_catalyst")
"""These faults are present from the start of the batch."""
STALLS = ("late_catalyst", "inhibitor", "cold_dosing", "stopped_stirrer", "induction")
COARSE_FREEZE = "thermometer_frozen_coarse"
THERMOMETER_FAULTS = {
    "thermometer_frozen": 1.0,
    COARSE_FREEZE: 1.0,
    "thermometer_frozen_noisy": 1.0,
    "thermometer_in_room": 1.5,
    "thermometer_in_head_space": 1.5,
}
"""The faults of a thermometer that the DCS and the supervisor share, with their weights."""
_MILD, _SERIOUS = (0.05, 0.35), (0.3, 1.0)  # the range of a fault's relative size
_NEVER_MILD = ("stirrer_failure", "stuck_jacket_valve")
# Without weights, the faults that nearly always cause a recoverable runaway would dominate.
_WEIGHTS = {"wrong_setpoint": 0.3, "stirrer_failure": 0.6, "overcharge": 1.5}


class Span(NamedTuple):
    start: float
    end: float


def make_fault(kind: str, at: float, **values: Any) -> Fault:
    """`kind` is the fault's name in a scenario file. The values are in SI, and are not checked."""
    faults = EQUIPMENT_FAULTS | SENSOR_FAULTS | TAG_FAULTS
    return faults[kind].model_construct(fault=kind, at=at, **values)


def under_vacuum(reactor: Reactor) -> bool:
    return reactor.vessel.starting_pressure < 0.9 * ATMOSPHERE


def _last_reaction(reactor: Reactor) -> int:
    return min(len(mechanism.reactions) for mechanism in reactor.models.values())


def choose_fault(reactor: Reactor, mild: bool, random: Random) -> str:
    names = ["fast_dosing" if reactor.feeds else "overcharge"]
    if mild or not reactor.feeds:  # In a dosed batch, a faster reaction reduces the accumulation.
        names.append("extra_catalyst")
    if reactor.jacket:
        names += ["cooling_loss", "fouling", "warm_coolant", "steam_leak", "wrong_setpoint"]
        names += ["cold_dosing"] * bool(reactor.feeds) + list(_NEVER_MILD) * (not mild)
    if reactor.condenser and not reactor.vessel.closed:
        names += ["condenser_loss"] * 3 + ["lost_vacuum"] * under_vacuum(reactor)
    if reactor.vessel.closed and reactor.gases and _last_reaction(reactor) > 1:
        names.append("contaminant")
    if any(stage.initiation for stage in reactor.stages):
        names += ["no_initiation"] * 3
    elif reactor.stages and any(feed.liquid for feed in reactor.feeds.values()):
        names += ["stalled_dose"] * 3  # A gas that is not taken up stops flowing instead.
    return random.choices(names, [1.0 if mild else _WEIGHTS.get(name, 1.0) for name in names])[0]


def draw_fault(
    name: str, mild: bool, reactor: Reactor, reacting: Span, dosing: Span, random: Random
) -> Fault:
    """The spans are those of the same batch without the fault."""
    between = random.uniform
    size, at = between(*(_MILD if mild else _SERIOUS)), between(*reacting)

    match name:
        case "overcharge":
            species, amount = max(reactor.charge.items(), key=lambda item: item[1].value)
            return make_fault(name, 0.0, species=species, by=size * amount.value)
        case "extra_catalyst":
            return make_fault("changed_activity", 0.0, to=1 + 4 * size)
        case "fast_dosing":
            at = max(dosing.start, between(2 * dosing.start - dosing.end, dosing.end))
            return make_fault("wrong_feed_rate", at, to=1 + 6 * size)
        case "cooling_loss":
            return make_fault(
                name, at, remaining=max(1 - 1.2 * size, 0.0), over=between(0, 5) * MINUTE
            )
        case "fouling":
            return make_fault(name, at, remaining=1 - 0.95 * size, over=between(30, 120) * MINUTE)
        case "stirrer_failure":
            return make_fault(name, at, remaining=between(0.1, 0.35), over=between(0.5, 2) * MINUTE)
        case "steam_leak":
            return make_fault(name, at, by=90 * size, over=between(0, 20) * MINUTE)
        case "condenser_loss":
            at = between(*dosing)
            return make_fault(
                name, at, remaining=max(1 - 1.4 * size, 0.0), over=between(0, 5) * MINUTE
            )
        case "lost_vacuum":
            held = reactor.vessel.starting_pressure
            return make_fault(
                name, at, to=held + size * (ATMOSPHERE - held), lag=between(1, 10) * MINUTE
            )
        case "contaminant":  # It accelerates the last reaction, which is the decomposition.
            speed, over = 1000.0**size, between(5, 30) * MINUTE
            return make_fault(
                "changed_activity", at, reaction=_last_reaction(reactor), to=speed, over=over
            )
        case "no_initiation":
            return make_fault(name, dosing.start, starts_after=0.8 * size**1.5)
        case "stalled_dose":
            length = dosing.end - dosing.start
            at = dosing.start + between(0.0, 0.2) * length
            until, wakes_over = at + 0.8 * size * length, between(5, 30) * MINUTE
            remaining = 0.05 * random.random() ** 3
            return make_fault("stall", at, until=until, remaining=remaining, wakes_over=wakes_over)
        case "stuck_jacket_valve":
            return make_fault(name, at)
    assert reactor.jacket
    assert reactor.setpoint
    working, limit = max(reactor.setpoint.values), reactor.vessel.max_temperature
    if steps := [stage for stage in reactor.stages if stage.feed is not None and not stage.work_up]:
        working, limit = max((stage.warmest, stage.limit) for stage in steps)
    coldest = reactor.jacket.min
    match name:
        case "warm_coolant":
            return make_fault(name, at, temperature=coldest + size * (working + 15 - coldest))
        case "wrong_setpoint":
            return make_fault(name, at, by=size * (limit - working))
        case "cold_dosing":  # The set point is too low, and is corrected late in the dose.
            until = dosing.start + between(0.5, 1.1) * (dosing.end - dosing.start)
            return make_fault("wrong_setpoint", dosing.start, until=until, by=-40 * size)
    raise ValueError(f"'{name}' is not a fault that a campaign can draw")


def draw_stall(name: str, dosing: Span, random: Random) -> list[Fault]:
    """The first of the faults is the one that stalls the reaction."""
    between, length = random.uniform, dosing.end - dosing.start
    midway = name in ("inhibitor", "stopped_stirrer")
    at = dosing.start + midway * between(0.0, 0.7) * length
    until = at + between(0.1, 1.2) * length
    remaining = 0.5 * random.random() ** 3  # Half of these values are under 6 %.
    if name == "cold_dosing":
        return [make_fault("wrong_setpoint", at, until=until, by=-between(10, 45))]
    wakes_over = between(10, 60) * MINUTE if name in ("inhibitor", "induction") else 0.0
    faults = [make_fault("stall", at, until=until, remaining=remaining, wakes_over=wakes_over)]
    if name in ("late_catalyst", "inhibitor"):  # An operator who sees no reaction adds catalyst.
        faults.append(make_fault("changed_activity", until, to=between(1, 4)))
    if name == "stopped_stirrer":  # The feed forms a separate layer on top of the batch.
        faults.append(make_fault("stirrer_failure", at, until=until, remaining=between(0.1, 0.35)))
    return faults


def lone_thermometer(reactor: Reactor) -> str | None:
    """The tag of the batch's thermometer, if there is only one and a controller acts on it."""
    tags = [tag for tag, sensor in reactor.sensors.items() if sensor.measures == "temperature"]
    return tags[0] if len(tags) == 1 and reactor.controller else None


def choose_thermometer_fault(random: Random) -> str:
    return random.choices(list(THERMOMETER_FAULTS), list(THERMOMETER_FAULTS.values()))[0]


def draw_thermometer_fault(name: str, true: Reactor, reacting: Span, random: Random) -> Fault:
    tag, at = lone_thermometer(true), random.uniform(*reacting)
    assert tag
    if name.startswith("thermometer_frozen"):
        noisy = name == "thermometer_frozen_noisy"
        return make_fault("freeze", at, sensor=tag, used_by_dcs=True, noisy=noisy)
    return make_fault(
        "detached",
        at,
        sensor=tag,
        used_by_dcs=True,
        to=Amount(true.vessel.ambient, true.sensors[tag].unit),
        lag=20.0 * 15.0 ** random.random(),  # from 20 s to 5 min
        follows=random.uniform(0.3, 0.7) if name == "thermometer_in_head_space" else 0.0,
    )
