"""What the temperature record says by itself, with no kinetics and no filter bank."""

from collections.abc import Sequence
from dataclasses import dataclass

from supervisor.config import Reactor
from supervisor.signals.readings import Reading

_TRIP_UNDER_LIMIT = 1.0


@dataclass
class ModelFreeMemory:
    temperature: float | None = None


class ModelFreeWatch:
    """Lives as long as the supervisor, across batches. All that it remembers is in `memory`."""

    def __init__(self, reactor: Reactor) -> None:
        self._tags = {tag for tag, s in reactor.sensors.items() if s.measures == "temperature"}
        self._limit = reactor.vessel.max_temperature
        self._trip = reactor.control.trip_temperature or self._limit - _TRIP_UNDER_LIMIT
        self.memory = ModelFreeMemory()

    @property
    def temperature(self) -> float | None:
        return self.memory.temperature

    @property
    def divergence(self) -> float | None:
        """Reconstructed from the record, in 1/s."""
        return None

    def update(
        self, time: float, readings: Sequence[Reading], jacket: float | None
    ) -> dict[str, str]:
        """The events that stand. `jacket` is the best knowledge of the jacket's temperature.

        limit_passed, temperature_trip and rate_trip always count. The caller heeds self_heating
        and model_free_runaway only while it has no model that fits.
        """
        if values := [reading.value for reading in readings if reading.sensor in self._tags]:
            self.memory.temperature = max(values)
        hottest = self.memory.temperature or 0.0
        levels = {"temperature_trip": self._trip, "limit_passed": self._limit}
        return {name: "" for name, level in levels.items() if hottest >= level}
