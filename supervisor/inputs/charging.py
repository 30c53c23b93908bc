"""Tells when a batch's estimates should start afresh, because its charge is only now going in."""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.state import BatchState


@dataclass
class ChargingMemory:
    under_way: bool = False
    """The batch has been heated, chilled or dosed."""
    dosed: bool = False
    charged: float = math.inf
    filled_at: float = -math.inf
    """The volume on which the estimates rest, and when the vessel was last low or being filled."""
    waiting_since: float | None = None
    has_waited: bool = False


class ChargingWatch:
    def __init__(self, reactor: Reactor) -> None:
        self._reaction_time, self._volume = reactor.reaction_time, reactor.vessel.volume or 0.0
        recipe, first = reactor.setpoint, next(iter(reactor.feeds.values()), None)
        self._working, self._sign = max(recipe.values) if recipe else 0.0, 1.0
        """The temperature of the reaction, and whether the batch is heated or cooled to it."""
        if recipe and first and recipe.at(first.start) < recipe.values[0] - tuning.COOLED_DOWN:
            self._working, self._sign = recipe.at(first.start), -1.0

    def is_new_charge(
        self, memory: ChargingMemory, batch: BatchState, volume: float | None
    ) -> bool:
        memory.dosed |= batch.dosing
        filled = volume is not None and self._is_filled(memory, batch.time, volume)
        return self._waited_long(memory, batch) or filled

    def _is_filled(self, memory: ChargingMemory, time: float, volume: float) -> bool:
        """What goes into a vessel that is low, or not yet under way, is charge and not solvent."""
        memory.charged = min(memory.charged, volume)
        lately = time - memory.filled_at < tuning.OUT_OF_DATE * self._reaction_time
        risen = volume > memory.charged + 3 * tuning.LEVEL_STEP * self._volume
        filled = risen and not memory.dosed and (lately or not memory.under_way)
        if filled or volume < tuning.MOSTLY * self._volume:
            memory.filled_at = time
        if filled:
            memory.charged = volume
        return filled

    def _waited_long(self, memory: ChargingMemory, batch: BatchState) -> bool:
        """In a vessel that stands cold for hours, the models would use up a charge to come.

        So they start afresh every few hours, and once more when the wait ends.
        """
        if memory.under_way or batch.temperature is None:
            return False
        near = self._sign * (self._working - batch.temperature) < tuning.COOLED_DOWN
        lead = self._sign * ((batch.jacket or batch.temperature) - batch.temperature)
        driven = lead > tuning.CLEAR_DRIVING_FORCE
        memory.under_way = near or batch.dosing or (driven and memory.has_waited)
        if memory.under_way:
            return memory.has_waited
        if memory.waiting_since is None:
            memory.waiting_since = batch.time
        if batch.time - memory.waiting_since < tuning.LONGEST_PAUSE * self._reaction_time:
            return False
        memory.waiting_since, memory.has_waited = batch.time, True
        return True
