"""Fits a command's values to the types that a gateway declares for its tags."""

import math
from typing import NamedTuple

from supervisor.edge.payloads import BadMessage


class TagType(NamedTuple):
    name: str
    """The gateway's word for it."""
    holds: type[bool | int | float] | None
    span: range = range(0)
    """Of a whole number."""
    fault: str | None = None
    """Why it cannot be written at all."""

    def fit(self, tag: str, value: float | bool) -> float | bool:
        """Raises BadMessage."""
        if self.fault:
            raise BadMessage(f"{tag}: {self.fault}")
        if self.holds is None:
            raise BadMessage(f"{tag}: its type {self.name} holds no number")
        if self.holds is float:
            return float(value)
        if self.holds is bool and isinstance(value, bool):
            return value
        # Rounded down, since a colder set point is the safer one.
        if (whole := math.floor(value)) not in self.span:
            raise BadMessage(f"{tag}: {value:g} does not fit its type {self.name}")
        return whole


def integer(name: str, bits: int, signed: bool) -> TagType:
    lowest = -(1 << bits - 1) if signed else 0
    return TagType(name, int, range(lowest, lowest + (1 << bits)))


def round_down(value: float, step: float) -> float:
    """To a multiple of `step`, without the tail that binary fractions leave."""
    return round(math.floor(round(value / step, 6)) * step, 9)
