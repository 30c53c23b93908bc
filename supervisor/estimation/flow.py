"""Moves every member of a cloud through the model, in one call where it can."""

import casadi as ca
import numpy as np

from supervisor.estimation.substeps import cover
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace

_LEAST_REACH = 1e-3


def mapped(function: ca.Function, size: int) -> Kernel:
    """`function` for `size` first arguments, which share all the others."""
    shared = list(range(1, function.n_in()))
    return Kernel(function.map(f"{function.name()}_all", "serial", size, shared, []))


class Flow:
    """A member may lie beyond a bound, since clipping it would drag the mean off that bound.

    The model is never asked about such a place: the member's step is extrapolated from the point
    where its line through the mean meets the bound.
    """

    def __init__(self, model: StateSpace, size: int) -> None:
        self._all, self._one = mapped(model.advance, size), Kernel(model.advance)
        self._before = self._all.inputs[0].reshape(size, -1)
        self._after = self._all.outputs[0].reshape(size, -1)
        self._lower, self._upper = (np.tile(b, (size, 1)) for b in (model.lower, model.upper))
        self.inputs = self._one.inputs[1]

    def probe(self, x: Array, dt: float) -> float:
        """The error of one step from `x`."""
        self._one.inputs[0][:], self._one.inputs[2][0] = x, dt
        self._one.run()
        return float(self._one.outputs[1][0])

    def move(self, members: Array, mean: Array, dt: float) -> None:
        """Advance `members`, one a row, in place."""
        before, after = self._before, self._after
        before[:] = members
        beyond = (members < self._lower) | (members > self._upper)
        if not beyond.any():
            self._advance_all(dt)
            members[:] = after
            return
        strays = np.flatnonzero(beyond.any(axis=1))
        offsets = members[strays] - mean
        reach = self._reach(mean, offsets)
        before[strays] = mean + reach * offsets
        self._advance_all(dt)
        centre = self._advance_one(mean, dt)
        members[:] = after
        members[strays] = centre + (after[strays] - centre) / reach

    def _reach(self, mean: Array, offsets: Array) -> Array:
        """The multiple of each offset that fits the bounds; negative if more fits backwards."""
        up = offsets / np.maximum(self._upper[0] - mean, 1e-100)
        down = offsets / np.minimum(self._lower[0] - mean, -1e-100)
        ahead = 1 / np.maximum(up, down).max(axis=1, initial=1.0, keepdims=True)
        behind = 1 / np.minimum(up, down).min(axis=1, initial=-1.0, keepdims=True)
        cramped = (ahead < _LEAST_REACH) & (behind < -_LEAST_REACH)
        return np.where(cramped, behind, np.maximum(ahead, _LEAST_REACH))

    def _advance_all(self, dt: float) -> None:
        self._all.inputs[1][:], self._all.inputs[2][0] = self.inputs, dt
        self._all.run()
        errors = self._all.outputs[1]
        if not errors.max() <= 1:  # members ignite at different times, so each takes its own steps
            for member in np.flatnonzero(~(errors <= 1)):
                self._after[member] = self._advance_one(self._before[member], dt)

    def _advance_one(self, start: Array, dt: float) -> Array:
        x = start.copy()

        def attempt(span: float) -> float:
            error = self.probe(x, span)
            if error <= 1:
                x[:] = self._one.outputs[0]
            return error

        if not attempt(dt) <= 1:
            cover(dt, attempt)
        return x
