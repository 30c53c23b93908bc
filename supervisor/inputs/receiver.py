"""Puts samples on the supervisor's clock, and marks those that cannot be measurements."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.event import Event
from supervisor.inputs.clock import Clock
from supervisor.signals.readings import Sample, as_label
from supervisor.signals.zeros import LastValues, ZeroFilter
from supervisor.stateful import Stateful
from supervisor.text import text

_NUMBERS = (float, int, np.number)


class Received(NamedTuple):
    time: float
    """On the supervisor's clock, which never goes back."""
    interval: float
    """The usual time between steps."""
    samples: list[Sample]
    labels: list[tuple[str, str]]
    """The role and the text of each good sample of a recipe, phase or batch id."""
    events: list[Event]


@dataclass
class ReceiverMemory:
    clock: Clock
    last_values: LastValues


class Receiver(Stateful[ReceiverMemory]):
    def __init__(self, reactor: Reactor) -> None:
        self._sensors, self._reaction_time = reactor.sensors, reactor.reaction_time
        self._zeros, self._labels = ZeroFilter(reactor), reactor.labels
        self._memory = ReceiverMemory(Clock(), self._zeros.start())

    def time_of_order(self, time: float) -> float:
        return self._memory.clock.peek(time)

    def update(self, time: float, samples: Iterable[Sample]) -> Received:
        """An unknown tag or an impossible time stamp does not affect the other samples."""
        clock, known, labels, events = self._memory.clock, [], [], []
        time = clock.move(time, tuning.CLOCK_JITTER * self._reaction_time)
        if jump := clock.jumped_by:
            direction = "back" if jump < 0 else "forward"
            events.append(Event("clock_jumped", text("{} by {:duration}", direction, abs(jump))))
        for sample in samples:
            if not (sensor := self._sensors.get(sample.sensor)):
                hint = suggest(str(sample.sensor), self._sensors)
                events.append(Event("unknown_sensor", f"'{sample.sensor}'; {hint}"))
            elif sample.sensor in self._labels:
                if sample.good and (label := as_label(sample.value)) is not None:
                    labels.append((sensor.measures, label))
            elif sensor.is_error_code(sample.value) or not isinstance(sample.time, _NUMBERS):
                known.append(replace(sample, time=time, good=False))
            elif (taken := sample.time + clock.offset) > time:
                close = taken - time < self._reaction_time
                known.append(replace(sample, time=time, good=sample.good and close))
            else:
                known.append(replace(sample, time=taken) if clock.offset else sample)
        known = self._zeros.mark(self._memory.last_values, known)
        return Received(time, clock.interval, known, labels, events)
