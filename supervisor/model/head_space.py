"""The pressure in a closed vessel: the solvent's vapour, and an ideal gas over the liquid.

    p = p_sat(T) + n R T / (capacity - volume)

The heat of evaporating into the head space is left out. It is small, and on the safe side.
"""

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import ATMOSPHERE, GAS_CONSTANT
from supervisor.model.limits import LEAST_HEAD_SPACE
from supervisor.model.places import HeadPlaces
from supervisor.model.states import NO_EFFECT, State, States

_UNGAUGED_START = 0.03  # share to which the file's `pressure` is taken to hold
_WANDER = 5e-4  # of the scale in a reaction time
_VALVE_SWING = 0.3  # of the scale in a reaction time
_VALVE_SETTLES = 24  # a power of its state: the swing fades as a line equalises, in about 50 s
RECENT = 0.37
"""The valve's state, once `tuning.ADDED_GAS_STAYS` has passed."""


class Valve:
    """Tells how lately gas was let in or out: 1 at the time, and fading to 0."""

    def __init__(self, states: States, reaction_time: float) -> None:
        self.state = state = State("valve", 0.0, 0.0, 0.0, 1.0, negligible=NO_EFFECT)
        states.add(state).slope = -state.symbol / (tuning.ADDED_GAS_STAYS * reaction_time)
        self.activity = state.symbol**_VALVE_SETTLES / reaction_time
        """1/s. While the valve may still be open, the pressure is whatever the gauge says."""


def solvent_offset(reactor: Reactor, states: States) -> State:
    """Kelvin by which the batch boils above the file's solvent."""
    assert reactor.solvent
    stated = reactor.solvent.boiling_point
    sd = (stated.sd if stated else 0.0) or tuning.BOILING_POINT_SD
    most = max(tuning.BOILING_POINT_RANGE, 4 * sd)
    return states.add(State("boiling point", 0.0, sd, -most, most, negligible=0.2))


class ClosedHeadSpace:
    """Gas is counted by the pressure that it would have had at the start, over `scale`."""

    def __init__(self, reactor: Reactor, states: States, batch: State, volume: ca.SX) -> None:
        vessel, solvent, self._reaction_time = (
            reactor.vessel,
            reactor.solvent,
            reactor.reaction_time,
        )
        assert vessel.capacity
        assert vessel.volume
        self._states, self._batch, start = states, batch, vessel.starting_pressure
        self._scale = scale = vessel.max_pressure or 2 * start
        sd = (ATMOSPHERE / 3 if reactor.gauges else _UNGAUGED_START * start) / scale
        self._gas = states.add(State("gas", start / scale, sd, tolerance=3e-4, negligible=3e-3))
        """As though it included the vapour at the start, since their sum is what is known."""
        self._by_hand = states.add(State("gas by hand", 0.0, tolerance=1e-3, negligible=NO_EFFECT))
        self._unknown = states.add(
            State("unexplained gas", 0.0, tolerance=2e-4 / self._reaction_time)
        )
        self._unknown.negligible = self._unknown.tolerance
        self._valve, self._gauged = Valve(states, self._reaction_time), bool(reactor.gauges)
        self._yield = State("gas yield", 1.0, tuning.GAS_YIELD, 0.0, own=True)
        if reactor.gases:
            states.add(self._yield)

        t, cold = batch.symbol, batch.mean
        vapour = at_start = ca.SX(0)
        self._offset = solvent_offset(reactor, states) if solvent else None
        if solvent and self._offset:
            vapour, at_start = (
                ca.exp(solvent.curve.log_pressure(temperature - self._offset.symbol))
                for temperature in (t, cold)
            )
        if (expansion := solvent.expansion if solvent else None) is None:
            share = states.add(State("expansion", 0.0, 1.0, -0.3, 3.0, negligible=0.1))
            expansion = tuning.EXPANSION * share.symbol
        head = vessel.capacity - volume * (1 + expansion * (t - cold))
        first = vessel.capacity - vessel.volume
        squeezed = first / ca.fmax(head, min(LEAST_HEAD_SPACE * vessel.capacity, first / 2))
        self._compression = t / cold * squeezed
        pad = (scale * self._gas.symbol - at_start) * self._compression
        # Not compressed with the rest, or a filter would read the head space's size from a valve.
        self.pressure = self.guarded = vapour + pad + scale * self._by_hand.symbol
        self._per_mole = GAS_CONSTANT * cold / first / scale

    def write_balances(self, made: ca.SX, conversion_rate: ca.SX, growth: ca.SX) -> None:
        """`made` is gas in mol/s, and `growth` the 1/s by which an unknown reaction speeds up."""
        gas, by_hand, unknown, reaction_time = (
            self._gas,
            self._by_hand,
            self._unknown,
            self._reaction_time,
        )
        from_reactions = ca.SX(0) if made.is_zero() else made * self._per_mole * self._yield.symbol
        settling = by_hand.symbol / reaction_time * (self._valve.state.symbol < RECENT)
        gas.slope = from_reactions + unknown.symbol + settling / self._compression
        by_hand.slope = -settling
        lasts = tuning.TREND_LASTS * reaction_time
        unknown.slope = unknown.symbol * (growth - 1 / lasts)
        unknown.drift = unknown.symbol**2 / lasts
        by_hand.drift = _VALVE_SWING**2 * self._valve.activity
        if self._gauged:
            warming = ca.jacobian(self.pressure, self._batch.symbol) * self._batch.slope
            errors = (tuning.HEAD_SPACE_ERROR * x for x in (warming / self._scale, from_reactions))
            gas.drift = _WANDER**2 / reaction_time + reaction_time * sum(
                error**2 for error in errors
            )
        if self._offset:
            self._offset.drift = self._offset.sd**2 * conversion_rate

    def breathe(self, filling: State, transfer: ca.SX) -> None:
        """Liquid moved by hand passes an open valve, so it squeezes no gas. `transfer` is 1/s."""
        squeeze = ca.jacobian(self.pressure, filling.symbol) * transfer
        self._gas.slope -= squeeze / (self._scale * self._compression)

    @property
    def places(self) -> HeadPlaces:
        index = self._states.index
        if not self._gauged:
            return HeadPlaces()
        return HeadPlaces(index(self._valve.state), index(self._by_hand), index(self._unknown))
