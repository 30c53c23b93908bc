"""The faults of the equipment. Each is an entry of a scenario's `faults`."""

import math
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from plant_sim.plant.conditions import Conditions, GasLine
from supervisor.config.errors import KeyedError
from supervisor.config.fields import (
    CONCENTRATION,
    Duration,
    Kind,
    Name,
    Period,
    Pressure,
    Section,
    Temperature,
)
from supervisor.config.units import ATMOSPHERE

_STEPS = 40  # A gradual fault grows in this many equal steps.
_PERCENTAGE = Kind("a percentage", ("",), "40%", "not negative")
_SHIFT = Kind("a temperature difference", ("K",), "10 K", "any", difference=True)


def _read_percentage(raw: object) -> float:
    if "%" not in str(raw):  # A bare 40 could mean 40 % or forty times.
        raise ValueError(f"'{raw}' is not a percentage; write like '40%'")
    return _PERCENTAGE.exact(raw)


def _read_share(raw: object) -> float:
    if (share := _read_percentage(raw)) > 1:
        raise ValueError(f"'{raw}' is too much; write at most 100%")
    return share


Percentage = Annotated[float, PlainValidator(_read_percentage)]
Share = Annotated[float, PlainValidator(_read_share)]
Shift = Annotated[float, PlainValidator(_SHIFT.exact)]


class Fault(Section):
    fault: str
    at: Duration = 0.0
    until: Period = math.inf

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.until <= self.at:
            raise KeyedError(("until",), "must be later than 'at'; both count from the start")
        return self

    def is_active(self, time: float) -> bool:
        return self.at <= time < self.until

    def changes(self) -> list[float]:
        """The times at which the fault's effect on the equipment changes."""
        return [self.at, self.until]

    def apply(self, conditions: Conditions, time: float) -> None:
        """Change `conditions`. This is called only while the fault is active."""


class _Gradual(Fault):
    over: Duration = 0.0

    def changes(self) -> list[float]:
        return [*(self.at + self.over * n / _STEPS for n in range(_STEPS + 1)), self.until]

    def progress(self, time: float) -> float:
        return min((time - self.at) / self.over, 1.0) if self.over else 1.0


class HeatTransferLoss(_Gradual):
    """Heat transfer falls."""

    remaining: Share = 0.0

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.heat_transfer *= 1 + (self.remaining - 1) * self.progress(time)


class Fouling(HeatTransferLoss):
    """Heat transfer falls slowly."""

    remaining: Share = 0.5
    over: Duration = 1800.0


class StirrerFailure(HeatTransferLoss):
    """Heat transfer falls, and the stirrer's tag reads off."""

    remaining: Share = 0.3

    def apply(self, conditions: Conditions, time: float) -> None:
        super().apply(conditions, time)
        conditions.stirring = False


class WarmCoolant(Fault):
    """The jacket's supply cannot be colder than `temperature`."""

    temperature: Temperature

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.coldest_supply = max(conditions.coldest_supply, self.temperature)


class WrongSetpoint(_Gradual):
    """The recipe's set point is shifted `by` a temperature difference."""

    by: Shift

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.setpoint_error += self.by * self.progress(time)


class SteamLeak(_Gradual):
    """The jacket's supply is warmer than its set point."""

    by: Shift

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.jacket_excess += self.by * self.progress(time)


class StuckJacketValve(Fault):
    """The jacket's valve stays in its present position."""

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.jacket_stuck = True


class StuckFeedValve(Fault):
    """The feeds cannot be stopped."""

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.feed_stuck = True


class WrongFeedRate(_Gradual):
    """Every feed's rate changes `to` a percentage of its stated rate."""

    to: Percentage

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.feed_factor *= 1 + (self.to - 1) * self.progress(time)


class ChangedActivity(_Gradual):
    """The rates change `to` a percentage. With `reaction`, counted from 1, only that one does."""

    to: Percentage
    reaction: int | None = Field(default=None, ge=1)

    def apply(self, conditions: Conditions, time: float) -> None:
        before = conditions.activities.get(self.reaction, 1.0)
        conditions.activities[self.reaction] = before * (1 + (self.to - 1) * self.progress(time))


class Stall(Fault):
    """The reactions run at `remaining` of their rates. From `until` on, they recover over the time
    `wakes_over`."""

    remaining: Share = 0.0
    wakes_over: Duration = 0.0

    def is_active(self, time: float) -> bool:
        return self.at <= time < self.until + self.wakes_over

    def changes(self) -> list[float]:
        return [self.at, *(self.until + self.wakes_over * n / _STEPS for n in range(_STEPS + 1))]

    def apply(self, conditions: Conditions, time: float) -> None:
        recovered = (time - self.until) / self.wakes_over if time > self.until else 0.0
        activity = self.remaining + (1 - self.remaining) * recovered**2
        conditions.activities[None] = conditions.activities.get(None, 1.0) * activity


class NoInitiation(Fault):
    """No reaction runs until the share `starts_after` of the first feed is in, counting all of its
    steps, or until the time `until`."""

    starts_after: Share = 0.5

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.starts_after = max(conditions.starts_after, self.starts_after)


class Overcharge(Fault):
    """The concentration of a `species` rises `by` this amount at once."""

    species: Name
    by: Annotated[float, PlainValidator(CONCENTRATION.exact)]

    @model_validator(mode="after")
    def _is_permanent(self) -> Self:
        if math.isfinite(self.until):
            raise KeyedError(("until",), "an overcharge cannot end; remove this line")
        return self

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.added[self.species] = conditions.added.get(self.species, 0.0) + self.by


class CondenserLoss(_Gradual):
    """Only `remaining` of the condenser's duty is left."""

    remaining: Share = 0.0

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.condenser *= 1 + (self.remaining - 1) * self.progress(time)


class BlockedVent(Fault):
    """An open vessel's vent passes only `remaining` of its flow."""

    remaining: Share = 0.0

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.vent *= self.remaining


class LineFault(Fault):
    to: Pressure = ATMOSPHERE
    lag: Period = 30.0
    """The time constant with which the pressure follows."""

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.gas_line = GasLine(self.to, self.lag)


class OpenedLine(LineFault):
    """An operator brings the vessel `to` a pressure: by its vent, by nitrogen or by vacuum."""


class LostVacuum(LineFault):
    """A leak or a failed vacuum pump brings the vessel `to` a pressure."""


class NoPermit(Fault):
    """The operator withdraws the permit."""

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.permit = False


class LinkLoss(Fault):
    """Commands do not reach the DCS."""

    def apply(self, conditions: Conditions, time: float) -> None:
        conditions.linked = False


EQUIPMENT_FAULTS: dict[str, type[Fault]] = {
    "cooling_loss": HeatTransferLoss,
    "fouling": Fouling,
    "stirrer_failure": StirrerFailure,
    "warm_coolant": WarmCoolant,
    "wrong_setpoint": WrongSetpoint,
    "steam_leak": SteamLeak,
    "stuck_jacket_valve": StuckJacketValve,
    "stuck_feed_valve": StuckFeedValve,
    "wrong_feed_rate": WrongFeedRate,
    "changed_activity": ChangedActivity,
    "stall": Stall,
    "no_initiation": NoInitiation,
    "overcharge": Overcharge,
    "condenser_loss": CondenserLoss,
    "blocked_vent": BlockedVent,
    "opened_line": OpenedLine,
    "lost_vacuum": LostVacuum,
    "no_permit": NoPermit,
    "link_loss": LinkLoss,
}
