"""What each sensor of a stirred vessel reads, with its lag and its drift."""

from collections.abc import Mapping
from typing import NamedTuple

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.model.boiling import OpenHeadSpace
from supervisor.model.head_space import ClosedHeadSpace
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import concentration_scales
from supervisor.model.states import NO_EFFECT, State, States

_DUTIES = ("condenser_duty", "condenser_outlet")  # the second's readings are turned into watts
_UNSETTLED = 0.2  # of its source's spread, by which a lagging reading may be off at the start


class Channel(NamedTuple):
    reading: ca.SX
    seen: list[State]
    """The states that its first reading may set, if the file has them wrong."""


class Channels:
    def __init__(
        self,
        reactor: Reactor,
        states: States,
        batch: State,
        jacket: JacketModel | None,
        filling: State | None,
        species: Mapping[str, State],
        released: ca.SX,
        head: ClosedHeadSpace | OpenHeadSpace | None,
    ) -> None:
        self._reactor, self._states = reactor, states
        self.by_tag: dict[str, Channel] = {}
        self.drifts: dict[str, tuple[State, State]] = {}
        """Of each analyser: how much too high it reads, and how fast that grows."""
        for tag, sensor in reactor.sensors.items():
            if sensor.measures == "temperature":
                # It has no drift state, so that a hot reading is never explained away.
                self.by_tag[tag] = self._in_a_well(tag, self._lagging(tag, batch))
            elif jacket and sensor.measures == "jacket_temperature":
                self.by_tag[tag] = self._lagging(tag, jacket.state)
            elif jacket and sensor.measures == "jacket_setpoint":
                self.by_tag[tag] = Channel(jacket.asked, [])
            elif filling and sensor.measures == "batch_amount":
                vessel = reactor.vessel
                density = vessel.density if sensor.unit.measures("kg") else 1.0
                self.by_tag[tag] = Channel(filling.symbol * vessel.volume * density, [])
            elif sensor.measures == "heat_release":
                self.by_tag[tag] = Channel(released, [])
            elif head and sensor.measures == "pressure":
                self.by_tag[tag] = Channel(self._gauge(tag, head.pressure), [])
            elif isinstance(head, OpenHeadSpace) and sensor.measures in _DUTIES:
                self.by_tag[tag] = Channel(head.duty_reading(tag), [])
            elif source := species.get(sensor.measures):
                reading = self._lagging(tag, source).reading + self._bias(tag, sensor.measures)
                self.by_tag[tag] = Channel(reading, [])

    def _trailing(self, name: str, source: State, lag: float) -> State:
        # It has had time to settle. Else the first reading would open a gap that is not there,
        # and the filter would learn from it that there is no lag.
        seen = State(name, source.mean, _UNSETTLED * source.sd, negligible=NO_EFFECT)
        self._states.add(seen).starts_as = source, 1.0
        seen.slope, seen.tolerance = (source.symbol - seen.symbol) / lag, 5 * source.tolerance
        return seen

    def _lagging(self, tag: str, source: State) -> Channel:
        lag = self._reactor.sensors[tag].lag
        seen = self._trailing(f"{tag} lagging", source, lag) if lag else source
        return Channel(seen.symbol, [source, seen])

    def _gauge(self, tag: str, pressure: ca.SX) -> ca.SX:
        """A second gauge may disagree with the first by an offset of its own."""
        reactor, start = self._reactor, self._reactor.vessel.starting_pressure
        if lag := reactor.sensors[tag].lag:
            seen = self._states.add(State(f"{tag} lagging", 1.0, 0.5, negligible=NO_EFFECT))
            seen.slope, pressure = (pressure / start - seen.symbol) / lag, start * seen.symbol
        if tag == reactor.gauges[0]:
            return pressure
        offset = self._states.add(State(f"{tag} offset", 0.0, 1.0, negligible=NO_EFFECT))
        offset.drift = 1 / (tuning.TREND_LASTS * reactor.reaction_time)
        return pressure + tuning.AIR_PRESSURE_RANGE * offset.symbol

    def _in_a_well(self, tag: str, channel: Channel) -> Channel:
        """Adds the lag that the file does not state, as an unknown share of a usual one."""
        lag = tuning.THERMOWELL * self._reactor.reaction_time
        well = self._trailing(f"{tag} well", channel.seen[-1], lag)
        well.tolerance = 0.5
        ua = self._reactor.vessel.ua
        sd = 0.7 * (tuning.IF_UA_IS_EXACT if ua and not ua.sd else 1.0)
        share = self._states.add(State(f"{tag} lag", 0.0, sd, -0.3, 3.0, negligible=NO_EFFECT))
        # More than all of it is a slower well. As a blend it would first fall when the batch warms,
        # and a filter that follows such a reading diverges.
        well.slope /= ca.fmax(share.symbol, 1)
        reading = channel.reading + ca.fmin(share.symbol, 1) * (well.symbol - channel.reading)
        return Channel(reading, [*channel.seen, well])

    def _bias(self, tag: str, species: str) -> ca.SX:
        """A ramp whose slope may change. It is zero until a hypothesis assumes a drift."""
        reaction_time = self._reactor.reaction_time
        usual = tuning.ANALYSER_DRIFT * concentration_scales(self._reactor)[species]
        bias = self._states.add(State(f"{tag} bias", 0.0, tolerance=usual, negligible=NO_EFFECT))
        speed = self._states.add(State(f"{tag} drift", 0.0, negligible=NO_EFFECT))
        bias.slope = usual * speed.symbol / reaction_time
        speed.drift = speed.symbol**2 / (2 * tuning.TREND_LASTS * reaction_time)
        self.drifts[tag] = bias, speed
        return bias.symbol
