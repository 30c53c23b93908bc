"""Asks for a check of a thermometer that shows one value for long while the batch should react.

Without a controller to hold it, a reacting batch does not keep one temperature. At the top of its
rise it may seem to, if the thermometer is coarse. So this raises an alarm and takes no action.
"""

from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.inputs.state import BatchState
from supervisor.model.dosed_heat import dosed_heat
from supervisor.text import text

_FEW_CHANGES = 3  # too few for the signal checks to know the sensor's noise


@dataclass
class StandstillMemory:
    value: float = 0.0
    since: float = 0.0
    changes: int = 0
    jacket: float | None = None
    jacket_changes: int = 0
    """Since the thermometer last changed."""

    def follow(self, batch: BatchState) -> None:
        if batch.temperature and batch.temperature != self.value:
            self.value, self.since = batch.temperature, batch.time
            self.changes, self.jacket_changes = self.changes + 1, 0
        self.jacket_changes += batch.jacket != self.jacket
        self.jacket = batch.jacket


class StandstillCheck:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, heat = reactor, dosed_heat(reactor)
        thermometers = (reactor.sensors[tag] for tag in reactor.primary_sensors)
        noisy = all(sensor.noise and not sensor.resolution for sensor in thermometers)
        rise = heat.of_charge / heat.volume / reactor.initial_heat_capacity if heat else 0.0
        self._rise = rise * noisy
        """The adiabatic rise of the charge as filed, if the thermometers should show noise."""

    def update(self, memory: StandstillMemory, batch: BatchState) -> list[Event]:
        reaction_time, still_for = self._reactor.reaction_time, batch.time - memory.since
        if still_for < tuning.LONG_STANDSTILL * reaction_time or self._reactor.controller:
            return []
        reacts = batch.self_heating * reaction_time > tuning.AT_REST
        # If it froze at the start, the models conclude that nothing reacts. So the file counts.
        never_moved = memory.changes <= _FEW_CHANGES < memory.jacket_changes
        never_moved &= memory.value + self._rise >= batch.target
        if not (batch.temperature and (never_moved or (reacts and batch.heat_reaches()))):
            return []
        detail = text("it has shown {:temperature} for {:duration}", batch.temperature, still_for)
        return [Event("sensor_unconfirmed", detail)]
