"""Draws the batches of a vessel that alternates among several recipes under one supervisor."""

import math
from dataclasses import replace
from random import Random

from plant_sim.campaign.batch_sampler import COARSE_SHARE, draw_single_batch, fails_thermometer
from plant_sim.campaign.fault_sampler import COARSE_FREEZE, make_fault
from plant_sim.campaign.history import draw_changeover
from plant_sim.campaign.instrumentation import with_coarse_thermometer
from plant_sim.campaign.population import Case, Chemistry
from plant_sim.campaign.practice import MINUTE
from plant_sim.plant.faults import Fault

SERIES = 72
"""One supervisor sees this many batches in a row, which take about four weeks."""
_TAG_FAULT_SHARE = 0.2
_IDLE_PERIOD = 60.0  # s between scans while no batch runs
_KINDS = ("wrong", "unknown", "missing", "silent", "blinking")


def place_in_turn(seed: int, number: int, count: int) -> int:
    """Which of `count` recipes a batch has. They take turns, in a new order in each round."""
    turn, place = divmod(number, count)
    return Random(f"order {seed} {turn}").sample(range(count), count)[place]


def draw_multipurpose_case(
    chemistry: Chemistry, seed: int, number: int, dirty: bool = False
) -> Case:
    """A tag's fault does not change the batch, so it comes on top of any other fault."""
    random = Random(f"multipurpose {seed} {chemistry.name} {number}")
    series, fails = f"{seed} {number // SERIES}", fails_thermometer(chemistry, random)
    case = draw_single_batch(chemistry, seed, number, dirty, fails, steel=f"steel {series}")
    truth = replace(case.truth, recipe=chemistry.name, batch_id=_batch_id(number))
    if (thermometer := Random(f"thermometer {series}")).random() < COARSE_SHARE:
        truth = with_coarse_thermometer(truth, thermometer)
    elif case.fault == COARSE_FREEZE:  # A thermometer keeps its resolution from batch to batch.
        case = replace(case, fault="thermometer_frozen")
    case = replace(case, changeover=replace(draw_changeover(random), period=_IDLE_PERIOD))
    if random.random() >= _TAG_FAULT_SHARE:
        return replace(case, truth=truth)
    name, fault = _draw_tag_fault(case, random)
    return replace(case, truth=replace(truth, faults=(*truth.faults, fault)), tag_fault=name)


def _batch_id(number: int) -> str:
    return f"B{number + 1:04}"


def _draw_tag_fault(case: Case, random: Random) -> tuple[str, Fault]:
    """Half of them last for the whole batch. A wrong batch id is that of the batch before."""
    reactor, between, kind = case.truth.reactor, random.uniform, random.choice(_KINDS)
    role = random.choices(("recipe", "phase", "batch_id"), (2, 2, 1))[0]
    role = role if role in reactor.labels.values() else "recipe"
    tag = next(tag for tag, carries in reactor.labels.items() if carries == role)
    assert case.chemistry.vessel
    at, until = 0.0, math.inf
    if random.random() < 0.5:
        at = between(0.0, 0.8) * case.chemistry.duration
        until = at + between(5, 120) * MINUTE
    others = {
        "recipe": [name for name in case.chemistry.vessel.recipes if name != case.chemistry.name],
        "phase": [stage.phase for stage in reactor.stages],
        "batch_id": [_batch_id(case.number - 1)],
    }
    other = random.choice(others[role] or ["OTHER"])
    settings: dict[str, object] = {"shows": other} if kind == "wrong" else {}
    if kind == "blinking":
        every, lasts = between(5, 60) * MINUTE, between(15, 90)
        settings = {"every": every, "lasts": lasts, "shows": random.choice((None, other))}
    fault = "dropout" if kind == "silent" else f"{kind}_tag"
    return f"{kind}_{role}", make_fault(fault, at, sensor=tag, until=until, **settings)
