"""Runs one state of one model forward through a list of legs, at a bounded cost."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi as ca

from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import FUTURE, JACKET, SETPOINT, Leg
from supervisor.model.rosenbrock import options, rodas
from supervisor.model.state_space import Array
from supervisor.model.step_size import next_step

_MOST_STEPS = 2400
_SAME = 0.01  # K
_LARGEST_BULGE = (
    1.0  # K above both ends of a step; more comes from a fast transient, not from a peak
)
_LEFT, _DT, _PEAK, _RATE, _TOP_RATE, _LEFT_AT_TOP, _TALLIES = range(7)


class Path(NamedTuple):
    peak: float
    """Of the temperature or the pressure's equivalent temperature, plus the shift of each leg."""
    time: float
    """How far it ran: to the end, to the ceiling, or until the budget was spent."""
    top_rate_time: float
    finished: bool
    """False if it gave up before the end and under the ceiling."""
    hottest: float
    pressure: float
    """The highest temperature until the limit changes, and the highest pressure or else zero."""
    by_pressure: bool
    """The pressure comes nearer to its limit than the temperature does."""


def _crest(before: ca.SX, lift: ca.SX, reached: ca.SX) -> ca.SX:
    """The top of a step, by the parabola whose first slope would have risen by `lift`."""
    bend = lift - (reached - before)
    crest = ca.if_else((lift > 0) * (lift < 2 * bend), before + lift**2 / (4 * bend), reached)
    return ca.fmax(ca.fmin(crest, ca.fmax(before, reached) + _LARGEST_BULGE), before)


def _relevant(slopes: ca.SX, x: ca.SX, outputs: ca.SX) -> list[int]:
    """The moving states on which `outputs` depend, at once or in time. A sensor's lag is none."""
    relevant: list[int] = []
    while True:
        seen = ca.which_depends(ca.vertcat(outputs, *(slopes[i] for i in relevant)), x, 1, False)
        if (more := [i for i in range(slopes.numel()) if seen[i]]) == relevant:
            return relevant
        relevant = more


def _step(model: ReactorModel, x: ca.SX, u: ca.SX, ramp: ca.SX, dt: ca.SX) -> tuple[ca.SX, ca.SX]:
    """As the model's `advance`, with a set point that moves by `ramp` a second."""
    assert model.space.slope
    y, clock, later = ca.SX.sym("y", x.numel()), ca.SX.sym("clock"), ca.SX(u)
    later[SETPOINT] += ramp * clock
    slopes, tolerances = model.space.slope(y, later)
    shown = [model.heating(y, u)[0], *(f(y, u)[0] for f in [model.head_space] if f)]
    shown += [model.hazard(y, u)[0]] if model.hazard else []
    relevant = _relevant(slopes, y, ca.vertcat(*shown))
    moving, rates = ca.vertcat(clock, y[relevant]), ca.vertcat(1, slopes[relevant])
    results = ca.vertcat(*rodas(moving, rates, ca.vertcat(1, tolerances[relevant]), dt))
    results = ca.substitute(results, ca.vertcat(clock, y), ca.vertcat(0, x))
    after = ca.SX(x)
    after[relevant] = results[1:-1]
    return after, results[-1]


@lru_cache(maxsize=256)
def _fuse(model: ReactorModel) -> ca.Function:
    """One adaptive step. If it is rejected, it leaves the state alone."""
    end, watched = _TALLIES + len(model.space.names), model.hazard or model.heating
    carried = ca.SX.sym("carried", end + 2 * bool(model.head_space))
    given = ca.SX.sym("given", 3 + model.heating.numel_in(1))
    left, dt, peak, rate, top_rate, left_at_top = ca.vertsplit(carried[:_TALLIES])
    span, slope, looseness = ca.vertsplit(given[:3])
    x, u, h = carried[_TALLIES:end], ca.SX(given[3:]), ca.fmin(dt, left)
    u[SETPOINT] += slope * (span - left)
    u[JACKET] = FUTURE
    after, error = _step(model, x, u, slope, h)
    before, rising = watched(x, u)
    taken = error <= looseness
    crest = _crest(before, rising * h, watched(after, u)[0])
    peak = ca.if_else(taken, ca.fmax(peak, crest), peak)
    rate = warming = ca.if_else(taken, rising, rate)
    tops = carried[end:] if model.head_space else ca.SX(0, 1)
    if model.head_space:
        temperature, warming = model.heating(x, u)
        hottest = _crest(temperature, warming * h, model.heating(after, u)[0])
        pressure = ca.fmax(model.head_space(x, u)[0], model.head_space(after, u)[0])
        tops = ca.if_else(taken, ca.fmax(tops, ca.vertcat(hottest, pressure)), tops)
    left_at_top = ca.if_else(warming > top_rate, left, left_at_top)
    top_rate = ca.fmax(top_rate, warming)
    moved = zip(ca.vertsplit(after), ca.vertsplit(x), strict=True)
    x = ca.vertcat(*(a if ca.is_equal(a, b) else ca.if_else(taken, a, b) for a, b in moved))
    left = ca.if_else(taken, left - h, left)
    dt = next_step(h, error / looseness, ca.fmin, ca.fmax)
    tallies = ca.vertcat(left, dt, peak, rate, top_rate, left_at_top)
    return ca.Function("rollout", [carried, given], [ca.vertcat(tallies, x, tops)], options(x))


class Rollout:
    def __init__(self, model: ReactorModel, reaction_time: float) -> None:
        self._kernel = kernel = Kernel(_fuse(model))
        (carried, _), (result,) = kernel.inputs, kernel.outputs
        self._first_step = reaction_time / 4
        self._begin_run, self._begin_leg = kernel.writer(0, _TALLIES), kernel.writer(0, 3)
        self._give = kernel.writer(1)
        end = _TALLIES + len(model.space.names)
        self._tops = carried[end:] if model.head_space else None
        self.state: Array = carried[_TALLIES:end]
        """Where the last run ended. States that do not affect a forecast stay as they began."""
        self._tally, self._result = carried.data, result.data

    def run(self, start: Array, legs: Sequence[Leg], ceiling: float, looseness: float) -> Path:
        """`looseness` multiplies the model's tolerance for the error of a step."""
        tally, result, advance = self._tally, self._result, self._kernel.run
        self.state[:] = start
        self._begin_run(0.0, 0.0, 0.0, 0.0, -math.inf, 0.0)
        time, top_rate_time, steps, tops = 0.0, 0.0, _MOST_STEPS, self._tops
        peak = by_temperature = hottest = pressure = 0.0
        first_shift = legs[0].shift if legs else 0.0
        for span, inputs, slope, shift in legs:
            self._give(span, slope, looseness, *inputs)
            self._begin_leg(span, self._first_step, 0.0)
            top_rate, own_ceiling = tally[_TOP_RATE], ceiling - shift
            if tops is not None:
                tops[0] = 0.0
                tops[1] = pressure
            while steps and tally[_LEFT] > 0 and tally[_PEAK] < own_ceiling:
                advance()
                tally[:] = result
                steps -= 1
            if tally[_TOP_RATE] > top_rate:
                top_rate_time = time + span - tally[_LEFT_AT_TOP]
            time += span - tally[_LEFT]
            warmest, pressure = (tally[_PEAK], 0.0) if tops is None else tops.tolist()
            peak, by_temperature = (
                max(peak, tally[_PEAK] + shift),
                max(by_temperature, warmest + shift),
            )
            first_shift = first_shift if shift == first_shift else math.nan
            hottest = max(hottest, warmest) if shift == first_shift else hottest
            if tally[_LEFT] > 0 or tally[_PEAK] >= own_ceiling:
                peak = max(peak, ceiling) if tally[_PEAK] >= own_ceiling else peak
                break
        if peak >= ceiling and tally[_RATE] > 0:  # back to where it crossed
            time = max(time - min((peak - ceiling) / tally[_RATE], tally[_DT]), 0.0)
        finished = tally[_LEFT] <= 0 or peak >= ceiling
        return Path(
            peak, time, top_rate_time, finished, hottest, pressure, peak > by_temperature + _SAME
        )
