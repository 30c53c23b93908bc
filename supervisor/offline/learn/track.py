"""A recorded batch as the supervisor sees it: checked signals, and its progress at each row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.core import Status, Supervisor
from supervisor.core.orders import Surroundings
from supervisor.guards.envelope import Observed, observe
from supervisor.guards.fouling import cooling_load
from supervisor.inputs.state import Charge
from supervisor.model.state_space import Array
from supervisor.offline.recorded import RecordedBatch
from supervisor.offline.variant import variant
from supervisor.signals.readings import Sample

_AFTER_THE_RECIPE = 3 * 3600.0  # s for which a batch is followed after its last filed step
_SHORTEST_ROW = 0.25  # reaction times
_RECORDED_PLANT = Surroundings(reaches_plant=False)


class Signals(NamedTuple):
    """In SI, with NaN for unknown. The first four are those of `Observed`."""

    temperature: Array
    heat_release: Array
    dosing: Array
    jacket: Array
    time: Array
    progress: Array
    """The recipe's clock."""
    batch_setpoint: Array
    jacket_setpoint: Array
    volume: Array
    condenser_duty: Array
    stirred: Array
    work_up: Array
    margin: Array
    """Kelvin under the limit in force."""
    cooling_load: Array


@dataclass(frozen=True)
class Track:
    batch: RecordedBatch
    signals: Signals
    flows: Array
    """A row for each of `Reactor.feeds`."""
    first_action: str | None
    """The alarm with which the guards would have acted on it, if they would."""


def thinned(batch: RecordedBatch, reaction_time: float) -> RecordedBatch:
    """Rows that come faster than any guard needs are joined, and keep each tag's last value."""
    rows = []
    for _, group in groupby(batch.rows, lambda row: row[0] // (_SHORTEST_ROW * reaction_time)):
        times, each = zip(*group, strict=True)
        rows.append((times[-1], {tag: value for row in each for tag, value in row.items()}))
    return batch._replace(rows=rows)


def replayed(
    reactor: Reactor, batch: RecordedBatch, forecasts: bool
) -> Iterator[tuple[Supervisor, Status]]:
    """With only the sensors that the batch has, so that none counts as lost."""
    present = {tag for _, values in batch.rows for tag in values}
    sensors = {tag: sensor for tag, sensor in reactor.sensors.items() if tag in present}
    sensors = {
        t: s for t, s in sensors.items() if s.measures not in ("recipe", "batch_id", "batch")
    }
    supervisor = Supervisor(variant(reactor, sensors=sensors), forecasts=forecasts)
    for time, values in batch.rows:
        samples = [Sample(tag, time, values[tag]) for tag in sensors if tag in values]
        yield supervisor, supervisor.step(time, samples, _RECORDED_PLANT)


def follow(reactor: Reactor, batch: RecordedBatch) -> Track | None:
    """`reactor` is one recipe. None if the batch has no usable temperature.

    The rows may also hold the filling, the wait and the wash. Of the charges that the supervisor
    recognises in them, the one that gets furthest through the recipe is the batch.
    """
    by_charge: dict[Charge, list[tuple[float | None, ...]]] = defaultdict(list)
    actions: dict[Charge, str] = {}
    for supervisor, status in replayed(reactor, batch, forecasts=False):
        found = supervisor.findings
        plant, heat = found and found.plant, found and found.guarded and found.guarded.heat
        if not (plant and (charge := plant.charge)):
            continue
        if status.command.acts and charge not in actions:
            causes = (a.name for a in status.alarms if a.active and not a.folded_under)
            actions[charge] = next(causes, "recovery_active")
        if plant.blindness and plant.blindness.unresponsive:  # if all do so, it is their nature
            read = max(plant.health[tag].value or 0.0 for tag in reactor.primary_sensors)
            plant = plant._replace(measured=plant.measured._replace(temperature=read))
        if not (measured := plant.measured).temperature:
            continue
        by_charge[charge].append(
            (
                *observe(reactor, plant, heat or None),
                *(plant.time, plant.progress.time),
                *(measured.batch_setpoint, measured.jacket_setpoint, measured.volume),
                *(measured.condenser_duty, measured.stirred, plant.work_up),
                max(plant.limit.temperature, plant.stage.limit if plant.stage else 0.0)
                - measured.temperature,
                cooling_load(reactor, plant, heat.figures) if heat else None,
                *measured.flows,
            )
        )
    tables = {charge: np.array(rows, dtype=float).T for charge, rows in by_charge.items()}
    tracks = [
        _track(reactor, batch, table, actions.get(charge)) for charge, table in tables.items()
    ]
    best = max(tracks, key=_extent, default=None)
    return best if best and len(best.signals.time) > len(Observed._fields) else None


def _track(reactor: Reactor, batch: RecordedBatch, table: Array, action: str | None) -> Track:
    """It ends when the vessel is being emptied, or long after the recipe has."""
    count = len(Signals._fields)
    signals = Signals(*table[:count])
    ends = [
        *(reactor.setpoint.times if reactor.setpoint else ()),
        *(f.end for f in reactor.feeds.values()),
    ]
    over = signals.progress > (max(ends, default=0.0) or np.inf) + _AFTER_THE_RECIPE
    drained = signals.volume < tuning.MOSTLY * np.fmax.accumulate(signals.volume)
    over |= drained & (signals.work_up == 0) & (np.cumsum(signals.work_up) == 0)
    table = table[:, : max(np.argmax(over), 1)] if over.any() else table
    return Track(batch, Signals(*table[:count]), table[count:], action)


def _extent(track: Track) -> tuple[bool, float]:
    """A wait moves the recipe's clock, but not the temperature."""
    signals = track.signals
    moved = np.ptp(signals.temperature) + tuning.BAND
    return bool(np.nansum(track.flows)), float(moved * np.ptp(signals.progress))


def filled(time: Array, values: Array, default: float = 0.0) -> Array:
    """With its gaps interpolated, or `default` throughout if nothing is known."""
    known = ~np.isnan(values)
    return (
        np.interp(time, time[known], values[known]) if known.any() else np.full(len(time), default)
    )
