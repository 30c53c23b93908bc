"""A filter that notices when the plant has changed under it, and reconsiders.

A converged filter is too sure of its parameters to follow a sudden fault. So a CUSUM watches each
channel's innovations. When one fires, and no branch of the mixture does better, the filter goes
back to where the run began and takes the readings since then again, once for each thing that could
have happened. The explanations that fit become the branches.

Doubting everything at once would be simpler, but its tail holds several faults together, and a
forecast that guarded against that would disturb most batches that have one harmless fault.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from supervisor.estimation.mixture import (
    Branch,
    Gaussian,
    Mixture,
    MixtureMemory,
    continued,
    merged,
)
from supervisor.estimation.protocol import Filter, FilterError, Step
from supervisor.model.state_space import Array, Change, Explanation, Hazards, amended

_ALLOWANCE = 0.6  # deviations a reading that do not count
_THRESHOLD = 11.0  # with that allowance, one false surprise in about a million readings a channel
_ANCHOR_EVERY = 40  # steps; a filter can go back between one and two such stretches
_SHORTEST_RUN = 3  # steps
_WIDEST_DOUBT = 4.0  # a state whose variance is this many doubts gets only a little more
_LINGERING = 0.01  # of a doubt, kept after the replay: the onset is not known to the reading
_WORTH_TELLING = 0.003  # weight of a branch
_WORTH_ANCHORING = 0.03
_LONGEST_RIVALRY = 1000  # steps, after which explanations that nothing tells apart are merged


class TrackerMemory(NamedTuple):
    mixture: MixtureMemory
    anchors: tuple[tuple[Branch, ...], ...]
    window: tuple[Step, ...]
    sums: tuple[float, ...]
    runs: tuple[int, ...]
    rivalry: int
    time: float


class Tracker:
    def __init__(self, filter_: Filter, hazards: Hazards | None = None) -> None:
        self.filter = filter_
        """Between calls it holds the leading branch."""
        self.innovations: Sequence[float] = filter_.innovations
        self._mixture, self._has_hazards = Mixture(filter_, hazards), hazards is not None
        self._time = 0.0
        self._settle()

    @property
    def leader(self) -> Branch:
        return self._mixture.branches[0]

    def _settle(self) -> None:
        anchor = tuple(self._mixture.present(_WORTH_ANCHORING))
        self._anchors: tuple[tuple[Branch, ...], ...] = (anchor,)
        self._window: list[Step] = []
        """The steps since the first anchor."""
        self._rivalry = 0
        self._runs = [0] * len(self.innovations)
        """For each channel, the steps since its sum was last small."""
        self._sums = [0.0] * len(self.innovations)

    def step(self, step: Step, suspicious: bool = True) -> tuple[float, int | None]:
        """The log-likelihood, and the channel whose readings are a surprise, if any.

        Unless `suspicious`, it tries no new hazards.
        """
        dt, inputs, values, variances = step  # a call with a star takes twice as long
        log_likelihood = self.filter.step(dt, inputs, values, variances)
        self.innovations = self.filter.innovations
        self._time += dt
        self._window.append(step)
        surprise = self._watch()
        if (mixture := self._mixture).contested:
            story = mixture.branches[0].story
            log_likelihood += mixture.follow(step, self._time, suspicious, surprise is not None)
            if mixture.branches[0].story != story:
                self.innovations = mixture.innovations or self.innovations
                self._sums = [0.0] * len(self._sums)
                if surprise is not None and abs(self.innovations[surprise]) < _THRESHOLD:
                    surprise = None
            elif mixture.closing_in:
                surprise = None
            self._rivalry += not self._has_hazards
            if self._rivalry > _LONGEST_RIVALRY and surprise is None:
                self.restart(*self.moments())
        if surprise is None and len(self._window) >= _ANCHOR_EVERY * len(self._anchors):
            self._anchors = (self._anchors[-1], tuple(mixture.present(_WORTH_ANCHORING)))
            del self._window[:-_ANCHOR_EVERY]
        return log_likelihood, surprise

    def _watch(self) -> int | None:
        """Add the innovations to the sums, and return a channel whose sum is too large."""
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
        return surprise

    def mixture(self) -> list[Gaussian]:
        """The posterior, likeliest branch first."""
        return self._mixture.gaussians(self._mixture.present(_WORTH_TELLING))

    def moments(self) -> tuple[Array, Array]:
        """The mean and covariance over all branches."""
        return merged(self.mixture())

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
            began = self._time - sum(step.dt for step in window[onset:])
            mean, covariance = self.filter.mean.copy(), self.filter.covariance.copy()
            for number, explanation in enumerate(explanations):
                with suppress(FilterError):
                    self.filter.reset(*_assuming(explanation, mean, covariance))
                    fit = score + sum(self.filter.step(*step) for step in window[onset:])
                    if number not in best or fit - explanation.cost > best[number].log_weight:
                        told = continued(self.leader, f"explanation {number}", began)
                        saved = self._lingering(explanation)
                        best[number] = Branch(fit - explanation.cost, saved, *told)
        self._mixture.adopt(list(best.values()))
        self._settle()

    def _lingering(self, explanation: Explanation) -> Array:
        covariance = self.filter.covariance + np.diag(_LINGERING * explanation.variances)
        self.filter.reset(self.filter.mean.copy(), covariance)
        return self.filter.save()

    def befall(self, name: str, changes: Sequence[Change]) -> None:
        """Amend every branch by something that is known to have happened just now."""
        branches = []
        for branch in self._mixture.present(_WORTH_TELLING):
            self.filter.load(branch.saved)
            self.filter.reset(*amended(self.filter.mean, self.filter.covariance, changes))
            again = branch.story[-1:] == (name,)  # a switch that flaps is one fault, not many
            told = continued(branch, name, None if again else self._time)
            branches.append(Branch(branch.log_weight, self.filter.save(), *told))
        self._mixture.adopt(branches)
        self._settle()

    def widen(self, variances: Array) -> None:
        mean, covariance = self.moments()
        self.restart(mean, _widened(covariance, variances))

    def restart(self, mean: Array, covariance: Array) -> None:
        self.filter.reset(mean.copy(), covariance)
        self._go_on_alone()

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
        self._go_on_alone()

    def _go_on_alone(self) -> None:
        self._mixture.adopt([self.leader._replace(saved=self.filter.save())])
        self._settle()

    def _retreat(self) -> None:
        """Go back to the oldest estimate that it remembers."""
        self._mixture.adopt(self._anchors[0])
        self._settle()

    def save(self) -> TrackerMemory:
        lists = tuple(self._window), tuple(self._sums), tuple(self._runs)
        return TrackerMemory(self._mixture.save(), self._anchors, *lists, self._rivalry, self._time)

    def load(self, memory: TrackerMemory) -> None:
        self._mixture.load(memory.mixture)
        self._anchors, self._rivalry, self._runs = memory.anchors, memory.rivalry, list(memory.runs)
        self._window, self._sums, self._time = list(memory.window), list(memory.sums), memory.time


def _assuming(explanation: Explanation, mean: Array, covariance: Array) -> tuple[Array, Array]:
    mean, covariance = amended(mean + explanation.shift, covariance, explanation.changes)
    return mean, _widened(covariance, explanation.variances)


def _widened(covariance: Array, variances: Array) -> Array:
    wide = covariance.diagonal() > _WIDEST_DOUBT * variances
    return covariance + np.diag(np.where(wide, 0.1, 1.0) * variances)
