"""Asks for a check of a thermometer that shows one value for long while the batch reacts.

Without a controller to hold it, a reacting batch does not keep one temperature. At the top of its
rise it may seem to, if the thermometer is coarse. So this raises an alarm and takes no action.
"""

from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import BatchState
from supervisor.text import text


@dataclass
class StandstillMemory:
    value: float = 0.0
    since: float = 0.0

    def follow(self, batch: BatchState) -> None:
        if batch.temperature not in (None, self.value):
            self.value, self.since = batch.temperature or 0.0, batch.time


def check_standstill(
    memory: StandstillMemory, batch: BatchState, reactor: Reactor, target: float
) -> list[Event]:
    still_for = batch.time - memory.since
    if still_for < tuning.LONG_STANDSTILL * reactor.reaction_time or not batch.temperature:
        return []
    reacting = batch.self_heating * reactor.reaction_time > tuning.AT_REST
    if reactor.controller or not (reacting and batch.heat_reaches(target)):
        return []
    detail = text("it has shown {:temperature} for {:duration}", batch.temperature, still_for)
    return [Event("sensor_unconfirmed", detail)]
