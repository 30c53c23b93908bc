"""One sensor's samples, from raw to believed: quality, range, order, noise, spikes, repeats."""

import math
from bisect import insort
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.signals.noise import NoiseMeter
from supervisor.signals.quantisation import Runs
from supervisor.signals.readings import Reading, Reason, Sample, as_number
from supervisor.signals.spikes import SpikeGate
from supervisor.signals.stuck import Rest
from supervisor.signals.traits import Traits

_AGES = 1e8  # s: a stamp that old comes from a clock that was never set
_REMEMBERED = 128  # sample times, for telling a duplicate from a late sample


@dataclass(slots=True)
class Channel:
    time: float | None = None
    value: float | None = None
    """The newest believed value."""
    variance: float = 0.0
    passed_at: float = -math.inf
    heard: list[float] = field(default_factory=list)
    """The times of the samples that could be true."""
    interval: float | None = None
    arrived_at: float | None = None
    arrival_interval: float = 0.0
    """The usual time between deliveries, which is longer than `interval` if they come in bursts."""
    rejected: int = 0
    refusal: Reason | None = None
    refused_since: float = math.inf
    timed_out: bool = False
    pinned: bool = False
    outvoted: bool = False
    noise: NoiseMeter = field(default_factory=NoiseMeter)
    gate: SpikeGate = field(default_factory=SpikeGate)
    record: Runs = field(default_factory=Runs)
    rest: Rest = field(default_factory=Rest)

    @classmethod
    def new(cls, traits: Traits) -> "Channel":
        channel = cls(record=Runs(traits.sensor.resolution or 0.0))
        channel.variance = channel.noise.to_use(traits.noise, channel.record.step, traits.scale)
        return channel

    def take(self, sample: Sample, now: float, traits: Traits) -> list[Reading]:
        """The readings that this sample makes believable."""
        time, unit = as_number(sample.time), traits.sensor.unit
        value = as_number(sample.value) * unit.scale + unit.offset
        if self.pinned and traits.highest < value < math.inf:
            value = traits.saturation  # it climbed out of its range; that is heat, not a failure
        good = sample.good and now - time < _AGES and not math.isnan(value)
        if not (good and traits.lowest <= value <= traits.highest):
            self.refusal = "out_of_range" if good else "bad_quality"
            self.rejected, self.refused_since = self.rejected + 1, min(self.refused_since, now)
            return []
        if self.heard and time <= self.heard[-1]:
            return self._take_late(time, value, traits)
        self._hear(time, now)
        if not traits.continuous:
            return self._believe(time, value, sample.held, traits)
        # A value that is only being held says nothing of noise.
        fresh = value != self.value or not (
            sample.held
            or self.pinned
            or traits.analyser
            or self.rest.evidence > tuning.FREEZE_SUSPECTED
        )
        if fresh and self.noise.add(time, value, self.record.step):
            self.variance = self.noise.to_use(traits.noise, self.record.step, traits.scale)
        spikes, believed = self.gate.offer(time, value, self.variance, traits.allowance)
        self.rejected += len(spikes)
        return [r for point in believed for r in self._believe(*point, sample.held, traits)]

    def watch_clock(self, now: float, started: float, traits: Traits) -> None:
        reaction_time, timeout = traits.reaction_time, traits.sensor.timeout
        shortest, last = (
            tuning.SHORTEST_TIMEOUT * reaction_time,
            self.heard[-1] if self.heard else started,
        )
        if not timeout and (traits.on_change or traits.sensor.laboratory):
            timeout = math.inf
        elif not timeout and self.interval:
            timeout = max(tuning.MISSED_SCANS * self._usual_wait, shortest)
        elif not timeout:
            first = min(max(tuning.FIRST_TIMEOUT, reaction_time / 2), 3 * reaction_time)
            timeout = tuning.FIRST_ANALYSIS * reaction_time if traits.analyser else first
        # A sensor that reports again after a silence counts only once it is believed.
        if self.gate.held and self.time is not None and self.gate.held[0][0] - self.time > timeout:
            last = self.time
        failing = traits.on_change and now - self.refused_since >= shortest
        self.timed_out = now - last > timeout or failing

    @property
    def _usual_wait(self) -> float:
        return max(self.interval or 0.0, self.arrival_interval)

    def is_fresh(self, now: float, traits: Traits) -> bool:
        """Whether its last sample was good and the next is not overdue, long before any timeout."""
        if self.value is None or self.refusal or self.gate.held:
            return False
        waited = now - (now if self.arrived_at is None else self.arrived_at)
        by_exception = traits.on_change or traits.sensor.timeout
        return bool(by_exception) or waited <= tuning.OVERDUE_SCAN * self._usual_wait

    def _hear(self, time: float, now: float) -> None:
        if self.heard:
            self.interval = _usual(self.interval, time - self.heard[-1])
        if self.arrived_at is not None and now > self.arrived_at:
            self.arrival_interval = _usual(self.arrival_interval, now - self.arrived_at)
        self.arrived_at = now
        self.heard.append(time)
        del self.heard[:-_REMEMBERED]
        self.refusal, self.refused_since = None, math.inf

    def _take_late(self, time: float, value: float, traits: Traits) -> list[Reading]:
        if time == self.time and not (traits.continuous or traits.every_sample):
            self.value = value  # it may switch twice within one tick of a coarse clock
        if time in self.heard:
            return []
        forgotten = len(self.heard) >= _REMEMBERED and time < self.heard[0]
        wild = traits.continuous and not self.gate.fits(
            time, value, self.variance, traits.allowance
        )
        if forgotten or wild:
            self.rejected += 1
            return []
        insort(self.heard, time)
        del self.heard[:-_REMEMBERED]
        reading = Reading(time, traits.tag, value, self.variance, value >= traits.top)
        return [] if traits.continuous and value == self.value else [reading]

    def _believe(self, time: float, value: float, held: bool, traits: Traits) -> list[Reading]:
        repeat, self.time, self.value = value == self.value, time, value
        # Between the top of the range and saturation, only a value that stands still is pinned.
        at_top = value >= traits.top and (value >= traits.saturation or repeat or self.pinned)
        self.pinned = at_top and traits.continuous
        due = time - self.passed_at >= tuning.REPEAT_INTERVAL * traits.reaction_time
        if traits.on_change or traits.every_sample or at_top:
            is_new = not held if traits.every_sample else due or not repeat or self.pinned
            self.rest, self.passed_at = Rest(), time if is_new else self.passed_at
            return [Reading(time, traits.tag, value, self.variance, value >= traits.top)] * is_new
        if repeat and held and not due:
            return []
        return self._follow_runs(time, value, held and repeat, due, traits)

    def _follow_runs(
        self, time: float, value: float, held: bool, due: bool, traits: Traits
    ) -> list[Reading]:
        """An unchanged value may come from a frozen sensor, so it is seldom passed on."""
        record, step = self.record, self.record.step
        repeats = record.take(time, value, traits)
        if record.step != step:
            self.variance = self.noise.to_use(traits.noise, record.step, traits.scale)
        sd, step = math.sqrt(self.variance), record.step
        if repeats:
            self.rest.weigh(time, record, min(sd, traits.noise or sd), held, traits)
        else:
            if self.rest.stuck:  # it is no usual run, but may have been a slower scan
                record.runs[-2].samples = tuning.FREEZE_REPEATS
            self.rest = Rest()
        bounds = (
            record.bounds(self.variance, held, traits) if step and not traits.analyser else None
        )
        # Noise rounds to the same step a few times running, and each time is a fresh draw.
        drawn = not repeats or (not (bounds or held) and (repeats + 1) * sd <= 4 * step)
        if drawn or due:
            self.passed_at = time
        holding = repeats and traits.analyser and not traits.sensor.resolution  # its last result
        if holding or not (drawn or due) or self.rest.evidence > tuning.FREEZE_SUSPECTED:
            return []
        variance = self.variance + (0.0 if drawn else step**2 / 4)  # the same rounding error again
        return [Reading(time, traits.tag, value, variance, False, bounds)]


def _usual(usual: float | None, gap: float) -> float:
    """Quick to allow for longer gaps and slow to expect shorter ones. One outage teaches little."""
    usual = usual or gap
    share = 0.5 if gap > usual else 0.05
    return usual + share * (min(gap, tuning.MISSED_SCANS * usual) - usual)
