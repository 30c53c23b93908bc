"""Finds the batches that must not be learnt from, and says why."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.scales import Thermometer
from supervisor.model.state_space import Array
from supervisor.offline.learn.balance import Balance
from supervisor.offline.learn.track import Track

INCOMPLETE = "it is incomplete"
_FAR = 4.0  # robust standard deviations


class Feature(NamedTuple):
    """One figure of each batch, and the words for a batch that is far above or below the rest."""

    values: Array
    least_spread: float
    above: str | None
    below: str | None = None


def is_unsafe(reactor: Reactor, track: Track) -> bool:
    return bool(track.signals.margin.min() <= reactor.control.margin)


def peaks_of(tracks: Sequence[Track]) -> Array:
    """A hotter work-up must not hide the reaction's peak, unless the recipe is mostly work-up."""
    signals = [track.signals for track in tracks]
    counted = np.median([s.work_up.mean() for s in signals]) > tuning.MOSTLY
    return np.array([s.temperature[s.work_up <= counted].max(initial=0.0) for s in signals])


def unusual_courses(reactor: Reactor, tracks: Sequence[Track]) -> dict[int, str]:
    """By the batch's place. It needs no heat balance."""
    degrees, signals = Thermometer.of(reactor), [track.signals for track in tracks]
    found = {
        n: f"it came within {degrees.difference(max(s.margin.min(), 0))} of its limit"
        if s.margin.min() > 0
        else "it passed its limit"
        for n, s in enumerate(signals)
        if is_unsafe(reactor, tracks[n])
    }
    dosed = [np.nansum(t.flows[:, 1:] * np.diff(t.signals.time)) for t in tracks]
    extents = np.array(
        [dosed, *([np.ptp(getattr(s, x)) for s in signals] for x in ("time", "progress"))]
    )
    little, brief, early = extents < tuning.MOSTLY * np.median(extents, axis=1, keepdims=True)
    found = dict.fromkeys(np.flatnonzero(little | (brief & early)).tolist(), INCOMPLETE) | found
    peaks = peaks_of(tracks)
    rates = np.array(
        [np.median(s.dosing[s.dosing > 0]) if (s.dosing > 0).any() else 0 for s in signals]
    )
    features = [
        Feature(
            peaks, 2.0, "it ran far hotter than the others", "it ran far colder than the others"
        ),
        Feature(rates, 0.08, "it was dosed far faster than the others"),
    ]
    return dict(_outliers(features)) | found


def unusual_balances(balance: Balance) -> dict[int, str]:
    features = [Feature(balance.misfit, 0.04, "the heat balance of the others does not fit it")]
    for source in balance.sources:
        if (usual := np.median(source.heat)) > tuning.SURE * np.std(source.heat) / len(
            source.heat
        ) ** 0.5:
            what = f"its feed '{source.feed}'" if source.feed else "its charge"
            more, less = (
                f"{what} gave far {word} heat than the others'" for word in ("more", "less")
            )
            features.append(Feature(source.heat / usual, 0.05, more, less))
            # A dose that reacts at once has a rate that cannot be measured.
            if source.feed:
                features.append(Feature(source.accumulation, 0.04, f"{what} reacted far later"))
            else:
                faster, slower = (
                    f"{what} reacted far {word}" for word in ("faster", "more slowly")
                )
                features.append(Feature(np.log(source.rate), 0.12, faster, slower))
    return dict(_outliers(features))


def _outliers(features: Sequence[Feature]) -> Iterator[tuple[int, str]]:
    for values, least_spread, above, below in features:
        spread = max(median_abs_deviation(values, scale="normal"), least_spread)
        for place, distance in enumerate((values - np.median(values)) / spread):
            if abs(distance) > _FAR and (words := above if distance > 0 else below):
                yield place, words
