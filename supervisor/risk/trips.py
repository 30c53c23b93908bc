"""The trips: any one plausible thermometer, read raw, with no vote, filter or model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from typing import cast

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.units import celsius
from supervisor.risk.trip_channel import TripChannel
from supervisor.signals.readings import Sample
from supervisor.signals.traits import Traits, traits_of


@dataclass
class TripsMemory:
    channels: dict[str, TripChannel] = field(default_factory=dict)
    time: float = math.inf
    elapsed: float = 0.0
    """The sum of the forward steps of `time`."""
    unconfirmed_until: float = -math.inf


class Trips:
    """Lives as long as the supervisor, across batches. All that it remembers is in `memory`."""

    def __init__(self, reactor: Reactor) -> None:
        tags = (tag for tag, s in reactor.sensors.items() if s.measures == "temperature")
        self._traits = {tag: traits_of(reactor, tag) for tag in tags}
        self._limit, self._pace = reactor.vessel.max_temperature, reactor.reaction_time
        gap = min(reactor.control.margin / 2, tuning.TRIP_GAP)
        self._trip = reactor.control.trip_temperature or self._limit - gap
        self._trip_rate = reactor.control.trip_rate
        charged = reactor.vessel.temperature
        self._charged_at = charged.value if charged else -math.inf
        self.memory = TripsMemory()

    @property
    def unconfirmed(self) -> bool:
        """A thermometer has lately jumped up, as no batch can, and no other bore it out."""
        return self.memory.elapsed <= self.memory.unconfirmed_until

    @property
    def hottest(self) -> float:
        """Of the thermometers that still count; zero before any has been read."""
        return max([0.0, *(channel.temperature for channel in self._current().values())])

    def _current(self) -> dict[str, TripChannel]:
        """A last value counts until other thermometers have long been read without it."""
        channels = self.memory.channels
        newest = max((channel.heard_at for channel in channels.values()), default=0.0)
        oldest = newest - tuning.OUT_OF_DATE * self._pace
        return {tag: channel for tag, channel in channels.items() if channel.heard_at >= oldest}

    def update(self, time: float, samples: Iterable[Sample]) -> dict[str, str]:
        """The alarms that stand. Samples count in the order given, whatever their stamps."""
        memory = self.memory
        memory.elapsed, memory.time = memory.elapsed + max(time - memory.time, 0.0), time
        for sample in samples:
            self._take(time, sample)
        current = self._current()
        alarms: dict[str, str] = {}
        for tag, channel in current.items():
            confirmed = not channel.jumped_up or any(
                other.temperature >= min(channel.landed_at - tuning.JUMP, self._trip)
                for other in current.values()
                if other is not channel
            )
            if not confirmed:  # estimates take a while to forget it
                memory.unconfirmed_until = memory.elapsed + tuning.OUT_OF_DATE * self._pace
            alarms = self._judge(tag, channel, confirmed) | alarms
        return alarms

    def _take(self, time: float, sample: Sample) -> None:
        traits, channels = self._traits.get(sample.sensor), self.memory.channels
        if not traits or (value := raw_value(sample, traits)) is None:
            return
        channel = channels.get(sample.sensor)
        if channel and value > traits.highest and channel.can_reach(traits.top):
            value = traits.saturation  # it climbed out of its range: that is heat, not a failure
        if not traits.lowest <= value <= traits.highest:
            return
        if not channel:  # a first value over the limit has come by no course
            start = min(value, self._limit - tuning.JUMP)
            channel = channels[sample.sensor] = TripChannel(start, math.inf)
            # The file's starting temperature stands in for the sample before.
            channel.recent = (-math.inf, -math.inf, min(value, self._charged_at))
        elif (sample.time, value) == (channel.stamp, channel.value) and sample.time < time:
            return  # delivered again
        channel.take(float(sample.time), value, traits.noise)
        channel.heard_at = self.memory.elapsed

    def _judge(self, tag: str, channel: TripChannel, confirmed: bool) -> dict[str, str]:
        alarms, temperature = {}, channel.temperature
        headroom = self._limit - temperature
        if temperature >= self._trip:
            alarms["temperature_trip"] = _words(tag, temperature, "trip", self._trip)
        if headroom <= 0:
            alarms["limit_passed"] = _words(tag, temperature, "limit", self._limit)
            if confirmed:
                alarms["quench_requested"] = alarms["limit_passed"]
        if self._trip_rate or headroom < tuning.RATE_TRIP_ZONE:
            fastest = self._trip_rate or max(headroom, tuning.RATE_SPAN) / self._pace
            if channel.rate > fastest:
                alarms["rate_trip"] = (
                    f"{tag} rises by {60 * channel.rate:.3g} K/min at {celsius(temperature)}; "
                    f"the trip is at {60 * fastest:.3g} K/min"
                )
        return alarms


def raw_value(sample: Sample, traits: Traits) -> float | None:
    """In SI; None if the sample is no measurement."""
    if not (sample.good and _is_finite(sample.value) and _is_finite(sample.time)):
        return None
    if traits.sensor.is_error_code(sample.value):
        return None
    return float(sample.value) * traits.sensor.unit.scale + traits.sensor.unit.offset


def _words(tag: str, temperature: float, name: str, threshold: float) -> str:
    return f"{tag} reads {celsius(temperature)}; the {name} is at {celsius(threshold)}"


def _is_finite(raw: object) -> bool:
    is_number = isinstance(raw, (float, Real))  # the first is only quicker to ask
    return is_number and abs(cast(float, raw)) < 1e300  # isfinite() fails on huge ints
