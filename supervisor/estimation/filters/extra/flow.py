"""Moves every member of a cloud through the model, all together where it can."""

from functools import lru_cache

import casadi as ca
import numpy as np

from supervisor.estimation.filters.protocol import FilterError
from supervisor.model.kernel import Kernel
from supervisor.model.state_space import Array, StateSpace
from supervisor.model.step_size import cover

_LEAST_REACH = 1e-3


@lru_cache(maxsize=256)
def _mapped(function: ca.Function, size: int) -> ca.Function:
    return function.map("for_each", "serial", size, list(range(1, function.n_in())), [])


class ForEach:
    """Like a Kernel, with one member a column in the first input and in every output."""

    def __init__(self, function: ca.Function, size: int) -> None:
        self._kernel = kernel = Kernel(_mapped(function, size))
        self.inputs = [kernel.inputs[0].reshape(size, -1).T, *kernel.inputs[1:]]
        self.outputs = [output.reshape(size, -1).T for output in kernel.outputs]
        self.run = kernel.run


class Flow:
    """A member may lie beyond a bound, since clipping it would drag the mean off that bound.

    The model is not asked about such a place: the member's step is extrapolated from the point
    where its line through the mean meets the bound.
    """

    def __init__(self, model: StateSpace, size: int) -> None:
        self._all, self._one = ForEach(model.advance, size), Kernel(model.advance)
        self._before, self._after = self._all.inputs[0], self._all.outputs[0]
        self._lower, self._upper = model.lower[:, None], model.upper[:, None]
        self.inputs = self._one.inputs[1]

    def probe(self, x: Array, dt: float) -> float:
        """The error of one step from `x`."""
        self._one.inputs[0][:], self._one.inputs[2][0] = x, dt
        self._one.run()
        return float(self._one.outputs[1][0])

    def move(self, members: Array, mean: Array, dt: float) -> None:
        """Advance `members`, one a column, in place."""
        before, after = self._before, self._after
        before[:] = members
        beyond = (members < self._lower) | (members > self._upper)
        if not beyond.any():
            self._advance_all(dt)
            members[:] = after
            return
        strays, centre = np.flatnonzero(beyond.any(axis=0)), mean[:, None]
        offsets = members[:, strays] - centre
        reach = self._reach(centre, offsets)
        before[:, strays] = centre + reach * offsets
        self._advance_all(dt)
        centre = self._advance_one(mean, dt)[:, None]
        members[:] = after
        members[:, strays] = centre + (after[:, strays] - centre) / reach

    def _reach(self, centre: Array, offsets: Array) -> Array:
        """The multiple of each offset that fits the bounds; negative if none fits forwards."""
        up = offsets / np.maximum(self._upper - centre, 1e-100)
        down = offsets / np.minimum(self._lower - centre, -1e-100)
        ahead = 1 / np.maximum(up, down).max(axis=0, initial=1.0)
        behind = 1 / np.minimum(up, down).min(axis=0, initial=-1.0)
        cramped = (ahead < _LEAST_REACH) & (behind < -_LEAST_REACH)
        reach: Array = np.where(cramped, behind, np.maximum(ahead, _LEAST_REACH))
        return reach

    def _advance_all(self, dt: float) -> None:
        self._all.inputs[1][:], self._all.inputs[2][0] = self.inputs, dt
        self._all.run()
        errors = self._all.outputs[1][0]
        if not errors.max() <= 1:  # members ignite at different times, so each takes its own steps
            for member in np.flatnonzero(~(errors <= 1)):
                self._after[:, member] = self._advance_one(self._before[:, member], dt)

    def _advance_one(self, start: Array, dt: float) -> Array:
        x = start.copy()

        def attempt(span: float) -> float:
            error = self.probe(x, span)
            if error <= 1:
                x[:] = self._one.outputs[0]
            return error

        if not (attempt(dt) <= 1 or cover(dt, attempt)):
            raise FilterError("the model cannot be integrated over this step")
        return x
