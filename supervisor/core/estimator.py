"""Feeds one batch's readings to the bank, at their own times and with the recipe's inputs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from supervisor.config import Reactor
from supervisor.core.status import Estimate
from supervisor.estimation.bank import Bank, BankMemory, Rival
from supervisor.estimation.family import make_filter
from supervisor.estimation.history import History, HistoryMemory
from supervisor.estimation.mixture import merged
from supervisor.estimation.protocol import Step
from supervisor.model.build import build_models
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import LONGEST_RAMP, SETPOINT, Leg, Progress, Recipe
from supervisor.model.state_space import Change
from supervisor.risk.divergence import Gauge, Present
from supervisor.risk.forecast import Belief
from supervisor.signals.readings import Reading

_AS_GOOD_AS_NOW = 0.02  # reaction times: not worth going back for
_SHORT_HISTORY = 2  # reaction times; enough where no sensor reports late by nature
_UNSTIRRED, _UNSTIRRED_SD = 0.4, 0.2  # share of the heat transfer that is left without a stirrer
_FILE_IS_WRONG = 3.0  # deviations between the first reading and the file's starting value


class Actuation(NamedTuple):
    """What the plant is doing about the supervisor's commands, as far as is known."""

    cap: float | None = None
    stop_feed: bool = False
    metered: tuple[float | None, ...] = ()
    stirred: bool = True


@dataclass
class EstimatorMemory:
    bank: BankMemory
    history: HistoryMemory
    progress: Progress
    unread: set[int]
    stirred: bool
    innovations: dict[str, float]


def _follow_stirrer(models: Sequence[ReactorModel], bank: Bank, stirred: bool) -> None:
    """Its tag tells of a change in heat transfer long before the temperature can."""
    for model, tracker in zip(models, bank.trackers, strict=True):
        if (wall := model.faults.heat_transfer) is not None:
            now = float(tracker.filter.mean[wall])
            stirring = min(now / _UNSTIRRED, 1.0) if stirred else now
            to = stirring if stirred else stirring * _UNSTIRRED
            tracker.befall("stirrer", [Change(wall, to - now, _UNSTIRRED_SD * stirring)])


def _held_constant(legs: list[Leg]) -> list[tuple[float, tuple[float, ...]]]:
    """Durations and inputs, with each ramp cut into stairs."""
    stretches = []
    for span, inputs, slope in legs:
        if not slope:
            stretches.append((span, inputs))
            continue
        pieces = math.ceil(abs(slope) * span / LONGEST_RAMP)
        for piece in range(pieces):
            halfway = inputs[SETPOINT] + slope * span * (piece + 0.5) / pieces
            stretches.append((span / pieces, (halfway, *inputs[SETPOINT + 1 :])))
    return stretches


class Estimator:
    def __init__(self, reactor: Reactor, recipe: Recipe) -> None:
        self._reactor, self._recipe = reactor, recipe
        self.models = build_models(reactor)
        rivals = []
        for seed, (name, model) in enumerate(self.models.items()):
            mechanism, space, prior = reactor.models[name], model.space, reactor.priors[name]
            filter_ = make_filter(mechanism.filter, space, mechanism.members, seed)
            doubts = model.doubt, model.explain, model.hazards
            rivals.append(Rival(space, filter_, prior, model.shared, *doubts))
        self._filters = [rival.filter for rival in rivals]
        self.bank = Bank(rivals)
        self._gauge = Gauge(list(self.models.values()), self._filters)
        self._tags = next(iter(self.models.values())).channels
        self._direct = next(iter(self.models.values())).direct
        self._channels = {tag: channel for channel, tag in enumerate(self._tags)}
        sensors = reactor.sensors
        self._plain = {tag for tag in self._tags if sensors[tag].measures != "jacket_setpoint"}
        """Their readings need no second thought, unless they are pinned."""
        self._as_good_as_now = _AS_GOOD_AS_NOW * reactor.reaction_time
        self._nothing = (0.0,) * len(self._tags)
        slow = any(s.laboratory or s.measures in reactor.species for s in sensors.values())
        span = reactor.control.history if slow else _SHORT_HISTORY * reactor.reaction_time
        # Not a method: that cycle would keep each finished batch in memory until a full collection.
        on_mark = partial(_follow_stirrer, list(self.models.values()), self.bank)
        self._history = History(self.bank, span, on_mark)
        self._unread = set(self._channels.values())
        self._stirred = True
        self.progress = recipe.start
        self.innovations: dict[str, float] = {}

    def advance(
        self, began: float, time: float, readings: Sequence[Reading], actuation: Actuation
    ) -> list[Reading]:
        """Bring the estimate to `time`. Returns the readings that were too old to use."""
        if actuation.metered:
            self.progress = self.progress._replace(metered=actuation.metered)
        if actuation.stirred != self._stirred:
            self._stirred = actuation.stirred
            self._history.mark(actuation.stirred)
        recent = self.progress.time - self._as_good_as_now
        moments: dict[float, list[Reading]] = {}
        for reading in readings:
            plain = reading.sensor in self._plain and not reading.at_least
            if plain or self._is_news(reading, actuation):
                moments.setdefault(reading.time - began, []).append(reading)
        unused: list[Reading] = []
        for taken, group in moments.items():
            if taken < 0:
                unused += group
            elif taken < recent and self._has_begun(group):
                unused += [r for r in group if not self._insert(taken, r)]
            else:
                self._step_to(taken, group, actuation)
        if time - began > self.progress.time:
            self._step_to(time - began, [], actuation)
        return unused

    def retract(self, tags: Sequence[str], since: float) -> None:
        """Undo what these sensors have said after `since`, on the batch's clock."""
        self._history.retract([self._channels[tag] for tag in tags], since)

    def _has_begun(self, readings: list[Reading]) -> bool:
        """False for a thermometer's first word, which may have to replace the file's value."""
        channels = (self._channels[reading.sensor] for reading in readings)
        return self.progress.time > self._reactor.reaction_time or not any(
            channel in self._unread and self._direct[channel] for channel in channels
        )

    def _is_news(self, reading: Reading, actuation: Actuation) -> bool:
        if reading.sensor not in self._channels:
            return False
        if self._reactor.sensors[reading.sensor].measures == "jacket_setpoint":
            return actuation.cap is None  # under an override the read-back is the input itself
        channel = self._channels[reading.sensor]
        return not reading.at_least or self._expected(channel, actuation) < reading.value

    def _expected(self, channel: int, actuation: Actuation) -> float:
        leader = self.bank.leader
        space = list(self.models.values())[leader].space
        return float(space.measure(self._filters[leader].mean, self._inputs(actuation))[channel])

    def _insert(self, taken: float, reading: Reading) -> bool:
        channel = self._channels[reading.sensor]
        return self._history.insert(taken, channel, reading.value, reading.variance)

    def _inputs(self, actuation: Actuation) -> tuple[float, ...]:
        return self._recipe.inputs(self.progress, actuation.cap, actuation.stop_feed)

    def _step_to(self, time: float, readings: list[Reading], actuation: Actuation) -> None:
        channels, values, variances = self._channels, [*self._nothing], [*self._nothing]
        for reading in readings:
            channel = channels[reading.sensor]
            values[channel], variances[channel] = reading.value, reading.variance
            if reading.bounds:
                if time > self.progress.time:
                    self._step_to(time, [], actuation)
                expected = self._expected(channel, actuation)
                nearest = reading.bounds.nearest(expected, reading.variance)
                values[channel], variances[channel] = nearest
            if channel in self._unread:
                self._meet_first_reading(channel, reading)
        legs, self.progress = self._recipe.follow(
            self.progress, time, actuation.cap, actuation.stop_feed
        )
        stretches = _held_constant(legs) or [(0.0, self._inputs(actuation))]
        dt, inputs = stretches.pop()
        for stretch in stretches:
            self._history.step(Step(*stretch, self._nothing, self._nothing))
        self._history.step(Step(dt, inputs, tuple(values), tuple(variances)))
        innovations = self.bank.trackers[self.bank.leader].innovations
        for reading in readings:
            self.innovations[reading.sensor] = innovations[channels[reading.sensor]]

    def _meet_first_reading(self, channel: int, reading: Reading) -> None:
        """A batch that starts warmer or colder than its file says is no surprise."""
        first = self._direct
        self._unread -= {c for c, states in enumerate(first) if set(states) & set(first[channel])}
        self._unread.discard(channel)
        if not first[channel] or self.progress.time > self._reactor.reaction_time:
            return
        for model, tracker in zip(self.models.values(), self.bank.trackers, strict=True):
            states, mean = list(model.direct[channel]), tracker.filter.mean.copy()
            covariance = tracker.filter.covariance.copy()
            spread = math.sqrt(covariance[states[0], states[0]] + reading.variance)
            if abs(reading.value - mean[states[0]]) > _FILE_IS_WRONG * spread:
                mean[states] = reading.value
                covariance[np.ix_(states, states)] += 100 * reading.variance
                tracker.restart(mean, covariance)
                self._history.checkpoint()

    def present(self, probabilities: Sequence[float], actuation: Actuation) -> Present:
        return self._gauge.read(probabilities, self._inputs(actuation))

    def beliefs(self) -> list[Belief]:
        rows = zip(self.bank.trackers, self.bank.probabilities, self.bank.standings, strict=True)
        return [Belief(tracker.mixture(), p, standing.evidence) for tracker, p, standing in rows]

    def parameters(self, beliefs: Sequence[Belief]) -> dict[str, dict[str, Estimate]]:
        found: dict[str, dict[str, Estimate]] = {name: {} for name in self.models}
        for (name, model), belief in zip(self.models.items(), beliefs, strict=True):
            moments = merged(belief.branches)
            for parameter in model.parameters:
                if parameter.fitted:
                    ratio, sd = parameter.ratio(*moments)
                    nominal = parameter.nominal
                    found[name][parameter.key] = Estimate(ratio * nominal, sd * abs(nominal))
        return found

    def save(self) -> EstimatorMemory:
        history, known = self._history.memory, (self._unread, self._stirred, self.innovations)
        return EstimatorMemory(self.bank.save(), history, self.progress, *known)

    def load(self, memory: EstimatorMemory) -> None:
        self.bank.load(memory.bank)
        self._history.memory, self.progress = memory.history, memory.progress
        self._unread, self._stirred = memory.unread, memory.stirred
        self.innovations = memory.innovations
