"""A scenario's `operators`: how people depart from the recipe in an ordinary batch."""

from typing import Self

from pydantic import model_validator

from plant_sim.plant.faults import Percentage, Share, Shift
from supervisor.config.errors import KeyedError
from supervisor.config.fields import (
    Duration,
    Name,
    Period,
    Section,
    Temperature,
    TemperatureStep,
    Volume,
)

HEEL = 0.05
"""The share of the vessel's stated volume that remains in an emptied vessel."""


class Pause(Section):
    after: Share
    """The share of the first feed's volume after which the pause begins."""
    lasts: Period
    """The length of the pause."""


class Solvent(Section):
    """Solvent that is added by hand, so that no flow meter measures it."""

    at: Duration
    """The time of the addition on the recipe's clock, which stops while the recipe waits."""
    volume: Volume
    """The volume that is added."""
    temperature: Temperature
    """The temperature of the added solvent."""
    over: Period = 180.0
    """The duration of the addition."""


class CoolDown(Section):
    after: Duration = 0.0
    """The delay after the end of the recipe's last step or dose."""
    to: Temperature
    """The last set point."""
    over: Period = 3600.0
    """The duration of the ramp."""


class Crystals(Section):
    at: Temperature
    """Crystallisation begins when the batch cools below this temperature."""
    heat: TemperatureStep
    """The heat of crystallisation, as an adiabatic temperature rise."""
    over: Period = 300.0
    """The time constant of crystal growth."""


class Wash(Section):
    temperature: Temperature
    """The set point during the wash."""
    fill: Percentage = 0.5
    """The volume of water, as a share of the vessel's stated volume."""
    lasts: Period = 1800.0
    """The duration of the wash."""


class Operators(Section):
    late: Duration = 0.0
    """The charged vessel waits at the first set point for this time."""
    ramp_speed: Percentage = 1.0
    """The speed of the ramps, relative to the reactor file."""
    warmer_by: Shift = 0.0
    """This is added to the recipe's highest set point, apart from those of `work_up` steps."""
    hold_longer: Duration = 0.0
    """This is added to each hold of the recipe, and to the time before the cool-down."""
    dose_after: Duration | None = None
    """The time from reaching the set point until a dose begins. By default it is as in the file.
    With `steps`, it is a wait before the first dose."""
    pauses: tuple[Pause, ...] = ()
    """A list of pauses in the first feed, after any initiation."""
    skip: tuple[Name, ...] = ()
    """A list of the `optional` phases that are left out."""
    size: Percentage = 1.0
    """The size of the charge and of each dose, relative to the reactor file."""
    solvent: tuple[Solvent, ...] = ()
    """A list of additions that no flow meter measures."""
    cool_down: CoolDown | None = None
    """A last ramp, after which the vessel is pumped out. It is not for a recipe in `steps`."""
    crystals: Crystals | None = None
    """Latent heat during the cool-down, or during a `crystallisation` step. By default such a step
    releases 5 K from the middle of its ramp."""
    wash: Wash | None = None
    """Water at 15 °C is pumped in after emptying, and heated."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not self.ramp_speed:
            raise KeyedError(("ramp_speed",), "must be above 0%, or no ramp ever ends")
        if self.size <= HEEL:
            raise KeyedError(("size",), f"must be above {HEEL:.0%}, which is an empty vessel")
        if self.wash and self.wash.fill <= HEEL:
            raise KeyedError(("wash", "fill"), f"must be above {HEEL:.0%}, an empty vessel")
        return self
