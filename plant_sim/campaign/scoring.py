"""Counts lost runaways and needless actions, and finds each trip's best thresholds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.stats import beta

from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.rivals import DIVERGENCE, TRIPS
from plant_sim.campaign.runner import Result

TOLERATED = 0.03
"""The share of safe batches that may see a needless action."""


@dataclass(frozen=True)
class Count:
    hits: int
    among: int

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95 % interval of the share."""
        misses = self.among - self.hits
        low = beta.ppf(0.025, self.hits, misses + 1) if self.hits else 0.0
        high = beta.ppf(0.975, self.hits + 1, misses) if misses else 1.0
        return float(low), float(high)


@dataclass(frozen=True)
class Score:
    name: str
    lost: Count
    needless: Count
    good: Count = Count(0, 0)
    """How many of the safe batches without a fault were disturbed."""
    faulty: Count = Count(0, 0)
    """How many of the safe batches with a fault were disturbed."""


def _split(results: Sequence[Result]) -> tuple[list[Result], list[Result]]:
    runaways = [result for result in results if result.outcome == Outcome.RECOVERABLE]
    return runaways, [result for result in results if result.outcome == Outcome.SAFE]


def _score(name: str, results: Sequence[Result], lost: int, needless: int) -> Score:
    runaways, safe = _split(results)
    return Score(name, Count(lost, len(runaways)), Count(needless, len(safe)))


def _tally(
    name: str,
    results: Sequence[Result],
    lost: Callable[[Result], bool],
    disturbed: Callable[[Result], bool],
) -> Score:
    runaways, safe = _split(results)
    groups = safe, [r for r in safe if r.good], [r for r in safe if not r.good]
    counts = (Count(sum(map(disturbed, group)), len(group)) for group in groups)
    return Score(name, Count(sum(map(lost, runaways)), len(runaways)), *counts)


def score_supervisor(name: str, results: Sequence[Result]) -> Score:
    return _tally(name, results, lambda r: r.trial.lost, lambda r: r.needless)


def score_interlock(results: Sequence[Result]) -> Score:
    return _tally(
        "plain interlock",
        results,
        lambda r: r.interlock is not None and r.interlock.lost,
        lambda r: r.disturbed_by_interlock,
    )


def by_chemistry(results: Sequence[Result]) -> dict[str, list[Result]]:
    ordered = sorted(results, key=lambda result: result.chemistry)
    return {name: list(group) for name, group in groupby(ordered, lambda r: r.chemistry)}


def _fewest_lost(results: Sequence[Result], trip: str) -> list[int]:
    """The fewest losses of any threshold and setting, for each number of needless actions."""
    runaways, safe = _split(results)
    if not (runaways and safe):
        return [0] * (len(safe) + 1)
    danger = np.array([result.rivals[trip] for result in runaways])
    harmless = -np.sort(-np.array([result.rivals[trip] for result in safe]), axis=0)
    return [*(int((danger <= threshold).sum(axis=0).min()) for threshold in harmless), 0]


def score_trip(trip: str, results: Sequence[Result]) -> list[Score]:
    """The trip's best threshold and window are chosen afterwards for each chemistry."""
    fewest = [0]
    for group in by_chemistry(results).values():
        combined = np.full(len(fewest) + len(own := _fewest_lost(group, trip)) - 1, len(results))
        for spent, lost in enumerate(own):
            span = slice(spent, spent + len(fewest))
            combined[span] = np.minimum(combined[span], np.add(fewest, lost))
        fewest = combined.tolist()
    quiet = fewest[int(TOLERATED * (len(fewest) - 1))]
    return [
        _score(f"{trip}, set to lose none", results, 0, fewest.index(0)),
        _score(f"{trip}, set to disturb 3 %", results, quiet, fewest.index(quiet)),
    ]


def score_rivals(results: Sequence[Result]) -> list[Score]:
    def fires(result: Result) -> bool:
        return bool(result.rivals[DIVERGENCE][0])

    trips = [score for trip in TRIPS for score in score_trip(trip, results)]
    return [_tally(DIVERGENCE, results, lambda r: not fires(r), fires), *trips]
