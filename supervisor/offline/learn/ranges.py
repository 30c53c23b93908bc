"""The ranges within which good batches stay, at each point of the recipe."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.normal import Range
from supervisor.guards.envelope import Observed
from supervisor.model.state_space import Array
from supervisor.offline.learn.track import Track

_ROWS = 50
_COVERS = 0.999  # the chance that another good batch stays under the top of one range
_LEEWAY = {"temperature": 2.0, "jacket": 5.0, "dosing": 0.15}  # beyond every good batch
_OF_PEAK_HEAT = 0.25  # the same for the heat release, as a share of its usual peak


class Row(NamedTuple):
    at: float
    ranges: dict[str, Range]


def normal_ranges(reactor: Reactor, tracks: Sequence[Track]) -> list[Row]:
    """A row also covers its two neighbours, since no two batches are lined up exactly.

    The last row is empty, and ends the ranges.
    """
    length = float(np.median([track.signals.progress.max() for track in tracks]))
    width = max(length / _ROWS, 2 * reactor.reaction_time)
    width = 60 * math.ceil(width / 60) if width > 60 else math.ceil(width)
    count = max(math.ceil(length / width), 1)
    rows = [Row(float(n * width), {}) for n in range(count + 1)]
    for name in Observed._fields:
        lows, highs = np.array([_extremes(track, name, width, count) for track in tracks]).swapaxes(
            0, 1
        )
        if np.isnan(highs).all():
            continue
        peak = np.nanmedian(np.fmax.reduce(highs, axis=1))
        least = tuning.AT_REST * reactor.initial_heat_capacity * (reactor.vessel.volume or 0.0)
        leeway = _LEEWAY.get(name) or max(_OF_PEAK_HEAT * peak, least / reactor.reaction_time)
        for row, low, high in zip(rows, lows.T, highs.T, strict=False):
            if (known := ~np.isnan(low)).sum() >= max(len(tracks) / 2, 3):
                row.ranges[name] = Range(-_top(-low[known], leeway), _top(high[known], leeway))
    for row in rows:
        _allow_for_pauses(row.ranges)
    return rows


def _extremes(track: Track, name: str, width: float, count: int) -> Array:
    """The batch's lowest and highest value around each row."""
    values = getattr(track.signals, name)
    places = np.minimum(track.signals.progress // width, count).astype(int) + 1
    found = np.full((2, count + 2), math.nan)
    np.fmin.at(found[0], places, values)
    np.fmax.at(found[1], places, values)
    around = np.lib.stride_tricks.sliding_window_view(found, 3, axis=1)
    return np.array([np.fmin.reduce(around[0], axis=1), np.fmax.reduce(around[1], axis=1)])


def _top(values: Array, leeway: float) -> float:
    """Student's prediction limit, which is the wider the fewer batches there are."""
    count = len(values)
    limit = values.mean() + student.ppf(_COVERS, count - 1) * values.std(ddof=1) * math.sqrt(
        1 + 1 / count
    )
    return float(max(limit, values.max() + leeway))


def _allow_for_pauses(ranges: dict[str, Range]) -> None:
    """A dose may begin or pause at any time, and the jacket then returns to the batch."""
    if dosing := ranges.get("dosing"):
        ranges["dosing"] = Range(0.0, max(dosing.high, 1 + _LEEWAY["dosing"]))
    if (jacket := ranges.get("jacket")) and (batch := ranges.get("temperature")):
        ranges["jacket"] = Range(jacket.low, max(jacket.high, batch.high + _LEEWAY["jacket"]))
