"""Runs the signal checks. Only samples that pass them reach the guards and the models."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.sensors import LABELS, THERMOMETERS
from supervisor.event import Event, Name
from supervisor.model.packing import Blob
from supervisor.signals.channel import Channel
from supervisor.signals.checks import first_failed
from supervisor.signals.readings import Reading, Sample, SensorHealth
from supervisor.signals.stuck import Expectation
from supervisor.signals.traits import traits_of
from supervisor.signals.voting import Vote
from supervisor.stateful import Stateful
from supervisor.text import Words, joined


@dataclass
class ScreenMemory:
    channels: dict[str, Channel]
    votes: list[Vote]
    analysers: list[Blob] = field(default_factory=list)
    started: float | None = None


class Screen(Stateful[ScreenMemory]):
    """It lives as long as the supervisor. Its attributes describe the last call of `admit`."""

    def __init__(self, reactor: Reactor) -> None:
        tags = (tag for tag in reactor.sensors if tag not in reactor.labels)
        self._traits = {tag: traits_of(reactor, tag) for tag in tags}
        places: dict[tuple[str, float | None], list[str]] = {}
        for tag, sensor in reactor.sensors.items():
            if sensor.measures in THERMOMETERS and not sensor.laboratory:
                places.setdefault((sensor.measures, sensor.position), []).append(tag)
        self._groups = [tags for tags in places.values() if len(tags) > 1]
        self._in_batch = places.get(("temperature", None), [])
        self._in_jacket = places.get(("jacket_temperature", None), [])
        self._expectation = Expectation(reactor)
        self.analysers = []
        for stream in reactor.analysers:
            from supervisor.signals.analyser.stream import Analyser

            self.analysers.append(Analyser(reactor, stream))
        self._memory = ScreenMemory(
            {tag: Channel.new(traits) for tag, traits in self._traits.items()},
            [Vote() for _ in self._groups],
        )
        self.health: dict[str, SensorHealth] = {}
        self.values: dict[str, float] = {}
        """By tag, the values of the sensors that work."""
        self.events: list[Event] = []
        self.missing: list[str] = []
        """The tags with no usable value: failed, or still unheard of well after the start."""
        self.doubtful: list[str] = []
        """A tag for each quantity of which no sensor has a fresh, good value."""
        # The permit and the batch tag say nothing of the batch's state, and laboratories are slow.
        self._quantities: dict[tuple[str, str | None], list[str]] = {}
        for tag, sensor in reactor.sensors.items():
            if sensor.measures not in ("permit", "batch", *LABELS) and not sensor.laboratory:
                self._quantities.setdefault((sensor.measures, sensor.feed), []).append(tag)

    def admit(self, time: float, samples: Iterable[Sample]) -> list[Reading]:
        """The readings to believe, oldest first, each only once."""
        memory, channels, traits = self._memory, self._memory.channels, self._traits
        started = memory.started = time if memory.started is None else memory.started
        samples, readings = [sample for sample in samples if sample.sensor in traits], []
        with suppress(TypeError):  # a time that is no number, which its channel will refuse
            samples.sort(key=attrgetter("time"))
        for sample in samples:
            readings += channels[sample.sensor].take(sample, time, traits[sample.sensor])
        for tag, channel in channels.items():
            channel.watch_clock(time, started, traits[tag])
        self._expect_movement()
        for tags, vote in zip(self._groups, memory.votes, strict=True):
            self._vote(time, tags, vote, any(s.sensor in tags for s in samples))
            readings = [reading for reading in readings if reading.sensor not in vote.left_out]
            for place, reading in enumerate(readings if vote.added_variance else ()):
                if reading.sensor in tags:
                    readings[place] = reading._replace(
                        variance=reading.variance + vote.added_variance
                    )
        self._update_health(time)
        for analyser in self.analysers:
            readings = analyser.convert(time, readings)
            self.events += analyser.amend(time, self.health)
        self._list_doubts(time, started)
        return sorted(readings)

    def _list_doubts(self, time: float, started: float) -> None:
        health, channels, traits = self.health, self._memory.channels, self._traits
        self.values = {t: h.value for t, h in health.items() if h.working and h.value is not None}
        overdue = time - started > tuning.FIRST_TIMEOUT
        self.missing = [
            tag
            for tag, state in health.items()
            if not state.working or (overdue and channels[tag].value is None)
        ]
        self.doubtful = [
            tags[0]
            for tags in self._quantities.values()
            if not any(health[t].working and channels[t].is_fresh(time, traits[t]) for t in tags)
        ]

    def _expect_movement(self) -> None:
        channels = self._memory.channels
        for channel in (channels[tag] for tag in self._in_batch):
            if channel.time is not None and not channel.pinned and channel.record.resting:
                jackets = (channels[tag] for tag in self._in_jacket)
                jacket = next((c.value for c in jackets if not (c.timed_out or c.outvoted)), None)
                self._expectation.weigh(channel.rest, channel.time, channel.record, jacket)

    def _vote(self, time: float, tags: list[str], vote: Vote, is_new: bool) -> None:
        channels = {tag: self._memory.channels[tag] for tag in tags}
        heard = {t: c for t, c in channels.items() if c.value and not (c.timed_out or c.rest.stuck)}
        hottest = max((channel.value or 0.0 for channel in heard.values()), default=0.0)
        # "At least this hot" does not contradict a hotter reading.
        voters = {t: c for t, c in heard.items() if not c.pinned or c.value == hottest}
        if is_new or list(voters) != vote.voters:
            vote.hold(time, voters, self._traits)
        for tag, channel in channels.items():
            channel.outvoted = tag in vote.outvoted

    def _update_health(self, time: float) -> None:
        self.health = {}
        failed: dict[Name, list[Words]] = {}
        for tag, channel in self._memory.channels.items():
            check = first_failed(channel)
            seen = channel.record.runs[-1].since if channel.rest.stuck else channel.time
            age, reason = None if seen is None else time - seen, check.reason if check else None
            self.health[tag] = SensorHealth(channel.value, age, not check, channel.rejected, reason)
            if check:
                failed.setdefault(check.event, []).append(tag)
        if complaints := [vote.complaint for vote in self._memory.votes if vote.complaint]:
            failed["sensor_disagrees"] = complaints
        self.events = [Event(name, joined(details)) for name, details in failed.items()]

    def save(self) -> ScreenMemory:
        self._memory.analysers = [analyser.save() for analyser in self.analysers]
        return self._memory

    def take_over(self, memory: ScreenMemory) -> None:
        """From the screen of another recipe, which has the same thermometers."""
        own = self._memory
        own.channels |= {t: c for t, c in memory.channels.items() if t in own.channels}
        own.votes = memory.votes

    def load(self, memory: ScreenMemory) -> None:
        self._memory = memory
        for analyser, saved in zip(self.analysers, memory.analysers, strict=True):
            analyser.load(saved)
