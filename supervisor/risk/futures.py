"""What one mechanism, with its posterior, says will happen under a plan."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np

from policies import Plan
from supervisor.config import Reactor
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import HEAT_IS_REAL, Leg
from supervisor.model.state_space import Array
from supervisor.risk.rollout import Path, Rollout

FAR_ABOVE_LIMIT = 500.0
"""Kelvin above the limit at which a reported peak stops being followed."""
_CAREFUL, _QUICK = 1.0, 10.0  # multiples of the model's step tolerance
_FAR_ENOUGH = 30  # reaction times: a run that spends its budget after so long has not failed
_SIGNIFICANT = 3.0
_NO_VARIANCE = 1e-6

Legs = Callable[[Plan], tuple[list[Leg], list[Leg]]]
"""A plan's legs while it holds, and those of the recovery after it."""


@lru_cache(maxsize=128)
def _directions(dimensions: int) -> Array:
    """Orthonormal rows in general position, the same every time."""
    draws = np.random.default_rng(dimensions).standard_normal((dimensions, dimensions))
    return np.linalg.qr(draws)[0]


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
        self._mean, self._covariance = mean.copy(), covariance.copy()
        self.failed = not (np.isfinite(mean).all() and np.isfinite(covariance).all())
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
            return path._replace(peak=ceiling, rate=0.0)
        return path

    def scores(self, states: Array, plan: Plan) -> list[float]:
        """Each state's peak. Past the limit it goes on rising with the speed of the crossing."""
        held, recovery = self._legs(plan)
        paths = [self._run(state, held + recovery, self._limit, _QUICK) for state in states]
        return [
            p.peak if p.peak < self._limit else self._limit + min(max(p.rate, 0) * self._pace, 30)
            for p in paths
        ]

    @cached_property
    def _root(self) -> Array:
        """Rows that span the posterior: independent changes of one deviation each."""
        if self.failed:
            return np.zeros((1, len(self._mean)))
        sd = np.sqrt(np.maximum(self._covariance.diagonal(), 1e-300))
        variances, axes = np.linalg.eigh(np.clip(self._covariance / sd / sd[:, None], -1, 1))
        kept = variances >= min(_NO_VARIANCE, variances[-1])
        root = (axes[:, kept] * np.sqrt(np.maximum(variances[kept], 0))).T * sd
        return np.asarray(_directions(len(root)) @ root)

    def _within_bounds(self, states: Array) -> Array:
        return np.clip(states, self._model.space.lower, self._model.space.upper)

    def explore(self, plan: Plan) -> tuple[list[float], Array]:
        """Scores over the posterior, and the change of one deviation that raises them most.

        The points come in opposite pairs and reproduce the covariance exactly.
        """
        reach = math.sqrt(len(self._root)) * self._root
        scores = self.scores(self._within_bounds(self._mean + np.vstack([reach, -reach])), plan)
        ascent = np.subtract(scores[: len(reach)], scores[len(reach) :])
        return scores, ascent @ self._root / (np.linalg.norm(ascent) + 1e-30)

    def adverse(self, changes: list[Array], deviations: float) -> Array:
        return self._within_bounds(self._mean + deviations * np.array(changes))

    def expected(self, plan: Plan, *, beyond_limit: bool = False) -> Path:
        """The path of the posterior mean."""
        held, recovery = self._legs(plan)
        ceiling = self._limit + FAR_ABOVE_LIMIT * beyond_limit
        return self._run(self._mean, held + recovery, ceiling, _CAREFUL)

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
