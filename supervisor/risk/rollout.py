"""Runs one state of one model forward through a list of legs, at a bounded cost."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import casadi as ca

from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import LONGEST_RAMP, SETPOINT, Leg
from supervisor.model.rosenbrock import options
from supervisor.model.state_space import Array

_STEPS_A_CALL = 3
_MOST_CALLS = 800
_LARGEST_BULGE = 1.0  # K above both ends of a step; more is a fast transient fooling the parabola
_LEFT, _DT, _PEAK, _RATE, _TOP_RATE, _LEFT_AT_TOP, _TALLIES = range(7)


class Path(NamedTuple):
    peak: float
    time: float
    """How far it ran: to the end, to the ceiling, or until the budget was spent."""
    top_rate_time: float
    finished: bool
    """False if it gave up before the end and under the ceiling."""


@lru_cache(maxsize=256)
def _fuse(model: ReactorModel) -> ca.Function:
    """A few adaptive steps. A rejected step, or one past the end, leaves the state alone."""
    carried = ca.SX.sym("carried", _TALLIES + len(model.space.names))
    given = ca.SX.sym("given", 4 + model.heating.numel_in(1))
    left, dt, peak, rate, top_rate, left_at_top = ca.vertsplit(carried[:_TALLIES])
    span, slope, ceiling, looseness = ca.vertsplit(given[:4])
    x, u = carried[_TALLIES:], ca.SX(given[4:])
    longest = LONGEST_RAMP / (ca.fabs(slope) + 1e-30)
    for _ in range(_STEPS_A_CALL):
        h = ca.fmin(ca.fmin(dt, left), longest)
        u[SETPOINT] = given[4 + SETPOINT] + slope * (span - left + h / 2)
        after, error = model.space.advance(x, u, h)
        before, rising = model.heating(x, u)
        reached = model.heating(after, u)[0]
        taken = (error <= looseness) * (peak < ceiling) * (left > 0)
        lift = rising * h
        bend = lift - (reached - before)
        crest = ca.if_else((lift > 0) * (lift < 2 * bend), before + lift**2 / (4 * bend), reached)
        crest = ca.fmin(crest, ca.fmax(before, reached) + _LARGEST_BULGE)
        peak = ca.if_else(taken, ca.fmax(peak, ca.fmax(crest, before)), peak)
        rate = ca.if_else(taken, rising, rate)
        left_at_top = ca.if_else(rate > top_rate, left, left_at_top)
        top_rate = ca.fmax(top_rate, rate)
        moved = zip(ca.vertsplit(after), ca.vertsplit(x), strict=True)
        x = ca.vertcat(*(a if ca.is_equal(a, b) else ca.if_else(taken, a, b) for a, b in moved))
        left = ca.if_else(taken, left - h, left)
        # A NaN error makes fmax choose the cut to a tenth.
        dt = h * ca.fmin(5, ca.fmax(0.1, 0.85 * (looseness / (error + 1e-9)) ** (1 / 3)))
    tallies = ca.vertcat(left, dt, peak, rate, top_rate, left_at_top)
    return ca.Function("rollout", [carried, given], [ca.vertcat(tallies, x)], options(x))


class Rollout:
    def __init__(self, model: ReactorModel, reaction_time: float) -> None:
        self._kernel = Kernel(_fuse(model))
        self._first_step = reaction_time / 4
        self._carried, self._given = self._kernel.inputs
        self._tally = self._carried.data
        self._result = self._kernel.outputs[0].data
        self.state: Array = self._carried[_TALLIES:]
        """Where the last run ended."""

    def run(self, start: Array, legs: Iterable[Leg], ceiling: float, looseness: float) -> Path:
        """`looseness` multiplies the model's tolerance for the error of a step."""
        tally, result, advance = self._tally, self._result, self._kernel.run
        self.state[:] = start
        self._carried[:_TALLIES] = (0.0, 0.0, 0.0, 0.0, -math.inf, 0.0)
        time, top_rate_time, calls = 0.0, 0.0, _MOST_CALLS
        for span, inputs, slope in legs:
            self._given[:] = (span, slope, ceiling, looseness, *inputs)
            self._carried[:_PEAK] = span, self._first_step
            top_rate = tally[_TOP_RATE]
            while calls and tally[_LEFT] > 0 and tally[_PEAK] < ceiling:
                advance()
                tally[:] = result
                calls -= 1
            if tally[_TOP_RATE] > top_rate:
                top_rate_time = time + span - tally[_LEFT_AT_TOP]
            time += span - tally[_LEFT]
            if tally[_LEFT] > 0 or tally[_PEAK] >= ceiling:
                break
        if tally[_PEAK] >= ceiling and tally[_RATE] > 0:  # back to where it crossed
            time = max(time - min((tally[_PEAK] - ceiling) / tally[_RATE], tally[_DT]), 0.0)
        finished = tally[_LEFT] <= 0 or tally[_PEAK] >= ceiling
        return Path(tally[_PEAK], time, top_rate_time, finished)
