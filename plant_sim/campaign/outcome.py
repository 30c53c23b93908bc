"""Classifies a batch by what it would do without a supervisor."""

import math
from enum import StrEnum

from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from policies import Command

SAFE_MARGIN = 5.0
"""A safe batch stays at least this many kelvin under its limit."""
RESPONSE_TIME = 300.0
"""A runaway is recoverable if a full recovery stops it from this many seconds after its cause."""
FOLLOW_UP = 12 * 3600.0
"""A batch is followed for this many seconds after its end, so that a delayed runaway counts."""
_FOLLOW_UP_RESOLUTION = 30.0
_CHECK_INTERVAL = 300.0
_AT_REST = 6  # A stalled batch is at rest after this many checks in which it cooled and slowed.


class Outcome(StrEnum):
    SAFE = "safe"
    NEAR_LIMIT = "near_limit"
    RECOVERABLE = "recoverable"
    UNRECOVERABLE = "unrecoverable"


def final_peak(plant: Plant, duration: float) -> float:
    """Run `plant` to the end under its present command, or until it has passed its limit."""
    limit = plant.truth.reactor.vessel.max_temperature
    if plant.truth.scanned:
        return _run_until_at_rest(plant, max(plant.time, duration) + FOLLOW_UP, limit)
    while plant.time < duration and plant.worst <= limit:
        plant.advance(min(plant.time + duration / 4, duration))
    if plant.worst <= limit:
        plant.advance(plant.time + FOLLOW_UP, _FOLLOW_UP_RESOLUTION)
    return plant.worst


def _run_until_at_rest(plant: Plant, end: float, limit: float) -> float:
    """Scans are expensive, so this stops when the batch has left the vessel or is at rest."""
    before, resting = (math.inf, math.inf), 0
    while plant.time < end and plant.worst <= limit and resting < _AT_REST and not plant.emptied:
        plant.advance((plant.time // _CHECK_INTERVAL + 1) * _CHECK_INTERVAL)
        now = plant.temperature, plant.measure("self_heating")
        idle = plant.stage == Stage.STALLED and not (plant.dosing or plant.changes_remain)
        declining = now[0] <= before[0] and now[1] <= before[1]
        before, resting = now, resting + 1 if idle and declining else 0
    return plant.worst


def in_recovery(plant: Plant, cooling: bool = True) -> Plant:
    """A copy of `plant` with a stopped feed and full `cooling`."""
    reactor, clone = plant.truth.reactor, plant.fork()
    clone.obey(Command(reactor.jacket.min if cooling and reactor.jacket else None, stop_feed=True))
    return clone


def recovery_holds(plant: Plant, duration: float, cooling: bool = True) -> bool:
    """Whether a stopped feed and full `cooling`, from now on, keep `plant` under its limit."""
    limit = plant.truth.reactor.vessel.max_temperature
    return final_peak(in_recovery(plant, cooling), duration) <= limit


def classify(
    start: Plant, peak: float, cause: float, duration: float, cooling: bool = True
) -> Outcome:
    """`start` is the plant at any time up to the `cause`, and `peak` is its unsupervised peak."""
    limit = start.truth.reactor.vessel.max_temperature
    if peak <= limit:
        return Outcome.SAFE if peak <= limit - SAFE_MARGIN else Outcome.NEAR_LIMIT
    plant = start.fork()
    plant.advance(cause + RESPONSE_TIME)
    held = recovery_holds(plant, duration, cooling)
    return Outcome.RECOVERABLE if held else Outcome.UNRECOVERABLE


def last_recovery_time(truth: Truth, cause: float, duration: float) -> float:
    """The last scan at which a full recovery still stops a recoverable runaway."""
    early = Plant(truth)
    early.advance(cause + RESPONSE_TIME)
    interval = duration / 8
    while interval >= truth.period / 2 and early.time < duration + FOLLOW_UP:
        later = early.fork()
        later.advance(early.time + interval)
        if recovery_holds(later, duration):
            early = later
        else:
            interval /= 2
    return early.time
