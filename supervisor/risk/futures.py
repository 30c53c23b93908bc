"""What one mechanism, with one Gaussian posterior, says will happen under a plan."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpstrf

from policies import Plan
from supervisor.config import Reactor
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import HEAT_IS_REAL, Leg
from supervisor.model.state_space import Array
from supervisor.risk.rollout import Path, Rollout

FAR_ABOVE_LIMIT = 500.0
"""Kelvin above the limit at which a reported peak stops being followed."""
_CAREFUL, _QUICK = 1.0, 8.0  # multiples of the model's step tolerance
_FAR_ENOUGH = 30  # reaction times: a run that spends its budget after so long has not failed
_SIGNIFICANT = 3.0
_LATENESS = 30.0  # K
_TREND_MAY_CHANGE = 0.6
_RESERVE = 0.1
_PROBE = 0.6  # deviations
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
        self._model, self._rollout, self._plain_legs = model, rollout, legs
        self._limit, self._pace = reactor.vessel.max_temperature, reactor.reaction_time
        self._mean, self._covariance = mean, covariance
        self._expected: dict[Plan, Path] = {}
        self.failed = not math.isfinite(mean.sum() + covariance.sum())
        heat = model.faults.unexplained_heat
        self._heat_is_real = heat is not None and bool(
            mean[heat] > _SIGNIFICANT * math.sqrt(max(covariance[heat, heat], 1e-30))
        )

    def _legs(self, plan: Plan) -> tuple[list[Leg], list[Leg]]:
        held, recovery = self._plain_legs(plan)
        if self._heat_is_real:
            return list(map(_with_real_heat, held)), list(map(_with_real_heat, recovery))
        return held, recovery

    def _run(self, state: Array, legs: list[Leg], ceiling: float, looseness: float) -> Path:
        path = self._rollout.run(state, legs, ceiling, looseness)
        if not path.finished and path.peak < self._limit and path.time < _FAR_ENOUGH * self._pace:
            self.failed = True
            return path._replace(peak=ceiling)
        return path

    def score(self, change: Array | float, plan: Plan, beyond: float = 0.0) -> float:
        """The peak from the mean plus `change`.

        The run ends `beyond` kelvin past the limit, and then an earlier end scores more.
        """
        space, (held, recovery) = self._model.space, self._legs(plan)
        state = np.minimum(np.maximum(self._mean + change, space.lower), space.upper)
        ceiling = self._limit + beyond
        path = self._run(state, held + recovery, ceiling, _QUICK)
        if path.peak < ceiling:
            return path.peak
        return ceiling + _LATENESS / (1 + path.time / (_FAR_ENOUGH * self._pace))

    @cached_property
    def _root(self) -> Array:
        """Independent changes of one deviation each, which span all uncertainty that matters."""
        size = len(self._mean)
        if self.failed:
            return np.zeros((0, size))
        scale, covariance = self._model.negligible, self._covariance.copy()
        # However well a trend is known so far, nobody knows how long it will go on.
        for trend in (self._model.faults.fouling, self._model.faults.unexplained_heat):
            if trend is not None:
                covariance[trend, trend] += (_TREND_MAY_CHANGE * self._mean[trend]) ** 2
        factor, order, rank, _ = dpstrf(covariance / np.outer(scale, scale), tol=1.0)
        root = np.zeros((min(rank, _MOST_DIRECTIONS), size))
        root[:, order - 1] = np.triu(factor[: len(root)])
        return np.asarray(root * scale)

    @cached_property
    def reserve(self) -> Array:
        """The change that takes away the share of the cooling that a recovery must not need."""
        change, wall = np.zeros(len(self._mean)), self._model.faults.heat_transfer
        if wall is not None and self._model.space.covariance[wall, wall]:
            change[wall] = -_RESERVE * self._mean[wall]
        return change

    def ascent(self, plan: Plan, around: Array | float, here: float, beyond: float = 0.0) -> Array:
        """The change of one deviation that raises the peak most. `here` is the score `around`."""
        slopes = (
            np.array([self.score(around + d, plan, beyond) for d in _PROBE * self._root]) - here
        )
        if len(slopes) and not slopes.any():  # on a plateau, the widest uncertainty will do
            slopes[0] = 1.0
        return np.asarray(slopes @ self._root / (np.linalg.norm(slopes) or 1.0))

    def expected(self, plan: Plan, *, beyond_limit: bool = False) -> Path:
        """The path of the posterior mean."""
        path = self._expected.get(plan)
        if path is None or path.peak >= self._limit:  # under the limit, the ceiling plays no part
            held, recovery = self._legs(plan)
            ceiling = self._limit + FAR_ABOVE_LIMIT * beyond_limit
            path = self._expected[plan] = self._run(self._mean, held + recovery, ceiling, _CAREFUL)
        return path

    def without_cooling(self) -> Path:
        """The path if the feeds stopped and the cooling failed now."""
        state = self._mean.copy()
        if (wall := self._model.faults.heat_transfer) is not None:
            state[wall] = 0.0
        legs = self._legs(Plan(stop_feed=True))[0]
        return self._run(state, legs, self._limit + FAR_ABOVE_LIMIT, _CAREFUL)

    def time_to_no_return(self, repair: Mapping[int, float]) -> float | None:
        """How long the recipe may run on before a recovery comes too late; None for ever.

        `repair` sets states as the recovery begins, for cooling that has to come back first.
        """

        def saved(wait: float) -> bool:
            held, recovery = self._legs(Plan(hold=wait))
            if self._run(self._mean, held, self._limit, _CAREFUL).peak >= self._limit:
                return False
            state = self._rollout.state.copy()
            state[list(repair)] = list(repair.values())
            return self._run(state, recovery, self._limit, _CAREFUL).peak < self._limit

        unchecked = self.expected(Plan())
        if unchecked.peak < self._limit:
            return None
        if not saved(0.0):
            return 0.0
        early, late = 0.0, unchecked.time
        while late - early > max(self._pace / 30, late / 100):
            middle = (early + late) / 2
            early, late = (middle, late) if saved(middle) else (early, middle)
        return early


def _with_real_heat(leg: Leg) -> Leg:
    return leg._replace(inputs=(*leg.inputs[:HEAT_IS_REAL], 1.0, *leg.inputs[HEAT_IS_REAL + 1 :]))
