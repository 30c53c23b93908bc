"""Closes the loop of instruments, supervisor, DCS and plant within one process."""

import math
from collections.abc import Iterator

from plant_sim.plant import Instruments, Plant
from plant_sim.plant.turn_round import TurnRound
from supervisor import Sample, Status, Supervisor

Scan = tuple[Status | None, list[Sample]]
"""The supervisor's status, if it answered, and the samples of one scan."""


def scans(plant: Plant | TurnRound, duration: float) -> Iterator[list[Sample]]:
    """Each scan's samples. The plant stays at that scan's time until the next is requested."""
    instruments, period = Instruments(plant), plant.truth.period
    count = math.ceil(plant.time / period - 1e-9)
    while count * period <= duration + 1e-9:
        plant.advance(count * period)
        yield instruments.scan()
        count += 1


def supervise(
    plant: Plant | TurnRound, supervisor: Supervisor, duration: float, start: float = 0.0
) -> Iterator[tuple[Status, list[Sample]]]:
    """The supervisor is given the samples of its own sensors, and nothing else.

    `start` is the time on the supervisor's clock at which the plant's clock reads zero.
    """
    tags = supervisor.reactor.sensors
    for scanned in scans(plant, duration):
        samples = [sample for sample in scanned if sample.sensor in tags]
        if start:
            samples = [Sample(s.sensor, start + s.time, s.value) for s in samples]
        status = supervisor.step(start + plant.time, samples)
        if status.in_control:
            plant.obey(status.command)
        yield status, samples
