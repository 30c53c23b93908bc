"""Runs one mechanism through one recorded batch, and says what its sensors would have read."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from supervisor.config import Reactor
from supervisor.config.equipment import Jacket
from supervisor.config.programme import Programme
from supervisor.model.build import build_models
from supervisor.model.recipe import Leg, Progress, Recipe
from supervisor.model.state_space import Array
from supervisor.offline.fit.record import Record
from supervisor.offline.stepper import StalledError, Stepper
from supervisor.offline.variant import variant

_LOOSENESS = 0.3
_SPARE_STEPS = 4000
_SETTLING = 30  # reaction times for a tube to reach the steady state of the values on trial
_FOLLOWS_WITHIN = 1.0  # K


class Start(NamedTuple):
    state: Array
    """With a further row for each derivative that is wanted."""
    time: float
    """When the recipe began, from the record's first row. Until then the state stands still."""


def _tags(reactor: Reactor, record: Record, measures: str) -> list[str]:
    return [t for t, s in reactor.sensors.items() if s.measures == measures and t in record.series]


def _jacket_input(reactor: Reactor, record: Record) -> str | None:
    """The tag that drives the jacket, since a past batch need not have followed this recipe.

    Only if the jacket's lag is to be fitted, and it did follow, is its thermometer an output.
    """
    if setpoints := _tags(reactor, record, "jacket_setpoint"):
        return setpoints[0]
    measured = _tags(reactor, record, "jacket_temperature")
    if measured and reactor.jacket and reactor.jacket.time_constant.sd and reactor.setpoint:
        held = _tags(reactor, record, "temperature") if reactor.controller else measured
        for series in (record.series[tag] for tag in held):
            asked = [reactor.setpoint.at(time) for time in series.times.tolist()]
            if np.median(np.abs(series.values - asked)) < _FOLLOWS_WITHIN + series.noise:
                return None
    return measured[0] if measured else None


def _as_recorded(reactor: Reactor, record: Record, driver: str | None) -> Reactor:
    sensors = {t: s for t, s in reactor.sensors.items() if t in record.series and t != driver}
    if not (driver and reactor.jacket and reactor.setpoint):
        return variant(reactor, sensors=sensors)
    steady = Programme((0.0,), (reactor.setpoint.at(0.0),))
    jacket = reactor.jacket.model_copy(update={"setpoint": steady})
    if reactor.sensors[driver].measures == "jacket_temperature":
        jacket = Jacket.model_construct(setpoint=jacket.setpoint, min=jacket.min)
        sensors = {t: s for t, s in sensors.items() if s.measures != "jacket_temperature"}
    return variant(reactor, sensors=sensors, jacket=jacket, controller=None)


class Trial:
    def __init__(self, reactor: Reactor, mechanism: str, record: Record) -> None:
        self.record, self.driver = record, _jacket_input(reactor, record)
        self._filed, exact = reactor, _tags(reactor, record, "jacket_setpoint")
        self.reactor = reactor = _as_recorded(reactor, record, self.driver)
        self.model = model = build_models(reactor)[mechanism]
        # The record says how long each step lasted, so no step waits for its limit.
        self._recipe = Recipe(variant(reactor, stages=()))
        asked = _tags(reactor, record, "batch_setpoint") if reactor.controller else []
        setpoint, hold = self.driver or next(iter(asked), None), _tags(reactor, record, "hold")
        self._inputs = [
            (tag, record.series[tag]) if tag else None for tag in (setpoint, next(iter(hold), None))
        ]
        for feed, tags in reactor.meters.items():
            self._inputs.append((tags[0], record.flow_of(reactor, tags[0], feed)) if tags else None)
        recorded = list(filter(None, self._inputs))
        self.noisy_inputs = [tag for tag in dict(recorded) if tag not in (*exact, *asked, *hold)]
        series = [record.series[tag] for tag in model.channels]
        driving = [series.edges for _, series in recorded]
        self._times = np.unique(np.concatenate([*(s.times for s in series), *driving]))
        self.channels = np.concatenate([np.full(len(s.times), c) for c, s in enumerate(series)])
        self.times = np.concatenate([s.times for s in series])
        self.measured = np.concatenate([s.values for s in series])
        """Every reading that is compared, channel after channel."""
        self._places = np.searchsorted(self._times, self.times)
        self._steppers: dict[int, Stepper] = {}

    def first(self, measures: str) -> float | None:
        """The first reading of this kind, be it an input or an output."""
        tags = _tags(self._filed, self.record, measures)
        return float(self.record.series[tags[0]].values[0]) if tags else None

    def mean(self) -> Array:
        """The model's start, with the wall between the batch and the jacket as they were."""
        state, names = self.model.space.mean.copy(), self.model.space.names
        if "wall" in names and (batch := self.first("temperature")):
            state[names.index("wall")] = (batch + (self.first("jacket_temperature") or batch)) / 2
        return state

    def channel_of(self, measures: str) -> int | None:
        kinds = [self.reactor.sensors[tag].measures for tag in self.model.channels]
        return kinds.index(measures) if measures in kinds else None

    def states_seen_by(self, measures: str) -> list[int]:
        pairs = zip(self.model.channels, self.model.direct, strict=True)
        sensors = self.reactor.sensors
        return sorted(
            {s for tag, states in pairs if sensors[tag].measures == measures for s in states}
        )

    def _levels(self, edges: Array, rng: np.random.Generator | None) -> list[list[float | None]]:
        """Each recorded input's mean between the edges; with `rng`, under fresh noise."""
        columns: list[list[float | None]] = []
        for recorded in self._inputs:
            if recorded is None:
                columns.append([None] * (len(edges) - 1))
                continue
            tag, series = recorded
            means = series.means(edges)
            if rng and tag in self.noisy_inputs:
                noise = rng.normal(0, series.noise / math.sqrt(series.stride), len(series.edges))
                if tag != self.driver:  # a flow may switch at any time between two rows
                    flows = np.interp(series.edges, series.times, series.values)
                    noise[1:] += np.diff(flows) * rng.uniform(-0.5, 0.5, len(flows) - 1)
                means += noise[np.minimum(np.searchsorted(series.edges, edges[1:]), len(noise) - 1)]
            columns.append(means.tolist())
        return [list(row) for row in zip(*columns, strict=True)]

    def _legs(
        self, progress: Progress, span: float, levels: list[float | None]
    ) -> tuple[list[Leg], Progress]:
        setpoint, held, *flows = levels
        if flows:
            progress = progress._replace(metered=tuple(flows))
        legs = []
        if waited := span * min(max(held or 0.0, 0.0), 1.0):
            legs.append(Leg(waited, self._recipe.inputs(progress, None, stop_feed=True), 0.0))
        running, progress = self._recipe.follow(
            progress, progress.time + span - waited, None, False
        )
        legs += running
        if setpoint is not None:
            legs = [Leg(leg.duration, (setpoint, *leg.inputs[1:]), 0.0) for leg in legs]
        return legs, progress

    def predict(
        self, start: Start, tether: float = math.inf, rng: np.random.Generator | None = None
    ) -> Array:
        """Row 0 matches `measured`, and each further row is a derivative of it.

        A finite `tether` pulls the temperature to its readings with that time constant, so that
        even a wild guess cannot run away, and its errors still point to a better one.
        """
        directions = len(start.state) - 1
        if directions not in self._steppers:
            self._steppers[directions] = Stepper(self.model, "channels", directions)
        stepper, times, progress = self._steppers[directions], self._times, self._recipe.start
        first = int(np.searchsorted(times, start.time, side="right"))
        levels = self._levels(np.append(start.time, times[first:]), rng)
        reaction_time = self.reactor.reaction_time
        stepper.start(start.state, reaction_time / 4, _LOOSENESS, 3 * len(times) + _SPARE_STEPS)
        seen, done = np.zeros((len(times), *stepper.seen.shape)), 0
        pulls = self._pulls(tether)
        with suppress(StalledError):  # the rest keeps the last values, which fit badly enough
            opening = self._legs(progress, reaction_time * 1e-9, levels[0])[0][0]
            if self.reactor.vessel.kind == "tubular":
                sum(stepper.follow(opening._replace(duration=_SETTLING * reaction_time, slope=0.0)))
            stepper.look(opening.inputs)
            seen[: max(first, 1)], done = stepper.seen, first
            spans = np.diff(times[first:], prepend=start.time).tolist()
            for span, level in zip(spans, levels, strict=True):
                legs, progress = self._legs(progress, span, level)
                for leg in legs:
                    sum(stepper.follow(leg))
                seen[done] = stepper.seen
                if done in pulls:
                    channel, states, gain, reading = pulls[done]
                    miss = -stepper.seen[:, channel]
                    miss[0] += reading
                    stepper.state[:, states] += gain * miss[:, None]
                done += 1
        seen[done:] = seen[max(done - 1, 0)]
        return np.asarray(seen[self._places, :, self.channels].T)

    def _pulls(self, tether: float) -> dict[int, tuple[int, list[int], float, float]]:
        channel, states = self.channel_of("temperature"), self.states_seen_by("temperature")
        if channel is None or math.isinf(tether):
            return {}
        own = self.channels == channel
        gains = -np.expm1(-np.diff(self.times[own], prepend=0.0) / tether)
        rows = zip(
            self._places[own].tolist(), gains.tolist(), self.measured[own].tolist(), strict=True
        )
        return {place: (channel, states, gain, reading) for place, gain, reading in rows}
