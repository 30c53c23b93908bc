"""An open vessel with a solvent: it stays at its boiling point while the condenser takes the heat.

    condensed = clip(net heat + C (T - T_boil) / tau, 0, duty)

Beyond the duty it gets no credit for what its vent may pass: it warms, and its pressure is that
of the solvent's vapour.
"""

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import ATMOSPHERE
from supervisor.model.head_space import RECENT, Valve, solvent_offset
from supervisor.model.places import Boiling, HeadPlaces
from supervisor.model.states import NO_EFFECT, State, States
from supervisor.model.unknowns import Unknowns

_FLASH = 0.25  # reaction times in which superheat boils off
_ROUNDING = 0.02  # of the duty: the corners are rounded, so that a filter can find them
_WIDEST_SHIFT = 150.0  # K
_VALVE_SWING = 10.0  # K of boiling point in a reaction time


class OpenHeadSpace:
    def __init__(self, reactor: Reactor, states: States, unknowns: Unknowns, batch: State) -> None:
        assert reactor.solvent
        assert reactor.boiling_point
        self._reactor, self._states, self._batch = reactor, states, batch
        self._curve, self._filed = reactor.solvent.curve, reactor.boiling_point
        self._reaction_time = reaction_time = reactor.reaction_time
        self._offset = solvent_offset(reactor, states)
        self._let_it_move()
        self._shift = states.add(State("vacuum", 0.0, 0.0, -_WIDEST_SHIFT, _WIDEST_SHIFT))
        """Kelvin by which the vessel's pressure has moved the boiling point."""
        self._vented = states.add(
            State("vent's pressure", 0.0, tolerance=0.1, negligible=NO_EFFECT)
        )
        self._choked = states.add(State("back pressure seen", 0.0, negligible=NO_EFFECT))
        self._valve = Valve(states, reaction_time) if reactor.gauges else None
        if self._valve:
            self._shift.sd, self._shift.negligible = tuning.BOILING_POINT_SD, 0.2
            self._shift.drift = tuning.BOILING_POINT_WANDER**2 / reaction_time
            self._shift.drift += _VALVE_SWING**2 * self._valve.activity
        self._share = None
        if condenser := reactor.condenser:
            self._share = unknowns.add("condenser.duty", condenser.duty, "other", logarithmic=False)
        self.boiling_point = self._filed + self._offset.symbol + self._shift.symbol
        own = batch.symbol - self._filed - self._offset.symbol - tuning.BALANCE_ERROR
        self._level = ca.fmax(self._shift.symbol, own)
        """The pressure as a shift: the vent's, or the vapour's own if that is higher."""
        if self._valve:
            self._follow_the_vent()
        self.pressure = ca.exp(self._curve.log_pressure(self._filed + self._level))
        self._refluxed = states.add(State("refluxed", 0.0, tolerance=0.1, negligible=NO_EFFECT))
        boils = batch.symbol > self.boiling_point - tuning.BALANCE_ERROR
        self._refluxed.slope = (
            boils * (1 - self._refluxed.symbol) / (tuning.FAULT_MEMORY * reaction_time)
        )
        self.guarded = ca.exp(self._curve.log_pressure(batch.symbol - self._offset.symbol))
        self.condensed = ca.SX(0)

    def _let_it_move(self) -> None:
        """The boiling point moves as the product forms, but is not tied to the kinetics here.

        If it were, a steady thermometer would count as evidence of a stalled reaction.
        """
        lasts, offset = tuning.STRAY_HEAT_LASTS * self._reaction_time, self._offset
        trend = self._states.add(State("boiling trend", 0.0, 1.0, negligible=NO_EFFECT))
        trend.slope, trend.drift = -trend.symbol / lasts, 2 / lasts
        offset.slope = tuning.BOILING_POINT_SD * trend.symbol / lasts
        offset.drift = tuning.BOILING_POINT_WANDER**2 / self._reaction_time

    def _follow_the_vent(self) -> None:
        """A pressure that rises while the batch boils is its vapour's. Any other is the vent's."""
        young = self._states.add(State("first readings", 1.0, tolerance=0.1, negligible=NO_EFFECT))
        young.slope = -young.symbol / self._reaction_time
        gap, back = (level - self._vented.symbol for level in (self._shift.symbol, self._level))
        quiet = self._batch.symbol < self.boiling_point - tuning.OVERLOADED / 2
        follows = ca.logic_or(ca.logic_or(quiet, gap < 0), young.symbol > RECENT)
        lag = ca.if_else(follows, _FLASH, tuning.STRAY_HEAT_LASTS) * self._reaction_time
        self._vented.slope = gap / lag
        # Only a quiet reflux clears the condenser again; a batch that was cooled proves nothing.
        choked, proven = self._choked.symbol, ca.logic_not(quiet) * (back < tuning.OVERLOADED / 2)
        choking = ca.logic_not(follows) * (back > tuning.OVERLOADED)
        self._choked.slope = choking * (1 - choked) / (_FLASH * self._reaction_time)
        self._choked.slope -= proven * choked / (tuning.FAULT_MEMORY * self._reaction_time)
        self._choked.tolerance = 0.1

    def condense(self, net: ca.SX, capacity: ca.SX) -> ca.SX:
        """The watts that boil off and return, given the `net` watts into `capacity` J/K."""
        if self._share and self._reactor.condenser:
            rated = self._reactor.condenser.duty.value
            superheat = self._batch.symbol - self.boiling_point
            load = (net + capacity * superheat / (_FLASH * self._reaction_time)) / rated
            self.condensed = rated * (_above_zero(load) - _above_zero(load - self._share.symbol))
        return self.condensed

    def duty_reading(self, tag: str) -> ca.SX:
        """With an error of scale, and a passing one for what the condenser's steel holds back."""
        assert self._reactor.condenser
        add, sd = self._states.add, tuning.CONDENSER_ERROR
        scale = add(State(f"{tag} scale", 1.0, sd, 0.5, 1.5, negligible=NO_EFFECT))
        error = add(State(f"{tag} error", 0.0, sd / 2, negligible=NO_EFFECT))
        error.slope, error.drift = (
            -error.symbol / self._reaction_time,
            2 * error.sd**2 / self._reaction_time,
        )
        return scale.symbol * self.condensed + error.symbol * self._reactor.condenser.duty.value

    @property
    def places(self) -> HeadPlaces:
        index = self._states.index
        boiling = Boiling(
            self._filed,
            index(self._offset),
            index(self._shift),
            index(self._vented),
            index(self._share) if self._share else None,
            self._offset.sd,
            max(self._curve.boiling_point(ATMOSPHERE) - self._filed, 0.0),
            index(self._refluxed),
            index(self._choked),
        )
        return HeadPlaces(index(self._valve.state) if self._valve else None, boiling=boiling)


def _above_zero(x: ca.SX) -> ca.SX:
    """max(x, 0) with a rounded corner."""
    inside = ca.fmin(ca.fmax(x + _ROUNDING, 0), 2 * _ROUNDING)
    return inside**2 / (4 * _ROUNDING) + ca.fmax(x - _ROUNDING, 0)
