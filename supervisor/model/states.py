"""Collects a model's states as its balances are written, and then lays them out as one vector."""

import math
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from supervisor.model.rosenbrock import discretise, options
from supervisor.model.state_space import Array, StateSpace

NO_EFFECT = 1e6
"""As `negligible`, for a state that no forecast depends on."""


@dataclass(eq=False)
class State:
    name: str
    mean: float
    sd: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    own: bool = False
    """Belongs to one mechanism alone."""
    slope: Any = None
    """Its rate of change; None for a parameter."""
    tolerance: Any = 0.01
    """The error allowed in one integration step."""
    drift: Any = 0.0
    """Process noise, as variance per second."""
    negligible: float | None = None
    """A change too small to matter to a forecast: by default ten tolerances, or 1 % of a factor."""
    starts_as: "tuple[State, float] | None" = None
    """Another state whose error at the start it shares, and how much. `sd` comes on top."""
    symbol: ca.SX = field(init=False)

    def __post_init__(self) -> None:
        self.symbol = ca.SX.sym("x")  # CasADi would parse a name with brackets and spaces


def _negligible(state: State) -> float:
    if state.negligible or state.slope is None or not isinstance(state.tolerance, float):
        return state.negligible or 0.01
    return 10 * state.tolerance


class States:
    def __init__(self) -> None:
        self._states: list[State] = []

    def add(self, state: State) -> State:
        self._states.append(state)
        return state

    @property
    def ordered(self) -> list[State]:
        """What moves, then the vessel's parameters, then the mechanism's own."""
        return sorted(self._states, key=lambda state: (state.slope is None, state.own))

    @property
    def vector(self) -> ca.SX:
        return ca.vertcat(*(state.symbol for state in self.ordered))

    def index(self, state: State) -> int:
        return self.ordered.index(state)

    def _covariance(self) -> Array:
        states = self.ordered
        root = np.diag([state.sd for state in states])
        for state in self._states:  # in a chain, each comes after the one that it starts as
            if state.starts_as:
                other, share = state.starts_as
                root[states.index(state)] += share * root[states.index(other)]
        return root @ root.T

    def space(self, u: ca.SX, channels: list[ca.SX]) -> StateSpace:
        states, x = self.ordered, self.vector
        moving = [state for state in states if state.slope is not None]
        slope = ca.densify(ca.vertcat(*(ca.SX(state.slope) for state in moving)))
        tolerance = ca.vertcat(*(ca.SX(state.tolerance) for state in moving))
        advance, transition = discretise(x, u, slope, tolerance)
        drift = ca.vertcat(*(ca.SX(state.drift) for state in states))
        return StateSpace(
            names=tuple(state.name for state in states),
            advance=advance,
            transition=transition,
            measure=ca.Function("measure", [x, u], [ca.densify(ca.vertcat(*channels))]),
            drift=ca.Function("drift", [x, u], [ca.densify(drift)]),
            mean=np.array([state.mean for state in states]),
            covariance=self._covariance(),
            lower=np.array([state.lower for state in states]),
            upper=np.array([state.upper for state in states]),
            negligible=np.array([_negligible(state) for state in states]),
            slope=ca.Function("slope", [x, u], [slope, tolerance], options(x)),
        )
