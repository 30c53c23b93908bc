"""The forecast across all mechanisms: what to expect, and the worst that is still plausible."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist
from typing import NamedTuple

from policies import Plan
from supervisor.config import Reactor
from supervisor.estimation.bank import REFUTED
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Leg, Progress, Recipe
from supervisor.model.state_space import Array
from supervisor.risk.futures import Futures, Legs
from supervisor.risk.rollout import Rollout

_TOLERATED_RISK = 0.005  # the tail of the posterior that the worst case leaves out
_LIKELY = 0.5
_WORTH_REPORTING = 0.01


class Belief(NamedTuple):
    mean: Array
    covariance: Array
    probability: float
    evidence: float
    """The logarithm of the Bayes factor against the best mechanism."""


@dataclass(frozen=True)
class Forecast:
    peak: float
    limit_probability: float
    time_to_no_return: float | None
    needs_repair: bool
    """The time to no return is that by which lost cooling must be back."""
    mtsr: float
    time_to_maximum_rate: float | None
    worst_peak: float
    likely: bool
    """Some mechanism that the data have not refuted expects the batch to reach the limit."""
    time_to_limit: float | None
    """Despite a full recovery from now on; None if that would hold the batch."""
    failed: bool


class _Case:
    """A plausible mechanism, with the adverse states that stand for its uncertainty."""

    def __init__(self, futures: Futures, belief: Belief, deviations: float, wait: float) -> None:
        self.futures, self.probability = futures, belief.probability
        self._deviations, self._wait = deviations, wait
        self.scores, self._ascent = futures.explore(Plan())
        self.worst_unchecked = max(
            futures.scores(futures.adverse([self._ascent, 0 * self._ascent], deviations), Plan())
        )

    @cached_property
    def adverse(self) -> Array:
        # What makes a recovery fail (a weak jacket, say) need not be what makes the recipe fail.
        recovering = self.futures.explore(Plan(hold=self._wait))[1]
        return self.futures.adverse([self._ascent, recovering], self._deviations)


class Outlook:
    """One moment's view ahead. It answers a policy's questions."""

    def __init__(self, reactor: Reactor, cases: list[_Case]) -> None:
        self._cases, self._limit = cases, reactor.vessel.max_temperature
        self._target = self._limit - reactor.control.margin
        self._answers = {Plan(): max(case.worst_unchecked for case in cases)}

    def worst_peak(self, plan: Plan) -> float:
        if plan not in self._answers:
            cases = [c for c in self._cases if c.worst_unchecked > self._target] or self._cases
            self._answers[plan] = max(max(c.futures.scores(c.adverse, plan)) for c in cases)
        failed = any(case.futures.failed for case in self._cases)
        return math.inf if failed or self._answers[plan] >= self._limit else self._answers[plan]

    def summarise(self, repair: Mapping[int, float]) -> Forecast:
        """`repair` holds the states of healthy cooling, if it is lost."""
        cases, limit = self._cases, self._limit
        leader = max(cases, key=lambda case: case.probability)
        weighty = [c for c in cases if c.probability >= _WORTH_REPORTING or c is leader]
        peaks = [c.futures.expected(Plan(), beyond_limit=True).peak for c in weighty]
        chances = [sum(score >= limit for score in c.scores) / len(c.scores) for c in cases]
        threatened = [case for case in cases if case.worst_unchecked >= limit]

        def earliest(repair: Mapping[int, float]) -> float | None:
            times = (case.futures.time_to_no_return(repair) for case in threatened)
            return min((time for time in times if time is not None), default=None)

        no_return = earliest({})
        last_stand = leader.futures.expected(Plan(hold=0)) if no_return == 0 else None
        needs_repair = no_return == 0 and bool(repair)
        adiabatic = [case.futures.without_cooling() for case in weighty]
        hottest = max(adiabatic, key=lambda path: path.peak)
        return Forecast(
            peak=_weighted(weighty, peaks),
            limit_probability=_weighted(cases, chances),
            time_to_no_return=earliest(repair) if needs_repair else no_return,
            needs_repair=needs_repair,
            mtsr=hottest.peak,
            time_to_maximum_rate=hottest.top_rate_time,
            worst_peak=self._answers[Plan()],
            likely=max(chances) >= _LIKELY,
            time_to_limit=last_stand.time if last_stand and last_stand.peak >= limit else None,
            failed=any(case.futures.failed for case in cases),
        )


def _weighted(cases: list[_Case], values: list[float]) -> float:
    total = sum(case.probability * value for case, value in zip(cases, values, strict=True))
    return total / sum(case.probability for case in cases)


class Forecaster:
    def __init__(self, reactor: Reactor, models: Sequence[ReactorModel], recipe: Recipe) -> None:
        self._reactor, self._models, self._recipe = reactor, models, recipe
        self._rollouts = [Rollout(model, reactor.reaction_time) for model in models]

    def look(self, beliefs: Sequence[Belief], progress: Progress, caution: float) -> Outlook:
        """`caution`, from 0 to 1, is how far into the posterior's tail the worst case reaches."""
        legs, cases = self._legs_from(progress), []
        for model, rollout, belief in zip(self._models, self._rollouts, beliefs, strict=True):
            # A small prior is an opinion. Only the data may rule a dangerous mechanism out.
            weight = max(belief.probability, math.exp(belief.evidence))
            if weight > math.exp(REFUTED):
                tail = min(_TOLERATED_RISK / weight, 0.5)
                futures = Futures(self._reactor, model, rollout, *belief[:2], legs)
                deviations = -caution * NormalDist().inv_cdf(tail)
                cases.append(_Case(futures, belief, deviations, self._reactor.reaction_time))
        return Outlook(self._reactor, cases)

    def _legs_from(self, progress: Progress) -> Legs:
        recipe, horizon = self._recipe, self._reactor.control.horizon
        coldest = self._reactor.jacket.min if self._reactor.jacket else None

        @cache
        def legs(plan: Plan) -> tuple[list[Leg], list[Leg]]:
            hold = min(plan.hold, horizon)
            held = recipe.ahead(progress, hold, plan.jacket_setpoint, plan.stop_feed)
            if plan.hold >= horizon:
                return held, []
            then = progress._replace(time=progress.time + hold)
            cap = coldest if plan.then_cool else plan.jacket_setpoint
            return held, recipe.ahead(then, horizon, cap, stop_feed=True)

        return legs
