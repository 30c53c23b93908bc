"""Checks a scenario against its plant, and rejects any fault that would have no effect."""

import math
from itertools import pairwise

from plant_sim.drills.schema import ScenarioFile
from plant_sim.plant import faults
from plant_sim.plant.operators import Operators
from plant_sim.plant.sensor_faults import Amount, Dropout, SensorFault
from plant_sim.plant.sequence import plan
from plant_sim.plant.tag_faults import TagFault
from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.equipment import Tube
from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.units import duration
from supervisor.offline.family import NO_CHEMISTRY

_NEED_A_JACKET = (
    *("cooling_loss", "fouling", "warm_coolant", "wrong_setpoint", "steam_leak"),
    "stuck_jacket_valve",
)
_COOLING = "a 'cool_down', or a recipe that cools"
_NEED_A_FEED = ("stuck_feed_valve", "wrong_feed_rate", "no_initiation")


def true_mechanism(file: ScenarioFile, plant: Reactor) -> Mechanism:
    if not plant.models:
        raise KeyedError(("reactor",), f"{NO_CHEMISTRY}, there or under 'plant'")
    name = file.mechanism or next(iter(plant.models))
    if name not in plant.models:
        raise KeyedError(("mechanism",), f"'{name}' is not a model; {suggest(name, plant.models)}")
    return plant.models[name]


def check_scenario(file: ScenarioFile, plant: Reactor, mechanism: Mechanism) -> None:
    for tag in file.instruments:
        _check_tag(tag, plant, ("instruments", tag))
        if tag in plant.labels:
            raise KeyedError(("instruments", tag), "carries text, which is sent at every scan")
    for tag in file.analysers:
        if tag not in plant.analysers:
            message = f"'{tag}' is not an analyser's stream; {suggest(tag, plant.analysers)}"
            raise KeyedError(("analysers", tag), message)
    if file.expect.blames:
        _check_tag(file.expect.blames, plant, ("expect", "blames"))
    _check_steel(file, plant)
    if file.operators:
        _check_operators(file.operators, plant)
    for number, fault in enumerate(file.faults):
        try:
            _check_fault(fault, plant, mechanism)
        except KeyedError as error:
            raise KeyedError(("faults", number, *error.path), str(error)) from None


def _has_pressure(plant: Reactor) -> bool:
    return plant.knows_pressure and not isinstance(plant.vessel, Tube)


def _check_steel(file: ScenarioFile, plant: Reactor) -> None:
    if file.vapour.model_fields_set and not _has_pressure(plant):
        raise KeyedError(("vapour",), "this reactor has no head space; remove it")
    for key in ("steel", "operators"):
        if getattr(file, key) and isinstance(plant.vessel, Tube):
            raise KeyedError((key,), "is for a stirred vessel, and this is a tube; remove it")
    lags = plant.jacket and plant.jacket.time_constant.value
    if file.steel and file.steel.stiction and not lags:
        message = "needs a jacket with a 'time_constant'; add one under 'plant'"
        raise KeyedError(("steel", "stiction"), message)


def _check_operators(operators: Operators, plant: Reactor) -> None:
    volumes = [feed.volume for feed in plant.feeds.values()]
    values = plant.setpoint.values if plant.setpoint else ()
    cools = operators.cool_down or any(b < a for a, b in pairwise(values))
    if plant.stages:
        cools = any(stage.work_up == "crystallisation" for stage in plant.stages)
        for key in sorted(operators.model_fields_set & {"cool_down", "wash"}):
            raise KeyedError(
                ("operators", key), "the recipe's steps end the batch; remove this key"
            )
    optional = [stage.phase for stage in plant.stages if stage.optional]
    for number, phase in enumerate(operators.skip):
        if phase not in optional:
            hint = suggest(phase, optional) if optional else "the recipe has none"
            raise KeyedError(("operators", "skip", number), f"'{phase}' is not optional; {hint}")
    needs = [
        ("ramp_speed", len(set(values)) > 1, "a ramp in the recipe"),
        ("warmer_by", plant.jacket, "a jacket"),
        ("dose_after", volumes, "a feed"),
        ("pauses", volumes and math.isfinite(volumes[0]), "a first feed with a 'volume'"),
        ("solvent", plant.vessel.volume, "the vessel's 'volume'"),
        ("cool_down", plant.jacket, "a jacket"),
        ("cool_down", math.isfinite(sum(volumes)), "a 'volume' for each feed, so that it ends"),
        ("crystals", cools, "a crystallisation step" if plant.stages else _COOLING),
        ("wash", operators.cool_down, "a 'cool_down', after which the vessel is emptied"),
    ]
    for key, met, what in needs:
        if key in operators.model_fields_set and not met:
            raise KeyedError(("operators", key), f"needs {what}; add that, or remove this key")
    emptied = plan(plant, operators).empties_at
    for number, solvent in enumerate(operators.solvent):
        if solvent.at >= emptied:
            message = f"the vessel is emptied at {duration(emptied)} of the recipe; write less"
            raise KeyedError(("operators", "solvent", number, "at"), message)


def _check_tag(tag: str, plant: Reactor, path: KeyPath) -> None:
    if tag not in plant.sensors:
        raise KeyedError(path, f"'{tag}' is not a sensor; {suggest(tag, plant.sensors)}")


def _check_fault(fault: faults.Fault, plant: Reactor, mechanism: Mechanism) -> None:
    if fault.fault in _NEED_A_JACKET and not plant.jacket:
        raise KeyedError(("fault",), "this reactor has no jacket; choose another fault")
    if fault.fault in _NEED_A_FEED and not plant.feeds:
        raise KeyedError(("fault",), "this reactor has no feed; choose another fault")
    match fault:
        case faults.CondenserLoss() if plant.vessel.closed or not plant.condenser:
            raise KeyedError(("fault",), "needs an open vessel with a 'condenser'; choose another")
        case faults.BlockedVent() if plant.vessel.closed:
            raise KeyedError(("fault",), "this vessel is closed anyway; choose another fault")
        case faults.BlockedVent() | faults.LineFault() if not _has_pressure(plant):
            raise KeyedError(("fault",), "this reactor has no head space; choose another fault")
        case faults.Overcharge() if isinstance(plant.vessel, Tube):
            raise KeyedError(("fault",), "a tube holds no charge; change its feed under 'plant'")
        case faults.Overcharge(species=name) if name not in plant.species:
            known = plant.species
            raise KeyedError(("species",), f"'{name}' is not a species; {suggest(name, known)}")
        case faults.ChangedActivity(reaction=int(number)) if number > len(mechanism.reactions):
            message = f"the true mechanism has only {len(mechanism.reactions)}; count from 1"
            raise KeyedError(("reaction",), message)
        case faults.NoInitiation() if math.isinf(next(iter(plant.feeds.values())).volume):
            raise KeyedError(("fault",), "needs a first feed with a 'volume'; choose another fault")
        case TagFault():
            _check_tag(fault.sensor, plant, ("sensor",))
            if fault.sensor not in plant.labels:
                raise KeyedError(("sensor",), "must measure recipe, phase or batch_id")
        case SensorFault():
            _check_tag(fault.sensor, plant, ("sensor",))
            if fault.sensor in plant.labels and not isinstance(fault, Dropout):
                raise KeyedError(("fault",), f"{fault.sensor} carries text; use a fault of a tag")
            unit = plant.sensors[fault.sensor].unit
            for key, amount in fault:
                if isinstance(amount, Amount) and amount.unit.dimensions != unit.dimensions:
                    wanted = f"in {unit.text}" if unit.text else "a bare number"
                    raise KeyedError((key,), f"{fault.sensor} reads {wanted}; write it so")
