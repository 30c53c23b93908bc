"""The pressure trips: any one plausible gauge, read raw, with no vote, filter or model.

Nitrogen raises the pressure as fast as any runaway does. But it comes at a steady or a falling
rate, and warms nothing. So away from the limit, a rate trips only if it grows as the batch warms.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.scales import Manometer
from supervisor.model.limits import PressureLimit
from supervisor.risk.trip_channel import TripChannel
from supervisor.risk.trips import raw_value
from supervisor.signals.readings import Sample
from supervisor.signals.traits import traits_of

_MARKS = 4


class Mark(NamedTuple):
    """Where a rise stood, each time that it had gone another stretch."""

    time: float
    pressure: float
    temperature: float


@dataclass
class GaugeMemory:
    channel: TripChannel
    """It takes the pressure as kelvins, so that spikes and jumps are judged as a thermometer's."""
    marks: list[Mark] = field(default_factory=list)
    unconfirmed_until: float = -math.inf


class PressureTrips:
    """Lives as long as the supervisor. Its clock is that of the temperature trips."""

    def __init__(self, reactor: Reactor, limit: PressureLimit) -> None:
        self._traits = {tag: traits_of(reactor, tag) for tag in reactor.gauges}
        self._limit, self._pace, control = limit.pressure, reactor.reaction_time, reactor.control
        self._kelvin = limit.pressure / limit.kelvins
        """Pa, at the limit."""
        self._trip = control.trip_pressure or limit.below(min(control.margin / 2, tuning.TRIP_GAP))
        self._zone, self._trip_rate = limit.below(tuning.RATE_TRIP_ZONE), control.trip_pressure_rate
        self._stretch = tuning.PRESSURE_STRETCH * (
            limit.pressure - reactor.vessel.starting_pressure
        )
        self._words = Manometer.of(reactor)
        self.memory: dict[str, GaugeMemory] = {}

    def unconfirmed(self, elapsed: float) -> bool:
        """A gauge has lately jumped, and nothing bore it out."""
        return any(elapsed <= gauge.unconfirmed_until for gauge in self.memory.values())

    def update(
        self, time: float, elapsed: float, samples: Iterable[Sample], temperature: float
    ) -> dict[str, str]:
        """The alarms that stand. `temperature` is that of the hottest thermometer."""
        for sample in samples:
            self._take(time, elapsed, sample, temperature)
        newest = max((gauge.channel.heard_at for gauge in self.memory.values()), default=0.0)
        oldest = newest - tuning.OUT_OF_DATE * self._pace
        current = {tag: g for tag, g in self.memory.items() if g.channel.heard_at >= oldest}
        alarms: dict[str, str] = {}
        for tag, gauge in current.items():
            confirmed = not gauge.channel.jumped_up or any(
                self._pressure(other) >= self._trip
                for other in current.values()
                if other is not gauge
            )
            if not confirmed:
                gauge.unconfirmed_until = elapsed + tuning.OUT_OF_DATE * self._pace
            alarms = self._judge(tag, gauge, elapsed, confirmed) | alarms
        return alarms

    def _pressure(self, gauge: GaugeMemory) -> float:
        return gauge.channel.temperature * self._kelvin

    def _take(self, time: float, elapsed: float, sample: Sample, temperature: float) -> None:
        traits, gauge = self._traits.get(sample.sensor), self.memory.get(sample.sensor)
        if not traits or (value := raw_value(sample, traits)) is None:
            return
        if gauge and value > traits.highest and gauge.channel.can_reach(traits.top / self._kelvin):
            value = traits.saturation
        if not traits.lowest <= value <= traits.highest:
            return
        kelvins = value / self._kelvin
        if not gauge:  # a first value over the limit has come by no course
            start = min(kelvins, self._limit / self._kelvin - tuning.JUMP)
            gauge = self.memory[sample.sensor] = GaugeMemory(TripChannel(start, math.inf))
        elif time > sample.time == gauge.channel.stamp and kelvins == gauge.channel.value:
            return  # delivered again
        gauge.channel.take(float(sample.time), kelvins, traits.noise / self._kelvin)
        gauge.channel.heard_at = elapsed
        if math.isfinite(pressure := self._pressure(gauge)):
            stretch = max(self._stretch, 2 * tuning.NOISE_BAND * traits.noise)
            mark, marks = Mark(elapsed, pressure, temperature), gauge.marks
            if not marks or pressure < marks[-1].pressure - stretch:
                gauge.marks = [mark]
            elif pressure > marks[-1].pressure + stretch and elapsed > marks[-1].time:
                gauge.marks = [*marks, mark][-_MARKS:]

    def _judge(self, tag: str, gauge: GaugeMemory, now: float, confirmed: bool) -> dict[str, str]:
        alarms, pressure, words = {}, self._pressure(gauge), self._words.words
        if pressure >= self._trip:
            alarms["pressure_trip"] = (
                f"{tag} reads {words(pressure)}; the trip is at {words(self._trip)}"
            )
        if pressure >= self._limit:
            passed = f"{tag} reads {words(pressure)}; the limit is at {words(self._limit)}"
            alarms["pressure_limit_passed"] = passed
            if confirmed:
                alarms["quench_requested"] = passed
        rate, headroom = gauge.channel.rate * self._kelvin, self._limit - pressure
        fastest = self._trip_rate or math.inf
        if pressure > self._zone:
            fastest = min(fastest, max(headroom, tuning.RATE_SPAN * self._kelvin) / self._pace)
        if _feeds_itself(gauge.marks, now):
            fastest = min(fastest, max(headroom, 0.0) / (tuning.PRESSURE_NOTICE * self._pace))
        if rate > fastest:
            alarms["pressure_rate_trip"] = (
                f"{tag} rises by {self._words.difference(60 * rate)}/min at {words(pressure)}; "
                f"the trip is at {self._words.difference(60 * fastest)}/min"
            )
        return alarms


def _feeds_itself(marks: list[Mark], now: float) -> bool:
    """Each of the last stretches was quicker than the one before, and the batch warmed in each."""
    stretches = list(pairwise(marks))
    if len(marks) < _MARKS or now - marks[-1].time > marks[-1].time - marks[-2].time:
        return False
    rates = [(b.pressure - a.pressure) / (b.time - a.time) for a, b in stretches]
    least, most = tuning.PRESSURE_GROWTH
    return all(least * a < b < most * a for a, b in pairwise(rates)) and all(
        b.temperature - a.temperature > tuning.WARMS_WITH_IT for a, b in stretches
    )
