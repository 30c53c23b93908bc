"""A hypothesis is a Gaussian estimate under one assumption of which faults have occurred.

A filter that has converged is too certain of its estimate to follow a fault. So at each update,
each fault mode is applied afresh to the most likely hypothesis, the leader. The result is merged
with the hypothesis in which that fault began earlier, so one Gaussian stands for that fault at any
past time. This is Blom and Bar-Shalom's interacting multiple model filter, for lasting faults.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.estimation.filters.protocol import Filter
from supervisor.model.state_space import Array, FaultMode, amended

_MOST_KEPT = 8  # besides those that have just been begun
_MOST_NAMES = 8
_UNNOTICED = math.log(0.01)  # a fault is dated to when its hypothesis last weighed less
_WORTH_REPORTING = math.log(0.003)

Modes = tuple[str, ...]
"""The names of the last few fault modes that a hypothesis assumes, oldest first."""


class Hypothesis(NamedTuple):
    log_weight: float
    saved: Array
    """As its filter saves it."""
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


def begin_faults(
    filter_: Filter,
    ranked: Sequence[Hypothesis],
    fault_modes: Iterable[FaultMode],
    time: float,
    ageing: float,
) -> dict[Modes, Hypothesis]:
    """Apply each mode to the leader, which `filter_` holds, and merge it with its earlier starts.

    `ageing` is the share of its prior chance that an earlier start loses. Otherwise a fault that
    leaves no trace would become likely just by waiting.
    """
    leader, known, begun = ranked[0], {rival.modes: rival for rival in ranked}, {}
    start = filter_.mean.copy(), filter_.covariance.copy()
    for mode in fault_modes:
        mean, covariance = amended(*start, mode.changes)
        log_weight, onset = leader.log_weight + math.log(mode.chance), time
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


def pruned(
    rivals: Iterable[Hypothesis], spared: Collection[Modes] = ()
) -> tuple[tuple[Hypothesis, ...], float]:
    """Those worth keeping, normalised and most likely first, and the log of their total weight."""
    ranked = sorted(rivals, key=attrgetter("log_weight"), reverse=True)
    least = ranked[0].log_weight + math.log(tuning.PRUNED_BELOW)
    kept = [
        rival
        for rank, rival in enumerate(ranked)
        if rival.modes in spared or (rank < _MOST_KEPT and rival.log_weight > least)
    ]
    best = kept[0].log_weight
    total = best + math.log(sum([math.exp(rival.log_weight - best) for rival in kept]))
    return tuple(Hypothesis(rival.log_weight - total, *rival[1:]) for rival in kept), total


def posterior(filter_: Filter, ranked: Sequence[Hypothesis]) -> list[Gaussian]:
    """The hypotheses of any weight, most likely first."""
    weighty = [rival for rival in ranked if rival.log_weight > _WORTH_REPORTING]
    total, found = sum(math.exp(rival.log_weight) for rival in weighty), []
    for log_weight, saved, modes, onsets in weighty:
        filter_.load(saved)
        moments = filter_.mean.copy(), filter_.covariance.copy()
        found.append(Gaussian(math.exp(log_weight) / total, *moments, onsets, modes))
    return found


def merged(parts: Sequence[Gaussian]) -> tuple[Array, Array]:
    """The mean and covariance over all parts, whose weights add up to one."""
    mean, covariance = parts[0].mean, parts[0].covariance
    if len(parts) > 1:
        # From differences, so that a value which all know exactly stays exact.
        mean = mean + sum(part.weight * (part.mean - mean) for part in parts[1:])
        spreads = [w * (p + np.outer(x - mean, x - mean)) for w, x, p, *_ in parts]
        covariance = np.sum(spreads, axis=0)
    return mean, covariance
