"""The state of the equipment and of the recipe, and the liquids that enter a vessel."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Stage(Enum):
    """The state of the recipe. A recipe that runs by the clock is always running."""

    RUNNING = auto()
    HELD = auto()
    """An operator holds the recipe for a fixed time."""
    STALLED = auto()
    """The recipe waits for a temperature, or for the supervisor to release its action."""
    TURN_ROUND = auto()
    """The vessel is being emptied or washed."""
    FINISHED = auto()


class Liquid(NamedTuple):
    temperature: float
    heat_capacity: float
    """In J/m^3/K."""
    concentrations: tuple[tuple[int, float], ...] = ()
    """Pairs of a species' index in the vessel's state and its concentration in mol/m^3."""
    swell: float = 1.0
    """The share of its volume that it adds to the batch. It is zero for a gas that is taken up."""


class GasLine(NamedTuple):
    """A line that is open to the head space."""

    pressure: float
    lag: float


class Outputs(NamedTuple):
    """What a control system outside the simulator asks of the field."""

    jacket: float
    """The jacket's set point, or with `by_valve` the temperature that its valve supplies."""
    feeds: Mapping[str, float]
    """The opening of each feed's valve. At 1 the feed runs at its stated rate."""
    quench: bool = False
    by_valve: bool = False


Distortion = Callable[[float, float, tuple[float, float]], float | None]
"""Gives a faulty reading from the true value, the time, and the last reading's time and value."""


@dataclass(slots=True)
class Conditions:
    """The state of the equipment. The defaults describe a plant without faults."""

    heat_transfer: float = 1.0
    activities: dict[int | None, float] = field(default_factory=dict)
    """Factors on the reaction rates, by the reaction's number from 1. None applies to all."""
    starts_after: float = 0.0
    """No reaction runs until this share of the first feed is in."""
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
    """The concentration of each species, in mol/m^3, that overcharges have added so far."""
    thermometer_faults: list[Distortion] = field(default_factory=list)
    """The faults of the thermometer that the DCS uses for control."""

    def activity_of(self, number: int) -> float:
        return self.activities.get(None, 1.0) * self.activities.get(number, 1.0)
