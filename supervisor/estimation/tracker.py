"""A filter that notices when the plant has changed under it, and reconsiders.

A converged filter is too sure of its parameters to follow a sudden fault. So a CUSUM watches each
channel's innovations. When one fires, the filter goes back to where the run began and takes the
readings since then again, once for each thing that could have happened. The explanations that fit
go on side by side, as branches, until the readings decide between them.

Doubting everything at once would be simpler, but its tail holds several faults together, and a
forecast that guarded against that would disturb most batches that have one harmless fault.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from supervisor.estimation.protocol import Filter, FilterError
from supervisor.model.state_space import Array, Explanation

_ALLOWANCE = 0.6  # deviations a reading that do not count
_THRESHOLD = 11.0  # with that allowance, one false surprise in about a million readings a channel
_ANCHOR_EVERY = 40  # steps; a filter can go back between one and two such stretches
_SHORTEST_RUN = 3  # steps
_WIDEST_DOUBT = 4.0  # a state whose variance is this many doubts gets only a little more
_LINGERING = 0.01  # of a doubt, kept after the replay: the onset is not known to the reading
_MOST_BRANCHES = 8
_LOST = math.log(3e-4)
_LONGEST_RIVALRY = 1000  # steps, after which branches that nothing tells apart are merged
_LOG_WEIGHT = itemgetter(0)


class Step(NamedTuple):
    """The arguments of `Filter.step`."""

    dt: float
    inputs: tuple[float, ...]
    values: tuple[float, ...]
    variances: tuple[float, ...]


class Branch(NamedTuple):
    log_weight: float
    saved: Array


class Gaussian(NamedTuple):
    weight: float
    mean: Array
    covariance: Array


class TrackerMemory(NamedTuple):
    branches: tuple[Branch, ...]
    anchors: tuple[tuple[Branch, ...], ...]
    window: tuple[Step, ...]
    sums: tuple[float, ...]
    runs: tuple[int, ...]
    rivalry: int


class Tracker:
    def __init__(self, filter_: Filter) -> None:
        self.filter = filter_
        """Between calls it holds the likeliest branch."""
        self.innovations: Sequence[float] = filter_.innovations
        self._rivals: tuple[Branch, ...] = ()
        """All branches, likeliest first, while there is more than one."""
        self._settle()

    def _branches(self) -> tuple[Branch, ...]:
        return self._rivals or (Branch(0.0, self.filter.save()),)

    def _settle(self) -> None:
        self._anchors: tuple[tuple[Branch, ...], ...] = (self._branches(),)
        self._window: list[Step] = []
        """The steps since the first anchor."""
        self._rivalry = 0
        self._runs = [0] * len(self.innovations)
        """For each channel, the steps since its sum was last small."""
        self._sums = [0.0] * len(self.innovations)

    def step(self, step: Step) -> tuple[float, int | None]:
        """The log-likelihood, and the channel whose readings are a surprise, if any."""
        if self._rivals:
            log_likelihood = self._step_rivals(step)
        else:
            dt, inputs, values, variances = step  # a call with a star takes twice as long
            log_likelihood = self.filter.step(dt, inputs, values, variances)
            self.innovations = self.filter.innovations
        self._window.append(step)
        sums, runs, surprise = self._sums, self._runs, None
        for channel, z in enumerate(self.innovations):
            if z:  # one signed sum serves both directions
                total = sums[channel] + z if -2.0 < z < 2.0 or sums[channel] * z > 0.0 else z
                size = abs(total) - _ALLOWANCE
                sums[channel] = (size if total > 0.0 else -size) if size > 0.0 else 0.0
                if size < 1.0:
                    runs[channel] = 0
                    continue
                if size > _THRESHOLD:
                    surprise = channel
            runs[channel] += 1
        if surprise is None and len(self._window) >= _ANCHOR_EVERY * len(self._anchors):
            self._anchors = (self._anchors[-1], self._branches())
            del self._window[:-_ANCHOR_EVERY]
        return log_likelihood, surprise

    def _step_rivals(self, step: Step) -> float:
        dt, inputs, values, variances = step
        filter_, stepped, best = self.filter, [], -math.inf
        for log_weight, saved in self._rivals:
            filter_.load(saved)
            try:
                log_weight += filter_.step(dt, inputs, values, variances)
            except FilterError:
                continue
            stepped.append((log_weight, filter_.save()))
            if log_weight > best:
                best, self.innovations = log_weight, filter_.innovations
        log_likelihood = self._keep_likely(stepped)
        self._rivalry += 1
        if self._rivalry > _LONGEST_RIVALRY:
            self.restart(*self.moments())
        return log_likelihood

    def _keep_likely(self, branches: Sequence[tuple[float, Array]]) -> float:
        """Continue with these, normalised. Returns the logarithm of their total weight."""
        if not branches:
            raise FilterError("no explanation of the readings can be computed")
        likeliest = sorted(branches, key=_LOG_WEIGHT, reverse=True)[:_MOST_BRANCHES]
        best, leader = likeliest[0]
        kept = [branch for branch in likeliest if branch[0] - best > _LOST]
        total = best + math.log(sum([math.exp(log_weight - best) for log_weight, _ in kept]))
        normalised = tuple([Branch(log_weight - total, saved) for log_weight, saved in kept])
        self._rivals = normalised if len(kept) > 1 else ()
        self.filter.load(leader)
        return total

    def mixture(self) -> list[Gaussian]:
        """The posterior, likeliest branch first."""
        if not self._rivals:
            return [Gaussian(1.0, self.filter.mean.copy(), self.filter.covariance.copy())]
        found = []
        for log_weight, saved in reversed(self._rivals):
            self.filter.load(saved)
            mean, covariance = self.filter.mean.copy(), self.filter.covariance.copy()
            found.append(Gaussian(math.exp(log_weight), mean, covariance))
        return found[::-1]

    def moments(self) -> tuple[Array, Array]:
        """The mean and covariance over all branches."""
        (_, mean, covariance), *others = parts = self.mixture()
        if others:
            # From differences, so that what all branches know exactly stays exact.
            mean = mean + sum(part.weight * (part.mean - mean) for part in others)
            spreads = [(w, p + np.outer(x - mean, x - mean)) for w, x, p in parts]
            covariance = np.sum([weight * spread for weight, spread in spreads], axis=0)
        return mean, covariance

    def stray(self, channel: int) -> tuple[float, float]:
        """How far a surprising channel's readings have strayed, and within how long."""
        noise = math.sqrt(self._window[-1].variances[channel])
        span = sum(step.dt for step in self._window[-self._runs[channel] :])
        return abs(self.innovations[channel]) * noise, span

    def reconsider(self, channel: int, explanations: Sequence[Explanation]) -> None:
        """Take the readings since the surprise began again, under each explanation.

        A fault shows some time after it begins, and noise can start a run before it does. So
        each explanation gets the best of three onsets.
        """
        window, run = self._window, max(self._runs[channel], _SHORTEST_RUN)
        lengths = (2 * run + _SHORTEST_RUN, run, run // 2) if len(explanations) > 1 else (run,)
        onsets = sorted({max(len(window) - length, 0) for length in lengths})
        self._retreat()
        self.restart(*self.moments())
        best: dict[int, Branch] = {}
        score, done, unchanged = 0.0, 0, self.filter.save()
        for onset in onsets:
            self.filter.load(unchanged)
            score += sum(self.filter.step(*step) for step in window[done:onset])
            done, unchanged = onset, self.filter.save()
            mean, covariance = self.filter.mean.copy(), self.filter.covariance.copy()
            for number, explanation in enumerate(explanations):
                with suppress(FilterError):
                    self.filter.reset(*_assuming(explanation, mean, covariance))
                    fit = score + sum(self.filter.step(*step) for step in window[onset:])
                    if number not in best or fit - explanation.cost > best[number].log_weight:
                        best[number] = Branch(fit - explanation.cost, self._lingering(explanation))
        self._keep_likely(list(best.values()))
        self._settle()

    def _lingering(self, explanation: Explanation) -> Array:
        covariance = self.filter.covariance + np.diag(_LINGERING * explanation.variances)
        self.filter.reset(self.filter.mean.copy(), covariance)
        return self.filter.save()

    def suspect(self, explanation: Explanation) -> None:
        """Try a fault too slow to ever surprise, in place of branches less likely than it."""
        first, *others = self._branches()
        kept = [first, *(branch for branch in others if branch.log_weight > -explanation.cost)]
        if len(kept) == 1:
            self._rivalry = 0
        self.filter.reset(*_assuming(explanation, self.filter.mean, self.filter.covariance))
        self._keep_likely([*kept, Branch(first.log_weight - explanation.cost, self.filter.save())])

    def widen(self, variances: Array) -> None:
        mean, covariance = self.moments()
        self.restart(mean, _widened(covariance, variances))

    def restart(self, mean: Array, covariance: Array) -> None:
        self._rivals = ()
        self.filter.reset(mean.copy(), covariance)
        self._settle()

    def recover(self) -> None:
        """After a FilterError, return to the estimate before the step that failed."""
        window = self._window
        self._retreat()
        with suppress(FilterError):
            for step in window:
                before = self.filter.save()
                self.filter.step(*step)
            before = self.filter.save()
        self.filter.load(before)
        self._rivals = ()
        self._settle()

    def _retreat(self) -> None:
        """Go back to the oldest estimate that it remembers."""
        self._keep_likely(self._anchors[0])
        self._settle()

    def save(self) -> TrackerMemory:
        lists = tuple(self._window), tuple(self._sums), tuple(self._runs)
        return TrackerMemory(self._branches(), self._anchors, *lists, self._rivalry)

    def load(self, memory: TrackerMemory) -> None:
        self.filter.load(memory.branches[0].saved)
        self._rivals = memory.branches if len(memory.branches) > 1 else ()
        self._anchors, self._rivalry, self._runs = memory.anchors, memory.rivalry, list(memory.runs)
        self._window, self._sums = list(memory.window), list(memory.sums)


def _assuming(explanation: Explanation, mean: Array, covariance: Array) -> tuple[Array, Array]:
    mean, covariance = mean + explanation.shift, covariance.copy()
    for state, value in explanation.becomes.items():
        mean[state], covariance[state], covariance[:, state] = value, 0.0, 0.0
    return mean, _widened(covariance, explanation.variances)


def _widened(covariance: Array, variances: Array) -> Array:
    wide = covariance.diagonal() > _WIDEST_DOUBT * variances
    return covariance + np.diag(np.where(wide, 0.1, 1.0) * variances)
