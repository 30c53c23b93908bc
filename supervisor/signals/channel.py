"""One sensor's samples, from raw to believed, and the record of its health."""

import math
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from supervisor.signals.flutter import Flutter
from supervisor.signals.noise import NoiseMeter
from supervisor.signals.readings import Bounds, Reading, Sample, new_reading
from supervisor.signals.repeats import Repeats
from supervisor.signals.spikes import Point, SpikeGate
from supervisor.signals.traits import Traits

_AGES = 1e8  # s: a stamp that old comes from a clock that was never set
_REMEMBERED = 64  # sample times at least, for telling a duplicate from a late sample
_GUESSED_NOISE, _LEAST_NOISE = 0.02, 0.002  # scales, where the file declares none

_ROUGH = 9.0  # times the variance: misses so large call for an early look at the noise
_HELD = 4.0  # times the variance, for the deadband in which a held value may have moved

_MISSED = 4.5  # intervals of silence that lose a sensor
# In reaction times.
_SHORTEST_TIMEOUT = 0.125
_FIRST_TIMEOUT, _FIRST_ANALYSER_TIMEOUT = 0.5, 15.0  # until its interval is known
# A plant may well be scanned once a minute, unless its vessel is far too quick for that.
_SLOW_SCAN, _SLOWEST_SCAN = 150.0, 3.0  # s, and reaction times


@dataclass(slots=True)
class Channel:
    time: float | None = None
    value: float | None = None
    """The newest believed value."""
    variance: float = 0.0
    rejected: int = 0
    pinned: bool = False
    heard_at: float | None = None
    """The time of the newest sample that could be true."""
    interval: float | None = None
    timeout: float = math.inf
    failing_since: float | None = None
    times: list[float] = field(default_factory=list)
    gate: SpikeGate = field(default_factory=SpikeGate)
    repeats: Repeats = field(default_factory=Repeats)
    flutter: Flutter = field(default_factory=Flutter)
    noise: NoiseMeter = field(default_factory=NoiseMeter)

    @classmethod
    def new(cls, traits: Traits) -> "Channel":
        sensor = traits.sensor
        channel = cls(repeats=Repeats(quantum=sensor.resolution or 0.0))
        channel._update_variance(traits)
        if sensor.timeout:
            channel.timeout = sensor.timeout
        elif not (traits.switch or sensor.laboratory):
            slow = traits.continuous and not traits.thermometer
            first = (_FIRST_ANALYSER_TIMEOUT if slow else _FIRST_TIMEOUT) * traits.pace
            channel.timeout = max(first, min(_SLOW_SCAN, _SLOWEST_SCAN * traits.pace))
        return channel

    def take(self, sample: Sample, now: float, traits: Traits, readings: list[Reading]) -> None:
        """Add to `readings` whatever this sample makes believable."""
        time, value = sample.time, sample.value
        if type(value) is not float or type(time) is not float:
            time, value = _number(time), _number(value)
        unit = traits.sensor.unit
        value = value * unit.scale + unit.offset
        if self.pinned and traits.highest < value < math.inf:
            value = traits.saturation  # it climbed out of its range; that is heat, not a failure
        if not (sample.good and traits.lowest <= value <= traits.highest and now - time < _AGES):
            self.rejected += 1
            if self.failing_since is None:
                self.failing_since = now
        elif self.heard_at is not None and time <= self.heard_at:
            self._take_late(time, value, traits, readings)
        else:
            self._hear(time, traits)
            if not traits.continuous:
                if traits.sensor.measures == "feed_rate" and not sample.held:
                    self.flutter.take(time, value, traits)
                    self.repeats.frozen = self.flutter.stopped
                if not (sample.held and traits.every_sample):
                    self._take_as_it_is(time, value, traits, readings)
            elif sample.held and value == self.value:
                self._take_held(time, value, traits, readings)
            elif settled := self.gate.offer(time, value, self.variance, traits.latitude):
                self._settle(*settled, traits, readings)
            else:
                self._believe(time, value, traits, readings)

    def silent(self, now: float, started: float, traits: Traits) -> bool:
        if traits.switch and self.failing_since is not None:
            return now - self.failing_since >= min(self.timeout, _SHORTEST_TIMEOUT * traits.pace)
        if self.gate.held and self.time is not None:  # it speaks again, but is not yet believed
            return max(self.gate.held[0][0] - self.time, now - self.gate.held[-1][0]) > self.timeout
        return now - (started if self.heard_at is None else self.heard_at) > self.timeout

    def _hear(self, time: float, traits: Traits) -> None:
        self.times.append(time)
        if len(self.times) >= 2 * _REMEMBERED:
            del self.times[:_REMEMBERED]
        before, self.heard_at, self.failing_since = self.heard_at, time, None
        if before is None or time - before == self.interval:
            return
        gap, usual = time - before, self.interval or time - before
        # Quick to allow for longer gaps and slow to expect shorter; one outage teaches little.
        usual += (min(gap, _MISSED * usual) - usual) * (0.5 if gap > usual else 0.05)
        self.interval = usual
        if not (traits.sensor.timeout or traits.switch or traits.sensor.laboratory):
            self.timeout = max(_MISSED * usual, _SHORTEST_TIMEOUT * traits.pace)

    def _take_late(self, time: float, value: float, traits: Traits, out: list[Reading]) -> None:
        if time == self.time and not (traits.continuous or traits.every_sample):
            self.value = value  # it may switch twice within one tick of a coarse clock
        if time in self.times:
            return
        forgotten = len(self.times) >= _REMEMBERED and time < self.times[0]
        if forgotten or (
            traits.continuous and not self.gate.fits(time, value, self.variance, traits.latitude)
        ):
            self.rejected += 1
            return
        self.times.append(time)
        self.times.sort()
        del self.times[: -2 * _REMEMBERED]
        if not (traits.continuous and value == self.value):
            out.append(Reading(time, traits.tag, value, self.variance, value >= traits.top))

    def _take_as_it_is(self, time: float, value: float, traits: Traits, out: list[Reading]) -> None:
        """Switches, flows, read-backs, electrodes and laboratories jump and rest by nature."""
        if value != self.value or traits.every_sample or self.repeats.renew(time, traits):
            self.repeats.passed_at = time
            out.append(Reading(time, traits.tag, value, self.variance, value >= traits.top))
        self.time, self.value = time, value

    def _take_held(self, time: float, value: float, traits: Traits, out: list[Reading]) -> None:
        """It bears out a jump that is waiting, but says nothing of noise."""
        self.gate.offer(time, value, self.variance, traits.latitude)
        self.time = time
        self.pinned = value >= traits.top
        if not traits.thermometer:
            return
        if self.pinned:
            self.repeats.end_rest()
        else:
            self.repeats.held(time, self.noise, traits)
        if not self.repeats.frozen and self.repeats.renew(time, traits):
            band = self.repeats.finest if self.repeats.change and not self.pinned else 0.0
            bounds = Bounds(value - band, value + band) if band else None
            variance = _HELD * self.variance + band**2 / 3
            out.append(Reading(time, traits.tag, value, variance, self.pinned, bounds))

    def _settle(
        self, spikes: list[Point], believed: list[Point], traits: Traits, out: list[Reading]
    ) -> None:
        for spike in spikes:
            if self.repeats.is_first_step(spike[1], traits):
                self._believe(*spike, traits, out)
                continue
            self.rejected += 1
            if self.noise.add(*spike, self.repeats.quantum, upset=True):
                self._update_variance(traits)
        for taken, level in believed:
            self._believe(taken, level, traits, out)

    def _believe(self, time: float, value: float, traits: Traits, out: list[Reading]) -> None:
        repeats, before = self.repeats, self.value
        self.time, self.value = time, value
        # Between the top of the range and saturation, only a value that stands still is pinned.
        self.pinned = value >= traits.top and (
            value >= traits.saturation or value == before or self.pinned
        )
        if self.pinned:
            repeats.end_rest()
            out.append(Reading(time, traits.tag, value, self.variance, True))
            return
        extra, quantum, sd = 0.0, repeats.quantum, math.sqrt(self.variance)
        if value != repeats.value:
            repeats.moved(time, value, sd, traits)
        else:
            extra = repeats.repeated(time, sd, self.noise, traits)
            # A coarse scale's rests belong in its record, or its spikes would pass for its noise.
            at_rest = traits.thermometer and traits.noise and not (repeats.odds or repeats.frozen)
            if extra == math.inf and not at_rest:
                return
        rough = self.gate.unrest > _ROUGH * self.variance
        learnt = self.noise.add(time, value, repeats.quantum, rough)
        if learnt or repeats.quantum != quantum:
            self._update_variance(traits)
        if extra < math.inf:
            bounds = repeats.bounds(sd, traits) if repeats.quantum or repeats.run else None
            out.append(new_reading((time, traits.tag, value, self.variance + extra, False, bounds)))

    def _update_variance(self, traits: Traits) -> None:
        rounding = self.repeats.quantum**2 / 12
        if traits.noise:
            declared = traits.noise**2 + rounding
            self.variance = self.noise.variance if self.noise.clearly_above(declared) else declared
        else:
            learnt = self.noise.cautious((_GUESSED_NOISE * traits.scale) ** 2)
            self.variance = max(learnt, (_LEAST_NOISE * traits.scale) ** 2 + rounding)


def _number(raw: object) -> float:
    """NaN for anything that is not one."""
    try:
        return float(raw) if isinstance(raw, Real | np.bool_) else math.nan
    except OverflowError:
        return math.nan
