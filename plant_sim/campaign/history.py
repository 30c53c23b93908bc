"""Draws the good batches that a vessel has made before the batch that is scored."""

from dataclasses import replace
from random import Random

from plant_sim.campaign.outcome import SAFE_MARGIN
from plant_sim.campaign.population import Chemistry, EarlierBatch
from plant_sim.campaign.practice import HOUR, MINUTE, draw_operators
from plant_sim.campaign.scatter import altered
from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from plant_sim.plant.turn_round import Changeover

_SHARE = 0.25  # of the cases have earlier batches
_PERIOD = 30.0  # s between scans, which is slower than in the scored batch to save time
_LONGEST_WAIT = 20 * MINUTE  # of a charged vessel; a longer wait is part of the turn-round
_LONGEST_DELAY = 8 * HOUR
_SHORTEST_IDLE, _LONGEST_IDLE = 5 * MINUTE, 6 * HOUR
_MAX_DRAWS = 6
_CHECK_INTERVAL = 300.0


def draw_history(chemistry: Chemistry, truth: Truth, random: Random) -> tuple[EarlierBatch, ...]:
    """The vessel, its instruments and the chemistry are those of `truth`, without its faults."""
    wanted = random.choice((1, 2)) if random.random() < _SHARE else 0
    batches: list[EarlierBatch] = []
    for _ in range(_MAX_DRAWS):
        if len(batches) < wanted and (batch := _draw_good_batch(chemistry, truth, random)):
            batches.append(batch)
    return tuple(batches)


def _draw_good_batch(chemistry: Chemistry, truth: Truth, random: Random) -> EarlierBatch | None:
    """None if the batch that was drawn comes near its limit or never ends."""
    operators = draw_operators(chemistry.reactor, chemistry.duration, random)
    if not operators.cool_down:
        return None
    operators = altered(operators, late=operators.late % _LONGEST_WAIT)
    seed = random.getrandbits(32)
    truth = replace(truth, faults=(), operators=operators, period=_PERIOD, seed=seed)
    plant, safe = Plant(truth), truth.reactor.vessel.max_temperature - SAFE_MARGIN
    while plant.stage != Stage.FINISHED:
        plant.advance(plant.time + _CHECK_INTERVAL)
        if plant.worst > safe or plant.time > chemistry.duration + _LONGEST_DELAY:
            return None
    return EarlierBatch(truth, plant.time, draw_changeover(random))


def draw_changeover(random: Random) -> Changeover:
    return Changeover(
        idle=_SHORTEST_IDLE * (_LONGEST_IDLE / _SHORTEST_IDLE) ** random.random(),
        charging=random.uniform(10, 25) * MINUTE,
        stops_stirrer=random.random() < 0.5,
    )
