"""The one door through which samples reach the estimators."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from supervisor.config import Reactor
from supervisor.signals.readings import Reading, Sample, SensorHealth


@dataclass
class SensorMemory:
    time: float | None = None
    value: float | None = None
    interval: float | None = None
    rejected: int = 0


@dataclass
class ScreenMemory:
    sensors: dict[str, SensorMemory]
    started: float | None = None


class Screen:
    """Lives as long as the supervisor, across batches. All that it remembers is in `memory`."""

    def __init__(self, reactor: Reactor) -> None:
        self._sensors = reactor.sensors
        self.memory = ScreenMemory({tag: SensorMemory() for tag in reactor.sensors})
        self.health: dict[str, SensorHealth] = {}
        """By tag, as of the last `admit`."""
        self.events: dict[str, str] = {}
        """Event name -> detail, for what stands as of the last `admit`."""

    def admit(self, time: float, samples: Iterable[Sample]) -> list[Reading]:
        """The readings to believe, oldest first, each only once. Every sample's tag is known."""
        if self.memory.started is None:
            self.memory.started = time
        readings = []
        for sample in samples:
            sensor, memory = self._sensors[sample.sensor], self.memory.sensors[sample.sensor]
            if not (sample.good and math.isfinite(sample.value + sample.time)):
                memory.rejected += 1
            elif sample.time != memory.time:
                value = sensor.unit.to_si(sample.value)
                if memory.time is None or sample.time > memory.time:
                    memory.interval = None if memory.time is None else sample.time - memory.time
                    memory.time, memory.value = sample.time, value
                variance = (sensor.noise or 0.2) ** 2
                readings.append(Reading(sample.time, sample.sensor, value, variance))
        self.health = {}
        for tag, memory in self.memory.sensors.items():
            silence = time - (self.memory.started if memory.time is None else memory.time)
            timeout = self._sensors[tag].timeout or max(5 * (memory.interval or 12.0), 10.0)
            working = self._sensors[tag].laboratory or silence <= timeout
            age = None if memory.time is None else silence
            self.health[tag] = SensorHealth(memory.value, age, working, memory.rejected)
        lost = [tag for tag, health in self.health.items() if not health.working]
        self.events = {"sensor_lost": ", ".join(lost)} if lost else {}
        return sorted(readings)
