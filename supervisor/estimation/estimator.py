"""The stage that feeds the readings to the bank, at a fixed period and with the measured inputs.

It collects the readings of one period and gives the bank their mean. A sudden change in a reading
or in the jacket ends the period at once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.estimation.bank import Bank, BankState, Rival
from supervisor.estimation.drive import Drive, DriveMemory
from supervisor.estimation.estimate import Estimate
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Step
from supervisor.estimation.history import History, Update
from supervisor.estimation.readout import Readout
from supervisor.estimation.steps import averaged, with_reading
from supervisor.event import Event
from supervisor.inputs.state import Charge, PlantState
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import CAP, JACKET
from supervisor.model.state_space import Array, Change, amended
from supervisor.signals.readings import Reading
from supervisor.signals.traits import traits_of
from supervisor.stateful import Stateful

_AS_GOOD_AS_NOW = 0.02  # reaction times: a reading this late is not worth going back for
_SHORT_HISTORY = 2  # reaction times; enough where no sensor reports late by nature


@dataclass
class EstimatorMemory:
    charge: Charge | None
    history: History
    drive: DriveMemory
    time: float = 0.0
    """Seconds since the charge, at the end of `pending`."""
    pending: list[Step] = field(default_factory=list)
    """The steps that the bank has yet to take."""
    results: list[Reading] = field(default_factory=list)
    """From a laboratory. Each waits until the bank has passed its time, and is then put in its
    place, so that the estimate does not depend on when it arrived."""
    work_up: bool = False
    stirred: bool = True
    bank_stirred: bool = True
    """What the bank was last told of the stirrer."""
    last_values: dict[int, float] = field(default_factory=dict)
    """By channel, the newest reading that the bank has taken."""
    temperature_read: bool = False
    estimate: Estimate | None = None


class Estimator(Stateful[EstimatorMemory]):
    def __init__(self, reactor: Reactor, models: dict[str, ReactorModel]) -> None:
        self._reactor, self._models = reactor, list(models.values())
        self._bank = Bank([_rival(reactor, *row, seed) for seed, row in enumerate(models.items())])
        first, sensors = self._models[0], reactor.sensors
        self._drive = Drive(reactor, first.places)
        self._channels = {
            tag: channel
            for channel, tag in enumerate(first.channels)
            if not sensors[tag].measures.startswith("jacket_")  # those are inputs of the filters
        }
        self._readout = Readout(reactor, self._models, self._bank, self._channels)
        self._sudden = [tuning.SUDDEN * traits_of(reactor, tag).scale for tag in first.channels]
        self._outlets = [tag for tag, s in sensors.items() if s.measures == "condenser_outlet"]
        self._nothing = (0.0,) * len(first.channels)
        self._period = tuning.ESTIMATE_PERIOD * reactor.reaction_time
        slow = any(s.laboratory or s.measures in reactor.species for s in sensors.values())
        self._span = reactor.control.history if slow else _SHORT_HISTORY * reactor.reaction_time
        self._begin(None)

    def _begin(self, charge: Charge | None) -> None:
        history = History(self._span, self._bank.start)
        self._memory = EstimatorMemory(charge, history, self._drive.begin())

    def update(self, plant: PlantState) -> Estimate | None:
        """None between batches."""
        if plant.charge != self._memory.charge:
            self._begin(plant.charge)
        if not plant.charge:
            return None
        memory, began = self._memory, plant.charge.time
        before, now = memory.history.state, plant.time - began
        inputs = self._drive.follow(memory.drive, now, plant)
        memory.work_up = plant.work_up
        unused = self._collect(plant, began, inputs)
        if memory.estimate and memory.history.state is before:
            estimate = memory.estimate.at(now, plant.measured.jacket)
        else:
            self._run_pending()
            start = self._drive.start(memory.drive, plant, self._leader()[1])
            estimate = self._readout.read(memory.history.state, memory.drive.inputs, plant, start)
            memory.estimate = estimate._replace(beliefs=())
        if unused:
            return estimate._replace(events=[Event("reading_too_old", unused[-1], estimated=True)])
        return estimate

    def _collect(self, plant: PlantState, began: float, inputs: tuple[float, ...]) -> list[str]:
        """Go on to the plant's time. Returns the tags of readings that were too old to use."""
        memory, reaction_time, now = self._memory, self._reactor.reaction_time, plant.time - began
        moments: dict[float, list[Reading]] = {}
        for reading in self._with_condenser_duty(plant):
            if reading.sensor in self._channels and not -reaction_time < reading.time - began < 0:
                self._meet_first_reading(reading)
                if self._reactor.sensors[reading.sensor].laboratory:
                    memory.results.append(reading)
                elif not reading.at_least or self._expected(reading, inputs) < reading.value:
                    moments.setdefault(reading.time - began, []).append(reading)
        if switched := plant.measured.stirred != memory.stirred:
            self._run_pending()
            memory.stirred = plant.measured.stirred
        if plant.after_gap:
            self._run_pending()
            until = min([now, *(time for time in moments if time > memory.time + reaction_time)])
            gap = Step(until - memory.time, inputs, self._nothing, self._nothing)
            memory.history.restart(self._bank.leap(memory.history.state, gap))
            memory.time = until
        unused, recent = [], memory.time - _AS_GOOD_AS_NOW * reaction_time
        for taken, group in moments.items():
            if taken < max(recent, 0.0):
                unused += [r.sensor for r in group if not self._insert(taken, r)]
            else:
                self._step_to(taken, group, inputs)
        if now > memory.time + 1e-9 * reaction_time:
            self._step_to(now, [], inputs)
        if switched:
            self._run_pending()
        for result in [r for r in memory.results if r.time - began <= memory.history.state.time]:
            memory.results.remove(result)
            unused += [result.sensor] * (not self._insert(result.time - began, result))
        return unused

    def _step_to(self, time: float, readings: list[Reading], inputs: tuple[float, ...]) -> None:
        memory, values, variances = self._memory, [*self._nothing], [*self._nothing]
        first = memory.pending[0].inputs if memory.pending else inputs
        sudden = (
            max(abs(inputs[CAP] - first[CAP]), abs(inputs[JACKET] - first[JACKET])) > tuning.JUMP
        )
        for reading in readings:
            channel, value, variance = (
                self._channels[reading.sensor],
                reading.value,
                reading.variance,
            )
            if bounds := reading.bounds:
                if bounds.low < bounds.high:  # what it says depends on what the bank expects
                    if time > memory.time:
                        self._step_to(time, [], inputs)
                    self._run_pending()
                value, variance = bounds.nearest(self._expected(reading, inputs), variance)
            values[channel], variances[channel] = value, variance
            by_noise = tuning.NOISE_BAND * math.sqrt(2 * variance)
            change = abs(value - memory.last_values.get(channel, math.inf))
            sudden |= change > max(self._sudden[channel], by_noise)
        step = Step(max(time - memory.time, 0.0), inputs, tuple(values), tuple(variances))
        memory.time += step.dt
        if sudden:  # it is not averaged with the steps before it
            self._run_pending(step)
        else:
            memory.pending.append(step)
            # It ends with the step that comes nearest, or else a little later.
            if memory.time - memory.history.state.time + step.dt / 4 >= self._period:
                self._run_pending()

    def _run_pending(self, *last: Step) -> None:
        memory = self._memory
        if not (memory.pending or last):
            return
        for step in (*memory.pending, *last):
            memory.last_values |= {
                c: step.values[c] for c, read in enumerate(step.variances) if read
            }
        stirred = None if memory.stirred == memory.bank_stirred else memory.stirred
        memory.history.advance(
            self._run, Update([*averaged(memory.pending), *last], stirred, memory.work_up)
        )
        memory.pending, memory.bank_stirred = [], memory.stirred

    def _run(self, state: BankState, update: Update) -> BankState:
        if (stirred := update.stirred) is not None:
            state = self._bank.apply(
                state, "stirrer", lambda i, mean: _by_stirrer(self._models[i], mean, stirred)
            )
        if update.work_up:
            state = self._bank.apply(state, None, lambda i, _: _by_work_up(self._models[i]))
        return self._bank.update(state, update.steps, tries_faults=not update.work_up)

    def _insert(self, taken: float, reading: Reading) -> bool:
        """Put a late reading in its place. False if it is too old for that."""
        memory, late = (
            self._memory,
            (self._channels[reading.sensor], reading.value, reading.variance),
        )
        if taken > memory.history.state.time:
            memory.pending = with_reading(memory.pending, taken - memory.history.state.time, *late)
            return True
        return memory.history.insert(self._run, taken, *late)

    def _leader(self) -> tuple[ReactorModel, Array]:
        """The most probable mechanism, and the mean of its most likely hypothesis."""
        state = self._memory.history.state
        leader = int(np.argmax(self._bank.probabilities(state)))
        return self._models[leader], self._bank.posterior(state, leader)[0].mean

    def _expected(self, reading: Reading, inputs: tuple[float, ...]) -> float:
        model, mean = self._leader()
        return float(model.space.measure(mean, inputs)[self._channels[reading.sensor]])

    def _meet_first_reading(self, reading: Reading) -> None:
        """A batch that starts warmer or colder than its file says has no fault."""
        memory, thermometer = (
            self._memory,
            self._reactor.sensors[reading.sensor].measures == "temperature",
        )
        if memory.temperature_read or not thermometer or self._models[0].places.temperature is None:
            return
        memory.temperature_read = True
        if memory.time > self._reactor.reaction_time:
            return
        for index, model in enumerate(self._models):
            _, mean, covariance, *_ = self._bank.posterior(memory.history.state, index)[0]
            batch = model.places.temperature
            gap = reading.value - mean[batch]
            if abs(gap) > tuning.VERY_SURE * math.sqrt(covariance[batch, batch] + reading.variance):
                states = [*model.places.at_batch_temperature]
                mean[states] += gap
                covariance[np.ix_(states, states)] += 100 * reading.variance
                memory.history.restart(
                    self._bank.restart(memory.history.state, index, mean, covariance)
                )

    def _with_condenser_duty(self, plant: PlantState) -> Sequence[Reading]:
        """The readings, with the condenser's outlet thermometer standing for the duty it shows."""
        if not self._outlets:
            return plant.readings
        others = [reading for reading in plant.readings if reading.sensor not in self._outlets]
        newest = [reading for reading in plant.readings if reading.sensor in self._outlets][-1:]
        duty, condenser = plant.measured.condenser_duty, self._reactor.condenser
        if duty is None or not condenser:
            return others
        variance = (tuning.CONDENSER_ERROR / 2 * condenser.duty.value) ** 2
        return sorted([*others, *(Reading(r.time, r.sensor, duty, variance) for r in newest)])


def _rival(reactor: Reactor, name: str, model: ReactorModel, seed: int) -> Rival:
    mechanism, space = reactor.models[name], model.space
    filter_ = make_filter(mechanism.filter, space, mechanism.members, seed)
    feeds = zip(reactor.feeds.values(), model.places.feeds, strict=True)
    if idle := [Change.to(f.running, 0) for feed, f in feeds if feed.start and f.running]:
        filter_.reset(*amended(space.mean, space.covariance, idle))
    return Rival(space, filter_, reactor.priors[name], model.shared, model.faults)


def _by_stirrer(model: ReactorModel, mean: Array, stirred: bool) -> list[Change]:
    """The stirrer's tag shows a change in heat transfer long before the temperature can."""
    if (ua := model.places.heat_transfer) is None:
        return []
    now = mean.item(ua)
    stirring = min(now / tuning.UNSTIRRED, model.places.coldness(mean)) if stirred else now
    after = stirring if stirred else stirring * tuning.UNSTIRRED
    return [Change(ua, after - now, tuning.UNSTIRRED_SD * stirring)]


def _by_work_up(model: ReactorModel) -> list[Change]:
    """Heat and volume may change in any way, so the filters follow them and learn nothing else."""
    places = model.places
    free = [(places.temperature, tuning.WORK_UP_HEAT), (places.filling, tuning.TRANSFER)]
    return [Change(state, 0.0, sd) for state, sd in free if state is not None]
