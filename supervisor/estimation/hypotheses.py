"""One mechanism's rival hypotheses of what has befallen the plant, each a Gaussian.

A converged filter is too sure of itself to follow a fault. So once a cycle each fault mode is
begun afresh from the likeliest hypothesis, the leader, and merged with the hypothesis in which it
began earlier. One Gaussian thus stands for that fault at any past time. This is Blom and
Bar-Shalom's interacting multiple model filter, for faults that do not mend by themselves.

The filter follows the leader at every step. The others catch up once a cycle, on a decimated copy
of its steps, so their cost does not grow with the sampling rate.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.estimation.change import detect_change
from supervisor.estimation.decimation import decimate
from supervisor.estimation.filters.protocol import Filter, FilterError, Step
from supervisor.model.state_space import Array, Change, FaultModes, amended

_MOST_KEPT = 8  # besides those that have just been begun
_FEWEST_STEPS = 4  # a cycle
_MOST_NAMES = 8
_UNNOTICED = math.log(0.01)  # a fault is dated to when its hypothesis last weighed less
_WORTH_REPORTING = math.log(0.003)
_JUMP = "a jump of the clock"
_LOG_WEIGHT = itemgetter(0)

Modes = tuple[str, ...]
"""The names of the last few fault modes that a hypothesis assumes, oldest first."""


class Hypothesis(NamedTuple):
    log_weight: float
    saved: Array
    modes: Modes = ()
    onsets: tuple[float, ...] = ()
    """When its last few faults began."""

    def after(self, name: str, onset: float | None) -> tuple[Modes, tuple[float, ...]]:
        onsets = self.onsets if onset is None else (*self.onsets, onset)
        return (*self.modes, name)[-_MOST_NAMES:], onsets[-_MOST_NAMES:]


class Gaussian(NamedTuple):
    weight: float
    mean: Array
    covariance: Array
    onsets: tuple[float, ...] = ()
    modes: Modes = ()


class HypothesesMemory(NamedTuple):
    saved: Array
    ranked: tuple[Hypothesis, ...]
    steps: tuple[Step, ...]
    sums: tuple[float, ...]
    began: float
    time: float


class Hypotheses:
    def __init__(self, filter_: Filter, faults: FaultModes) -> None:
        self.filter = filter_
        """Between calls it holds the leader."""
        self.innovations: Sequence[float] = filter_.innovations
        self._faults, self._cycle = faults, tuning.FAULT_CYCLE * faults.reaction_time
        self._time = 0.0
        self._sums = [0.0] * len(self.innovations)
        self._adopt([Hypothesis(0.0, filter_.save())])

    @property
    def leader(self) -> Hypothesis:
        return self._ranked[0]

    def step(self, step: Step, try_faults: bool = True) -> tuple[float, bool]:
        """The log-likelihood, and whether the readings have strayed from every hypothesis."""
        dt, inputs, values, variances = step  # a call with a star takes twice as long
        log_likelihood = self.filter.step(dt, inputs, values, variances)
        self.innovations = self.filter.innovations
        self._time += dt
        self._steps.append(step)
        strayed = detect_change(self._sums, self.innovations)
        cycle = self._cycle * (1 if len(self._steps) >= _FEWEST_STEPS else _FEWEST_STEPS)
        if not strayed and self._time - self._began < cycle:
            return log_likelihood, False
        leader, now = self.leader, self.filter.save()
        begun = self._begin_faults() if try_faults and self._time > self._began else {}
        rivals = {rival.modes: rival for rival in self._ranked} | begun
        log_likelihood += self._adopt(self._catch_up(list(rivals.values()), now), spared=begun)
        if self.leader.modes == leader.modes:
            self.filter.load(now)
            return log_likelihood, strayed
        self._sums = [0.0] * len(self._sums)
        return log_likelihood, False

    def _begin_faults(self) -> dict[Modes, Hypothesis]:
        """Let each fault mode befall the leader, and merge it with its earlier beginnings."""
        filter_, leader, span = self.filter, self.leader, self._time - self._began
        known, begun = {rival.modes: rival for rival in self._ranked}, {}
        ageing = min(span / self._faults.reaction_time, 1.0) / tuning.FAULT_MEMORY
        filter_.load(leader.saved)
        start = filter_.mean.copy(), filter_.covariance.copy()
        inputs, faulted = self._steps[0].inputs, bool(leader.onsets)
        for mode in self._faults.ahead(start[0], inputs, self._began, span, faulted):
            mean, covariance = amended(*start, mode.changes)
            log_weight, onset = leader.log_weight + math.log(mode.chance), self._began
            if (modes := leader.after(mode.name, None)[0]) == leader.modes:
                modes = modes[1:]  # its name must differ, however often this mode has led
            if earlier := known.get(modes):
                filter_.load(earlier.saved)
                odds = math.exp(earlier.log_weight - log_weight)
                odds -= min(odds * ageing, 1.0)
                fresh, gap = 1 / (1 + odds), mean - filter_.mean
                covariance += (1 - fresh) * gap[:, None] * gap
                covariance = fresh * covariance + (1 - fresh) * filter_.covariance
                mean, log_weight = filter_.mean + fresh * gap, log_weight + math.log1p(odds)
                if mode.is_fault and earlier.onsets and earlier.log_weight > _UNNOTICED:
                    onset = earlier.onsets[-1]
            filter_.reset(mean, covariance)
            onsets = leader.after(mode.name, onset if mode.is_fault else None)[1]
            begun[modes] = Hypothesis(log_weight, filter_.save(), modes, onsets)
        return begun

    def _catch_up(self, rivals: Sequence[Hypothesis], now: Array) -> list[Hypothesis]:
        """Take them through this cycle's steps. The leader comes first, and has got to `now`.

        It takes the decimated steps too, since all must be judged on the same readings.
        """
        filter_, alone = self.filter, [rivals[0]._replace(saved=now)]
        if len(rivals) == 1 or not self._steps:
            return [*alone, *rivals[1:]]
        stepped: list[Hypothesis] = []
        steps, par = decimate(self._steps), 0.0
        for log_weight, saved, modes, onsets in rivals:
            filter_.load(saved)
            score = 0.0
            try:
                for dt, inputs, values, variances in steps:
                    score += filter_.step(dt, inputs, values, variances)
            except FilterError:
                if not stepped:
                    return alone
                continue
            par = par if stepped else score
            stepped.append(Hypothesis(log_weight + score - par, filter_.save(), modes, onsets))
        return stepped

    def _adopt(self, rivals: Sequence[Hypothesis], spared: Collection[Modes] = ()) -> float:
        """Prune, normalise, and begin a cycle. Returns the logarithm of the total weight."""
        ranked = sorted(rivals, key=_LOG_WEIGHT, reverse=True)
        least = ranked[0].log_weight + math.log(tuning.PRUNED_BELOW)
        kept = [
            rival
            for rank, rival in enumerate(ranked)
            if rival.modes in spared or (rank < _MOST_KEPT and rival.log_weight > least)
        ]
        total = _log_of_total(kept)
        self._ranked = tuple(Hypothesis(weight - total, *rest) for weight, *rest in kept)  # type: ignore[arg-type]
        self._steps: list[Step] = []
        self._began = self._time
        self.filter.load(kept[0].saved)
        return total

    def _present(self) -> list[Hypothesis]:
        """Those of any weight, as they are at this step. It leaves the filter at any of them."""
        leader, *rivals = self._ranked
        weighty, now = [r for r in rivals if r.log_weight > _WORTH_REPORTING], self.filter.save()
        return [leader._replace(saved=now), *self._catch_up([leader, *weighty], now)[1:]]

    def posterior(self) -> list[Gaussian]:
        """Likeliest first."""
        filter_, present, found = self.filter, self._present(), []
        total = _log_of_total(present)
        for log_weight, saved, modes, onsets in sorted(present, key=_LOG_WEIGHT, reverse=True):
            filter_.load(saved)
            moments = filter_.mean.copy(), filter_.covariance.copy()
            found.append(Gaussian(math.exp(log_weight - total), *moments, onsets, modes))
        filter_.load(present[0].saved)
        return found

    def befall(self, name: str, changes: Sequence[Change]) -> None:
        """Amend every hypothesis by something that is known to have happened just now."""
        filter_, rivals = self.filter, []
        for rival in self._present():
            filter_.load(rival.saved)
            filter_.reset(*amended(filter_.mean, filter_.covariance, changes))
            again = rival.modes[-1:] == (name,)  # a switch that flaps is one fault, not many
            assumed = (rival.modes, rival.onsets) if again else rival.after(name, self._time)
            rivals.append(Hypothesis(rival.log_weight, filter_.save(), *assumed))
        self._adopt(rivals)

    def leap(self, gap: Step) -> None:
        """Cross a gap between steps. Perhaps only the clock did, and the batch is where it was."""
        filter_, rivals = self.filter, []
        for rival in self._present():
            rivals.append(Hypothesis(rival.log_weight - 1, rival.saved, *rival.after(_JUMP, None)))
            filter_.load(rival.saved)
            with suppress(FilterError):
                filter_.step(*gap)
                rivals.append(rival._replace(saved=filter_.save()))
        self._time += gap.dt
        self._adopt(rivals)

    def restart(self, mean: Array, covariance: Array) -> None:
        """Go on from this Gaussian alone."""
        self.filter.reset(mean.copy(), covariance)
        self._sums = [0.0] * len(self._sums)
        self._adopt([self.leader._replace(saved=self.filter.save())])

    def last_sound(self) -> tuple[Array, Array]:
        """After a FilterError: the leader as this cycle began."""
        self.filter.load(self.leader.saved)
        return self.filter.mean.copy(), self.filter.covariance.copy()

    def save(self) -> HypothesesMemory:
        lists = tuple(self._steps), tuple(self._sums)
        return HypothesesMemory(self.filter.save(), self._ranked, *lists, self._began, self._time)

    def load(self, memory: HypothesesMemory) -> None:
        saved, self._ranked, steps, sums, self._began, self._time = memory
        self._steps, self._sums = list(steps), list(sums)
        self.filter.load(saved)


def _log_of_total(rivals: Sequence[Hypothesis]) -> float:
    best = max(rivals, key=_LOG_WEIGHT).log_weight
    return best + math.log(sum([math.exp(rival.log_weight - best) for rival in rivals]))


def merged(parts: Sequence[Gaussian]) -> tuple[Array, Array]:
    """The mean and covariance over all parts, whose weights add up to one."""
    mean, covariance = parts[0].mean, parts[0].covariance
    if len(parts) > 1:
        # From differences, so that what all know exactly stays exact.
        mean = mean + sum(part.weight * (part.mean - mean) for part in parts[1:])
        spreads = [w * (p + np.outer(x - mean, x - mean)) for w, x, p, *_ in parts]
        covariance = np.sum(spreads, axis=0)
    return mean, covariance
