"""A mechanism in its vessel, as the rest of the supervisor sees it, whatever the kind of vessel."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import casadi as ca

from supervisor.model.faults import Catalogue
from supervisor.model.places import Places, Thickening
from supervisor.model.state_space import Array, StateSpace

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
    thickening: Thickening | None = None

    def ratio(self, mean: Array, covariance: Array) -> tuple[float, float]:
        """The estimate as a multiple of the nominal value, and its deviation."""
        if self.thickening:
            mean, covariance = self.thickening.when_hot(self.state, mean, covariance)
        value = float(mean[self.state])
        sd = math.sqrt(max(covariance[self.state, self.state], 0.0))
        return (math.exp(value), math.exp(value) * sd) if self.logarithmic else (value, sd)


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
    faults: Catalogue
    head_space: ca.Function | None = None
    """(x, u) -> [pressure, boiling point, condenser's duty], with zero for what there is not."""
    hazard: ca.Function | None = None
    """As `heating`, for the higher of the temperature and the pressure's equivalent temperature.
    None if no pressure limit can be forecast."""
    sources: ca.Function | None = None
    """(x, u) -> [the reactions' gas in mol/s, their heat in W], for a file that knows pressure."""

    @property
    def places(self) -> Places:
        return self.faults.places

    @property
    def negligible(self) -> Array:
        assert self.space.negligible is not None
        return self.space.negligible
