"""One filter for each rival model, weighed by Bayes' theorem (Nomen et al., equation 10)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from supervisor.estimation.protocol import Filter, FilterError, Step
from supervisor.estimation.tracker import Tracker, TrackerMemory
from supervisor.model.state_space import Doubt, Explain, Explanation, Hazards, StateSpace

# Evidence is the logarithm of the Bayes factor against the best model, so priors play no part.
_REFUTED = -math.log(1000)
_WORTH_SUSPECTING = -5.0
_FLOOR = -12.0  # a loser sinks no further, so it can win again
_SECOND_CHANCE = -6.0
_MOST_A_STEP = 10.0  # no single reading takes a model from the lead to the floor
_MOST_REGAINED_A_STEP = 0.7  # else a loser's wide doubts would win it the moments after any fault
_COST_OF_SURPRISE = 4.0  # the improbability of the fault that a surprised model has to assume
_COST_OF_DOUBTING_ALL = 5.0
_STEPS_TO_PROVE_ITSELF = 30
_BORROWED_DOUBT = 4.0


class Rival(NamedTuple):
    space: StateSpace
    filter: Filter
    prior: float
    shared: int
    """So many leading states mean the same in all rivals."""
    doubt: Doubt
    explain: Explain
    hazards: Hazards | None = None


@dataclass(slots=True)
class Standing:
    evidence: float = 0.0
    refuted_steps: int = 0
    surprises: tuple[float, ...] = ()
    """When the last few were, on the bank's clock."""
    failed_at: float | None = None


class BankMemory(NamedTuple):
    time: float
    trackers: tuple[TrackerMemory, ...]
    standings: tuple[Standing, ...]


class Bank:
    def __init__(self, rivals: Sequence[Rival]) -> None:
        self._rivals = rivals
        self._priors = [rival.prior for rival in rivals]
        self.trackers = [Tracker(rival.filter, rival.hazards) for rival in rivals]
        self.standings = [Standing() for _ in rivals]
        self.time = 0.0
        self._rank()

    def step(self, step: Step) -> None:
        self.time += step.dt
        scores: list[float] = []
        troubled: dict[int, int | None] = {}
        for tracker, standing in zip(self.trackers, self.standings, strict=True):
            try:
                score, surprise = tracker.step(step, standing.evidence > _WORTH_SUSPECTING)
                if surprise is not None:
                    troubled[len(scores)] = surprise
            except FilterError:
                score, troubled[len(scores)] = -math.inf, None
            scores.append(score)
        best = self._weigh(scores)
        if troubled:
            sound = [index for index, score in enumerate(scores) if score > -math.inf]
            for index, surprise in troubled.items():
                self._mend(index, surprise, step, sound)
            best = max(standing.evidence for standing in self.standings)
        # A surprised model in front reopens the question: the chemistry may be what has changed.
        floor = _SECOND_CHANCE if self._front in troubled else _FLOOR
        for standing in self.standings:
            evidence = standing.evidence - best
            standing.evidence = evidence = evidence if evidence > floor else floor
            standing.refuted_steps = standing.refuted_steps + 1 if evidence < _REFUTED else 0
        self._rank()

    def _weigh(self, scores: list[float]) -> float:
        """Add each model's log-likelihood to its evidence, and return the best evidence."""
        par, best = scores[self._front], -math.inf
        if par == -math.inf and (par := max(scores)) == -math.inf:
            return 0.0
        for index, standing in enumerate(self.standings):
            gain = scores[index] - par
            most = _MOST_REGAINED_A_STEP if standing.refuted_steps else _MOST_A_STEP
            if not -_MOST_A_STEP < gain < most:
                gain = max(min(gain, most), -_MOST_A_STEP)
            standing.evidence += gain
            if standing.evidence > best:
                best = standing.evidence
        return best

    def _rank(self) -> None:
        evidence, weights = [], []
        for index, standing in enumerate(self.standings):
            evidence.append(standing.evidence)
            weights.append(self._priors[index] * math.exp(standing.evidence))
        total = sum(weights)
        self.probabilities = [weight / total for weight in weights]
        self.leader = weights.index(max(weights))
        """The most probable model."""
        self._front = evidence.index(0.0)
        """The one that the readings favour, whatever its prior."""

    def _mend(self, index: int, surprise: int | None, step: Step, sound: list[int]) -> None:
        """Deal with a filter that was surprised on a channel or, without one, that failed."""
        standing, tracker = self.standings[index], self.trackers[index]
        others = [i for i in sound if i != index]
        leader = max(others, key=lambda i: self.standings[i].evidence, default=None)
        if surprise is not None:
            standing.evidence -= _COST_OF_SURPRISE
            standing.surprises = (*standing.surprises[-4:], self.time)
            if leader is not None and standing.refuted_steps > _STEPS_TO_PROVE_ITSELF:
                return self._shadow(index, leader, surprise)
            try:
                return tracker.reconsider(surprise, self._explanations(index, surprise))
            except FilterError:
                pass
        standing.failed_at = self.time
        if leader is not None:
            return self._shadow(index, leader)
        return self._skip_prediction(index, step, tracker)

    def _explanations(self, index: int, channel: int) -> list[Explanation]:
        rival, (stray, span) = self._rivals[index], self.trackers[index].stray(channel)
        if self.standings[index].refuted_steps:  # a loser is not worth a close look
            self.standings[index].evidence -= _COST_OF_DOUBTING_ALL
            return [Explanation(0.0, rival.doubt(channel, stray, span))]
        return rival.explain(channel, stray, span)

    def _shadow(self, index: int, leader: int, channel: int = 0) -> None:
        """Restart a loser from the leader's view of the vessel, its own chemistry open again.

        Its estimates were bent to fit data that it cannot explain, so without this it would go on
        losing even after the chemistry had turned into its own.
        """
        rival, ahead = self._rivals[index], self.trackers[leader].filter
        shared = slice(rival.shared)
        mean, covariance = rival.space.mean.copy(), rival.space.covariance.copy()
        covariance += np.diag(_BORROWED_DOUBT * rival.doubt(channel, 0.0, 0.0))
        mean[shared] = ahead.mean[shared]
        covariance[shared, shared] = _BORROWED_DOUBT * ahead.covariance[shared, shared]
        self.trackers[index].restart(mean, covariance)
        self.standings[index].refuted_steps = 0

    def _skip_prediction(self, index: int, step: Step, tracker: Tracker) -> None:
        """With no sound filter left, at least follow the readings."""
        rival = self._rivals[index]
        tracker.recover()
        expected = rival.space.measure(tracker.filter.mean, step.inputs).full().ravel()
        try:
            for channel in np.flatnonzero(step.variances):
                stray = abs(step.values[channel] - expected[channel])
                tracker.widen(rival.doubt(int(channel), 2 * stray, 0.0))
            tracker.step(step._replace(dt=0.0))
        except FilterError:
            tracker.restart(rival.space.mean, rival.space.covariance)

    def save(self) -> BankMemory:
        trackers = tuple(tracker.save() for tracker in self.trackers)
        return BankMemory(self.time, trackers, tuple(map(replace, self.standings)))

    def load(self, memory: BankMemory) -> None:
        self.time, self.standings = memory.time, list(map(replace, memory.standings))
        for tracker, saved in zip(self.trackers, memory.trackers, strict=True):
            tracker.load(saved)
        self._rank()
