"""The bank of filters: rival mechanisms, each with its hypotheses of faults.

Bayes' theorem weighs the hypotheses within a mechanism, and the mechanisms against each other
(Nomen et al., equation 10). A mechanism's evidence is the logarithm of its Bayes factor against the
best one, so priors play no part in it.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.estimation.change import detect_change
from supervisor.estimation.filters.protocol import Filter, FilterError, Step
from supervisor.estimation.hypotheses import Gaussian, Hypothesis, begin_faults, posterior, pruned
from supervisor.model.state_space import Array, Change, FaultModes, StateSpace, amended

_REJECTED = tuning.EVIDENCE_FLOOR / 2
_MOST_LOST = 10.0  # in one update, so that no single reading rejects the leading mechanism for good
_MOST_REGAINED = 0.7  # or a rejected mechanism's wide spread would win just after every fault
_TRIAL = 16  # updates for which a rejected mechanism runs on before it may be restarted
_WIDER = 4.0  # times the variance, for a filter that is restarted
_JUMP = "a jump of the clock"


class Rival(NamedTuple):
    space: StateSpace
    filter: Filter
    prior: float
    shared: int
    """So many leading states mean the same in all rivals."""
    faults: FaultModes


class Mechanism(NamedTuple):
    """What the bank knows of one rival."""

    hypotheses: tuple[Hypothesis, ...]
    """Most likely first."""
    sums: tuple[float, ...]
    """Of the change detector, by channel."""
    innovations: tuple[float, ...]
    """The newest of each channel."""
    evidence: float = 0.0
    rejected_for: int = 0
    """Updates."""
    strayed_at: tuple[float, ...] = ()
    """The last few times that the readings fitted none of its hypotheses."""
    failed_at: float | None = None


class BankState(NamedTuple):
    time: float
    mechanisms: tuple[Mechanism, ...]

    @property
    def favoured(self) -> int:
        """The mechanism that the readings favour, whatever its prior."""
        return max(range(len(self.mechanisms)), key=lambda i: self.mechanisms[i].evidence)


class Bank:
    """It holds no estimate itself. Each method takes a state and returns the next."""

    def __init__(self, rivals: Sequence[Rival]) -> None:
        self._rivals = rivals
        zeros = (0.0,) * len(rivals[0].filter.innovations)
        firsts = (Hypothesis(0.0, rival.filter.save()) for rival in rivals)
        self.start = BankState(0.0, tuple(Mechanism((first,), zeros, zeros) for first in firsts))

    def probabilities(self, state: BankState) -> list[float]:
        pairs = zip(self._rivals, state.mechanisms, strict=True)
        weights = [rival.prior * math.exp(mechanism.evidence) for rival, mechanism in pairs]
        return [weight / sum(weights) for weight in weights]

    def posterior(self, state: BankState, index: int) -> list[Gaussian]:
        return posterior(self._rivals[index].filter, state.mechanisms[index].hypotheses)

    def update(
        self, state: BankState, steps: Sequence[Step], tries_faults: bool = True
    ) -> BankState:
        """Take every hypothesis through `steps`."""
        now, favoured = state.time + sum(step.dt for step in steps), state.favoured
        mechanisms, scores = list(state.mechanisms), [-math.inf] * len(state.mechanisms)
        for index, (rival, mechanism) in enumerate(zip(self._rivals, mechanisms, strict=True)):
            try:
                mechanisms[index], scores[index] = _advance(
                    rival, mechanism, steps, state.time, now, tries_faults
                )
            except FilterError:
                mechanisms[index] = mechanism._replace(failed_at=now)
        mechanisms = _weighed(mechanisms, scores, favoured)

        sound = [index for index, score in enumerate(scores) if score > -math.inf]
        best = max(sound, key=lambda index: mechanisms[index].evidence, default=None)
        before, after = state.mechanisms[favoured], mechanisms[favoured]
        surprised = before.hypotheses[0].modes != after.hypotheses[0].modes
        surprised |= before.strayed_at != after.strayed_at or favoured not in sound
        for index, mechanism in enumerate(mechanisms):
            strayed = mechanism.strayed_at != state.mechanisms[index].strayed_at
            retried = mechanism.rejected_for > _TRIAL and (surprised or strayed)
            if best is None:
                mechanisms[index] = _without_prediction(self._rivals[index], mechanism, steps[-1])
            elif index not in sound or retried:
                mechanisms[index] = self._restarted_from(mechanisms, best, index)
            # The best mechanism needed a fault hypothesis, so retry the rejected mechanisms.
            if retried and surprised:
                mechanisms[index] = mechanisms[index]._replace(evidence=_REJECTED)
        return BankState(now, tuple(mechanisms))

    def _restarted_from(self, mechanisms: list[Mechanism], best: int, index: int) -> Mechanism:
        """With the best mechanism's estimate of the vessel, and its own chemistry as filed.

        Its estimates were distorted by data that it cannot explain. Without a restart it would go
        on losing even after the real chemistry had turned into its own.
        """
        rival, source = self._rivals[index], self._rivals[best].filter
        source.load(mechanisms[best].hypotheses[0].saved)
        mean, covariance = rival.space.mean.copy(), rival.space.covariance.copy()
        shared = slice(rival.shared)
        mean[shared] = source.mean[shared]
        covariance[shared, shared] = _WIDER * source.covariance[shared, shared]
        return _restarted(rival, mechanisms[index], mean, covariance)._replace(rejected_for=1)

    def restart(self, state: BankState, index: int, mean: Array, covariance: Array) -> BankState:
        """One mechanism goes on from this Gaussian alone."""
        mechanisms = list(state.mechanisms)
        mechanisms[index] = _restarted(self._rivals[index], mechanisms[index], mean, covariance)
        return state._replace(mechanisms=tuple(mechanisms))

    def apply(
        self, state: BankState, name: str | None, changes: Callable[[int, Array], Sequence[Change]]
    ) -> BankState:
        """Amend every hypothesis by something that is known to have happened just now.

        `changes` is given a mechanism's index and its leader's mean. A fault has a `name`.
        """
        mechanisms = []
        for index, (rival, mechanism) in enumerate(
            zip(self._rivals, state.mechanisms, strict=True)
        ):
            filter_, hypotheses = rival.filter, []
            filter_.load(mechanism.hypotheses[0].saved)
            amendment = changes(index, filter_.mean)
            for old in pruned(mechanism.hypotheses)[0] if amendment else ():
                filter_.load(old.saved)
                filter_.reset(*amended(filter_.mean, filter_.covariance, amendment))
                # A switch that chatters is one fault, and not many.
                is_new = name and old.modes[-1:] != (name,)
                assumed = (
                    old.after(name, state.time) if name and is_new else (old.modes, old.onsets)
                )
                hypotheses.append(Hypothesis(old.log_weight, filter_.save(), *assumed))
            mechanisms.append(mechanism._replace(hypotheses=(*hypotheses,) or mechanism.hypotheses))
        return state._replace(mechanisms=tuple(mechanisms))

    def leap(self, state: BankState, gap: Step) -> BankState:
        """Cross a gap between steps. Perhaps only the clock did, and the batch is where it was."""
        mechanisms = []
        for rival, mechanism in zip(self._rivals, state.mechanisms, strict=True):
            filter_, hypotheses = rival.filter, []
            for old in pruned(mechanism.hypotheses)[0]:
                hypotheses.append(
                    Hypothesis(old.log_weight - 1, old.saved, *old.after(_JUMP, None))
                )
                filter_.load(old.saved)
                with suppress(FilterError):
                    filter_.step(*gap)
                    hypotheses.append(old._replace(saved=filter_.save()))
            mechanisms.append(mechanism._replace(hypotheses=pruned(hypotheses)[0]))
        return BankState(state.time + gap.dt, tuple(mechanisms))


def _advance(
    rival: Rival,
    mechanism: Mechanism,
    steps: Sequence[Step],
    start: float,
    end: float,
    tries_faults: bool,
) -> tuple[Mechanism, float]:
    """The mechanism at `end`, and its log-likelihood. Raises FilterError if its leader fails."""
    filter_, faults, leader, begun = rival.filter, rival.faults, mechanism.hypotheses[0], {}
    if tries_faults and end > start and not mechanism.rejected_for:
        filter_.load(leader.saved)
        modes = faults.ahead(filter_.mean, steps[0].inputs, start, end - start, bool(leader.onsets))
        ageing = min((end - start) / faults.reaction_time, 1.0) / tuning.FAULT_MEMORY
        begun = begin_faults(filter_, mechanism.hypotheses, modes, start, ageing)
    sums, newest, strayed, stepped = [*mechanism.sums], mechanism.innovations, False, []
    for old in ({known.modes: known for known in mechanism.hypotheses} | begun).values():
        filter_.load(old.saved)
        log_weight = old.log_weight
        try:
            for dt, inputs, values, variances in steps:
                log_weight += filter_.step(dt, inputs, values, variances)
                if old is leader:
                    strayed |= detect_change(sums, filter_.innovations)
                    rows = zip(filter_.innovations, newest, variances, strict=True)
                    newest = tuple(new if read else last for new, last, read in rows)
        except FilterError:
            if old is leader:
                raise
            continue
        stepped.append(Hypothesis(log_weight, filter_.save(), old.modes, old.onsets))
    hypotheses, score = pruned(stepped, spared=begun)
    if hypotheses[0].modes != leader.modes:  # another hypothesis explains the readings
        sums, strayed = [0.0] * len(sums), False
    strayed_at = (*mechanism.strayed_at[-4:], end) if strayed else mechanism.strayed_at
    return Mechanism(
        hypotheses,
        tuple(sums),
        newest,
        mechanism.evidence,
        mechanism.rejected_for,
        strayed_at,
        mechanism.failed_at,
    ), score


def _weighed(mechanisms: list[Mechanism], scores: list[float], favoured: int) -> list[Mechanism]:
    """With each log-likelihood in `scores` added to the evidence."""
    reference = scores[favoured] if scores[favoured] > -math.inf else max(scores)
    if reference == -math.inf:
        return mechanisms
    totals = [
        mechanism.evidence
        + max(
            min(score - reference, _MOST_REGAINED if mechanism.rejected_for else _MOST_LOST),
            -_MOST_LOST,
        )
        for mechanism, score in zip(mechanisms, scores, strict=True)
    ]
    return [
        mechanism._replace(
            evidence=max(total - max(totals), tuning.EVIDENCE_FLOOR),
            rejected_for=mechanism.rejected_for + 1 if total - max(totals) < _REJECTED else 0,
        )
        for mechanism, total in zip(mechanisms, totals, strict=True)
    ]


def _restarted(rival: Rival, mechanism: Mechanism, mean: Array, covariance: Array) -> Mechanism:
    leader = mechanism.hypotheses[0]
    rival.filter.load(leader.saved)  # a sampling filter keeps its source of randomness there
    rival.filter.reset(mean.copy(), covariance)
    only = leader._replace(log_weight=0.0, saved=rival.filter.save())
    return mechanism._replace(hypotheses=(only,), sums=(0.0,) * len(mechanism.sums))


def _without_prediction(rival: Rival, mechanism: Mechanism, step: Step) -> Mechanism:
    """When every filter has failed, each at least follows the readings."""
    filter_, space = rival.filter, rival.space
    filter_.load(mechanism.hypotheses[0].saved)
    widened = filter_.covariance + _WIDER * np.diag(space.covariance.diagonal())
    try:
        filter_.reset(filter_.mean.copy(), widened)
        filter_.step(*step._replace(dt=0.0))
        return _restarted(rival, mechanism, filter_.mean.copy(), filter_.covariance.copy())
    except FilterError:
        return _restarted(rival, mechanism, space.mean, space.covariance)
