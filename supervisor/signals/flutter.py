"""Tells a frozen flow meter from a steady flow, which may jump and rest by nature."""

from dataclasses import dataclass

from supervisor.signals.traits import Traits

_UNBROKEN = 10  # changes running
_TURNS = 3  # among them, so that they are noise and no ramp
_JUMP = 0.25  # of the feed's rate: a value reached by more is a new state, such as a shut valve
_REPEATS = 10
_SHORTEST_FREEZE = 0.5  # reaction times


@dataclass(slots=True)
class Flutter:
    """A meter that was never the same twice does not come to rest, except at a limit of its own."""

    value: float | None = None
    since: float = 0.0
    change: float = 0.0
    changes: int = 0
    turns: int = 0
    """Both since it last repeated itself."""
    run: int = 0
    stopped: bool = False

    def take(self, time: float, value: float, traits: Traits) -> None:
        if value == self.value:
            self.run += 1
            lively = self.changes >= _UNBROKEN and self.turns >= _TURNS
            long = self.run >= _REPEATS and time - self.since >= _SHORTEST_FREEZE * traits.pace
            # A low-flow cut-off shows zero, and a pinned meter an end of its range.
            bottom = traits.sensor.range[0] if traits.sensor.range else -traits.scale
            free = value != 0 and bottom < value < traits.top
            self.stopped = lively and long and free and abs(self.change) < _JUMP * traits.scale
            return
        if self.run:
            self.run, self.changes, self.turns, self.stopped = 0, 0, 0, False
        change = 0.0 if self.value is None else value - self.value
        self.changes += 1
        self.turns += change * self.change < 0
        self.value, self.since, self.change = value, time, change
