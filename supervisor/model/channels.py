"""What each sensor of a stirred vessel reads, with its lag and its drift."""

from collections.abc import Mapping
from typing import NamedTuple

import casadi as ca

from supervisor.config import Reactor
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import concentration_scales
from supervisor.model.states import NO_EFFECT, State, States

_UNFILED_LAG = 0.035, 0.025  # reaction times: its mean and deviation
_MOST_BEHIND = 2.0  # K; in an ignition, a reading must still rise with the temperature
# How far a drifting sensor usually goes in a reaction time.
_JACKET_DRIFT = 0.3  # K
_ANALYSER_DRIFT = 0.006  # of the concentration's scale
_DRIFT_CHANGES = 30  # reaction times in which its pace may double or cease


class Channel(NamedTuple):
    reading: ca.SX
    seen: list[State]
    """The states that it reads."""


class Drift(NamedTuple):
    bias: State
    """By how much the sensor reads too high."""
    speed: State
    """As a multiple of the usual."""


class Channels:
    def __init__(
        self,
        reactor: Reactor,
        states: States,
        batch: State,
        jacket: JacketModel | None,
        species: Mapping[str, State],
    ) -> None:
        """The states must have their slopes."""
        self._reactor, self._states = reactor, states
        self.by_tag: dict[str, Channel] = {}
        self.drifts: dict[str, Drift] = {}
        self.unfiled_lags: list[State] = []
        sources = {"temperature": batch, **species}
        if jacket:
            sources["jacket_temperature"] = jacket.temperature
        for tag, sensor in reactor.sensors.items():
            if jacket and sensor.measures == "jacket_setpoint":
                self.by_tag[tag] = Channel(jacket.asked, [])
            elif source := sources.get(sensor.measures):
                seen = self._lagging(tag, source, sensor.lag) if sensor.lag else source
                self.by_tag[tag] = Channel(seen.symbol, [source, seen])

    def _lagging(self, tag: str, source: State, lag: float) -> State:
        seen = self._states.add(State(f"{tag} lagging", source.mean, source.sd))
        seen.slope = (source.symbol - seen.symbol) / lag
        seen.tolerance, seen.negligible = 5 * source.tolerance, NO_EFFECT
        return seen

    def doubt(self) -> None:
        """Add states for the ways in which real sensors differ from their file.

        A batch thermometer gets no drift: the balances must never talk a hot batch away.
        """
        usual = {s: _ANALYSER_DRIFT * x for s, x in concentration_scales(self._reactor).items()}
        usual["jacket_temperature"] = _JACKET_DRIFT
        for tag, (reading, seen) in self.by_tag.items():
            if (measures := self._reactor.sensors[tag].measures) == "temperature":
                self.by_tag[tag] = Channel(reading - self._behind(tag, seen[-1]), seen)
            elif measures in usual:
                self.by_tag[tag] = Channel(reading + self._bias(tag, usual[measures]), seen)

    def _behind(self, tag: str, seen: State) -> ca.SX:
        """Kelvin by which a thermometer trails, beyond the lag that its file states."""
        lag = self._states.add(State(f"{tag} lag", *_UNFILED_LAG, 0.0, negligible=NO_EFFECT))
        self.unfiled_lags.append(lag)
        behind = lag.symbol * self._reactor.reaction_time * seen.slope
        return behind / ca.sqrt(1 + (behind / _MOST_BEHIND) ** 2)

    def _bias(self, tag: str, usual: float) -> ca.SX:
        """A ramp whose pace may change. It lies dormant until a branch suspects it."""
        pace = self._reactor.reaction_time
        bias = self._states.add(State(f"{tag} bias", 0.0, tolerance=usual, negligible=NO_EFFECT))
        speed = self._states.add(State(f"{tag} drift", 0.0, negligible=NO_EFFECT))
        bias.slope = usual * speed.symbol / pace
        speed.drift = speed.symbol**2 / (_DRIFT_CHANGES * pace)
        self.drifts[tag] = Drift(bias, speed)
        return bias.symbol
