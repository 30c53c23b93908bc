"""Feeds one batch's readings to the bank, at their own times and with the inputs as measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.estimation.bank import Bank, BankMemory, Rival
from supervisor.estimation.divergence import Gauge
from supervisor.estimation.drive import Drive, DriveMemory
from supervisor.estimation.estimate import Belief, Estimate, HeadSpace
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.history import History, HistoryMemory
from supervisor.event import Event
from supervisor.inputs.state import Charge, PlantState
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.state_space import Change, amended
from supervisor.signals.readings import Reading

_AS_GOOD_AS_NOW = 0.02  # reaction times: not worth going back for
_SURELY_COLDER = 1.0  # K by which the DCS's set point must be under the file's to count
_SHORT_HISTORY = 2  # reaction times; enough where no sensor reports late by nature


@dataclass
class EstimatorMemory:
    charge: Charge | None
    bank: BankMemory
    history: HistoryMemory
    drive: DriveMemory
    unread: set[int]
    stirred: bool
    innovations: dict[str, float]


def _follow_stirrer(models: Sequence[ReactorModel], bank: Bank, stirred: bool) -> None:
    """Its tag tells of a change in heat transfer long before the temperature can."""
    for model, mechanism in zip(models, bank.mechanisms, strict=True):
        if (ua := model.places.heat_transfer) is not None:
            now = float(mechanism.filter.mean[ua])
            sound = model.places.coldness(mechanism.filter.mean)
            stirring = min(now / tuning.UNSTIRRED, sound) if stirred else now
            to = stirring if stirred else stirring * tuning.UNSTIRRED
            mechanism.befall("stirrer", [Change(ua, to - now, tuning.UNSTIRRED_SD * stirring)])


class Estimator:
    def __init__(self, reactor: Reactor, models: dict[str, ReactorModel]) -> None:
        self._reactor, self.models = reactor, models
        rivals = []
        for seed, (name, model) in enumerate(self.models.items()):
            mechanism, space, prior = reactor.models[name], model.space, reactor.priors[name]
            filter_ = make_filter(mechanism.filter, space, mechanism.members, seed)
            feeds = zip(reactor.feeds.values(), model.places.feeds, strict=True)
            if idle := [Change.to(f.running, 0) for feed, f in feeds if feed.start and f.running]:
                filter_.reset(*amended(space.mean, space.covariance, idle))
            rivals.append(Rival(space, filter_, prior, model.shared, model.faults))
        self._filters = [rival.filter for rival in rivals]
        self.bank = Bank(rivals)
        self._gauge = Gauge(list(self.models.values()), self._filters)
        self._heads = [model.head_space for model in self.models.values() if model.head_space]
        first, sensors = next(iter(self.models.values())), reactor.sensors
        self._direct, self._places = first.direct, first.places
        self.drive = Drive(reactor, first.places)
        self._channels = {
            tag: channel
            for channel, tag in enumerate(first.channels)
            if not sensors[tag].measures.startswith("jacket_")  # those drive the filters
        }
        self._nothing = (0.0,) * len(first.channels)
        slow = any(s.laboratory or s.measures in reactor.species for s in sensors.values())
        span = reactor.control.history if slow else _SHORT_HISTORY * reactor.reaction_time
        # Not a method: that cycle would keep each finished batch in memory until a full collection.
        on_mark = partial(_follow_stirrer, list(self.models.values()), self.bank)
        self._history = History(self.bank, span, on_mark)
        self._start = self.bank.save()
        self._begin(None)

    def _begin(self, charge: Charge | None) -> None:
        self._charge = charge
        self.bank.load(self._start)
        self._history.forget()
        self._history.save().marks.clear()
        self._driven = self.drive.begin()
        self._unread = set(self._channels.values())
        self._stirred = True
        self.innovations: dict[str, float] = {}

    def update(self, plant: PlantState) -> Estimate | None:
        """None between batches."""
        if plant.charge != self._charge:
            self._begin(plant.charge)
        if not plant.charge:
            return None
        reactor, began, bank = self._reactor, plant.charge.time, self.bank
        readings = self._with_condenser_duty(plant)
        readings = [r for r in readings if not began - reactor.reaction_time < r.time < began]
        unused = self.advance(began, plant.time, readings, plant)
        present, course = (
            self._gauge.read(bank.probabilities, self._driven.inputs),
            self.drive.start(self._driven, plant, self._filters[bank.leader].mean),
        )
        recipe_jacket = present.recipe_jacket if reactor.setpoint else None
        if reactor.setpoint and not reactor.controller:  # a wrong set point is no recipe
            written = reactor.setpoint.at(course.progress.time)
            colder = present.recipe_jacket < written - _SURELY_COLDER
            recipe_jacket = present.recipe_jacket if colder else written
        leader, standing = bank.mechanisms[bank.leader], bank.standings[bank.leader]
        ua = list(self.models.values())[bank.leader].places.heat_transfer
        return Estimate(
            time=bank.time,
            present=present,
            recipe_jacket=recipe_jacket,
            setpoint=self._driven.inputs[0],
            start=course,
            probabilities=bank.probabilities,
            beliefs=self.beliefs,
            leader=bank.leader,
            modes=leader.leader.modes,
            ua=None if ua is None else float(leader.filter.mean[ua]),
            head_space=self._head_space(),
            innovations=self.innovations.copy(),
            strayed_at=standing.strayed_at,
            failed_at=standing.failed_at,
            events=[Event("reading_too_old", r.sensor, estimated=True) for r in unused[-1:]],
        )

    def _with_condenser_duty(self, plant: PlantState) -> Sequence[Reading]:
        """The readings, with the condenser's outlet thermometer standing for the duty it shows."""
        sensors, condenser = self._reactor.sensors, self._reactor.condenser
        outlets = [tag for tag, sensor in sensors.items() if sensor.measures == "condenser_outlet"]
        if not outlets:
            return plant.readings
        others = [reading for reading in plant.readings if reading.sensor not in outlets]
        newest = [reading for reading in plant.readings if reading.sensor in outlets][-1:]
        if (duty := plant.measured.condenser_duty) is None or not condenser:
            return others
        variance = (tuning.CONDENSER_ERROR / 2 * condenser.duty.value) ** 2
        return sorted([*others, *(Reading(r.time, r.sensor, duty, variance) for r in newest)])

    def advance(
        self, began: float, time: float, readings: Sequence[Reading], plant: PlantState
    ) -> list[Reading]:
        """Bring the estimate to `time`. Returns the readings that were too old to use."""
        if plant.measured.stirred != self._stirred:
            self._stirred = plant.measured.stirred
            self._history.mark(plant.measured.stirred)
        for reading in readings:
            if self._channels.get(reading.sensor) in self._unread:
                self._meet_first_reading(reading)
        bank, reaction_time = self.bank, self._reactor.reaction_time
        inputs = self.drive.follow(self._driven, time - began, plant)
        if plant.after_gap:
            until = min(
                [time, *(r.time for r in readings if r.time - began > bank.time + reaction_time)]
            )
            bank.leap(Step(until - began - bank.time, inputs, self._nothing, self._nothing))
            self._history.forget()
        recent = bank.time - _AS_GOOD_AS_NOW * reaction_time
        moments: dict[float, list[Reading]] = {}
        for reading in readings:
            if reading.sensor in self._channels and (
                not reading.at_least or self._expected(reading, inputs) < reading.value
            ):
                moments.setdefault(reading.time - began, []).append(reading)
        unused: list[Reading] = []
        for taken, group in moments.items():
            if taken < 0:
                unused += group
            elif taken < recent:
                unused += [r for r in group if not self._insert(taken, r)]
            else:
                self._step_to(taken, group, inputs)
        if time - began > bank.time + 1e-9 * reaction_time:
            self._step_to(time - began, [], inputs)
        return unused

    def _expected(self, reading: Reading, inputs: tuple[float, ...]) -> float:
        leader = self.bank.leader
        measure = list(self.models.values())[leader].space.measure
        return float(measure(self._filters[leader].mean, inputs)[self._channels[reading.sensor]])

    def _insert(self, taken: float, reading: Reading) -> bool:
        channel = self._channels[reading.sensor]
        return self._history.insert(taken, channel, reading.value, reading.variance)

    def _step_to(self, time: float, readings: list[Reading], inputs: tuple[float, ...]) -> None:
        channels, values, variances = self._channels, [*self._nothing], [*self._nothing]
        for reading in readings:
            channel = channels[reading.sensor]
            values[channel], variances[channel] = reading.value, reading.variance
            if reading.bounds:
                if time > self.bank.time:
                    self._step_to(time, [], inputs)
                nearest = reading.bounds.nearest(self._expected(reading, inputs), reading.variance)
                values[channel], variances[channel] = nearest
        dt = max(time - self.bank.time, 0.0)
        self._history.step(Step(dt, inputs, tuple(values), tuple(variances)))
        innovations = self.bank.mechanisms[self.bank.leader].innovations
        for reading in readings:
            self.innovations[reading.sensor] = innovations[channels[reading.sensor]]

    def _meet_first_reading(self, reading: Reading) -> None:
        """A batch that starts warmer or colder than its file says is no fault."""
        first, channel = self._direct, self._channels[reading.sensor]
        self._unread -= {c for c, states in enumerate(first) if set(states) & set(first[channel])}
        self._unread.discard(channel)
        if not first[channel] or self.bank.time > self._reactor.reaction_time:
            return
        for model, mechanism in zip(self.models.values(), self.bank.mechanisms, strict=True):
            mean, covariance = mechanism.filter.mean.copy(), mechanism.filter.covariance.copy()
            batch = model.places.temperature
            gap = reading.value - mean[batch]
            if abs(gap) > tuning.VERY_SURE * math.sqrt(covariance[batch, batch] + reading.variance):
                states = [*model.places.at_batch_temperature]
                mean[states] += gap
                covariance[np.ix_(states, states)] += 100 * reading.variance
                mechanism.restart(mean, covariance)
                self._history.checkpoint()

    def _head_space(self) -> HeadSpace:
        leader = self.bank.leader
        if not self._heads:
            return HeadSpace()
        pressure, boils, duty = self._heads[leader](
            self._filters[leader].mean, self._driven.inputs
        ).nonzeros()
        return HeadSpace(
            pressure, boils or None, duty if boils and self._reactor.condenser else None
        )

    def beliefs(self) -> list[Belief]:
        bank = self.bank
        rows = zip(bank.mechanisms, bank.probabilities, bank.standings, strict=True)
        return [Belief(mechanism.posterior(), p, rank.evidence) for mechanism, p, rank in rows]

    def save(self) -> EstimatorMemory:
        history, known = self._history.save(), (self._unread, self._stirred, self.innovations)
        return EstimatorMemory(self._charge, self.bank.save(), history, self._driven, *known)

    def load(self, memory: EstimatorMemory) -> None:
        self.bank.load(memory.bank)
        self._history.load(memory.history)
        self._driven = memory.drive
        self._charge, self._unread, self._stirred = memory.charge, memory.unread, memory.stirred
        self.innovations = memory.innovations
