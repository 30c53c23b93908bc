"""A step at half the cost of RODAS3, for the short time between two readings.

It is the linearly implicit theta method. For dx/dt = f and A = dt df/dx:

    (I - A Θ) Δx = dt f

Each state has its own theta, fitted to its own decay: a half for a slow state, which gives second
order, and one for a stiff state, which then settles within the step.
"""

import casadi as ca

from supervisor.model.rosenbrock import factorise

_SHARE_OF_TOLERANCE = 0.5


class ShortStep:
    """Expressions in `x`, `u` and `dt`, for the leading states that a StateSpace's `slope` has."""

    def __init__(self, slope: ca.Function) -> None:
        self.x, self.u = x, u = slope.sx_in()
        self.dt = dt = ca.SX.sym("dt")
        rates, self.tolerance = slope(x, u)
        moving = rates.numel()
        self.tangent = dt * ca.sparsify(ca.jacobian(rates, x))
        decay = ca.densify(ca.diag(self.tangent[:, :moving]))
        self.theta = 0.5 - decay / (12 + 2 * ca.fabs(decay))
        """How far along its change each state is, on average over the step."""
        self.solve = factorise(ca.SX.eye(moving) - self.tangent[:, :moving] @ ca.diag(self.theta))
        """Turns what a push would do by itself into what it does with the model's response."""
        self.change = self.solve(dt * rates)
        self.after = ca.densify(ca.vertcat(x[:moving] + self.change, x[moving:, 0]))
        # What a first-order step would miss, which is far more than this one does.
        missed = (slope(self.after, u)[0] - rates) / (1 + ca.fabs(decay))
        self.error = ca.densify(ca.norm_2(missed / self.tolerance) * dt / (2 * _SHARE_OF_TOLERANCE))
