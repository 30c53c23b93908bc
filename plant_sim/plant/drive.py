"""What acts on the process from outside."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Stage(Enum):
    """Where the recipe stands. One that runs by the clock is always running."""

    RUNNING = auto()
    HELD = auto()
    """By an operator, for a time."""
    STALLED = auto()
    """It waits for a temperature, or for the supervisor."""
    TURN_ROUND = auto()
    """The vessel is being emptied or washed."""
    FINISHED = auto()


class GasLine(NamedTuple):
    """A line that stands open to the head space."""

    pressure: float
    lag: float


Distortion = Callable[[float, float, tuple[float, float]], float | None]
"""Gives a faulty reading from the true value, the time, and the last reading's time and value."""


@dataclass(slots=True)
class Conditions:
    """The state of the equipment. Faults change it; the defaults are a sound plant."""

    heat_transfer: float = 1.0
    activities: dict[int | None, float] = field(default_factory=dict)
    """Factors on the rates, by the reaction's number from 1, or None for all."""
    stirring: bool = True
    setpoint_error: float = 0.0
    coldest_supply: float = 0.0
    jacket_excess: float = 0.0
    jacket_stuck: bool = False
    feed_factor: float = 1.0
    feed_stuck: bool = False
    permit: bool = True
    linked: bool = True
    condenser: float = 1.0
    vent: float = 1.0
    gas_line: GasLine | None = None
    added: dict[str, float] = field(default_factory=dict)
    """Species -> mol/m^3 that have been tipped in so far."""
    thermometer_faults: list[Distortion] = field(default_factory=list)
    """Those of the thermometer that the DCS acts on."""

    def activity_of(self, number: int) -> float:
        return self.activities.get(None, 1.0) * self.activities.get(number, 1.0)


@dataclass(frozen=True, slots=True)
class Drive:
    """Constant while the balances are integrated."""

    conditions: Conditions
    flows: tuple[float, ...]
    cap: float = math.inf
    """The supervisor's jacket set point, for the low select."""
    stuck_at: float | None = None
    quenched: bool = False

    def supplied(self, asked: float) -> float:
        """The temperature that valves and utilities really give the jacket."""
        conditions = self.conditions
        given = (self.stuck_at or asked) + conditions.jacket_excess
        return given if given > conditions.coldest_supply else conditions.coldest_supply
