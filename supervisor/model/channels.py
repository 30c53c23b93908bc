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
# How far a drifting sensor wanders in a reaction time.
_JACKET_DRIFT = 0.4  # K
_ANALYSER_DRIFT = 0.006  # of the concentration's scale


class Channel(NamedTuple):
    reading: ca.SX
    seen: list[State]
    """The states that it reads."""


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
        self.may_drift: list[str] = []
        """The tags that `drifting` counts, from 1."""
        self.drifting: State | None = None
        self.bias: State | None = None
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
        wanders = {s: _ANALYSER_DRIFT * x for s, x in concentration_scales(self._reactor).items()}
        wanders["jacket_temperature"] = _JACKET_DRIFT
        for tag, (reading, seen) in self.by_tag.items():
            if (measures := self._reactor.sensors[tag].measures) == "temperature":
                self.by_tag[tag] = Channel(reading - self._behind(tag, seen[-1]), seen)
            elif measures in wanders:
                self.by_tag[tag] = Channel(reading + wanders[measures] * self._drift(tag), seen)

    def _behind(self, tag: str, seen: State) -> ca.SX:
        """Kelvin by which a thermometer trails, beyond the lag that its file states."""
        lag = self._states.add(State(f"{tag} lag", *_UNFILED_LAG, 0.0, negligible=NO_EFFECT))
        behind = lag.symbol * self._reactor.reaction_time * seen.slope
        return behind / ca.sqrt(1 + (behind / _MOST_BEHIND) ** 2)

    def _drift(self, tag: str) -> ca.SX:
        """One sensor drifts at a time, so that two states serve them all."""
        if not (self.drifting and self.bias):
            self.drifting = self._states.add(State("drifting sensor", 0.0, negligible=NO_EFFECT))
            self.bias = self._states.add(State("sensor bias", 0.0, negligible=NO_EFFECT))
            self.bias.drift = (self.drifting.symbol > 0.5) / self._reactor.reaction_time
        self.may_drift.append(tag)
        return (ca.fabs(self.drifting.symbol - len(self.may_drift)) < 0.5) * self.bias.symbol
