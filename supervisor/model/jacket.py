"""The jacket: as its thermometer reads, or else as the DCS's controller would set it."""

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.model.recipe import CAP, FUTURE, JACKET, SETPOINT
from supervisor.model.states import State, States
from supervisor.model.unknowns import SLOW, Unknowns

_QUICKEST = 1e-5  # reaction times; stands in for a jacket without lag
_FOLLOWS_READING = 0.02  # reaction times
_START_SD = 0.5  # K
# Of a jacket that nothing measures:
_WANDER = 0.05  # K in a reaction time
_UNSTATED_LAG = 0.02  # reaction times


class JacketModel:
    def __init__(
        self, reactor: Reactor, states: States, unknowns: Unknowns, u: ca.SX, batch: State
    ) -> None:
        jacket, controller, reaction_time = (
            reactor.jacket,
            reactor.controller,
            reactor.reaction_time,
        )
        assert jacket
        assert reactor.setpoint
        self._own_capacity = jacket.heat_capacity
        usual = min(max(batch.mean, jacket.min), jacket.max) if controller else None
        start = jacket.temperature or usual or reactor.setpoint.at(0)
        self.state = states.add(State("jacket", start, _START_SD, lower=1.0, tolerance=0.05))
        self.offset = states.add(State("setpoint offset", 0.0, negligible=0.3))
        self.shortfall = states.add(State("jacket shortfall", 0.0, negligible=0.3))
        self.load = states.add(State("coolant warms", 0.0, lower=0.0))
        """The share of the batch's lead by which the jacket stays over its coldest."""
        self.integral: State | None = None
        self.measured = measured = u[JACKET] > 0
        self.temperature = ca.if_else(measured, u[JACKET], self.state.symbol)
        """What the batch exchanges heat with."""

        setpoint = self.demand = u[SETPOINT] + self.offset.symbol
        if controller:
            bias = start - batch.mean if jacket.temperature else 0.0
            self.integral = states.add(State("controller integral", bias, 1.0, tolerance=0.05))
            wanted = setpoint + controller.gain * (setpoint - batch.symbol) + self.integral.symbol
            self.demand = ca.fmin(ca.fmax(wanted, jacket.min), min(jacket.max, 1e4))
        # Not fmin, which at a tie would credit the offset with half of the effect.
        self.asked = ca.if_else(self.demand <= u[CAP], self.demand, u[CAP])
        if controller and self.integral:
            fed_back = ca.if_else(measured, u[JACKET], self.asked)
            unwinding = fed_back - setpoint - self.integral.symbol
            self.integral.slope = unwinding / controller.integral_time

        lag = unknowns.value("jacket.time_constant", jacket.time_constant, logarithmic=True)
        if not jacket.time_constant.value:
            lag = ca.if_else(u[JACKET] == FUTURE, reactor.jacket_lag, _QUICKEST * reaction_time)
        # The DCS makes up for a shortfall until it runs out of cooling. Our own set point does not.
        shortfall = self.shortfall.symbol
        loaded = ca.fmax(shortfall, self.load.symbol * (batch.symbol - self.state.symbol))
        short = ca.fmax(jacket.min + loaded - self.asked, 0) * (loaded > 0)
        short = ca.if_else(self.demand <= u[CAP], short, ca.fmax(short, shortfall))
        gap = self.asked + short - self.state.symbol
        follows = (u[JACKET] - self.state.symbol) / (_FOLLOWS_READING * reaction_time)
        self.state.slope = ca.if_else(measured, follows, gap / lag)
        self.state.tolerance = ca.if_else(measured, 100.0, self.state.tolerance)
        self.state.negligible = 0.5
        self._reaction_time, self._lag = reaction_time, jacket.time_constant.value
        ua = reactor.vessel.ua
        self._unstated = _UNSTATED_LAG * (tuning.IF_UA_IS_EXACT**2 if ua and not ua.sd else 1.0)
        self._wander(gap)
        self.offset.drift = (1 - measured) * _WANDER**2 / (SLOW * reaction_time)

    def receive(self, power: ca.SX) -> None:
        """Account for the watts that the batch gives to the jacket."""
        if self._own_capacity:
            self.state.slope += (1 - self.measured) * power / self._own_capacity
            self._wander(self.state.slope * self._lag)

    def _wander(self, gap: ca.SX) -> None:
        """An unmeasured jacket is unsure while it moves. `gap` is how far it has yet to go."""
        reaction_time = self._reaction_time
        moving = (gap / (self._lag + reaction_time / 2)) ** 2 * self._unstated * reaction_time
        self.state.drift = (1 - self.measured) * (_WANDER**2 / reaction_time + moving)
