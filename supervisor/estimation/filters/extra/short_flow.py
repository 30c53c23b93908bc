"""Moves a cloud over a short step, with one evaluation of the model for each member.

The model's tangent at the mean carries every member, which also takes care of stiffness. The model
itself is then asked, halfway along each member's path, what the tangent has missed.
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from supervisor.estimation.filters.extra.flow import ForEach
from supervisor.estimation.filters.extra.short_step import ShortStep
from supervisor.model.kernel import Kernel
from supervisor.model.rosenbrock import options
from supervisor.model.state_space import Array, StateSpace

_MOST_MISSED = 10.0  # tolerances; what the tangent missed is itself known to a tenth or better


@lru_cache(maxsize=256)
def _functions(model: StateSpace) -> tuple[ca.Function, ca.Function]:
    """The tangent, with its matrices row by row, and the slope.

    The tangent's change is gain @ x + offset, and `response` turns a slope into a change.
    """
    assert model.slope
    step = ShortStep(model.slope)
    x, u, gain = step.x, step.u, step.solve(step.tangent)
    response = step.solve(step.dt * ca.SX.eye(step.change.numel()))
    offset, allowed = step.change - gain @ x, _MOST_MISSED * step.tolerance
    outputs = map(ca.densify, (step.error, gain.T, offset, step.theta, response.T, allowed))
    return (
        ca.Function("tangent", [x, u, step.dt], list(outputs), options(x)),
        ca.Function("slope", [x, u], [model.slope(x, u)[0]], options(x)),
    )


class ShortFlow:
    def __init__(self, model: StateSpace, size: int) -> None:
        tangent, slope = _functions(model)
        self._tangent, self._slope = Kernel(tangent), ForEach(slope, size)
        self._moving = slope.numel_out(0)
        self._error, parts = self._tangent.outputs[0], self._tangent.outputs[1:]
        self._parts = [part.reshape(self._moving, -1) for part in parts]
        # As wide as the cloud, since NumPy takes longer to broadcast than to compare.
        self._lower, self._upper = (np.tile(b[:, None], size) for b in (model.lower, model.upper))

    def prepare(self, mean: Array, inputs: Array, dt: float) -> bool:
        """Whether the step is short enough for the mean."""
        x, u, span = self._tangent.inputs
        x[:], u[:], self._slope.inputs[1][:], span[0] = mean, inputs, inputs, dt
        self._tangent.run()
        return bool(self._error[0] <= 1)

    def move(self, members: Array) -> bool:
        """Take the prepared step in place, unless it is too long for any of the members."""
        gain, offset, theta, response, allowed = self._parts
        moving, halfway = self._moving, self._slope.inputs[0]
        change = gain.dot(members) + offset
        halfway[:] = members
        halfway[:moving] += theta * change
        # The model is not asked about a place beyond a bound; the tangent goes on there.
        np.minimum(np.maximum(halfway, self._lower, out=halfway), self._upper, out=halfway)
        self._slope.run()
        missed = response.dot(self._slope.outputs[0]) - gain.dot(halfway) - offset
        if np.count_nonzero(np.abs(missed) <= allowed) < missed.size:
            return False
        members[:moving] += change + missed
        return True
