"""The trips: any one plausible thermometer or pressure gauge, read raw, with no vote or model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.event import Event
from supervisor.guards.trip_channel import TripChannel
from supervisor.guards.trip_settings import TripSettings, pressure_trips, temperature_trips
from supervisor.inputs.state import Limit
from supervisor.signals.readings import Sample, as_number
from supervisor.signals.traits import Traits, traits_of
from supervisor.stateful import Stateful
from supervisor.text import text


class Tripped(NamedTuple):
    events: list[Event]
    hottest: float
    """Of the thermometers that still count; zero before any has been read."""
    unconfirmed: bool
    """A sensor has lately jumped up faster than a batch can, and no other has confirmed it."""


@dataclass
class TripsMemory:
    thermometers: dict[str, TripChannel] = field(default_factory=dict)
    gauges: dict[str, TripChannel] = field(default_factory=dict)
    unconfirmed_until: float = -math.inf


class Trips(Stateful[TripsMemory]):
    """It works on one scale, on which a pressure counts as so many kelvins."""

    def __init__(self, reactor: Reactor) -> None:
        highest = reactor.vessel.max_temperature
        self._reactor, self._limit = reactor, Limit(highest, highest, highest)
        self._temperature = temperature_trips(reactor, self._limit)
        self._pressure = pressure_trips(reactor)
        tags = *self._temperature.tags, *reactor.gauges
        self._traits = {tag: traits_of(reactor, tag) for tag in tags}
        self._reaction_time, self._memory = reactor.reaction_time, TripsMemory()

    def update(self, time: float, samples: Sequence[Sample], limit: Limit | None = None) -> Tripped:
        """`time` never goes back. Samples count in the order given, whatever their stamps.

        Without a `limit`, the last one stands, or else the file's highest.
        """
        if limit and limit != self._limit:
            self._limit, self._temperature = limit, temperature_trips(self._reactor, limit)
        memory = self._memory
        thermometers = self._read(self._temperature, memory.thermometers, time, samples, 0.0)
        hottest = max([0.0, *(channel.level for channel in thermometers.values())])
        events = self._judge(self._temperature, thermometers, time)
        if self._pressure:
            gauges = self._read(self._pressure, memory.gauges, time, samples, hottest)
            events += self._judge(self._pressure, gauges, time)
        return Tripped(events, hottest, time <= memory.unconfirmed_until)

    def _read(
        self,
        settings: TripSettings,
        channels: dict[str, TripChannel],
        time: float,
        samples: Sequence[Sample],
        temperature: float,
    ) -> dict[str, TripChannel]:
        """Returns the channels that count: a last value does until only others have long come."""
        for sample in samples:
            if sample.sensor in settings.tags:
                traits = self._traits[sample.sensor]
                if (
                    channel := _take(settings, channels, traits, time, sample)
                ) and settings.stretch:
                    stretch = max(settings.stretch, 2 * tuning.NOISE_BAND * traits.noise)
                    channel.mark(stretch / settings.kelvin, temperature)
        newest = max([channel.heard_at for channel in channels.values()], default=0.0)
        oldest = newest - tuning.OUT_OF_DATE * self._reaction_time
        return {tag: channel for tag, channel in channels.items() if channel.heard_at >= oldest}

    def _judge(
        self, settings: TripSettings, channels: dict[str, TripChannel], time: float
    ) -> list[Event]:
        events, kelvin = [], settings.kelvin
        for tag, channel in channels.items():
            confirmed = not channel.jumped_up or any(
                other.level >= min(channel.landed_at - tuning.JUMP, settings.trip / kelvin)
                for other in channels.values()
                if other is not channel
            )
            if not confirmed:  # the estimates take a while to forget such a jump
                self._memory.unconfirmed_until = time + tuning.OUT_OF_DATE * self._reaction_time
            value, rate = channel.level * kelvin, channel.rate * kelvin
            if value >= settings.trip:
                detail = text(settings.level_text, tag, value, "trip", settings.trip)
                events.append(Event(settings.trip_event, detail))
            if value >= settings.limit:
                detail = text(settings.level_text, tag, value, "limit", settings.limit)
                events.append(Event(settings.limit_event, detail))
                events += [Event("quench_requested", detail)] * (
                    confirmed and value >= settings.quench
                )
            if rate > (fastest := self._fastest(settings, channel, time)):
                detail = text(settings.rate_text, tag, 60 * rate, value, 60 * fastest)
                events.append(Event(settings.rate_event, detail))
        return events

    def _fastest(self, settings: TripSettings, channel: TripChannel, time: float) -> float:
        """The highest rate of rise that does not trip, in SI."""
        value, fastest = channel.level * settings.kelvin, settings.rate
        headroom = (settings.limit - value) / self._reaction_time
        if value > settings.rate_zone:
            least = tuning.RATE_SPAN * settings.kelvin / self._reaction_time
            fastest = min(fastest, max(headroom, least))
        if channel.accelerates_with_temperature(time):
            fastest = min(fastest, max(headroom, 0.0) / tuning.PRESSURE_NOTICE)
        return fastest


def _take(
    settings: TripSettings,
    channels: dict[str, TripChannel],
    traits: Traits,
    time: float,
    sample: Sample,
) -> TripChannel | None:
    """Returns the sample's channel, unless the sample is no new measurement."""
    stamp, unit, kelvin = as_number(sample.time), traits.sensor.unit, settings.kelvin
    value, channel = as_number(sample.value) * unit.scale + unit.offset, channels.get(sample.sensor)
    if not (sample.good and math.isfinite(value + stamp)):
        return None
    if channel and value > traits.highest and channel.can_reach(traits.top / kelvin):
        value = traits.saturation  # it climbed out of its range: that is heat, not a failure
    if not traits.lowest <= value <= traits.highest:
        return None
    value /= kelvin
    if not channel:  # a first value over the limit counts as a jump
        start = min(value, settings.limit / kelvin - tuning.JUMP)
        channel = channels[sample.sensor] = TripChannel(start, math.inf)
        # The file's starting value takes the place of the sample before.
        channel.recent = (-math.inf, -math.inf, min(value, settings.start / kelvin))
    elif (stamp, value) == (channel.stamp, channel.value) and stamp < time:
        return None  # it was delivered twice
    channel.take(stamp, value, traits.noise / kelvin)
    channel.heard_at = time
    return channel
