"""A mechanism in its vessel, as the rest of the supervisor sees it, whatever the kind of vessel."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import casadi as ca

from supervisor.model.state_space import Array, Doubt, Explain, Hazards, StateSpace

Role = Literal["heat_transfer", "activity", "flow", "heat", "other"]
FAULT_ROLES = ("heat_transfer", "activity", "flow")
"""The parameters that can change during a batch."""


class Parameter(NamedTuple):
    """A value of the reactor file: `nominal` times a state, or times its exponential."""

    key: str
    role: Role
    state: int
    nominal: float
    logarithmic: bool
    fitted: bool
    """The file gave it a +-. Without one it moves only when the readings insist."""

    def ratio(self, mean: Array, covariance: Array) -> tuple[float, float]:
        """The estimate as a multiple of the nominal value, and its deviation."""
        value = float(mean[self.state])
        sd = math.sqrt(max(covariance[self.state, self.state], 0.0))
        return (math.exp(value), math.exp(value) * sd) if self.logarithmic else (value, sd)


class Faults(NamedTuple):
    """Where the states that stand for faults are; None for one that this vessel cannot have."""

    heat_transfer: int | None = None
    setpoint_offset: int | None = None
    """Kelvin by which the DCS's set point is above the recipe's. An override cures it."""
    jacket_shortfall: int | None = None
    """Kelvin by which the jacket stays above what it is asked. Nothing cures it."""
    unexplained_heat: int | None = None
    """K/s."""
    valve: int | None = None
    """1 while the jacket follows its set point, 0 when it is stuck."""
    fouling: int | None = None
    """How fast the heat transfer is falling, in 1/s."""
    fouling_floor: int | None = None
    """The heat transfer at which that ends."""
    biases: tuple[tuple[str, int], ...] = ()
    """The tag of each sensor that may drift, and by how much it reads too high."""
    unfiled_lags: tuple[int, ...] = ()
    """Of the batch's thermometers, beyond what the file states."""
    meters: tuple[int, ...] = ()
    """For each metered feed, its true flow over what the meter shows."""


@dataclass(frozen=True, eq=False)
class ReactorModel:
    space: StateSpace
    """Its inputs are laid out as in `recipe`."""
    channels: tuple[str, ...]
    """The tag behind each of the space's channels."""
    direct: tuple[tuple[int, ...], ...]
    """For each channel, the states that its first reading may set, if the file has them wrong."""
    shared: int
    """So many leading states mean the same in every mechanism of the reactor."""
    heating: ca.Function
    """(x, u) -> (the batch's highest temperature, its rate of rise)."""
    readout: ca.Function
    """(x, u) -> (divergence, [temperature, jacket, what the recipe asks of it, each species])."""
    parameters: tuple[Parameter, ...]
    faults: Faults
    doubt: Doubt
    explain: Explain
    hazards: Hazards | None = None

    @property
    def as_filed(self) -> Array:
        """The first state of a plant that is just as its file says. A filter expects more lag."""
        state = self.space.mean.copy()
        state[list(self.faults.unfiled_lags)] = 0.0
        return state

    @property
    def negligible(self) -> Array:
        assert self.space.negligible is not None
        return self.space.negligible
