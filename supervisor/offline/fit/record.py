"""One recorded batch, thinned to what a fit needs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from supervisor.config import InputError, Reactor
from supervisor.config.sensors import LABELS, SWITCHES, THERMOMETERS, Sensor
from supervisor.model.state_space import Array
from supervisor.offline.replay import narrowed
from supervisor.offline.tables import Table, TableOptions
from supervisor.offline.tables.options import counted

MOST_POINTS = 600
"""Of one sensor in one batch."""
_FEWEST_POINTS = 5
_SPIKE = 6.0  # deviations
_HOTTEST = 3000.0  # K; historians write values like -9999 and 32767 for a failed instrument


@dataclass(frozen=True)
class Series:
    """In SI, and in seconds from the record's first row."""

    times: Array
    values: Array
    edges: Array
    integrals: Array
    """Up to each of `edges`, over every reading, so that thinning loses nothing of an input."""
    stride: int
    noise: float
    """Of one reading, as stated or else as the signal shows."""

    def means(self, edges: Array) -> Array:
        """Between neighbouring `edges`. The first and last values hold beyond the record."""
        integrals = np.interp(edges, self.edges, self.integrals)
        integrals += self.values[0] * np.minimum(edges - self.edges[0], 0)
        integrals += self.values[-1] * np.maximum(edges - self.edges[-1], 0)
        return np.asarray(np.diff(integrals) / np.diff(edges))


@dataclass(frozen=True)
class Record:
    name: str
    series: dict[str, Series]
    span: float
    notes: list[str]

    def flow_of(self, reactor: Reactor, tag: str, feed: str) -> Series:
        """A meter of several feeds gives each its filed volume in turn, and the last the rest."""
        whole, served = self.flow(reactor, tag), reactor.feeds_of(tag)
        if len(served) <= 1:
            return whole
        scales = {name: reactor.per_volume(tag, name) / reactor.per_volume(tag) for name in served}
        sizes = [reactor.feeds[name].volume * scales[name] for name in served[:-1]]
        limits, place = [-np.inf, *np.cumsum(sizes), np.inf], served.index(feed)
        own = np.clip(whole.integrals, limits[place], limits[place + 1])
        runs = np.interp(whole.times, whole.edges, own == whole.integrals) / scales[feed]
        return replace(whole, values=runs * whole.values, integrals=(own - own[0]) / scales[feed])

    def flow(self, reactor: Reactor, tag: str) -> Series:
        """In m^3/s, from a flow meter or a weigh cell."""
        series, scale = self.series[tag], 1 / reactor.per_volume(tag)
        measures = reactor.sensors[tag].measures
        if measures == "feed_rate":
            values, integrals = scale * series.values, scale * series.integrals
            return replace(series, values=values, integrals=integrals, noise=scale * series.noise)
        fed = (series.values - series.values[0]) * (-scale if measures == "feed_amount" else scale)
        # Noise must not take back what is fed.
        fed = (np.maximum.accumulate(fed) + np.minimum.accumulate(fed[::-1])[::-1]) / 2
        return Series(series.times, 0 * fed, series.times, fed - fed[0], series.stride, 0.0)


class _Thinner:
    def __init__(self, sensor: Sensor, rows_a_scan: int) -> None:
        self._rows_a_scan, self._row = rows_a_scan, 0
        self._sensor, self._stride, self._count = sensor, 1, 0
        self._kept: list[tuple[float, float, float]] = []
        self._last: tuple[float, float, float] | None = None
        self.refused = 0

    def add(self, row: int, time: float, value: float) -> None:
        sensor, integral = self._sensor, 0.0
        low, high = sensor.range or (0.0, _HOTTEST)
        if (sensor.range or sensor.measures in THERMOMETERS) and not (low <= value < high):
            self.refused += 1
            return
        if self._last:
            then, before, integral = self._last
            # A set point or flow that skips scans is recorded only when it jumps.
            held = sensor.measures not in THERMOMETERS and row - self._row > self._rows_a_scan
            level = before if held else (before + value) / 2
            integral += level * (time - then)
        self._last, self._row = (time, value, integral), row
        if self._count % self._stride == 0:
            self._kept.append(self._last)
        self._count += 1
        if len(self._kept) > MOST_POINTS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def series(self) -> Series | None:
        if not self._last:
            return None
        times, values, integrals = np.array(list(dict.fromkeys([*self._kept, self._last]))).T
        bends = np.abs(np.diff(values, 2))
        seen = 1.4826 * float(np.median(bends)) / 6**0.5 if len(bends) else 0.0
        noise = self._sensor.noise or max(seen, 1e-5 * float(np.abs(values).max()), 1e-12)
        sound = ~_spikes(values, max(noise, seen)) | (self._sensor.measures in SWITCHES)
        self.refused += int((~sound).sum())
        return Series(times[sound], values[sound], times, integrals, self._stride, noise)


def _spikes(values: Array, noise: float) -> np.ndarray:
    """Single readings that leap away and back, much further than their neighbours move."""
    spikes, steps = np.zeros(len(values), bool), np.diff(values)
    if len(values) >= 5:
        leaps = np.minimum(np.abs(steps[1:-2]), np.abs(steps[2:-1]))
        around = np.maximum(np.abs(steps[:-3]), np.abs(steps[3:]))
        spikes[2:-2] = (steps[1:-2] * steps[2:-1] < 0) & (leaps > _SPIKE * noise + 3 * around)
    return spikes


def read_record(reactor: Reactor, path: Path, options: TableOptions) -> Record:
    """With a `batch` tag in the table, only the first stretch in which it is on."""
    with Table(path, options, reactor) as table:
        sensors, notes = narrowed(reactor, table, path).sensors, list(table.notes)
        switch = next((tag for tag, s in sensors.items() if s.measures == "batch"), None)
        if raw := [tag for tag, sensor in sensors.items() if sensor.electrode]:
            notes.append(f"Left out {', '.join(raw)}: a fit takes no electrode potentials.")
        unused = {*SWITCHES, *LABELS} - {"hold"}
        wanted = (t for t, s in sensors.items() if s.measures not in unused and t not in raw)
        thinners = {tag: _Thinner(sensors[tag], len(sensors)) for tag in wanted}
        start, span, on = None, 0.0, switch is None
        for row, (time, values) in enumerate(table):
            on = bool(values.get(switch or "", on))
            if on:
                start = time if start is None else start
                span = time - start
                for tag in thinners.keys() & values:
                    thinners[tag].add(row, span, sensors[tag].unit.to_si(values[tag]))
            elif start is not None:
                notes.append(f"Only the first stretch with {switch} on is used.")
                break
    series = {tag: found for tag, thinner in thinners.items() if (found := thinner.series())}
    for tag, thinner in thinners.items():
        if thinner.refused:
            notes.append(
                f"Left out {counted(thinner.refused, 'value')} of {tag}: spikes, or out of range."
            )
    if (
        max((len(series[t].times) for t in reactor.batch_sensors if t in series), default=0)
        < _FEWEST_POINTS
    ):
        raise InputError(f"{path}: a fit needs at least {_FEWEST_POINTS} readings of the batch")
    return Record(path.name, series, span, notes)
