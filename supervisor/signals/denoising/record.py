"""Takes gross errors and noise out of recorded signals, with no model of the process."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from supervisor.model.state_space import Array
from supervisor.signals.denoising.adaptive import AdaptiveFilter
from supervisor.signals.noise import NoiseMeter
from supervisor.signals.spikes import Allowance, SpikeGate

_NOISE_FREE = 1e-4  # noise, as a share of the signal's spread
_LIVELY = 0.1  # the share of samples that change, in a rounded measurement but not in a set point
_LARGEST_GROUP = 12  # signals in one model; more would be fitted to noise
_IN_STEP = 0.8  # the share of their sample times that signals in one model have in common


@dataclass(frozen=True)
class Denoised:
    values: Array
    """NaN where the record has a gap."""
    gross_errors: list[int]
    noise: list[float]
    """One deviation for each signal. Where it is zero, the signal is as it came."""


def denoise(
    times: Array,
    signals: Array,
    inputs: Array,
    track: Callable[[Iterable[list[int]], str], Iterable[list[int]]] = lambda groups, _: groups,
) -> Denoised:
    """`signals` and `inputs` have a row for each of the rising `times`, and NaN for a gap."""
    present = np.isfinite(signals)
    cleaned, noise = np.where(present, signals, np.nan), []
    for column, rows in zip(cleaned.T, present.T, strict=True):
        noise.append(_first_noise(times[rows], column[rows]))
        if noise[-1]:
            column[rows] = _without_spikes(times[rows], column[rows], noise[-1])
    gross_errors = (present & np.isnan(cleaned)).sum(axis=0).tolist()
    for group in track(_groups(present, [i for i, sd in enumerate(noise) if sd]), "Filtering"):
        rows = present[:, group].any(axis=1)
        cells = np.ix_(np.flatnonzero(rows), np.array(group))
        guesses = np.array([noise[index] for index in group])
        cleaned[cells], found = _filter(cleaned[cells], guesses, _standardised(inputs)[rows])
        for index, sd in zip(group, found.tolist(), strict=True):
            noise[index] = sd
    return Denoised(np.where(present, cleaned, np.nan), gross_errors, noise)


def _first_noise(times: Array, values: Array) -> float:
    changes = np.abs(np.diff(values))
    if not changes.any():
        return 0.0
    lively = np.mean(changes > 0) > _LIVELY and len(np.unique(values)) > 2
    quantum, meter = float(changes[changes > 0].min()) * lively, NoiseMeter()
    points = zip(times.tolist(), values.tolist(), strict=True)
    found = [meter.variance for point in points if meter.add(*point, quantum)]
    sd = float(np.sqrt(np.median(found[len(found) // 4 :]))) if found else 0.0
    low, high = np.percentile(values, [5, 95])
    return sd if sd > _NOISE_FREE * (high - low) else 0.0


def _without_spikes(times: Array, values: Array, sd: float) -> Array:
    slope = (sd + float(np.median(np.abs(np.diff(values[:9]))))) / float(times[1] - times[0])
    usual = float(np.median(values[:5]))
    leeway = 5 * slope * float(times[1] - times[0])
    allowance = Allowance(slope, start=(usual - leeway, usual + leeway))
    gate, spikes = SpikeGate(), []
    for point in zip(times.tolist(), values.tolist(), strict=True):
        spikes += gate.offer(*point, sd**2, allowance)[0]
    # Nothing bears out the last samples, but a record that is on the move may end in a runaway.
    if abs(gate.slope) * (times[-1] - times[-2]) < sd:
        spikes += gate.held
    gross = np.isin(times, [time for time, _ in spikes])
    # A sample between its good neighbours is on the way from one to the other.
    good = np.concatenate(([np.nan], values[~gross], [np.nan]))
    before = np.cumsum(~gross)
    on_the_way = (values - good[before]) * (good[before + 1] - values) > 0
    return np.where(gross & ~on_the_way, np.nan, values)


def _groups(present: Array, columns: list[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for column in columns:
        for group in groups:
            ours, theirs = present[:, column], present[:, group[0]]
            in_step = np.sum(ours * theirs) >= _IN_STEP * max(ours.sum(), theirs.sum())
            if in_step and len(group) < _LARGEST_GROUP:
                group.append(column)
                break
        else:
            groups.append([column])
    return groups


def _standardised(inputs: Array) -> Array:
    """Each value holds until the next."""
    held = np.zeros_like(inputs)
    for column, result in zip(inputs.T, held.T, strict=True):
        known = np.flatnonzero(np.isfinite(column))
        if len(known) and (spread := column[known].std()):
            newest = np.maximum(np.searchsorted(known, np.arange(len(column)), "right") - 1, 0)
            result[:] = (column[known[newest]] - column[known].mean()) / spread
    return held


def _filter(signals: Array, noise: Array, inputs: Array) -> tuple[Array, Array]:
    centre = np.nanmedian(signals, axis=0)
    spread = np.maximum(np.nanstd(signals, axis=0), noise)
    readings = (signals - centre) / spread
    first = np.array([column[np.isfinite(column)][0] for column in readings.T])
    filter_ = AdaptiveFilter(first, (noise / spread) ** 2, inputs.shape[1])
    estimates, variances = [first], filter_.sensor_variances.copy()
    for row, before in zip(readings[1:], inputs, strict=False):
        estimates.append(filter_.step(row, before))
        variances += filter_.sensor_variances
    return centre + spread * np.array(estimates), spread * np.sqrt(variances / len(estimates))
