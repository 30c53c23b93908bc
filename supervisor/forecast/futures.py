"""What one mechanism, with one Gaussian posterior, says will happen under a plan."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from copy import copy
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg.lapack import dpstrf

from policies import Plan
from supervisor import tuning
from supervisor.config import Reactor
from supervisor.forecast.rollout import Path, Rollout
from supervisor.model.head_space import RECENT
from supervisor.model.places import HeadPlaces
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Leg, between
from supervisor.model.state_space import Array, Change, amended

FAR_ABOVE_LIMIT = 500.0
"""Kelvin above the limit at which a reported peak stops being followed."""
_CAREFUL, _QUICK = 1.0, 8.0  # multiples of the model's step tolerance
_FAR_ENOUGH = 30  # reaction times: a run that spends its budget after so long has not failed
_OFF_THE_CHART = 100.0  # K above the limit
_LATENESS = 30.0  # K
_PROBE, _PROBE_AT_DESIGN_POINT = 0.6, 0.2  # deviations
_MOST_DIRECTIONS = 12

Legs = Callable[[Plan], tuple[list[Leg], list[Leg]]]
"""A plan's legs while it holds, and those of the recovery after it."""


class Futures:
    def __init__(
        self,
        reactor: Reactor,
        model: ReactorModel,
        rollout: Rollout,
        mean: Array,
        covariance: Array,
        legs: Legs,
    ) -> None:
        self._model, self._rollout, self._legs = model, rollout, legs
        self.limit, self._reaction_time = reactor.vessel.max_temperature, reactor.reaction_time
        # What matters is `ua` when the batch is hot, so the uncertainty is expressed in that.
        if (cold := model.places.thickening) and (ua := model.places.heat_transfer) is not None:
            mean, covariance = cold.when_hot(ua, mean, covariance)
        self._mean, self._covariance = _with_open_ends(model, mean, covariance)
        self._expected: dict[Plan, Path] = {}
        self.failed = not math.isfinite(mean.sum() + covariance.sum())

    def start(self, change: Array | float = 0.0) -> Array:
        """The model's state at the mean plus `change`."""
        space, places = self._model.space, self._model.places
        state = np.minimum(np.maximum(self._mean + change, space.lower), space.upper)
        if places.thickening:
            state[places.heat_transfer] *= places.coldness(state)
        return state

    def _run(self, state: Array, legs: list[Leg], ceiling: float, looseness: float) -> Path:
        path = self._rollout.run(state, legs, ceiling, looseness)
        if (
            not path.finished
            and path.peak < self.limit
            and path.time < _FAR_ENOUGH * self._reaction_time
        ):
            self.failed = True
            return path._replace(peak=ceiling, hottest=ceiling)
        return path

    def score(self, change: Array | float, plan: Plan) -> float:
        """The peak from the mean plus `change`. Past the limit, an earlier crossing scores more."""
        held, recovery = self._legs(plan)
        path = self._run(self.start(change), held + recovery, self.limit, _QUICK)
        if path.peak < self.limit:
            return path.peak
        return self.limit + _LATENESS / (1 + path.time / (_FAR_ENOUGH * self._reaction_time))

    @cached_property
    def root(self) -> Array:
        """Independent changes of one deviation each, which span all uncertainty that matters."""
        size = len(self._mean)
        if self.failed:
            return np.zeros((0, size))
        scale = self._model.negligible
        factor, order, rank, _ = dpstrf(self._covariance / np.outer(scale, scale), tol=1.0)
        root = np.zeros((min(rank, _MOST_DIRECTIONS), size))
        root[:, order - 1] = np.triu(factor[: len(root)])
        return np.asarray(root * scale)

    @cached_property
    def reserve(self) -> Array:
        """The change that takes away the share of the cooling that a recovery must not need."""
        change = np.zeros(len(self._mean))
        for factor in self._model.places.cooling:
            if self._model.space.covariance[factor, factor]:
                change[factor] = -tuning.COOLING_RESERVE * self._mean[factor]
        return change

    def ascent(self, plan: Plan, along: Array | None, deviations: float, here: float) -> Array:
        """The unit vector, in deviations, that raises the peak most.

        It looks from so many `deviations` `along` another such vector, where the score is `here`.
        """
        root = self.root
        around = 0.0 if along is None else deviations * along @ root
        # Backwards, since past the limit all peaks look alike.
        steps = (
            np.full(len(root), _PROBE)
            if along is None
            else -np.copysign(_PROBE_AT_DESIGN_POINT, along)
        )
        scores = [self.score(around + probe, plan) for probe in steps[:, None] * root]
        slopes = (np.array(scores) - here) / steps
        if len(slopes) and not slopes.any():  # on a plateau, the widest uncertainty will do
            slopes[0] = 1.0
        return np.asarray(slopes / (np.linalg.norm(slopes) or 1.0))

    def expected(self, plan: Plan, *, beyond_limit: bool = False) -> Path:
        """The path of the posterior mean."""
        path = self._expected.get(plan)
        if path is None or path.peak >= self.limit:  # under the limit, the ceiling plays no part
            held, recovery = self._legs(plan)
            ceiling = self.limit + FAR_ABOVE_LIMIT * beyond_limit
            path = self._expected[plan] = self._run(
                self.start(), held + recovery, ceiling, _CAREFUL
            )
        return path

    def heat_transfer_deviation(self) -> Array | None:
        """The change that comes with one standard deviation of `ua`, if that is uncertain."""
        ua = self._model.places.heat_transfer
        if ua is None or self._covariance[ua, ua] <= 0:
            return None
        return np.asarray(self._covariance[ua] / self._covariance[ua, ua] ** 0.5)

    def path(self, change: Array, plan: Plan) -> Path:
        held, recovery = self._legs(plan)
        return self._rollout.run(self.start(change), held + recovery, self.limit, _CAREFUL)

    def temperatures(
        self, change: Array, plan: Plan, stride: float, strides: int
    ) -> Generator[None, None, list[float]]:
        """At the start and after each stride, from the mean plus `change`. It yields after each."""
        run, ceiling = self._rollout.run, self.limit + _OFF_THE_CHART
        (held, recovery), state, kelvins = self._legs(plan), self.start(change), []
        # A pressure must not cut the temperature's curve short.
        beyond = ceiling + FAR_ABOVE_LIMIT * bool(self._model.hazard)
        for number in range(strides + 1):
            legs = between(held + recovery, number * stride, (number + 1) * stride)
            legs = [leg._replace(shift=0.0) for leg in legs]
            kelvins.append(run(state, [legs[0]._replace(duration=1e-9)], ceiling, _CAREFUL).hottest)
            path = run(state, legs, beyond, _CAREFUL)
            if not (path.finished and kelvins[-1] > 0):
                raise ArithmeticError("the model could not be followed")
            if path.hottest >= ceiling:
                break
            state = self._rollout.state.copy()
            yield
        return kelvins + [ceiling] * (strides + 1 - len(kelvins))

    def later_limits(self) -> list[tuple[float, float]]:
        """Seconds from now and the new limit, for each change of limit if the recipe runs on."""
        legs = self._legs(Plan())[0]
        ends = accumulate(leg.duration for leg in legs)
        changes = zip(ends, pairwise(leg.shift for leg in legs), strict=False)
        return [(at, self.limit - shift) for at, (before, shift) in changes if shift != before]

    def with_cooling(self, share: float) -> "Futures":
        """The same batch with only this share of its heat transfer."""
        other = copy(self)
        other._mean, other._expected = self._mean.copy(), {}
        for factor in self._model.places.cooling:
            other._mean[factor] *= share
        return other

    def without_cooling(self) -> Path:
        """The path if the feeds stopped and the cooling failed now."""
        legs = [leg._replace(shift=0.0) for leg in self._legs(Plan(stop_feed=True))[0]]
        state = self.with_cooling(0.0).start()
        return self._run(state, legs, self.limit + FAR_ABOVE_LIMIT, _CAREFUL)

    def time_to_no_return(self, repair: Mapping[int, float]) -> float | None:
        """How long the recipe may run on before a recovery comes too late; None for ever.

        `repair` sets states as the recovery begins, for cooling that has to come back first.
        """
        places = self._model.places

        def saved(wait: float) -> bool:
            held, recovery = self._legs(Plan(hold=wait))
            if self._run(self.start(), held, self.limit, _CAREFUL).peak >= self.limit:
                return False
            state = self._rollout.state.copy()
            for place, value in repair.items():
                is_ua = place == places.heat_transfer
                state[place] = value * places.coldness(state) if is_ua else value
            return self._run(state, recovery, self.limit, _CAREFUL).peak < self.limit

        unchecked = self.expected(Plan())
        if unchecked.peak < self.limit:
            return None
        if not saved(0.0):
            return 0.0
        early, late = 0.0, unchecked.time
        while late - early > max(self._reaction_time / 30, late / 100):
            middle = (early + late) / 2
            early, late = (middle, late) if saved(middle) else (early, middle)
        return early


def _of_head_space(head: HeadPlaces, mean: Array) -> Iterator[Change]:
    valve, by_hand, _, boiling = head
    # Gas that was only just let in, as in inerting, is about to be let out again.
    recent = valve is not None and mean[valve] > RECENT
    if recent and by_hand is not None and mean[by_hand] > 0:
        yield Change.to(by_hand, 0.0)
    if not boiling:
        return
    padded = mean[boiling.shift] > boiling.atmosphere + tuning.OVERLOADED
    if recent and padded and not boiling.in_doubt(mean):
        yield Change.to(boiling.shift, boiling.atmosphere)
        yield Change.to(boiling.vented, boiling.atmosphere)
    if boiling.condenser is not None and boiling.in_doubt(mean):
        yield Change.to(boiling.condenser, 0.0)  # what tempers it now may be only the vent


def _with_open_ends(model: ReactorModel, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """However well a trend is known so far, nobody knows how it will go on."""
    places, changes = model.places, list(_of_head_space(model.places.head, mean))
    if places.transfer is not None and mean[places.transfer]:
        changes.append(Change.to(places.transfer, 0.0))
    for trend in (places.unexplained_heat, places.fouling, places.head.unexplained_gas):
        if trend is not None and mean[trend] > 0:
            changes.append(Change(trend, 0.0, tuning.TREND_MAY_CHANGE * mean[trend]))
        elif trend is not None and mean[trend]:  # what has improved need not go on so
            changes.append(Change.to(trend, 0.0))
    return amended(mean, covariance, changes) if changes else (mean, covariance)
