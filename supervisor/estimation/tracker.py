"""A filter that notices when the plant has changed under it, and reconsiders.

A converged filter is too sure of its parameters to follow a sudden fault. So a CUSUM watches each
channel's innovations. When one fires, the filter goes back to where the run began, widens whatever
could explain it, and takes the readings since then again.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from supervisor.estimation.protocol import Filter, FilterError
from supervisor.model.state_space import Array

_ALLOWANCE = 0.6  # deviations a reading that do not count
_THRESHOLD = 11.0  # with that allowance, one false surprise in about a million readings a channel
_LONGEST_WINDOW = 64
_WIDEST_DOUBT = 4.0  # a state whose variance is this many doubts gets only a little more
# The explanations tried are an ordinary fault, a grave one, and one outside the model. A rarer
# one must fit better by its cost, in log-likelihood.
_GRAVE = 6.0
_COSTS = (0.0, 1.0, 5.0)

Doubt = Callable[[int, float, float], Array]


class Step(NamedTuple):
    """The arguments of `Filter.step`."""

    dt: float
    inputs: tuple[float, ...]
    values: tuple[float, ...]
    variances: tuple[float, ...]


class TrackerMemory(NamedTuple):
    filter: Array
    onset: Array
    window: tuple[Step, ...]
    sums: tuple[float, ...]


class Tracker:
    def __init__(self, filter_: Filter, doubt: Doubt) -> None:
        self.filter, self._doubt = filter_, doubt
        self._settle()

    def _settle(self) -> None:
        self._onset = self.filter.save()
        self._window: list[Step] = []
        self._sums = [0.0] * len(self.filter.innovations)

    def step(self, step: Step) -> tuple[float, int | None]:
        """The log-likelihood, and the channel whose readings are a surprise, if any."""
        log_likelihood = self.filter.step(*step)
        self._window.append(step)
        sums, surprise, running = self._sums, None, False
        for channel, z in enumerate(self.filter.innovations):
            if z:  # one signed sum serves both directions
                total = sums[channel] + z if sums[channel] * z > 0 or abs(z) < 2 else z
                size = abs(total) - _ALLOWANCE
                sums[channel] = math.copysign(size, total) if size > 0 else 0.0
                if size > _THRESHOLD:
                    surprise = channel
            if abs(sums[channel]) > 1:
                running = True
        if surprise is None and (not running or len(self._window) >= _LONGEST_WINDOW):
            self._onset = self.filter.save()
            self._window.clear()
        return log_likelihood, surprise

    def reconsider(self, channel: int) -> None:
        """Take the readings since the surprise began again, with an open mind."""
        window = self._window
        stray = abs(self.filter.innovations[channel]) * math.sqrt(window[-1].variances[channel])
        ordinary, onset = self._doubt(channel, 0.0, 0.0), self._onset
        anything = self._doubt(channel, stray, sum(step.dt for step in window))
        outcomes = []
        for variances, cost in zip((ordinary, _GRAVE * ordinary, anything), _COSTS, strict=True):
            self.filter.load(onset)
            self.widen(variances)
            with suppress(FilterError):
                score = sum(self.filter.step(*step) for step in window)
                outcomes.append((score - cost, self.filter.save()))
        if not outcomes:
            self._onset = onset
            raise FilterError("no explanation of the readings can be computed")
        self.filter.load(max(outcomes, key=lambda outcome: outcome[0])[1])
        self._settle()

    def widen(self, variances: Array) -> None:
        covariance = self.filter.covariance
        wide = covariance.diagonal() > _WIDEST_DOUBT * variances
        self.restart(self.filter.mean, covariance + np.diag(np.where(wide, 0.1, 1.0) * variances))

    def restart(self, mean: Array, covariance: Array) -> None:
        self.filter.reset(mean.copy(), covariance)
        self._settle()

    def retreat(self) -> None:
        """Go back to the last estimate that was not in doubt."""
        self.filter.load(self._onset)
        self._settle()

    def save(self) -> TrackerMemory:
        return TrackerMemory(self.filter.save(), self._onset, (*self._window,), (*self._sums,))

    def load(self, memory: TrackerMemory) -> None:
        self.filter.load(memory.filter)
        self._onset, self._window, self._sums = memory.onset, [*memory.window], [*memory.sums]
