"""A tag of the DCS that carries text: the recipe, the phase or the batch id."""

from collections.abc import Callable, Sequence

from plant_sim.plant.faults import Fault
from plant_sim.plant.sensor_faults import Dropout
from plant_sim.plant.tag_faults import TagFault
from supervisor.signals.readings import Sample


class LabelTag:
    """It is published at every scan, without delay."""

    def __init__(self, tag: str, truth: Callable[[], str], faults: Sequence[Fault]) -> None:
        self._tag, self._truth = tag, truth
        self._faults = [f for f in faults if isinstance(f, TagFault | Dropout) and f.sensor == tag]

    def read(self, time: float) -> list[Sample]:
        text = self._truth()
        for fault in (fault for fault in self._faults if fault.is_active(time)):
            if isinstance(fault, Dropout):
                return []
            text = fault.show(text, time)
        return [Sample(self._tag, time, text)]
