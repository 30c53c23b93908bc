"""Rejects the zeros that a gateway sends, as good values, before it has read its tags again."""

from dataclasses import replace

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import THERMOMETERS
from supervisor.signals.readings import Sample

LastValues = dict[str, tuple[float, bool]]
"""By thermometer, its last value other than zero, and whether it reads zero now."""


class ZeroFilter:
    """If all thermometers read exactly zero and one has jumped there, no zero is believed."""

    def __init__(self, reactor: Reactor) -> None:
        self._start = reactor.vessel.temperature
        self._units = {
            tag: sensor.unit
            for tag, sensor in reactor.sensors.items()
            if sensor.measures in THERMOMETERS and not sensor.laboratory
        }

    def start(self) -> LastValues:
        start, units = self._start, self._units.items()
        return {tag: (unit.from_si(start.value) if start else 0.0, False) for tag, unit in units}

    def mark(self, last: LastValues, samples: list[Sample]) -> list[Sample]:
        for sample in samples:
            tag, value = sample.sensor, sample.value
            if tag in last and sample.good and isinstance(value, int | float) and abs(value) < 1e9:
                last[tag] = (float(value) or last[tag][0], not value)
        if not all(zero for _, zero in last.values()):
            return samples
        if all(abs(value) * self._units[t].scale < tuning.JUMP for t, (value, _) in last.items()):
            return samples
        return [replace(sample, good=False) if sample.value == 0 else sample for sample in samples]
