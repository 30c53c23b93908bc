"""Every instrument of a plant, scanned together."""

from collections.abc import Iterable, Iterator
from functools import partial

from plant_sim.analyser import AnalyserSettings, FlowCell
from plant_sim.plant.labels import LabelTag
from plant_sim.plant.plant import Plant
from plant_sim.plant.sensor_faults import Dropout, SensorFault
from plant_sim.plant.transmitter import Transmission, Transmitter
from plant_sim.plant.turn_round import TurnRound
from supervisor.signals.readings import Sample


def dropped_out(plant: Plant) -> list[str]:
    """The sensors that send nothing at present."""
    dropouts = (fault for fault in plant.truth.faults if isinstance(fault, Dropout))
    return [fault.sensor for fault in dropouts if fault.is_active(plant.time)]


class Instruments:
    def __init__(self, plant: Plant | TurnRound, tags: Iterable[str] | None = None) -> None:
        """With `tags`, only those sensors are read. Each gives the same samples either way."""
        self._plant, truth = plant, plant.truth
        self._cells: dict[str, FlowCell] = {}
        for stream, electrodes in truth.reactor.analysers.items():
            settings = truth.analysers.get(stream, AnalyserSettings())
            cell = FlowCell(truth.reactor, stream, plant.measure, settings)
            self._cells |= dict.fromkeys((stream, *electrodes), cell)
        self._transmitters = list(
            self._make_transmitters(truth.reactor.sensors if tags is None else tags)
        )

    def scan(self) -> list[Sample]:
        """The samples that arrive now, in their sensors' own units."""
        time = self._plant.time
        return [sample for transmitter in self._transmitters for sample in transmitter.read(time)]

    def _make_transmitters(self, tags: Iterable[str]) -> Iterator[Transmitter | LabelTag]:
        truth = self._plant.truth
        for tag in tags:
            sensor = truth.reactor.sensors[tag]
            if tag in truth.reactor.labels:
                yield LabelTag(tag, partial(self._plant.label, sensor.measures), truth.faults)
                continue
            faults = [f for f in truth.faults if isinstance(f, SensorFault) and f.sensor == tag]
            signal = partial(self._analyse, tag) if tag in self._cells else self._plant.probe(tag)
            transmission = truth.instruments.get(tag, Transmission())
            yield Transmitter(tag, sensor, signal, transmission, faults, truth.seed)

    def _analyse(self, tag: str) -> float:
        return self._cells[tag].signal(tag, self._plant.time)
