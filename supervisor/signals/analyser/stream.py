"""A self-calibrating analyser: raw potentials and a flow sequence in, concentrations out."""

import math
from dataclasses import dataclass, field

import numpy as np
from pydantic import ConfigDict, TypeAdapter, with_config

from supervisor.config import Reactor
from supervisor.config.analyser import MOLAR, SAMPLE, mixing
from supervisor.event import Event
from supervisor.model.packing import pack, unpack
from supervisor.signals.analyser.electrode import OFFSET, SLOPE, Calibration
from supervisor.signals.readings import Reading, SensorHealth

_FEWEST_POINTS, _MOST_POINTS = 5, 2000
_LONGEST_PULSE = 10.0  # of the slowest lag; a liquid that stays for longer is taken in parts
_VAGUEST = 0.05  # decades; a vaguer result would repeat one large error of calibration
_MOST_DECADES = 3.0
_SLOPE_DRIFT = 0.15  # of the filed slope
_DEAD_SLOPE = 0.5
_SHORTEST_TIMEOUT, _MISSED = 3600.0, 4.5  # s at least, and intervals between results


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass
class AnalyserMemory:
    calibrations: dict[str, Calibration]
    points: dict[str, list[tuple[float, float]]]
    position: float | None = None
    """What the stream reads."""
    began: float = 0.0
    results: dict[str, Reading] = field(default_factory=dict)
    due_by: float = math.inf
    drift: str = ""


_MEMORY = TypeAdapter(AnalyserMemory)


class Analyser:
    def __init__(self, reactor: Reactor, stream: str) -> None:
        self._stream, self._sensors = stream, reactor.sensors
        self.electrodes = electrodes = reactor.analysers[stream]
        species = [reactor.sensors[tag].measures for tag in electrodes]
        shares = np.array(mixing(electrodes.values(), species))
        self._unmixing = np.linalg.inv(shares)
        self._background = np.array([electrode.background for electrode in electrodes.values()])
        self._standards: dict[float, list[float]] = {
            number: np.log10(
                (shares @ [standard.get(s, 0.0) for s in species] + self._background) / MOLAR
            ).tolist()
            for number, standard in reactor.sensors[stream].standards.items()
        }
        slowest = max(max(e.rise.value, e.fall.value) for e in electrodes.values())
        self._longest = _LONGEST_PULSE * slowest
        calibrations = {tag: Calibration.as_filed(e) for tag, e in electrodes.items()}
        self._memory = AnalyserMemory(calibrations, {tag: [] for tag in electrodes})

    @property
    def calibrations(self) -> dict[str, Calibration]:
        return self._memory.calibrations

    def save(self) -> bytes:
        return pack(_MEMORY, self._memory)

    def load(self, saved: bytes) -> None:
        self._memory = unpack(_MEMORY, saved)

    def convert(self, time: float, readings: list[Reading]) -> list[Reading]:
        """`readings` without the potentials, and with the results of any sample that has ended."""
        memory = self._memory
        if memory.due_by == math.inf:
            memory.due_by = time + _SHORTEST_TIMEOUT
        others: list[Reading] = []
        for reading in sorted(readings):
            if reading.sensor in self.electrodes:
                points = memory.points[reading.sensor]
                if reading.time - memory.began >= self._longest or len(points) >= _MOST_POINTS:
                    others += self._end_pulse(memory, reading.time)
                if reading.time >= memory.began and not reading.at_least:
                    memory.points[reading.sensor].append((reading.time, reading.value))
                continue
            others.append(reading)
            switched = reading.sensor == self._stream and reading.value != memory.position
            if switched and (memory.position is None or reading.time >= memory.began):
                others += self._end_pulse(memory, reading.time)
                memory.position = reading.value
        return others

    def amend(self, time: float, health: dict[str, SensorHealth]) -> list[Event]:
        """Put concentrations in place of the electrodes' potentials, in `health`."""
        memory = self._memory
        overdue = [tag for tag in self.electrodes if health[tag].working and time > memory.due_by]
        for tag in self.electrodes:
            result = memory.results.get(tag)
            value, age = (result.value, time - result.time) if result else (None, None)
            health[tag] = health[tag]._replace(value=value, age=age)
            if tag in overdue:
                health[tag] = health[tag]._replace(working=False, reason="silent")
        events = Event("sensor_lost", ", ".join(overdue)), Event("analyser_drift", memory.drift)
        return [event for event in events if event.detail]

    def _end_pulse(self, memory: AnalyserMemory, time: float) -> list[Reading]:
        began, memory.began = memory.began, time
        pulses = {tag: [p for p in points if p[0] < time] for tag, points in memory.points.items()}
        memory.points = {tag: [p for p in ps if p[0] >= time] for tag, ps in memory.points.items()}
        if memory.position is None or memory.position not in (SAMPLE, *self._standards):
            return []  # a wash
        known, found = self._standards.get(memory.position), []
        for index, (tag, points) in enumerate(pulses.items()):
            if len(points) >= _FEWEST_POINTS and len({value for _, value in points}) > 1:
                pulse, decades = np.array(sorted(points)), known[index] if known else None
                electrode, noise = self.electrodes[tag], self._sensors[tag].noise
                found.append(memory.calibrations[tag].take_pulse(electrode, pulse, noise, decades))
        if known:
            memory.drift = ", ".join(filter(None, (self._drift(memory, tag) for tag in pulses)))
        return [] if known or len(found) < len(pulses) else self._results(memory, began, found)

    def _results(
        self, memory: AnalyserMemory, taken: float, found: list[tuple[float, float]]
    ) -> list[Reading]:
        decades, doubts = np.array(found).T
        dead = any(self._slope_left(memory, tag) < _DEAD_SLOPE for tag in self.electrodes)
        if dead or not (doubts.max() <= _VAGUEST**2 and decades.max() < _MOST_DECADES):
            return []
        activities = MOLAR * 10**decades
        values = self._unmixing @ (activities - self._background)
        variances = self._unmixing**2 @ ((math.log(10) * activities) ** 2 * doubts)
        before = max((result.time for result in memory.results.values()), default=taken)
        memory.due_by = memory.began + max(_SHORTEST_TIMEOUT, _MISSED * (taken - before))
        taken -= self._sensors[self._stream].sample_age
        rows = zip(self.electrodes, values.tolist(), variances.tolist(), strict=True)
        memory.results = {row[0]: Reading(taken, *row) for row in rows}
        return list(memory.results.values())

    def _slope_left(self, memory: AnalyserMemory, tag: str) -> float:
        return float(memory.calibrations[tag].mean[SLOPE] / self.electrodes[tag].slope.value)

    def _drift(self, memory: AnalyserMemory, tag: str) -> str:
        electrode, calibration = self.electrodes[tag], memory.calibrations[tag]
        shift, share = (
            calibration.mean[OFFSET] - electrode.offset.value,
            self._slope_left(memory, tag),
        )
        if abs(share - 1) > _SLOPE_DRIFT:
            return f"the slope of {tag} is {share:.0%} of the file's"
        if abs(shift) > electrode.max_drift:
            return f"the offset of {tag} has moved by {1e3 * shift:+.0f} mV"
        return ""
