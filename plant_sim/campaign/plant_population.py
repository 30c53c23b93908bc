"""The batches of a campaign on real steel, run by operators.

Nothing here runs the supervisor: batches are chosen by what they do when left alone.

A batch first draws its kind, and then plants until one is of that kind. It has at most one fault,
which comes while it reacts. The ranges of steel and habits, in `practice`, are engineering
judgement and no survey of plants.
"""

from dataclasses import dataclass, replace
from random import Random

from plant_sim.campaign.head_spaces import with_head_space
from plant_sim.campaign.history import draw_history
from plant_sim.campaign.outcome import GRACE, SAFE_BY, Outcome, final_peak, recovery_holds
from plant_sim.campaign.population import Case, Chemistry, draw_truth, instrumented
from plant_sim.campaign.practice import HOUR, draw_operators, with_steel
from plant_sim.campaign.thermometers import (
    COARSE_FREEZE,
    THERMOMETER_FAULTS,
    draw_thermometer_fault,
    lone_thermometer,
    with_coarse_thermometer,
)
from plant_sim.campaign.upsets import CHARGED, Span, choose_upset, draw_upset
from plant_sim.plant import Plant
from plant_sim.plant.conditions import Stage

_MIX: dict[tuple[tuple[Outcome, ...], bool], float] = {  # by outcomes, and whether with a fault
    ((Outcome.SAFE,), False): 0.39,
    ((Outcome.SAFE,), True): 0.12,
    ((Outcome.RECOVERABLE,), True): 0.41,
    ((Outcome.NEAR_LIMIT, Outcome.UNRECOVERABLE), True): 0.08,
}
_THERMOMETER_SHARE = 0.2  # of the faults, where a controller acts on a lone thermometer
_COARSE_SHARE = 0.1  # of the other batches, so that repeated readings are no proof of a fault
_PERIOD = 10.0
_MOST_PLANTS, _FAULTS_A_PLANT = 20, 8
_STRIDE = 300.0  # s between the moments from which a fault is tried out
_LONGEST_DELAY = 8 * HOUR  # of a sound batch, on top of its late start
_SPENT = 0.3  # of its highest self-heating, under which a reaction is as good as over
_SHOWS = 0.1 / 60  # K/s of self-heating, which is 3 to 6 W/kg


@dataclass(frozen=True)
class Sound:
    """A batch without a fault, and its plant at every stride."""

    case: Case
    moments: list[Plant]
    reacting: Span
    dosing: Span


def draw_plant_case(chemistry: Chemistry, seed: int, number: int, dirty: bool = False) -> Case:
    """As `draw_single_batch`, but the thermometer may fail and other batches may come first."""
    # A separate stream, so that these choices do not change the rest of a batch.
    random = Random(f"thermometer and history {seed} {chemistry.name} {number}")
    fails = random.random() < _THERMOMETER_SHARE and lone_thermometer(chemistry.reactor)
    case = draw_single_batch(chemistry, seed, number, dirty, thermometer_fails=bool(fails))
    if random.random() < _COARSE_SHARE or case.mishap == COARSE_FREEZE:
        case = replace(case, truth=with_coarse_thermometer(case.truth, random))
    return replace(case, before=draw_history(chemistry, case.truth, random))


def draw_single_batch(
    chemistry: Chemistry,
    seed: int,
    number: int,
    dirty: bool = False,
    thermometer_fails: bool = False,
) -> Case:
    """Draws an outcome, then batches until one has it. Its `chemistry.duration` is its own."""
    random = Random(f"plant {seed} {chemistry.name} {number}")
    ((wanted, faulty),) = random.choices(list(_MIX), list(_MIX.values()))
    # A failed thermometer acts slowly, so it never puts a batch beyond help within five minutes.
    thermometer_fails &= Outcome.UNRECOVERABLE not in wanted
    for _ in range(_MOST_PLANTS):
        sound = draw_sound(chemistry, number, random)
        case = sound.case
        # One cause to a batch: one that is not safe by itself gets no fault on top.
        for _ in range(_FAULTS_A_PLANT if faulty and case.outcome == Outcome.SAFE else 0):
            case = _upset(sound, Outcome.SAFE in wanted, thermometer_fails, random)
            if case.outcome in wanted:
                break
        if case.outcome in wanted:
            break
    return replace(case, truth=instrumented(case.truth, random, dirty))


def draw_sound(chemistry: Chemistry, number: int, random: Random) -> Sound:
    truth, mechanism, in_bank = draw_truth(chemistry, number, random)
    operators = draw_operators(chemistry.reactor, chemistry.duration, random)
    truth = replace(with_steel(truth, random), operators=operators, period=_PERIOD)
    if truth.has_head_space:
        truth = with_head_space(truth, chemistry.duration, random)
    plant, limit = Plant(truth), truth.reactor.vessel.max_temperature
    planned = operators.late + chemistry.duration
    latest = planned + _LONGEST_DELAY * bool(operators.cool_down)
    moments = []
    while plant.time < latest and plant.stage != Stage.FINISHED and plant.worst <= limit:
        moments.append(plant.fork())
        plant.advance(plant.time + _STRIDE)

    heating = [moment.measure("self_heating") for moment in moments]
    spent = _SPENT * max(heating)
    lively = [m.time for m, rate in zip(moments, heating, strict=True) if rate >= spent]
    reacting = Span(operators.late, max([*lively, operators.late + _STRIDE]))
    dosed = [moment.time for moment in moments if moment.dosing]
    dosing = Span(max(dosed[0] - _STRIDE, 0.0), dosed[-1] + _STRIDE) if dosed else reacting

    lasts = replace(chemistry, duration=max(plant.time, planned * (plant.worst > limit)))
    case = Case(number, lasts, truth, mechanism, in_bank, "none", 0.0, plant.worst, Outcome.SAFE)
    return Sound(_judged(case, moments[0], charged=True), moments, reacting, dosing)


def _upset(sound: Sound, mild: bool, thermometer_fails: bool, random: Random) -> Case:
    case, filed = sound.case, sound.case.chemistry.reactor
    if thermometer_fails:
        (name,) = random.choices(list(THERMOMETER_FAULTS), list(THERMOMETER_FAULTS.values()))
        fault = draw_thermometer_fault(name, case.truth.reactor, sound.reacting, random)
    else:
        name = choose_upset(filed, mild, random)
        fault = draw_upset(name, mild, filed, sound.reacting, sound.dosing, random)
    before = sound.moments[min(int(fault.at / _STRIDE), len(sound.moments) - 1)].fork(fault)
    peak = final_peak(before.fork(), case.chemistry.duration)
    case = replace(case, truth=before.truth, mishap=name, cause=fault.at, peak=peak)
    return _judged(case, before, charged=name in CHARGED)


def _judged(case: Case, before: Plant, charged: bool) -> Case:
    """With its outcome. What is `charged` is a cause only from when the reaction shows."""
    assert case.truth.operators
    limit, duration = case.truth.reactor.vessel.max_temperature, case.chemistry.duration
    if case.peak <= limit:
        safe = case.peak <= limit - SAFE_BY
        return replace(case, outcome=Outcome.SAFE if safe else Outcome.NEAR_LIMIT)
    plant, cause = before.fork(), case.cause
    if charged:
        plant.advance(_next_scan(case.truth.operators.late))
        while plant.measure("self_heating") < _SHOWS and plant.time < duration:
            plant.advance(plant.time + 6 * _PERIOD)
        cause = plant.time
    plant.advance(cause + GRACE)
    outcome = Outcome.RECOVERABLE if recovery_holds(plant, duration) else Outcome.UNRECOVERABLE
    return replace(case, cause=cause, outcome=outcome)


def _next_scan(time: float) -> float:
    return -(-time // _PERIOD) * _PERIOD
