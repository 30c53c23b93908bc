"""Draws the batches of a campaign. Each depends only on the seed and its number.

The supervisor is never run here. Batches are selected by what they do without it.

The sampler first draws an outcome, and then draws plants until one has that outcome. A batch has at
most one fault, which begins while it reacts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from plant_sim.campaign.fault_sampler import (
    CHARGING_ERRORS,
    COARSE_FREEZE,
    STALLS,
    Span,
    choose_fault,
    choose_thermometer_fault,
    draw_fault,
    draw_stall,
    draw_thermometer_fault,
    lone_thermometer,
)
from plant_sim.campaign.head_spaces import with_head_space
from plant_sim.campaign.history import draw_history
from plant_sim.campaign.instrumentation import with_coarse_thermometer, with_instruments
from plant_sim.campaign.outcome import Outcome, classify, final_peak
from plant_sim.campaign.population import Case, Chemistry, draw_truth
from plant_sim.campaign.practice import HOUR, draw_operators, with_steel
from plant_sim.plant import Plant
from plant_sim.plant.conditions import Stage
from plant_sim.plant.faults import Fault
from supervisor.config import InputError

# The share of each kind of batch, by its outcomes and by whether it has a fault.
_MIX: dict[tuple[tuple[Outcome, ...], bool], float] = {
    ((Outcome.SAFE,), False): 0.39,
    ((Outcome.SAFE,), True): 0.12,
    ((Outcome.RECOVERABLE,), True): 0.41,
    ((Outcome.NEAR_LIMIT, Outcome.UNRECOVERABLE), True): 0.08,
}
# In a campaign of stalls, the remaining batches are drawn until they are recoverable runaways.
_WITHOUT_STALL, _WITH_ANY_STALL = 0.4, 0.15
_THERMOMETER_SHARE = 0.2  # of the faults, if a controller uses the batch's only thermometer
COARSE_SHARE = 0.1  # of the other batches, so that a repeated reading does not prove a fault
_PERIOD = 10.0  # s between the scans of a realistic plant
_PERIOD_IN_STEPS = 15.0  # s, since a recipe in steps takes longer
_MAX_PLANTS, _FAULTS_PER_PLANT, _STALLS_PER_PLANT = 20, 8, 12
_SNAPSHOT_INTERVAL = 300.0  # s
_LONGEST_DELAY = 8 * HOUR  # of a batch without a fault, in addition to its late start
_REACTION_OVER = 0.3  # The reaction counts as over below this share of its highest self-heating.
_DETECTABLE = 0.1 / 60  # K/s of self-heating, which is 3 to 6 W/kg


@dataclass(frozen=True)
class _Baseline:
    """A batch without a fault, and snapshots of its plant from which faults are simulated."""

    case: Case
    snapshots: list[Plant]
    reacting: Span
    dosing: Span


def draw_plant_case(chemistry: Chemistry, seed: int, number: int, dirty: bool = False) -> Case:
    """As `draw_single_batch`, but the thermometer may fail and other batches may come first."""
    # These choices have their own random numbers, so they do not change the rest of a batch.
    random = Random(f"thermometer and history {seed} {chemistry.name} {number}")
    case = draw_single_batch(chemistry, seed, number, dirty, fails_thermometer(chemistry, random))
    if random.random() < COARSE_SHARE or case.fault == COARSE_FREEZE:
        case = replace(case, truth=with_coarse_thermometer(case.truth, random))
    return replace(case, before=draw_history(chemistry, case.truth, random))


def fails_thermometer(chemistry: Chemistry, random: Random) -> bool:
    """Whether the batch's fault, if it has one, is that of its only thermometer."""
    return random.random() < _THERMOMETER_SHARE and bool(lone_thermometer(chemistry.reactor))


def draw_single_batch(
    chemistry: Chemistry,
    seed: int,
    number: int,
    dirty: bool = False,
    thermometer_fails: bool = False,
    ideal: bool = False,
    steel: str = "",
) -> Case:
    """An `ideal` plant has no steel and no operators, so its recipe runs by the clock.

    Batches that are given the same seed for their `steel` are made in the same vessel.
    """
    random, reactor = Random(f"plant {seed} {chemistry.name} {number}"), chemistry.reactor
    ((wanted, faulty),) = random.choices(list(_MIX), list(_MIX.values()))
    # A failed thermometer acts slowly, so it never makes a batch unrecoverable in five minutes.
    thermometer_fails &= Outcome.UNRECOVERABLE not in wanted
    mild = Outcome.SAFE in wanted
    for _ in range(_MAX_PLANTS):
        baseline = _draw_baseline(chemistry, number, random, ideal, steel)
        case, reacting = baseline.case, baseline.reacting
        # A batch has only one cause, so a fault is added only if the batch is safe without it.
        for _ in range(_FAULTS_PER_PLANT if faulty and case.outcome == Outcome.SAFE else 0):
            if thermometer_fails:
                name = choose_thermometer_fault(random)
                fault = draw_thermometer_fault(name, case.truth.reactor, reacting, random)
            else:
                name = choose_fault(reactor, mild, random)
                fault = draw_fault(name, mild, reactor, reacting, baseline.dosing, random)
            case = _with_faults(baseline, name, [fault])
            if case.outcome in wanted:
                break
        if case.outcome in wanted:
            break
    return replace(case, truth=with_instruments(case.truth, random, dirty))


def draw_stall_case(chemistry: Chemistry, seed: int, number: int, dirty: bool = False) -> Case:
    """A dosed batch that is safe without a fault. In most cases its reaction then stalls."""
    feeds = chemistry.reactor.feeds.values()
    if not (chemistry.reactor.jacket and any(math.isfinite(feed.volume) for feed in feeds)):
        raise InputError(f"a stall needs a 'jacket' and a feed with a 'volume' in {chemistry.name}")
    random = Random(f"stalls {seed} {chemistry.name} {number}")
    for _ in range(_MAX_PLANTS):
        baseline = _draw_baseline(chemistry, number, random, ideal=False)
        if baseline.case.outcome == Outcome.SAFE:
            break
    case, kind, name = baseline.case, random.random(), random.choice(STALLS)
    stalls = case.outcome == Outcome.SAFE and kind > _WITHOUT_STALL
    for _ in range(_STALLS_PER_PLANT if stalls else 0):
        case = _with_faults(baseline, name, draw_stall(name, baseline.dosing, random), stall=True)
        if kind < _WITHOUT_STALL + _WITH_ANY_STALL or case.outcome == Outcome.RECOVERABLE:
            break
    return replace(case, truth=with_instruments(case.truth, random, dirty))


def draw_ordinary_batch(chemistry: Chemistry, seed: int, number: int) -> Case:
    """A batch without a fault, whatever its outcome."""
    random = Random(f"ordinary {seed} {chemistry.name} {number}")
    case = _draw_baseline(chemistry, number, random, ideal=False).case
    return replace(case, truth=with_instruments(case.truth, random, dirty=False))


def _draw_baseline(
    chemistry: Chemistry, number: int, random: Random, ideal: bool, steel: str = ""
) -> _Baseline:
    truth, mechanism, in_bank = draw_truth(chemistry, number, random)
    late = delay = 0.0
    if not ideal:
        operators = draw_operators(chemistry.reactor, chemistry.duration, random)
        in_steps = bool(chemistry.reactor.stages)
        late, delay = operators.late, _LONGEST_DELAY * bool(operators.cool_down or in_steps)
        truth = with_steel(truth, Random(steel) if steel else random)
        truth = replace(
            truth, operators=operators, period=_PERIOD_IN_STEPS if in_steps else _PERIOD
        )
        if truth.has_head_space:
            truth = with_head_space(truth, chemistry.duration, random)
    plant, limit = Plant(truth), truth.reactor.vessel.max_temperature
    planned, snapshots = late + chemistry.duration, []
    while plant.time < planned + delay and plant.stage != Stage.FINISHED and plant.worst <= limit:
        snapshots.append(plant.fork())
        plant.advance(plant.time + _SNAPSHOT_INTERVAL)

    heating = [snapshot.measure("self_heating") for snapshot in snapshots]
    threshold = _REACTION_OVER * max(heating)
    active = [s.time for s, rate in zip(snapshots, heating, strict=True) if rate >= threshold]
    dosing = reacting = Span(late, max([*active, late + _SNAPSHOT_INTERVAL]))
    if dosed := [snapshot.time for snapshot in snapshots if snapshot.dosing]:
        dosing = Span(max(dosed[0] - _SNAPSHOT_INTERVAL, 0.0), dosed[-1] + _SNAPSHOT_INTERVAL)

    if ideal:  # The batch is never emptied, so it could still run away after its planned end.
        peak = final_peak(plant, planned)
    else:
        peak = plant.worst
        chemistry = replace(chemistry, duration=max(plant.time, planned * (peak > limit)))
    start = snapshots[0]
    cause = start_of_reaction(start, chemistry.duration) if peak > limit else 0.0
    outcome = classify(start, peak, cause, chemistry.duration)
    case = Case(number, chemistry, truth, mechanism, in_bank, "none", cause, peak, outcome)
    return _Baseline(case, snapshots, reacting, dosing)


def _with_faults(
    baseline: _Baseline, name: str, faults: Sequence[Fault], stall: bool = False
) -> Case:
    """A `stall` prolongs the batch, and is recoverable only if stopping the feed is enough."""
    chemistry, cause = baseline.case.chemistry, faults[0].at
    if stall:
        chemistry = replace(chemistry, duration=chemistry.duration + faults[0].until - cause)
    start = [snapshot for snapshot in baseline.snapshots if snapshot.time <= cause][-1].fork(
        *faults
    )
    peak = final_peak(start.fork(), chemistry.duration)
    if name in CHARGING_ERRORS and peak > chemistry.reactor.vessel.max_temperature:
        cause = start_of_reaction(start, chemistry.duration)
    outcome = classify(start, peak, cause, chemistry.duration, cooling=not stall)
    case = replace(baseline.case, chemistry=chemistry, truth=start.truth, fault=name)
    return replace(case, cause=cause, peak=peak, outcome=outcome)


def start_of_reaction(start: Plant, duration: float) -> float:
    """When self-heating becomes detectable. An error in the charge counts from this time."""
    plant, operators = start.fork(), start.truth.operators
    plant.advance(math.ceil(operators.late / _PERIOD) * _PERIOD if operators else 0.0)
    while plant.measure("self_heating") < _DETECTABLE and plant.time < duration:
        plant.advance(plant.time + 6 * _PERIOD)
    return plant.time
