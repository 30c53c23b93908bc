"""The jacket's balance, and the DCS controller that sets it."""

import casadi as ca

from supervisor.config import Reactor
from supervisor.model.recipe import CAP, SETPOINT
from supervisor.model.states import State, States
from supervisor.model.unknowns import SLOW, Unknowns

_QUICKEST = 1e-5  # reaction times; stands in for a jacket without lag
_START_SD = 0.5
_WANDER = 0.05  # K in a reaction time
_STUCK_WANDER = 0.2
_THERMOWELL = 0.02  # reaction times of lag that a file may have left unstated
_SCAN = 1 / 24  # reaction times for which a controller holds one reading
_BORNE = 5.0  # times the variance of the jacket's wander, which the filters put up with as it is
_SETPOINT_WANDER = 0.05  # K in a slow period


class JacketModel:
    def __init__(
        self,
        reactor: Reactor,
        states: States,
        unknowns: Unknowns,
        u: ca.SX,
        batch: State,
        doubted: bool = False,
    ) -> None:
        """`doubted` adds states for the ways in which a real jacket differs from its file."""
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
        self.held = states.add(State("jacket held at", start, negligible=0.3))
        self.offset.error = _SETPOINT_WANDER**2 / (SLOW * pace)
        self.integral: State | None = None
        self.tuning: list[State] = []
        """The logarithms of the factors by which a controller's gain and reset rate are off."""
        self.load = None
        """The share of the batch's excess over the jacket that warms it, beyond the file's word."""
        if doubted and not jacket.heat_capacity:
            self.load = states.add(State("jacket load", 0.0, negligible=0.03))

        setpoint = u[SETPOINT] + self.offset.symbol
        self.demand = setpoint
        self.beyond_clamp = ca.SX.zeros(2)
        """Kelvin of set point by which a controller is past its cold clamp, and its hot one."""
        if controller:
            bias = start - batch.mean if jacket.temperature else 0.0
            self.integral = states.add(State("controller integral", bias, 1.0, tolerance=0.05))
            gain, reset = controller.gain, 1 / controller.integral_time
            if doubted:
                names = ("gain error", "reset error")
                self.tuning = [states.add(State(n, 0.0, 0.0, -3, 3, negligible=0.1)) for n in names]
                gain, reset = (
                    v * ca.exp(s.symbol) for v, s in zip((gain, reset), self.tuning, strict=True)
                )
            wanted = setpoint + gain * (setpoint - batch.symbol) + self.integral.symbol
            hottest = min(jacket.max, 1e4)
            self.demand = ca.fmin(ca.fmax(wanted, jacket.min), hottest)
            beyond = ca.vertcat(jacket.min - wanted, wanted - hottest)
            self.beyond_clamp = beyond / (1 + controller.gain)
        # Not fmin, which at a tie would credit the offset with half of the effect.
        self.asked = ca.if_else(self.demand <= u[CAP], self.demand, u[CAP])
        if controller and self.integral:
            unwinding = self.asked - setpoint - self.integral.symbol
            self.integral.slope = unwinding * reset
            self.integral.error = _WANDER**2 / pace

        lag = unknowns.value("jacket.time_constant", jacket.time_constant, logarithmic=True)
        if not jacket.time_constant.value:
            lag = _QUICKEST * pace
        valve = self.valve.symbol
        supplied = valve * (self.asked + self.shortfall.symbol) + (1 - valve) * self.held.symbol
        gap = supplied - self.temperature.symbol
        if self.load:
            gap += self.load.symbol * (batch.symbol - self.temperature.symbol)
        self.held.error = ((1 - valve) * _STUCK_WANDER) ** 2 / pace
        self.temperature.slope = gap / lag
        # A jacket on the move is never quite where a single lag puts it.
        speed = gap / (jacket.time_constant.value + pace / 2)
        unsteady = _WANDER**2 / pace + speed**2 * _THERMOWELL * pace
        if jitter := _jitter(reactor):
            # Also with a stuck valve, or a DCS that smooths its reading would pass for one.
            unsteady += jitter * (self.asked == self.demand) * (ca.mmax(self.beyond_clamp) < 0)
        # A jacket thermometer sees all of this; a batch's feels only a trace.
        if any(sensor.measures == "jacket_temperature" for sensor in reactor.sensors.values()):
            self.temperature.drift = unsteady
        else:
            self.temperature.error = unsteady

    def receive(self, power: ca.SX) -> None:
        """Account for the watts that the batch gives to the jacket."""
        if self._own_capacity:
            self.temperature.slope += power / self._own_capacity


def _jitter(reactor: Reactor) -> float:
    """The variance a second that a tight controller passes from a thermometer to the jacket."""
    noises = [s.noise for s in reactor.sensors.values() if s.measures == "temperature" and s.noise]
    if not (reactor.controller and reactor.jacket and noises):
        return 0.0
    scan = _SCAN * reactor.reaction_time
    kick = reactor.controller.gain * min(noises) / (reactor.jacket.time_constant.value + scan)
    return max(kick**2 * scan - _BORNE * _WANDER**2 / reactor.reaction_time, 0.0)
