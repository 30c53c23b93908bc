"""The terms of each batch's heat balance, summed over short and equal spans of time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import binary_dilation, median_filter

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.model.state_space import Array
from supervisor.offline.learn.track import Track, filled

PER_WINDOW = 2
"""The balance is judged over so many cells together."""
_MOST_CELLS = 400
_UNMETERED = 0.006  # of the charge in one cell, which is less than a drum
_LEVEL_OVER = 9  # cells of which the median is taken, to remove a level's noise


class Cells(NamedTuple):
    """Each has a row for each cell and a column for each batch.

    Heats are in kelvins of the filed charge, which makes them independent of its heat capacity.
    """

    span: Array
    temperature: Array
    rise: Array
    change_of_rate: Array
    jacket_rise: Array
    filling: Array
    """The volume, as a share of the filed charge."""
    size: Array
    """The same of the charge alone."""
    wetted: Array
    lead: Array
    """The integral of the batch's excess over its jacket."""
    other_heat: Array
    """That warms the feeds, or that a condenser is measured to take."""
    stirred: Array
    usable: Array
    dosed: Array
    """A further first axis has each whole feed, as a share of its filed volume."""


def whole_feeds(reactor: Reactor) -> dict[str, list[int]]:
    """By its name in the file, the places of a feed's parts among `Reactor.feeds`."""
    parts: dict[str, list[int]] = {}
    for number, (name, feed) in enumerate(reactor.feeds.items()):
        parts.setdefault(feed.part_of or name, []).append(number)
    return parts


def cells_of(reactor: Reactor, tracks: Sequence[Track]) -> Cells:
    each = [_of_one(reactor, track) for track in tracks]
    count = PER_WINDOW * math.ceil(max(len(cells.span) for cells in each) / PER_WINDOW)
    stays = ("temperature", "filling", "size")

    def stacked(name: str) -> Array:
        arrays = [getattr(cells, name) for cells in each]
        pads = [[(0, 0)] * (a.ndim - 1) + [(0, count - a.shape[-1])] for a in arrays]
        if name in stays:
            return np.stack([np.pad(a, p, "edge") for a, p in zip(arrays, pads, strict=True)], -1)
        return np.stack([np.pad(a, p) for a, p in zip(arrays, pads, strict=True)], -1)

    return Cells(*map(stacked, Cells._fields))


def _of_one(reactor: Reactor, track: Track) -> Cells:
    signals, vessel, feeds = track.signals, reactor.vessel, [*reactor.feeds.values()]
    time, batch, filed = signals.time, signals.temperature, vessel.volume or 1.0
    span = max(reactor.reaction_time, np.median(np.diff(time)), np.ptp(time) / _MOST_CELLS)
    edges = time[0] + span * np.arange(max(np.ptp(time) // span, 2) + 1)

    def at_edges(values: Array) -> Array:
        return np.asarray(np.interp(edges, time, values))

    def summed(values: Array) -> Array:
        return np.diff(at_edges(cumulative_trapezoid(values, time, initial=0)))

    flows = [filled(time, flow) for flow in track.flows]
    fed = [summed(flow) for flow in flows]
    dosed = np.array(
        [
            sum(fed[n] for n in parts) / sum(feeds[n].volume for n in parts)
            for parts in whole_feeds(reactor).values()
        ]
    ).reshape(-1, len(edges) - 1)
    added = (
        np.cumsum(
            [0.0, *sum((v * f.liquid for v, f in zip(fed, feeds, strict=True)), 0 * edges[1:])]
        )
        / filed
    )
    level = at_edges(filled(time, signals.volume, math.nan)) / filed
    if np.isnan(level[0]):  # a smaller batch gets a smaller dose
        size = min(dosed[0].sum(), 1.0) if len(dosed) and dosed[0].sum() > tuning.MOSTLY else 1.0
        level = added + (size if size < 1 - tuning.OVERDOSE else 1.0)
    unmetered = median_filter(level - added, _LEVEL_OVER, mode="nearest")
    moves = max(_UNMETERED, tuning.NOISE_BAND * float(np.median(abs(np.diff(level - added)))))
    level = added + unmetered
    jacket, capacity = filled(time, signals.jacket), reactor.initial_heat_capacity
    other = summed(filled(time, signals.condenser_duty)) / (capacity * filed)
    for feed, flow in zip(feeds, flows, strict=True):
        own = (feed.heat_capacity or feed.liquid * capacity) / capacity
        other += summed(flow * (batch - feed.temperature)) * own / filed

    unknown = np.isnan(signals.jacket) | np.isnan(track.flows).any(axis=0) | (signals.work_up > 0)
    boils = batch > min(reactor.boiling_point or math.inf, reactor.reflux_temperature) - 3
    unknown |= (boils & np.isnan(signals.condenser_duty)) | (signals.stirred == 0)
    unknown[1:] |= np.diff(time) > tuning.OUT_OF_DATE * max(span, reactor.reaction_time)
    unusable = (summed(unknown.astype(float)) > 0) | (abs(np.diff(unmetered)) > moves)
    filling = (level[1:] + level[:-1]) / 2
    wetted = 1 + vessel.area_growth * (filling - 1)
    return Cells(
        span=np.diff(edges),
        temperature=summed(batch) / span,
        rise=np.diff(at_edges(batch)),
        change_of_rate=np.diff(np.gradient(at_edges(batch), span)),
        jacket_rise=np.diff(at_edges(jacket)),
        filling=np.maximum(filling, tuning.EMPTY),
        size=np.full(len(filling), max(np.median(unmetered[:_LEVEL_OVER]), tuning.EMPTY)),
        wetted=wetted,
        lead=summed(batch - jacket),
        other_heat=other,
        stirred=summed(signals.stirred),
        usable=np.where(binary_dilation(unusable), 0.0, 1.0),
        dosed=dosed,
    )
