"""Rival stories of what has happened to the plant, each a Gaussian branch of one filter.

The filter follows the likeliest branch, the leader, at every step. The branches catch up once a
round, on a digest of its steps, so their cost does not grow with the sampling rate.

Each round also begins each of the model's hazards afresh from the leader, and merges it with the
branch in which that hazard began earlier. One branch thus stands for a fault at any past time.
This is Blom and Bar-Shalom's interacting multiple model filter, for faults that do not mend.
"""

import math
from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from supervisor.estimation.digest import digest
from supervisor.estimation.protocol import Filter, FilterError, Step
from supervisor.model.state_space import Array, Hazard, Hazards, amended

_MOST_BRANCHES = 12  # besides the leader's hazards
_RIVALS_THAT_MAY_END = 5
_LONGEST_ROUND = 4  # usual ones
_LOST = math.log(3e-4)
_LONGEST_STORY = 8
# A hazard gathers the chances of so many usual rounds at most, and beyond that only evidence.
# Otherwise a fault that leaves no trace would grow likely by age alone.
_ROUNDS_OF_SUSPICION = 80
_NOTICED = math.log(0.01)  # a fault is dated to when its branch last weighed less
_TRIFLE = 0.2  # of a hazard's usual size
_KEPT_OF_A_TRIFLE = 0.37  # or faults of no size would fill a branch, and crowd out a real one
_CLOSING_IN = 1.5  # log-likelihood a round
_LOG_WEIGHT = itemgetter(0)

Story = tuple[str, ...]


class Branch(NamedTuple):
    log_weight: float
    saved: Array
    story: Story = ()
    """The names of what has befallen it, oldest first."""
    onsets: tuple[float, ...] = ()
    """When its last few faults began."""


class Gaussian(NamedTuple):
    weight: float
    mean: Array
    covariance: Array
    onsets: tuple[float, ...] = ()


class MixtureMemory(NamedTuple):
    saved: Array
    branches: tuple[Branch, ...]
    steps: tuple[Step, ...]
    span: float


def continued(parent: Branch, name: str, onset: float | None) -> tuple[Story, tuple[float, ...]]:
    """The story and the onsets of a branch that grows from `parent`."""
    onsets = parent.onsets if onset is None else (*parent.onsets, onset)
    return (*parent.story, name)[-_LONGEST_STORY:], onsets[-_LONGEST_STORY:]


class Mixture:
    def __init__(self, filter_: Filter, hazards: Hazards | None) -> None:
        self._filter, self._hazards = filter_, hazards
        self._round = hazards.round if hazards else 0.0
        self._least_steps = hazards.least_steps if hazards else 0
        self.innovations: Sequence[float] = ()
        """Those of a branch that has just taken the lead."""
        self.closing_in = False
        """Whether a rival gained much on the leader in the round that has just ended."""
        self._begin_round((Branch(0.0, filter_.save()),))

    def _begin_round(self, branches: tuple[Branch, ...]) -> None:
        self.branches = branches
        """As they were when the round began, the leader first."""
        self.contested = len(branches) > 1 or self._hazards is not None
        """Whether `follow` must hear of the filter's steps."""
        self._steps: list[Step] = []
        self._span = 0.0

    def follow(self, step: Step, time: float, suspicious: bool, urgent: bool) -> float:
        """Note a step that the filter took up to `time`. Returns what the rivals add to its score.

        Only while `suspicious` are the hazards tried. `urgent` ends the round at once.
        """
        self._steps.append(step)
        self._span += step.dt
        drawn_out = 1 if len(self._steps) >= self._least_steps else _LONGEST_ROUND
        if not urgent and self._span < drawn_out * self._round:
            return 0.0
        leader, ahead = self.branches[0], self._filter.save()
        begun = self._begin_hazards(time) if suspicious and self._span else {}
        before = {branch.story: branch for branch in self.branches} | begun
        stepped, innovations = self._catch_up(list(before.values()), ahead)
        gains = [branch.log_weight - before[branch.story].log_weight for branch in stepped]
        self.closing_in = self._hazards is not None and max(gains) > _CLOSING_IN
        gain = self.adopt(stepped, spared=begun)
        if self.branches[0].story == leader.story:
            self._filter.load(ahead)
        else:
            self.innovations = innovations[self.branches[0].story]
        return gain

    def _begin_hazards(self, time: float) -> dict[Story, Branch]:
        if not (hazards := self._hazards):
            return {}
        (leader, *rivals), began = self.branches, time - self._span
        self._filter.load(leader.saved)
        ahead = hazards.ahead(self._filter.mean, self._steps[0].inputs, began, self._span)
        begun = self._begin(leader, ahead, began)
        # A fault may be over before it is the likeliest story.
        for rival in rivals[:_RIVALS_THAT_MAY_END]:
            self._filter.load(rival.saved)
            if endings := hazards.endings(self._filter.mean, self._span):
                begun |= self._begin(rival, endings, began)
        return begun

    def _begin(
        self, parent: Branch, hazards: Sequence[Hazard], began: float
    ) -> dict[Story, Branch]:
        """Let each hazard befall `parent`, and merge it with its earlier beginnings."""
        filter_, known, begun = self._filter, {b.story: b for b in self.branches}, {}
        ageing = min(self._span / self._round, _LONGEST_ROUND) / _ROUNDS_OF_SUSPICION
        filter_.load(parent.saved)
        start = filter_.mean.copy(), filter_.covariance.copy()
        for hazard in hazards:
            mean, covariance = amended(*start, hazard.changes)
            log_weight, onset = parent.log_weight + math.log(hazard.chance), began
            story = continued(parent, hazard.name, None)[0]
            if earlier := known.get(story):
                filter_.load(earlier.saved)
                odds = math.exp(earlier.log_weight - log_weight)
                if not hazard.may_be_slight and _is_trifle(hazard, start[0], filter_.mean):
                    odds *= _KEPT_OF_A_TRIFLE
                odds -= min(odds * ageing, 1.0)
                fresh, gap = 1 / (1 + odds), mean - filter_.mean
                covariance += (1 - fresh) * gap[:, None] * gap
                covariance = fresh * covariance + (1 - fresh) * filter_.covariance
                mean, log_weight = filter_.mean + fresh * gap, log_weight + math.log1p(odds)
                if hazard.is_fault and earlier.log_weight > _NOTICED:
                    onset = earlier.onsets[-1]
            filter_.reset(mean, covariance)
            told = continued(parent, hazard.name, onset if hazard.is_fault else None)
            begun[story] = Branch(log_weight, filter_.save(), *told)
        return begun

    def _catch_up(
        self, branches: Sequence[Branch], ahead: Array
    ) -> tuple[list[Branch], dict[Story, Sequence[float]]]:
        """The branches now, and the innovations of each. `ahead` is the filter after the steps.

        The leader takes the digest too, since rivals must be judged on the same readings.
        """
        filter_, alone = self._filter, [branches[0]._replace(saved=ahead)]
        if len(branches) == 1 or not self._steps:
            return [*alone, *branches[1:]], {}
        stepped: list[Branch] = []
        steps, innovations, par = digest(self._steps), {}, 0.0
        for log_weight, saved, story, onsets in branches:
            filter_.load(saved)
            score, seen = 0.0, self.innovations
            try:
                for dt, inputs, values, variances in steps:
                    score += filter_.step(dt, inputs, values, variances)
                    seen = filter_.innovations if any(variances) else seen
            except FilterError:
                if not stepped:
                    return alone, {}
                continue
            par = par if stepped else score
            stepped.append(Branch(log_weight + score - par, filter_.save(), story, onsets))
            innovations[story] = seen
        return stepped, innovations

    def adopt(self, branches: Sequence[Branch], spared: Collection[Story] = ()) -> float:
        """Begin a round with the likely ones, normalised. Returns the log of their total weight."""
        if not branches:
            raise FilterError("no explanation of the readings can be computed")
        ranked = sorted(branches, key=_LOG_WEIGHT, reverse=True)
        best = ranked[0].log_weight
        kept = [
            branch
            for rank, branch in enumerate(ranked)
            if branch.story in spared or (rank < _MOST_BRANCHES and branch[0] - best > _LOST)
        ]
        total = _log_of_total(kept)
        self._begin_round(tuple(_normalised(kept, total)))
        self._filter.load(kept[0].saved)
        return total

    def present(self, least: float) -> list[Branch]:
        """The leader, and the branches that weigh at least `least`, as they are at this step."""
        leader, *rivals = self.branches
        weighty = [rival for rival in rivals if rival.log_weight > math.log(least)]
        ahead = self._filter.save()
        found = [leader._replace(saved=ahead), *self._catch_up([leader, *weighty], ahead)[0][1:]]
        self._filter.load(ahead)
        return _normalised(found, _log_of_total(found))

    def gaussians(self, branches: Sequence[Branch]) -> list[Gaussian]:
        filter_, ahead, found = self._filter, self._filter.save(), []
        for log_weight, saved, _, onsets in sorted(branches, key=_LOG_WEIGHT, reverse=True):
            filter_.load(saved)
            moments = filter_.mean.copy(), filter_.covariance.copy()
            found.append(Gaussian(math.exp(log_weight), *moments, onsets))
        filter_.load(ahead)
        return found

    def save(self) -> MixtureMemory:
        return MixtureMemory(self._filter.save(), self.branches, tuple(self._steps), self._span)

    def load(self, memory: MixtureMemory) -> None:
        self._begin_round(memory.branches)
        self._filter.load(memory.saved)
        self._steps, self._span = list(memory.steps), memory.span


def _log_of_total(branches: Sequence[Branch]) -> float:
    best = max(branches, key=_LOG_WEIGHT).log_weight
    return best + math.log(sum([math.exp(branch.log_weight - best) for branch in branches]))


def _normalised(branches: Sequence[Branch], total: float) -> list[Branch]:
    return [Branch(weight - total, saved, story, when) for weight, saved, story, when in branches]


def _is_trifle(hazard: Hazard, leader: Array, branch: Array) -> bool:
    state, add, sd, factor, source = hazard.changes[0]
    before = leader[state if source is None else source]
    usual = math.hypot((factor - 1) * before + add, sd)
    return bool(abs(branch[state] - before) < _TRIFLE * usual)


def merged(parts: Sequence[Gaussian]) -> tuple[Array, Array]:
    """The mean and covariance over all parts."""
    (_, mean, covariance, _), *others = parts
    if others:
        # From differences, so that what all branches know exactly stays exact.
        mean = mean + sum(part.weight * (part.mean - mean) for part in others)
        spreads = [w * (p + np.outer(x - mean, x - mean)) for w, x, p, _ in parts]
        covariance = np.sum(spreads, axis=0)
    return mean, covariance
