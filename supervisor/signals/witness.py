"""Catches a frozen thermometer that never showed noise or movement: it ignores the jacket."""

from dataclasses import dataclass

from supervisor.signals.channel import Channel
from supervisor.signals.traits import Traits

_TELLING_MOVE = 5.0  # K
_TELLING_QUANTA = 20.0
_PATIENCE = 4.0  # reaction times


@dataclass(slots=True)
class JacketWitness:
    jacket: float | None = None
    """Its temperature when the thermometer began to repeat itself."""
    moved_at: float | None = None

    def watch(self, time: float, thermometer: Channel, jacket: Channel, traits: Traits) -> None:
        repeats = thermometer.repeats
        if not repeats.run or thermometer.pinned or self.jacket is None or jacket.value is None:
            self.jacket, self.moved_at = jacket.value, None
            return
        quantum = traits.sensor.resolution or repeats.quantum
        if abs(jacket.value - self.jacket) < max(_TELLING_MOVE, _TELLING_QUANTA * quantum):
            self.moved_at = None
        elif self.moved_at is None:
            self.moved_at = time
        elif (thermometer.time or 0.0) - self.moved_at >= _PATIENCE * traits.pace:
            repeats.frozen = True
