"""The forecast across all mechanisms and faults: what to expect, and what is still plausible."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from policies import Plan
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.estimation.estimate import Belief
from supervisor.forecast import urgency
from supervisor.forecast.futures import Futures, Legs
from supervisor.forecast.rollout import Rollout
from supervisor.forecast.tail import Tail
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Leg, Progress, Recipe
from supervisor.model.state_space import Change, amended


class Figures(NamedTuple):
    peak: float
    limit_probability: float
    time_to_no_return: float | None
    needs_repair: bool
    """The time to no return is that by which lost cooling must be back."""
    mtsr: float
    time_to_maximum_rate: float | None
    likely: bool
    """Some mechanism that the data leave plausible expects the batch to come within the margin."""
    time_to_limit: float | None
    """Despite a full recovery from now on; None if that may yet hold the batch."""
    failed: bool
    peak_pressure: float | None = None
    first_limit: str | None = None
    """`temperature` or `pressure`; None where only the first can be forecast."""
    uncooled: float = 0.0
    """As `mtsr`, but on the scale of whichever limit comes first."""

    @property
    def threatening(self) -> bool:
        """A plausible mechanism expects to reach a limit, or that is more likely than not."""
        return self.time_to_no_return is not None or self.limit_probability >= 0.5

    def after(self, seconds: float) -> "Figures":
        """With the times counted down."""

        def left(time: float | None) -> float | None:
            return None if time is None else max(time - seconds, 0.0)

        return self._replace(
            time_to_no_return=left(self.time_to_no_return),
            time_to_maximum_rate=left(self.time_to_maximum_rate),
        )


class _Case(NamedTuple):
    """One hypothesis of one mechanism."""

    tail: Tail
    mechanism: int
    share: float
    """Of its mechanism."""
    probability: float
    plausibility: float
    age: float
    """Seconds since its latest upset began, or else since the batch did."""


class Outlook:
    """The futures of all hypotheses at one moment. It answers a policy's questions."""

    def __init__(
        self,
        reactor: Reactor,
        cases: list[_Case],
        guards_pressure: bool,
        wait: float,
        acting: bool,
        shift: float,
    ) -> None:
        self._cases, self._limit = cases, reactor.vessel.max_temperature
        self._target = self._limit - reactor.control.margin
        self._guards_pressure, self._wait, self._acting = guards_pressure, wait, acting
        self._shift = shift
        self._learning = tuning.LEARNING * reactor.reaction_time
        self._peaks: dict[Plan, float] = {}
        self._chances: dict[tuple[Plan, float], list[float]] = {}

    @property
    def _failed(self) -> bool:
        return any(case.tail.futures.failed for case in self._cases)

    def worst_peak(self, plan: Plan) -> float:
        if plan not in self._peaks:
            cases = [case for case in self._cases if case.tail.threatened] or self._cases
            peaks = (c.tail.worst_peak(plan, tuning.TOLERATED_RISK / c.plausibility) for c in cases)
            self._peaks[plan] = max(peaks)
        return (
            math.inf
            if self._failed or self._peaks[plan] >= self._limit
            else self._peaks[plan] - self._shift
        )

    def chance(self, plan: Plan) -> float:
        return self._plausibly(plan, self._target)

    def chance_of_loss(self, plan: Plan) -> float:
        return self._plausibly(plan, self._limit)

    def _plausibly(self, plan: Plan, temperature: float) -> float:
        chances = self._by_case(plan, temperature)
        return 1.0 if self._failed else _weighted(chances, [c.plausibility for c in self._cases])

    def _by_case(self, plan: Plan, temperature: float) -> list[float]:
        if (key := (plan, temperature)) not in self._chances:
            roughly = math.isinf(plan.hold)  # only the waits are compared with one another
            self._chances[key] = [c.tail.chance(plan, temperature, roughly) for c in self._cases]
        return self._chances[key]

    def plausible_tails(self) -> list[Tail]:
        """The most probable hypothesis comes first."""
        leader, *others = sorted(self._cases, key=lambda case: -case.probability)
        return [leader.tail, *(c.tail for c in others if c.plausibility >= tuning.PLAUSIBLE)]

    def hottest(self, plan: Plan) -> float:
        """The highest peak that any hypothesis expects, on the scale of the highest limit."""
        return max(case.tail.futures.expected(plan).peak for case in self._cases)

    def no_return_with(self, cooling: float) -> float | None:
        """The earliest point of no return, were only this share of the heat transfer left."""
        cases = (c for c in self._cases if c.plausibility >= tuning.PLAUSIBLE)
        times = (case.tail.futures.with_cooling(cooling).time_to_no_return({}) for case in cases)
        return min((time for time in times if time is not None), default=None)

    def why_cool(self, stop_feed: bool = False) -> str:
        return urgency.why_cool(self, self._wait, self.patience, stop_feed)

    def why_stop_feed(self) -> str:
        return urgency.why_stop_feed(self, self._wait, self.patience)

    @cached_property
    def patience(self) -> float:
        """1 for a threat that has only just arisen, falling to 0 as readings come in.

        Just after the start or a fault, the estimate is uncertain only for lack of readings.
        Acting on its tail then would disturb many good batches that a short wait would clear.
        """
        if self._acting:
            return 0.0
        pairs = zip(self._cases, self._by_case(Plan(), self._target), strict=True)
        threats = [case.plausibility * (chance + tuning.IGNORED) for case, chance in pairs]
        return _weighted([max(1 - case.age / self._learning, 0.0) for case in self._cases], threats)

    def _likely(self) -> bool:
        chances = dict.fromkeys((case.mechanism for case in self._cases), 0.0)
        for case, chance in zip(self._cases, self._by_case(Plan(), self._target), strict=True):
            if case.plausibility >= tuning.PLAUSIBLE * case.share:
                chances[case.mechanism] += case.share * chance
        return max(chances.values()) >= tuning.LIKELY

    def summarise(self, repair: Mapping[int, float]) -> Figures:
        """`repair` holds the states of healthy cooling, if it is lost."""
        cases, limit = self._cases, self._limit
        # A mechanism is represented by its most likely hypothesis, which comes first.
        firsts = {case.mechanism: case for case in reversed(cases)}.values()
        leader = max(firsts, key=lambda case: case.probability / case.share)
        representatives = [
            c for c in firsts if c.plausibility >= tuning.PLAUSIBLE * c.share or c is leader
        ]

        def earliest(repair: Mapping[int, float]) -> float | None:
            threatened = (c.tail.futures for c in representatives if c.tail.threatened)
            times = (futures.time_to_no_return(repair) for futures in threatened)
            return min((time for time in times if time is not None), default=None)

        no_return, time_to_limit = earliest({}), None
        if no_return == 0 and self.chance_of_loss(Plan(hold=0)) >= tuning.BEYOND_RECOVERY:
            full_recovery = leader.tail.futures.expected(Plan(hold=0))
            time_to_limit = full_recovery.time if full_recovery.peak >= limit else None
        needs_repair = no_return == 0 and bool(repair)
        paths = [c.tail.futures.expected(Plan(), beyond_limit=True) for c in representatives]
        weights = [case.probability / case.share for case in representatives]
        chances = self._by_case(Plan(), limit)
        hottest = max(
            (c.tail.futures.without_cooling() for c in representatives), key=lambda p: p.peak
        )
        return Figures(
            peak=_weighted([path.hottest for path in paths], weights),
            limit_probability=_weighted(chances, [case.probability for case in cases]),
            time_to_no_return=earliest(repair) if needs_repair else no_return,
            needs_repair=needs_repair,
            mtsr=hottest.hottest,
            time_to_maximum_rate=hottest.top_rate_time,
            likely=self._likely(),
            time_to_limit=time_to_limit,
            failed=self._failed,
            peak_pressure=_weighted([path.pressure for path in paths], weights) or None,
            first_limit=self._first_limit(representatives) if self._guards_pressure else None,
            uncooled=hottest.peak,
        )

    def _first_limit(self, cases: list[_Case]) -> str:
        """By the path that reaches a limit soonest, or else comes nearest to one."""
        paths = (case.tail.futures.expected(Plan()) for case in cases)
        worst = max(paths, key=lambda path: (min(path.peak, self._limit), -path.time))
        return "pressure" if worst.by_pressure else "temperature"


def _upset_since(onsets: Sequence[float], gap: float) -> float:
    """The first of the latest run of faults, or else the start of the batch."""
    *earlier, since = onsets or (0.0,)
    while earlier and since - earlier[-1] < gap:
        since = earlier.pop()
    return since


def _weighted(values: list[float], weights: list[float]) -> float:
    return sum(v * w for v, w in zip(values, weights, strict=True)) / sum(weights)


class Predictor:
    def __init__(self, reactor: Reactor, models: Sequence[ReactorModel], recipe: Recipe) -> None:
        self._reactor, self._models, self._recipe = reactor, models, recipe
        self._rollouts = [Rollout(model, reactor.reaction_time) for model in models]

    def outlook(
        self,
        beliefs: Sequence[Belief],
        progress: Progress,
        known: Sequence[Change] = (),
        now: float = 0.0,
        wait: float = 0.0,
        acting: bool = False,
    ) -> Outlook:
        """`known` amends every hypothesis, and `now` is the batch time.

        `wait` is the delay that a recovery must afford, if over the reaction time.
        """
        reactor, legs, cases = self._reactor, self._legs_from(progress), []
        target = reactor.vessel.max_temperature - reactor.control.margin
        wait = max(wait, reactor.reaction_time)
        total = sum(math.exp(belief.evidence) for belief in beliefs)
        for index, (hypotheses, probability, evidence) in enumerate(beliefs):
            # Only the data may rule a dangerous mechanism out. A small prior may not.
            plausibility = max(probability, math.exp(evidence) / total)
            for share, mean, covariance, onsets, _ in hypotheses:
                if share > tuning.LEAST_SHARE and share * plausibility > tuning.IGNORED:
                    model, rollout = self._models[index], self._rollouts[index]
                    futures = Futures(
                        reactor, model, rollout, *amended(mean, covariance, known), legs
                    )
                    tail = Tail(futures, target, wait)
                    age = now - _upset_since(onsets, tuning.SAME_UPSET * reactor.reaction_time)
                    weights = share, share * probability, share * plausibility
                    cases.append(_Case(tail, index, *weights, age))
        return Outlook(reactor, cases, bool(self._models[0].hazard), wait, acting, progress.shift)

    def _legs_from(self, progress: Progress) -> Legs:
        recipe, horizon = self._recipe, self._reactor.horizon
        coldest = self._reactor.jacket.min if self._reactor.jacket else None

        @cache
        def legs(plan: Plan) -> tuple[list[Leg], list[Leg]]:
            hold = min(plan.hold, horizon)
            held, reached = recipe.advance(progress, hold, plan.jacket_setpoint, plan.stop_feed)
            if plan.hold >= horizon:
                return held, []
            cap = coldest if plan.then_cool else plan.jacket_setpoint
            return held, recipe.ahead(reached, horizon, cap, stop_feed=True)

        return legs
