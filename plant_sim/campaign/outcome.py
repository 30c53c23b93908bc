"""What a batch would do with no supervisor, in the words by which a campaign is scored."""

import math
from enum import StrEnum

from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from policies import Command

SAFE_BY = 5.0
"""Kelvin under the limit that a safe batch stays."""
GRACE = 300.0
"""Seconds from the cause of a recoverable runaway to a full recovery that still holds it."""
AFTERMATH = 12 * 3600.0  # so that a runaway that is merely put off still counts
_AFTERMATH_RESOLUTION = 30.0
_STRIDE = 300.0
_AT_REST = 6  # strides for which a stalled batch must only have cooled and slowed


class Outcome(StrEnum):
    SAFE = "safe"
    NEAR_LIMIT = "near_limit"
    RECOVERABLE = "recoverable"
    UNRECOVERABLE = "unrecoverable"


def final_peak(plant: Plant, duration: float) -> float:
    """Run `plant` out under the command that it has. Once past the limit, it stops early."""
    limit = plant.truth.reactor.vessel.max_temperature
    if plant.truth.scanned:
        return _run_out(plant, max(plant.time, duration) + AFTERMATH, limit)
    while plant.time < duration and plant.worst <= limit:
        plant.advance(min(plant.time + duration / 4, duration))
    if plant.worst <= limit:
        plant.advance(plant.time + AFTERMATH, _AFTERMATH_RESOLUTION)
    return plant.worst


def _run_out(plant: Plant, end: float, limit: float) -> float:
    """A real plant is dear to run on, so this stops once the batch is out, or has come to rest."""
    before, resting = (math.inf, math.inf), 0
    while plant.time < end and plant.worst <= limit and resting < _AT_REST and not plant.emptied:
        plant.advance((plant.time // _STRIDE + 1) * _STRIDE)
        now = plant.temperature, plant.measure("self_heating")
        idle = plant.stage == Stage.STALLED and not (plant.dosing or plant.changes_remain)
        fading = now[0] <= before[0] and now[1] <= before[1]
        before, resting = now, resting + 1 if idle and fading else 0
    return plant.worst


def recovery_holds(plant: Plant, duration: float, cooling: bool = True) -> bool:
    """Whether a stopped feed and full `cooling`, from now on, keep `plant` under its limit."""
    reactor, twin = plant.truth.reactor, plant.fork()
    twin.obey(Command(reactor.jacket.min if cooling and reactor.jacket else None, stop_feed=True))
    return final_peak(twin, duration) <= reactor.vessel.max_temperature


def classify(
    start: Plant, peak: float, cause: float, duration: float, cooling: bool = True
) -> Outcome:
    """`start` is the plant at any time up to the `cause`, and `peak` is its unsupervised peak."""
    limit = start.truth.reactor.vessel.max_temperature
    if peak <= limit:
        return Outcome.SAFE if peak <= limit - SAFE_BY else Outcome.NEAR_LIMIT
    plant = start.fork()
    plant.advance(cause + GRACE)
    held = recovery_holds(plant, duration, cooling)
    return Outcome.RECOVERABLE if held else Outcome.UNRECOVERABLE


def last_chance(truth: Truth, cause: float, duration: float) -> float:
    """The last scan at which a full recovery still holds a recoverable runaway."""
    early = Plant(truth)
    early.advance(cause + GRACE)
    stride = duration / 8
    while stride >= truth.period / 2 and early.time < duration + AFTERMATH:
        later = early.fork()
        later.advance(early.time + stride)
        if recovery_holds(later, duration):
            early = later
        else:
            stride /= 2
    return early.time
