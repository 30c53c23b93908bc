"""Rejects the zeros that a gateway sends, as good values, before it has read its tags again."""

from dataclasses import replace

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import THERMOMETERS
from supervisor.signals.readings import Sample


class ZeroFilter:
    """If all thermometers read exactly zero and one has jumped there, no zero is believed."""

    def __init__(self, reactor: Reactor) -> None:
        sensors = reactor.sensors.items()
        self._scales = {t: s.unit.scale for t, s in sensors if s.measures in THERMOMETERS}
        start = reactor.vessel.temperature
        self.memory: dict[str, tuple[float, bool]] = {
            tag: (sensor.unit.from_si(start.value) if start else 0.0, False)
            for tag, sensor in sensors
            if tag in self._scales and not sensor.laboratory
        }
        """By thermometer, its last value other than zero, and whether it reads zero now."""

    def mark(self, samples: list[Sample]) -> list[Sample]:
        memory = self.memory
        for sample in samples:
            tag, value = sample.sensor, sample.value
            if (
                tag in memory
                and sample.good
                and isinstance(value, int | float)
                and abs(value) < 1e9
            ):
                memory[tag] = (float(value) or memory[tag][0], not value)
        if not all(zero for _, zero in memory.values()):
            return samples
        if all(abs(last) * self._scales[tag] < tuning.JUMP for tag, (last, _) in memory.items()):
            return samples
        return [replace(sample, good=False) if sample.value == 0 else sample for sample in samples]
