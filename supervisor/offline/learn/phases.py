"""Cuts a recorded batch into its phases, and finds the usual course of several such batches."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import binary_closing

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.model.state_space import Array
from supervisor.offline.learn.track import filled
from supervisor.offline.recorded import RecordedBatch
from supervisor.signals.readings import as_label

_RAMPS = 0.05 / 60  # K/s from which a set point is on a ramp
_SOMETIMES, _ALWAYS = 0.25, 0.9  # shares of the batches that have a phase


class Dose(NamedTuple):
    volume: float
    lasts: float
    """The time for which it flowed."""


class Phase(NamedTuple):
    name: str
    lasts: float
    first: float
    last: float
    """Its set point at its two ends."""
    ramp: float
    """How long that took to get from one to the other."""
    doses: Mapping[str, Dose]
    """By the meter's tag."""
    optional: bool = False


def series(reactor: Reactor, batch: RecordedBatch, *roles: str) -> Array:
    """In SI, from the first tag that has one of these roles and any values. Otherwise NaN."""
    tags = (t for role in roles for t, s in reactor.sensors.items() if s.measures == role)
    found = (values for tag in tags if not np.isnan(values := _of_tag(reactor, batch, tag)).all())
    return next(found, np.full(len(batch.rows), np.nan))


def _of_tag(reactor: Reactor, batch: RecordedBatch, tag: str) -> Array:
    sensor = reactor.sensors[tag]
    values = np.array([row.get(tag, np.nan) for _, row in batch.rows], dtype=float)
    values[np.isin(values, sensor.error_codes)] = np.nan
    values = values * sensor.unit.scale + sensor.unit.to_si(0.0)
    return np.asarray(values / (reactor.per_volume(tag) or 1.0))


def _dosed(reactor: Reactor, batch: RecordedBatch, time: Array) -> dict[str, Array]:
    """By meter, the volume that has gone in by each row."""
    found = {}
    for tag in {tag for tags in reactor.meters.values() for tag in tags[:1]}:
        values, role = filled(time, _of_tag(reactor, batch, tag)), reactor.sensors[tag].measures
        if role != "feed_rate":
            half = reactor.reaction_time / 2
            gain = np.interp(time + half, time, values) - np.interp(time - half, time, values)
            values = gain / (2 * half) * (1 if role == "batch_amount" else -1)
        flows = values * (values > 3 * tuning.IDLE_FLOW * np.percentile(values, 99))
        found[tag] = cumulative_trapezoid(np.maximum(flows, 0.0), time, initial=0)
    return found


def phases_of(reactor: Reactor, batch: RecordedBatch) -> list[Phase]:
    """By the `phase` tag, or else by the set point and the feeds. Empty without a set point."""
    time, setpoint = (
        np.array([time for time, _ in batch.rows]),
        series(reactor, batch, "batch_setpoint", "jacket_setpoint"),
    )
    if np.isnan(setpoint).all():
        return []
    setpoint, dosed, found = filled(time, setpoint), _dosed(reactor, batch, time), []
    names = _declared(reactor, batch) or _inferred(reactor, time, setpoint, dosed)
    start = 0
    for name, rows in groupby(names):
        end = start + len([*rows])
        span = slice(start, min(end + 1, len(time)))
        if name and np.ptp(time[span]) >= reactor.reaction_time / 2:
            found.append(
                _phase(
                    name, time[span], setpoint[start:end], {t: v[span] for t, v in dosed.items()}
                )
            )
        start = end
    return found


def _declared(reactor: Reactor, batch: RecordedBatch) -> list[str]:
    tag, names = next((t for t, role in reactor.labels.items() if role == "phase"), ""), [""]
    for _, row in batch.rows:
        names.append(as_label(row.get(tag, names[-1])) or "")
    names = ["" if name == "0" else name for name in names[1:]]
    return names if any(names) else []


def _inferred(
    reactor: Reactor, time: Array, setpoint: Array, dosed: Mapping[str, Array]
) -> list[str]:
    """A pause in a dose is part of it. The wait before anything happens is no phase."""
    slope = np.gradient(setpoint, time)
    names = np.select([slope > _RAMPS, slope < -_RAMPS], ["HEAT", "COOL"], "HOLD").astype(object)
    for ramp in np.split(np.arange(len(time)), np.flatnonzero(names[1:] != names[:-1]) + 1):
        if np.ptp(setpoint[ramp]) < tuning.RESPONSE:  # it is noise, or a small correction
            names[ramp] = "HOLD"
    pause = round(tuning.LONGEST_PAUSE / 2 * reactor.reaction_time / np.median(np.diff(time)))
    for volume in dosed.values():
        flowing = np.pad(np.gradient(volume) > 0, pause)
        names[binary_closing(flowing, np.ones(pause + 1, bool))[pause : len(flowing) - pause]] = (
            "DOSE"
        )
    names[: np.argmax(names != "HOLD")] = ""
    return [*names]


def _phase(name: str, time: Array, setpoint: Array, dosed: Mapping[str, Array]) -> Phase:
    first, last = float(setpoint[0]), float(setpoint[-1])
    arrived = np.argmax(abs(setpoint - last) <= 0.01 * abs(last - first))
    doses = {
        tag: Dose(float(np.ptp(volume)), float(np.diff(time)[np.diff(volume) > 0].sum()))
        for tag, volume in dosed.items()
        if np.ptp(volume) > 0
    }
    return Phase(name, float(np.ptp(time)), first, last, float(time[arrived] - time[0]), doses)


def usual_course(batches: Sequence[Sequence[Phase]]) -> list[Phase]:
    """The median of each phase. A name that comes again within a batch is another phase."""
    runs: dict[tuple[str, int], list[Phase]] = defaultdict(list)
    order: list[tuple[str, int]] = []
    courses = [[*zip(_numbered(batch), batch, strict=True)] for batch in batches]
    usual = Counter(tuple(key for key, _ in course) for course in courses)
    for keys, _ in usual.most_common():  # a rarer phase goes in behind the one that it follows
        for place, key in enumerate(keys):
            if key not in order:
                order.insert(order.index(keys[place - 1]) + 1 if place else 0, key)
    for key, phase in (pair for course in courses for pair in course):
        runs[key].append(phase)
    kept = [runs[key] for key in order if len(runs[key]) >= _SOMETIMES * len(batches)]
    return [
        _median(phases)._replace(optional=len(phases) < _ALWAYS * len(batches)) for phases in kept
    ]


def _numbered(phases: Sequence[Phase]) -> list[tuple[str, int]]:
    names = [phase.name for phase in phases]
    return [(name, names[:place].count(name)) for place, name in enumerate(names)]


def _median(phases: Sequence[Phase]) -> Phase:
    """A dose gets the volume of the larger batches, since more than the filed one is an alarm."""
    doses = {}
    for tag in sorted({tag for phase in phases for tag in phase.doses}):
        each = [phase.doses[tag] for phase in phases if tag in phase.doses]
        if len(each) > len(phases) / 2:
            volume = float(np.percentile([dose.volume for dose in each], 75))
            doses[tag] = Dose(volume, volume / float(np.median([v / t for v, t in each])))
    lasts, first, last, ramp = np.median([phase[1:5] for phase in phases], axis=0).tolist()
    return Phase(phases[0].name, lasts, first, last, ramp, doses)
