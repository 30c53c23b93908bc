"""Every instrument of a plant, scanned together."""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

from plant_sim.plant.plant import Plant
from plant_sim.plant.sensor_faults import SensorFault
from plant_sim.plant.transmitter import Transmission, Transmitter
from supervisor.signals.readings import Sample


class Instrument(Protocol):
    def read(self, time: float) -> list[Sample]:
        """The samples that arrive at this scan, in their sensors' own units."""


class Instruments:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._instruments = list(_fit(plant))

    def scan(self) -> list[Sample]:
        time = self._plant.time
        return [sample for instrument in self._instruments for sample in instrument.read(time)]


def _fit(plant: Plant) -> Iterator[Instrument]:
    truth = plant.truth
    for tag, sensor in truth.reactor.sensors.items():
        faults = [f for f in truth.faults if isinstance(f, SensorFault) and f.sensor == tag]
        transmission = truth.instruments.get(tag, Transmission())
        yield Transmitter(tag, sensor, partial(plant.sense, tag), transmission, faults, truth.seed)
