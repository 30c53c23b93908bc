"""Recorded batches of the multipurpose vessel, for `learn`."""

from functools import cache
from random import Random

from supervisor.offline.learn.study import Study
from supervisor.offline.recorded import RecordedBatch
from tests.support.multipurpose import ESTER, FILE, GRIGNARD, Vessel, reactor

RECIPES = {"ester": (2.6, 600e6, ESTER), "grignard": (2.0, 900e6, GRIGNARD[:-1])}


class _Historian:
    """Takes the supervisor's place, and keeps every fourth scan."""

    def __init__(self):
        self.reactor, self.rows = reactor(), []

    def step(self, time, samples):
        if not time % 60:
            self.rows.append((time, {sample.sensor: sample.value for sample in samples}))


def recorded(number, recipe="ester", warmer=0.0, k=None):
    """Each batch has its own noise and its own rate, within a tenth."""
    volume, heat, phases = RECIPES[recipe]
    vessel = Vessel()
    vessel.supervisor, vessel.noise = _Historian(), Random(number)
    vessel.charge(volume, heat, RECIPE=recipe, LOT=f"L{number}")
    vessel.k = k or vessel.k * Random(number).uniform(0.9, 1.1)
    vessel.play([(name, minutes, to + warmer, flow) for name, minutes, to, flow in phases])
    return RecordedBatch(f"L{number}", recipe, None, vessel.supervisor.rows)


@cache
def history(count=8, recipe="ester"):
    return [recorded(number, recipe) for number in range(1, count + 1)]


@cache
def learnt():
    return Study(FILE, "r630.yaml").learn(history())
