"""Where a batch stands in its recipe, from its set point and its doses, and not from the clock."""

import math
from bisect import bisect_right

from supervisor.config import Reactor
from supervisor.model.recipe import Progress, Recipe
from supervisor.tuning import ON_RECIPE

_ARRIVED = 1.0  # K from the end of a ramp


class Course:
    """The recipe is a row of ramps and holds. A ramp is as far on as the set point in force shows.

    A hold runs by the clock, and waits for its dose. Neither ever goes back.
    """

    def __init__(self, reactor: Reactor) -> None:
        self._programme, self._feeds = reactor.setpoint, tuple(reactor.feeds.values())
        self._recipe = Recipe(reactor)
        self._times = reactor.setpoint.times if reactor.setpoint else (0.0,)
        self._values = reactor.setpoint.values if reactor.setpoint else (0.0,)
        gain = reactor.controller.gain if reactor.controller else 0.0
        self._batch_lag = min(reactor.cooling_time / (1 + gain), reactor.horizon)

    def follow(
        self,
        progress: Progress,
        dt: float,
        setpoint: float | None,
        temperature: float,
        bounds: tuple[float, float],
    ) -> Progress:
        """`dt` is the time for which the recipe was free to run; `setpoint` is None if unseen.

        `bounds` are those of the step that the DCS declares.
        """
        earliest, latest = bounds
        time = progress.time if earliest <= progress.time <= latest else earliest
        step = bisect_right(self._times, time) - 1
        if not self._rise(step):
            time = min(time + dt, max(self._recipe.dose_allows(progress), time))
            if setpoint is not None:
                time = min(time, self._end(step))
                ramp = next((n for n in range(step, len(self._times)) if self._rise(n)), step)
                if self._gone(ramp, setpoint) > ON_RECIPE and not any(progress.metered):
                    time = self._times[ramp]
        elif setpoint is None:
            slope = abs(self._rise(step)) / (self._end(step) - self._times[step])
            ahead = self._gone(step, temperature) + ON_RECIPE + slope * self._batch_lag
            time = min(time + dt, max(self._times[step] + ahead / slope, time))
        elif self._rise(step) > 0 and self._gone(step, setpoint) > self._rise(step) - ON_RECIPE:
            time += dt  # operators may have chosen a slightly colder set point than the file's
        time = min(time, latest)
        if setpoint is None:
            return progress._replace(time=time)
        step = bisect_right(self._times, time) - 1
        if rise := abs(self._rise(step)):
            gone, start = self._gone(step, setpoint), self._times[step]
            share = 1.0 if gone > rise - _ARRIVED else gone / rise
            time = min(max(start + share * (self._end(step) - start), time), latest)
        recipe = self._programme.at(time) if self._programme else setpoint
        return progress._replace(time=time, offset=setpoint - recipe)

    def expected(self, progress: Progress, overdue: float, feeding: bool) -> Progress:
        """What a forecast should start from, after `overdue` seconds at one place in the recipe.

        Heating and dosing may begin at any moment. A cooling step that is late is assumed to be
        as late again. A dose that runs too cold is assumed to be warmed up, as it will be once
        someone notices. Without a dose, a batch that has been cooled down stays cold.
        """
        if progress.offset < -ON_RECIPE:
            return progress._replace(offset=0.0) if feeding else progress._replace(waits=math.inf)
        progress = progress._replace(offset=max(progress.offset, 0.0))  # its ramp may go on
        cooling = self._rise(bisect_right(self._times, progress.time) - 1) < 0
        return progress._replace(waits=overdue) if cooling and not feeding else progress

    def may_dose(self, time: float, feed: int) -> bool:
        """Operators begin a dose once the batch is ready, which may be before the recipe says."""
        start = self._feeds[feed].start
        step = bisect_right(self._times, start) - 1
        return time >= (start if self._rise(step) else self._times[step])

    def _end(self, step: int) -> float:
        return self._times[step + 1] if step + 1 < len(self._times) else math.inf

    def _rise(self, step: int) -> float:
        return self._values[step + 1] - self._values[step] if step + 1 < len(self._times) else 0.0

    def _gone(self, step: int, temperature: float) -> float:
        """Kelvin along this step's ramp."""
        rise = self._rise(step)
        return (temperature - self._values[step]) * math.copysign(1, rise) if rise else 0.0
