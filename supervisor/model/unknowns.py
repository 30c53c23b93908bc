"""Turns the values of a reactor file into states that a filter can estimate."""

import math

import casadi as ca

from supervisor.config.units import Uncertain
from supervisor.model.reactor_model import FAULT_ROLES, Parameter, Role
from supervisor.model.states import State, States

SLOW = 30
"""Reaction times over which slow drifts are stated: an hour by default."""
_DRIFT_SHARE = 0.03  # of its stated deviation, by which a rate or a heat transfer may drift
_LEAST_DRIFT = 0.002
_WIDEST_LOG = 25.0


class Unknowns:
    """Each is a multiple of its nominal value, so that all states are of order one."""

    def __init__(self, states: States, reaction_time: float) -> None:
        self._states, self._slow = states, SLOW * reaction_time
        self._made: list[tuple[State, Role, Uncertain, bool]] = []

    def add(
        self, key: str, given: Uncertain, role: Role, *, logarithmic: bool, own: bool = False
    ) -> State:
        spread = abs(given.sd / given.value) if given.value else 0.0
        if logarithmic:
            sd = math.sqrt(math.log1p(spread**2))
            state = State(key, 0.0, sd, -_WIDEST_LOG, _WIDEST_LOG, own)
        else:
            state = State(key, 1.0, spread, lower=0.0, own=own)
        if role in FAULT_ROLES:
            state.drift = (_LEAST_DRIFT**2 + (_DRIFT_SHARE * state.sd) ** 2) / self._slow
        self._made.append((self._states.add(state), role, given, logarithmic))
        return state

    def value(
        self, key: str, given: Uncertain, *, logarithmic: bool = False, own: bool = False
    ) -> ca.SX | float:
        """The value itself if it is exact, else an expression in a new state."""
        if not (given.sd and given.value):
            return given.value
        symbol = self.add(key, given, "other", logarithmic=logarithmic, own=own).symbol
        return given.value * (ca.exp(symbol) if logarithmic else symbol)

    def with_role(self, role: Role) -> list[State]:
        return [state for state, its_role, _, _ in self._made if its_role == role]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(state.name, role, self._states.index(state), given.value, log, given.sd > 0)
            for state, role, given, log in self._made
        )
