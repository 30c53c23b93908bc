"""The dangerous tail of one Gaussian posterior, by the first-order reliability method.

A chance of one in a thousand would take thousands of random runs. Instead this finds the direction
in which the uncertainty does most harm, and how many deviations lie between the mean and the harm.
"""

from functools import cached_property
from statistics import NormalDist

from policies import Plan
from supervisor.model.state_space import Array
from supervisor.risk.futures import Futures

_FARTHEST = 3.2  # deviations; beyond, a chance counts as none
_HALVINGS, _FEW_HALVINGS = 7, 4
_NEAR_THE_HARM = 1.5  # deviations
_OVERSHOOT = 60.0  # K past the limit for which runs are followed, to tell them apart by their peak
_NORMAL = NormalDist()


class Tail:
    def __init__(self, futures: Futures, target: float, wait: float) -> None:
        self.futures, self._target, self._wait = futures, target, wait
        self._left_alone = futures.ascent(Plan())
        self._farthest_peak = futures.score(_FARTHEST * self._left_alone, Plan())
        self.threatened = self._farthest_peak > target

    @cached_property
    def _recovering(self) -> Array:
        """What makes a recovery fail (a weak jacket, say) may not be what ruins the recipe."""
        futures, plan = self.futures, Plan(hold=self._wait)
        candidates = [self._left_alone, futures.ascent(plan, _NEAR_THE_HARM * self._left_alone)]
        for deviations in (_FARTHEST, _NEAR_THE_HARM):
            scores = [futures.score(deviations * direction, plan) for direction in candidates]
            if min(scores) <= self._target:
                break
        return candidates[scores.index(max(scores))]

    @cached_property
    def _escaping(self) -> Array:
        """For a mean that runs away: what would hold it, which is not just what would delay it."""
        return self.futures.ascent(Plan(), -_NEAR_THE_HARM * self._left_alone, _OVERSHOOT)

    def _direction(self, plan: Plan) -> Array:
        return self._left_alone if plan == Plan() else self._recovering

    def worst_peak(self, plan: Plan, tail: float) -> float:
        """The peak that is passed with the chance `tail`, without the reserve of cooling."""
        change = -_NORMAL.inv_cdf(min(tail, 0.5)) * self._direction(plan)
        return self.futures.score(change + self.futures.reserve, plan)

    def chance(self, plan: Plan, temperature: float, roughly: bool = False) -> float:
        """Of reaching `temperature`, which is the target or above."""
        if not self.threatened:
            return 0.0
        direction = self._direction(plan)

        def reaches(deviations: float) -> bool:
            return self.futures.score(deviations * direction, plan) >= temperature

        if not reaches(_FARTHEST):
            return 0.0
        safe, harmful = 0.0, _FARTHEST
        if reaches(0.0):
            if plan == Plan() and reaches(-_NEAR_THE_HARM):
                direction = self._escaping
            if reaches(-_FARTHEST):
                return 1.0
            safe, harmful = -_FARTHEST, 0.0
        for _ in range(_FEW_HALVINGS if roughly else _HALVINGS):
            middle = (safe + harmful) / 2
            safe, harmful = (safe, middle) if reaches(middle) else (middle, harmful)
        return _NORMAL.cdf(-(safe + harmful) / 2)
