"""A model as a filter sees it: states, inputs and channels, and no chemistry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import casadi as ca

from supervisor.model.packing import Array as Array


class Change(NamedTuple):
    """A state becomes `factor` times itself, or times `source`, plus `add`, give or take `sd`."""

    state: int
    add: float
    sd: float = 0.0
    factor: float = 1.0
    source: int | None = None

    @classmethod
    def to(cls, state: int, value: float, sd: float = 0.0) -> "Change":
        return cls(state, value, sd, factor=0.0)


def amended(mean: Array, covariance: Array, changes: Iterable[Change]) -> tuple[Array, Array]:
    mean, covariance = mean.copy(), covariance.copy()
    for state, add, sd, factor, source in changes:
        if factor != 1 or source is not None:
            source = state if source is None else source
            mean[state] = factor * mean[source]
            covariance[state] = factor * covariance[source]
            covariance[:, state] = factor * covariance[:, source]
        mean[state] += add
        covariance[state, state] += sd * sd
    return mean, covariance


class FaultMode(NamedTuple):
    """Something that may happen to the plant, as a change to an estimate."""

    name: str
    chance: float
    changes: Sequence[Change]
    is_fault: bool = True
    """False for ordinary operation, and for the end of a fault."""


class FaultModes(Protocol):
    @property
    def reaction_time(self) -> float:
        """The reaction time."""

    def ahead(
        self, mean: Array, inputs: Sequence[float], time: float, span: float, faulted: bool
    ) -> list[FaultMode]:
        """What may begin within `span` of the batch time `time`, given the estimate then.

        That estimate is `faulted` if it assumes an earlier fault.
        """


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Parameters are states that do not move. All functions are SX, so they can be fused."""

    names: tuple[str, ...]
    advance: ca.Function
    """(x, u, dt) -> (x after one step, error). An error above 1, or NaN, asks for shorter steps."""
    transition: ca.Function
    """(x, u, dt) -> (x after one step, error, its Jacobian with respect to x)."""
    measure: ca.Function
    """(x, u) -> what each channel reads."""
    drift: ca.Function
    """(x, u) -> the variance that process noise adds to each state, per second."""
    mean: Array
    covariance: Array
    """May be singular: a state that is known exactly has no variance."""
    lower: Array
    upper: Array
    """Physical bounds, infinite where there are none."""
    negligible: Array | None = None
    """A change of each state that is too small to matter to a forecast."""
    slope: ca.Function | None = None
    """(x, u) -> (the leading states' rates of change, the error allowed them in one step).

    None for a model that moves in jumps.
    """
