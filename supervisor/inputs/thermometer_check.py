"""Checks that the batch's thermometer responds to the jacket.

A batch that makes heat, or none, must warm under a hotter jacket and cannot cool much faster than
a colder one allows. The check adds up by how much the reading falls short of that. It follows the
hottest working thermometer, so a finding means that none of them can be believed.
"""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.inputs.state import Measured
from supervisor.inputs.trend import cooling_time
from supervisor.text import Words, text


@dataclass
class ResponseMemory:
    time: float | None = None
    reading: float = 0.0
    jacket: float = 0.0
    volume: float | None = None
    """All at `time`."""
    wall: float = 0.0
    """The jacket's temperature, delayed as by a heavy wall and a thermowell."""
    shortfall: float = 0.0
    """Kelvin by which the reading lags the least that the heat balance allows."""
    poured_in: float = 0.0
    """Kelvin of that which a recent rise of the level could explain."""
    believed: float = 0.0
    lowest: float = math.inf
    """The reading when the shortfall began, and the lowest since."""
    finding: Words | None = None
    trusted_above: float = math.inf
    trusted_below: float = 0.0
    """The finding ends when the reading passes either of these."""


class ResponseCheck:
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._feeds = reactor, tuple(reactor.feeds.values())
        self._cooling_time, self._volume = cooling_time(reactor), reactor.vessel.volume or math.inf
        reactions = (r for mechanism in reactor.models.values() for r in mechanism.reactions)
        endothermic = any(reaction.enthalpy.value > 0 for reaction in reactions)
        self._applies = reactor.vessel.kind == "stirred" and not endothermic

    def update(
        self, memory: ResponseMemory, time: float, measured: Measured, at_rest: bool, exempt: bool
    ) -> Words | None:
        """Why the thermometer cannot be believed, or None if it can.

        A vessel that is `at_rest` may be charged anew, so its reading may then fall freely. In an
        `exempt` step, boiling or cold water may hold the batch far under its jacket.
        """
        if exempt and not memory.finding:
            memory.time = None
            return None
        jacket, setpoint = measured.jacket or measured.jacket_setpoint, measured.batch_setpoint
        # A controller that sees a running batch far under its set point heats at least to that.
        cold = (measured.temperature or math.inf) < (setpoint or 0.0) - tuning.HELD_WITHIN
        if jacket is None and cold and not (at_rest or measured.cap):
            jacket = setpoint
        self._check(memory, time, measured, jacket, at_rest)
        return memory.finding

    def _check(
        self,
        memory: ResponseMemory,
        time: float,
        measured: Measured,
        jacket: float | None,
        at_rest: bool,
    ) -> None:
        reading, noise = measured.temperature, tuning.NOISE_BAND * measured.noise
        if reading is None or not (self._applies and self._reactor.jacket):
            memory.time = None
            return
        if memory.finding:
            if memory.trusted_below - noise < reading < memory.trusted_above + noise:
                return
            memory.finding = memory.time = None
        self._add_shortfall(memory, time, measured, jacket, at_rest)
        memory.time, memory.reading = time, reading
        memory.lowest = min(memory.lowest, reading)
        fall = memory.believed - memory.lowest
        responds = tuning.RESPONSE if fall > tuning.EXPECTED_MOVE + noise else tuning.EXPECTED_MOVE
        if memory.shortfall <= 0 or reading > memory.lowest + responds + noise:
            memory.shortfall, memory.believed, memory.lowest = 0.0, reading, reading
            return
        # Cold solvent would explain a reading that falls, but not one that stands still.
        allowed = tuning.UNSEEN_ADDITION if measured.volume is None else tuning.IMPOSSIBLE_SHORTFALL
        if max(memory.believed, reading) - memory.lowest < tuning.BAND + 2 * noise:
            allowed = tuning.RESPONSE
        if memory.shortfall > allowed + memory.poured_in + 2 * noise:
            _distrust(memory, jacket, at_rest)

    def _add_shortfall(
        self,
        memory: ResponseMemory,
        time: float,
        measured: Measured,
        jacket: float | None,
        at_rest: bool,
    ) -> None:
        assert measured.temperature
        span = math.inf if memory.time is None else time - memory.time
        reaction_times = span / self._reactor.reaction_time
        # A DCS answers a probe that falls out by heating. If both drop at once, the batch is new.
        jumps = (memory.reading - measured.temperature, memory.jacket - (jacket or math.inf))
        replaced, memory.jacket = min(jumps) > tuning.COOLED_DOWN, jacket or 0.0
        if reaction_times > tuning.OUT_OF_DATE or replaced or self._is_exempt(measured):
            memory.shortfall, memory.volume = 0.0, measured.volume
            memory.wall = jacket or measured.temperature
            return
        if jacket:
            share = -math.expm1(-reaction_times / tuning.WALL_LAG)
            memory.wall += share * (jacket - memory.wall)
        memory.shortfall += self._least_rate(measured, jacket and min(jacket, memory.wall)) * span
        memory.shortfall -= 0.0 if at_rest else measured.temperature - memory.reading
        memory.poured_in *= math.exp(-reaction_times / tuning.OUT_OF_DATE)
        memory.poured_in += self._poured_in(memory, measured)

    def _is_exempt(self, measured: Measured) -> bool:
        """An empty vessel has nothing to measure, and a boiling one stays at its boiling point."""
        reactor, boils = self._reactor, self._reactor.boiling_point
        if reactor.solvent and measured.pressure and not reactor.vessel.closed:
            boils = reactor.solvent.curve.boiling_point(measured.pressure)
        boiling = boils and (measured.temperature or 0.0) > boils - tuning.ON_RECIPE
        return bool(boiling) or (measured.volume or math.inf) < tuning.EMPTIED * self._volume

    def _least_rate(self, measured: Measured, jacket: float | None) -> float:
        """In K/s, with every doubt settled in the thermometer's favour."""
        assert measured.temperature and self._reactor.jacket
        temperature, ambient = measured.temperature, self._reactor.vessel.ambient
        losses = tuning.JACKET_STILL + tuning.MOST_LOSSES * max(temperature - ambient, 0.0)
        driving = (jacket or self._reactor.jacket.min) - temperature - losses
        share = tuning.LEAST_HEAT_TRANSFER if driving > 0 else 1 / tuning.LEAST_HEAT_TRANSFER
        share *= 1.0 if measured.stirred or driving < 0 else tuning.UA_UNSTIRRED
        by_feeds = sum(
            feed.liquid
            * (feed.rate.value if flow is None else flow)
            * max(temperature - feed.temperature, 0.0)
            for feed, flow in zip(self._feeds, measured.flows, strict=True)
        )
        return share * driving / self._cooling_time - 2 * by_feeds / self._volume

    def _poured_in(self, memory: ResponseMemory, measured: Measured) -> float:
        """Kelvin by which ice-cold liquid could have cooled the batch, if the level has risen."""
        before, now = memory.volume, measured.volume
        if now and before and abs(now - before) < tuning.LEVEL_STEP * self._volume:
            return 0.0
        memory.volume = now
        if not (now and before and measured.temperature):
            return 0.0
        return max(1 - before / now, 0.0) * max(measured.temperature - 273.15, 0.0)


def _distrust(memory: ResponseMemory, jacket: float | None, at_rest: bool) -> None:
    """A probe that has come out of a reacting batch is believed only once it is back."""
    reading, believed = memory.reading, memory.believed
    fell = believed - reading > tuning.JUMP
    moves = text("fell from {:temperature} to", believed) if fell else "stays at"
    under = text(" with the jacket at {:temperature}", jacket) if jacket else ""
    memory.finding = text("the reading {} {:temperature}{}", moves, reading, under)
    memory.trusted_above, memory.trusted_below = reading + tuning.RESPONSE, 0.0
    if at_rest:  # it may be boiling, which ends when the jacket cools
        memory.trusted_below = reading - tuning.RESPONSE
    else:
        memory.trusted_above = max(memory.trusted_above, believed - tuning.JUMP)
