"""The jacket's balance, and the DCS controller that sets it."""

import math

import casadi as ca

from supervisor.config import Reactor
from supervisor.model.recipe import CAP, SETPOINT
from supervisor.model.states import State, States
from supervisor.model.unknowns import SLOW, Unknowns

_QUICKEST = 1e-5  # reaction times; stands in for a jacket without lag
_START_SD = 0.5
_WANDER = 0.05  # K in a reaction time
_STUCK_WANDER = 1.0
_THERMOWELL = 0.02  # reaction times of lag that a file may have left unstated
_SETPOINT_WANDER = 0.05  # K in a slow period


class JacketModel:
    def __init__(
        self, reactor: Reactor, states: States, unknowns: Unknowns, u: ca.SX, batch: State
    ) -> None:
        jacket, controller, pace = reactor.jacket, reactor.controller, reactor.reaction_time
        assert jacket
        assert reactor.setpoint
        self._own_capacity = jacket.heat_capacity
        usual = min(max(batch.mean, jacket.min), jacket.max) if controller else None
        start = jacket.temperature or usual or reactor.setpoint.at(0)
        self.temperature = states.add(State("jacket", start, _START_SD, lower=1.0, tolerance=0.05))
        self.offset = states.add(State("setpoint offset", 0.0, negligible=0.3))
        self.shortfall = states.add(State("jacket shortfall", 0.0, negligible=0.3))
        self.valve = states.add(State("jacket valve", 1.0, lower=0.0, upper=1.0))
        self.offset.drift = _SETPOINT_WANDER**2 / (SLOW * pace)
        self.integral: State | None = None

        setpoint = u[SETPOINT] + self.offset.symbol
        self.demand = setpoint
        if controller:
            bias = start - batch.mean if jacket.temperature else 0.0
            self.integral = states.add(State("controller integral", bias, 1.0, tolerance=0.05))
            wanted = setpoint + controller.gain * (setpoint - batch.symbol) + self.integral.symbol
            self.demand = ca.fmin(ca.fmax(wanted, jacket.min), min(jacket.max, 1e4))
        # Not fmin, which at a tie would credit the offset with half of the effect.
        self.asked = ca.if_else(self.demand <= u[CAP], self.demand, u[CAP])
        if controller and self.integral:
            unwinding = self.asked - setpoint - self.integral.symbol
            integrates = math.isfinite(controller.integral_time)
            self.integral.slope = unwinding / controller.integral_time if integrates else 0.0
            self.integral.drift = _WANDER**2 / pace

        lag = unknowns.value("jacket.time_constant", jacket.time_constant, logarithmic=True)
        if not jacket.time_constant.value:
            lag = _QUICKEST * pace
        gap = self.valve.symbol * (self.asked + self.shortfall.symbol - self.temperature.symbol)
        self.temperature.slope = gap / lag
        wander = _WANDER**2 + (1 - self.valve.symbol) * _STUCK_WANDER**2
        # A jacket on the move is never quite where a single lag puts it.
        speed = gap / (jacket.time_constant.value + pace / 2)
        self.temperature.drift = wander / pace + speed**2 * _THERMOWELL * pace

    def receive(self, power: ca.SX) -> None:
        """Account for the watts that the batch gives to the jacket."""
        if self._own_capacity:
            self.temperature.slope += power / self._own_capacity
