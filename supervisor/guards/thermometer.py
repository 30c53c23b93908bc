"""Checks that the batch's thermometer responds to the jacket.

A batch that makes heat, or none, must warm under a hotter jacket and cannot cool much faster than
a colder one allows. The check adds up by how much the reading falls short of that. It follows the
hottest working thermometer, so a finding means that none of them can be believed.
"""

import math
from dataclasses import dataclass

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import celsius
from supervisor.guards.trend import cooling_time
from supervisor.risk.heat_ledger import Seen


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
    finding: str | None = None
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
        self, memory: ResponseMemory, time: float, seen: Seen, jacket: float | None, at_rest: bool
    ) -> None:
        """A vessel that is `at_rest` may be charged anew, so its reading may then fall freely."""
        reading, noise = seen.temperature, tuning.NOISE_BAND * seen.noise
        if reading is None or not (self._applies and self._reactor.jacket):
            memory.time = None
            return
        if memory.finding:
            if memory.trusted_below - noise < reading < memory.trusted_above + noise:
                return
            memory.finding = memory.time = None
        self._add_shortfall(memory, time, seen, jacket, at_rest)
        memory.time, memory.reading = time, reading
        memory.lowest = min(memory.lowest, reading)
        fall = memory.believed - memory.lowest
        responds = tuning.RESPONSE if fall > tuning.OVERDUE + noise else tuning.OVERDUE
        if memory.shortfall <= 0 or reading > memory.lowest + responds + noise:
            memory.shortfall, memory.believed, memory.lowest = 0.0, reading, reading
            return
        # Cold solvent would explain a reading that falls, but not one that stands still.
        allowed = tuning.UNSEEN_ADDITION if seen.volume is None else tuning.IMPOSSIBLE_SHORTFALL
        if max(memory.believed, reading) - memory.lowest < tuning.BAND + 2 * noise:
            allowed = tuning.RESPONSE
        if memory.shortfall > allowed + memory.poured_in + 2 * noise:
            _distrust(memory, jacket, at_rest)

    def _add_shortfall(
        self, memory: ResponseMemory, time: float, seen: Seen, jacket: float | None, at_rest: bool
    ) -> None:
        assert seen.temperature
        span = math.inf if memory.time is None else time - memory.time
        reaction_times = span / self._reactor.reaction_time
        # A DCS answers a probe that falls out by heating. If both drop at once, the batch is new.
        jumps = (memory.reading - seen.temperature, memory.jacket - (jacket or math.inf))
        replaced, memory.jacket = min(jumps) > tuning.COOLED_DOWN, jacket or 0.0
        if reaction_times > tuning.OUT_OF_DATE or replaced or self._is_exempt(seen):
            memory.shortfall, memory.volume = 0.0, seen.volume
            memory.wall = jacket or seen.temperature
            return
        if jacket:
            share = -math.expm1(-reaction_times / tuning.JACKET_LINGERS)
            memory.wall += share * (jacket - memory.wall)
        memory.shortfall += self._least_rate(seen, jacket and min(jacket, memory.wall)) * span
        memory.shortfall -= 0.0 if at_rest else seen.temperature - memory.reading
        memory.poured_in *= math.exp(-reaction_times / tuning.OUT_OF_DATE)
        memory.poured_in += self._poured_in(memory, seen)

    def _is_exempt(self, seen: Seen) -> bool:
        """An empty vessel has nothing to measure, and a boiling one stays at its boiling point."""
        reactor, boils = self._reactor, self._reactor.boiling_point
        if reactor.solvent and seen.pressure and not reactor.vessel.closed:
            boils = reactor.solvent.curve.boiling_point(seen.pressure)
        boiling = boils and (seen.temperature or 0.0) > boils - tuning.ON_RECIPE
        return bool(boiling) or (seen.volume or math.inf) < tuning.EMPTIED * self._volume

    def _least_rate(self, seen: Seen, jacket: float | None) -> float:
        """In K/s, with every doubt settled in the thermometer's favour."""
        assert seen.temperature and self._reactor.jacket
        temperature, ambient = seen.temperature, self._reactor.vessel.ambient
        losses = tuning.JACKET_STILL + tuning.MOST_LOSSES * max(temperature - ambient, 0.0)
        driving = (jacket or self._reactor.jacket.min) - temperature - losses
        share = tuning.LEAST_HEAT_TRANSFER if driving > 0 else 1 / tuning.LEAST_HEAT_TRANSFER
        share *= 1.0 if seen.stirred or driving < 0 else tuning.UA_UNSTIRRED
        by_feeds = sum(
            (feed.rate.value if flow is None else flow) * max(temperature - feed.temperature, 0.0)
            for feed, flow in zip(self._feeds, seen.flows, strict=True)
        )
        return share * driving / self._cooling_time - 2 * by_feeds / self._volume

    def _poured_in(self, memory: ResponseMemory, seen: Seen) -> float:
        """Kelvin by which ice-cold liquid could have cooled the batch, if the level has risen."""
        before, now = memory.volume, seen.volume
        if now and before and abs(now - before) < tuning.LEVEL_STEP * self._volume:
            return 0.0
        memory.volume = now
        if not (now and before and seen.temperature):
            return 0.0
        return max(1 - before / now, 0.0) * max(seen.temperature - 273.15, 0.0)


def _distrust(memory: ResponseMemory, jacket: float | None, at_rest: bool) -> None:
    """A probe that has come out of a reacting batch is believed only once it is back."""
    reading, believed = memory.reading, memory.believed
    fell = believed - reading > tuning.JUMP
    moves = f"fell from {celsius(believed)} to" if fell else "stays at"
    under = f" with the jacket at {celsius(jacket)}" if jacket else ""
    memory.finding = f"the reading {moves} {celsius(reading)}{under}"
    memory.trusted_above, memory.trusted_below = reading + tuning.RESPONSE, 0.0
    if at_rest:  # it may be boiling, which ends when the jacket cools
        memory.trusted_below = reading - tuning.RESPONSE
    else:
        memory.trusted_above = max(memory.trusted_above, believed - tuning.JUMP)
