"""The process image that a server shares with the simulator's thread."""

import math
from collections.abc import Iterable
from typing import NamedTuple

Value = float | bool | str

# With its words or bytes swapped, an ordinary number is tiny or huge.
_SMALLEST, _LARGEST = 1e-6, 1e6


class Point(NamedTuple):
    name: str
    kind: type[Value]
    unit: str
    meaning: str
    output: bool = False
    """The PLC writes it."""


class Image:
    """Each entry is replaced whole, so the two threads need no lock."""

    def __init__(self, points: Iterable[Point]) -> None:
        self.points = {point.name: point for point in points}
        self.inputs: dict[str, tuple[Value, bool]] = {
            name: (point.kind(), False) for name, point in self.points.items() if not point.output
        }
        """Each value, with whether it is good."""
        self.outputs: dict[str, Value] = {}
        """Those that the PLC has written."""
        self.refusals: dict[str, str] = {}
        """By output, why its last write was not taken."""
        self.clients = 0

    def show(self, name: str, value: Value) -> None:
        self.inputs[name] = self.points[name].kind(value), True

    def fail(self, name: str) -> None:
        """Like a real input card, it keeps its last value."""
        self.inputs[name] = self.inputs[name][0], False

    def write(self, name: str, value: Value) -> bool:
        """Take a write of the PLC. Returns whether it could be meant."""
        if isinstance(value, float) and value and not _SMALLEST < abs(value) < _LARGEST:
            hint = "check the byte order" if math.isfinite(value) else "it must be finite"
            self.refusals[name] = f"an implausible number was refused; {hint}"
            return False
        self.outputs[name] = value
        self.refusals.pop(name, None)
        return True
