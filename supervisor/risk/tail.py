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
_RECIPE = Plan()
_NORMAL = NormalDist()


class Tail:
    def __init__(self, futures: Futures, target: float, wait: float) -> None:
        self.futures, self._target, self._wait = futures, target, wait
        self._peaks = {(_RECIPE, 0.0, False): futures.score(0.0, _RECIPE)}
        self._left_alone = futures.ascent(_RECIPE, 0.0, self._peaks[_RECIPE, 0.0, False])
        self.threatened = self._peak(_RECIPE, _FARTHEST) > target

    @cached_property
    def _recovering(self) -> Array:
        """What makes a recovery fail (a weak jacket, say) may not be what ruins the recipe."""
        futures, plan = self.futures, Plan(hold=self._wait)
        near = _NEAR_THE_HARM * self._left_alone
        candidates = [self._left_alone, futures.ascent(plan, near, futures.score(near, plan))]
        for deviations in (_FARTHEST, _NEAR_THE_HARM):
            scores = [futures.score(deviations * direction, plan) for direction in candidates]
            if min(scores) <= self._target:
                break
        return candidates[scores.index(max(scores))]

    @cached_property
    def _escaping(self) -> Array:
        """For a mean that runs away: what would hold it, which is not just what would delay it."""
        futures, milder = self.futures, -_NEAR_THE_HARM * self._left_alone
        return futures.ascent(
            _RECIPE, milder, futures.score(milder, _RECIPE, _OVERSHOOT), _OVERSHOOT
        )

    def _direction(self, plan: Plan) -> Array:
        return self._left_alone if plan == _RECIPE else self._recovering

    def _peak(self, plan: Plan, deviations: float, escaping: bool = False) -> float:
        """Remembered, as the searches for the margin and for the limit begin alike."""
        if (key := (plan, deviations, escaping)) not in self._peaks:
            direction = self._escaping if escaping else self._direction(plan)
            self._peaks[key] = self.futures.score(deviations * direction, plan)
        return self._peaks[key]

    def worst_peak(self, plan: Plan, tail: float) -> float:
        """The peak that is passed with the chance `tail`, without the reserve of cooling."""
        change = -_NORMAL.inv_cdf(min(tail, 0.5)) * self._direction(plan)
        return self.futures.score(change + self.futures.reserve, plan)

    def chance(self, plan: Plan, temperature: float, roughly: bool = False) -> float:
        """Of reaching `temperature`, which is the target or above."""
        if not self.threatened:
            return 0.0
        escaping = False

        def reaches(deviations: float) -> bool:
            return self._peak(plan, deviations, escaping) >= temperature

        if not reaches(_FARTHEST):
            return 0.0
        safe, harmful = 0.0, _FARTHEST
        if reaches(0.0):
            escaping = plan == _RECIPE and reaches(-_NEAR_THE_HARM)
            if reaches(-_FARTHEST):
                return 1.0
            safe, harmful = -_FARTHEST, 0.0
        for _ in range(_FEW_HALVINGS if roughly else _HALVINGS):
            middle = (safe + harmful) / 2
            safe, harmful = (safe, middle) if reaches(middle) else (middle, harmful)
        return _NORMAL.cdf(-(safe + harmful) / 2)
