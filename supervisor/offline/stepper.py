"""Follows a model through time, step by step, with exact derivatives if they are wanted."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal

import casadi as ca

from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import SETPOINT, Leg
from supervisor.model.state_space import Array
from supervisor.model.step_size import next_step

_LONGEST_RAMP = 1.0  # K by which the set point may move while it is taken as constant

View = Literal["channels", "hazard"]
"""What each sensor reads; or the temperature, divergence, jacket, hazard and pressure."""


class StalledError(ArithmeticError):
    """The model needs more steps than any sensible batch does."""


@lru_cache(maxsize=64)
def _fuse(model: ReactorModel, view: View, directions: int) -> ca.Function:
    space = model.space
    x, tangents = ca.SX.sym("x", len(space.names)), ca.SX.sym("s", len(space.names), directions)
    u, dt = ca.SX.sym("u", model.heating.numel_in(1)), ca.SX.sym("dt")
    after, error = space.advance(x, u, dt)
    seen = space.measure(after, u)
    if view == "hazard":
        divergence, readout = model.readout(after, u)
        worst = model.hazard(after, u)[0] if model.hazard else readout[0]
        pressure = model.head_space(after, u)[0] if model.head_space else 0.0
        seen = ca.vertcat(readout[0], divergence, readout[1], worst, pressure)
    if directions:
        both = ca.jtimes(ca.vertcat(after, seen), x, tangents)
        after = ca.horzcat(after, both[: x.numel(), :])
        seen = ca.horzcat(seen, both[x.numel() :, :])
    outputs = [ca.densify(ca.vec(output)) for output in (after, error, seen)]
    return ca.Function("stepper", [ca.vertcat(x, ca.vec(tangents)), u, dt], outputs, {"cse": True})


class Stepper:
    """Row 0 of `state` and `seen` holds values, and each later row a derivative of them."""

    def __init__(self, model: ReactorModel, view: View, directions: int = 0) -> None:
        self._kernel = Kernel(_fuse(model, view, directions))
        self.state: Array = self._kernel.inputs[0].reshape(1 + directions, -1)
        self.seen: Array = self._kernel.outputs[2].reshape(1 + directions, -1)
        self._dt, self._looseness, self._budget = 0.0, 1.0, 0

    def start(self, state: Array, first_step: float, looseness: float, budget: int) -> None:
        """`looseness` multiplies the model's tolerance; `budget` counts steps."""
        self.state[:] = state
        self._dt, self._looseness, self._budget = first_step, looseness, budget

    def renew(self, budget: int) -> None:
        """Allows `budget` steps from now on."""
        self._budget = budget

    def look(self, inputs: tuple[float, ...]) -> None:
        """Brings `seen` up to date without moving."""
        self._kernel.inputs[1][:], self._kernel.inputs[2][0] = inputs, 0.0
        self._kernel.run()

    def follow(self, leg: Leg) -> Iterator[float]:
        """Yields the length of each step once it is taken."""
        (x, u, dt), (after, error, _) = self._kernel.inputs, self._kernel.outputs
        u[:] = leg.inputs
        left, longest = leg.duration, _LONGEST_RAMP / (abs(leg.slope) + 1e-300)
        while left > 0:
            self._budget -= 1
            if self._budget < 0:
                raise StalledError
            dt[0] = step = min(self._dt, left, longest)
            if leg.slope:
                u[SETPOINT] = leg.inputs[SETPOINT] + leg.slope * (leg.duration - left + step / 2)
            self._kernel.run()
            excess = error.item() / self._looseness
            if not excess <= 1:
                self._dt = next_step(step, excess)
                continue
            self._dt = max(next_step(step, excess), self._dt if step < self._dt else 0.0)
            x[:] = after
            left -= step
            yield step
