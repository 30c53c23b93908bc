"""The dangerous tail of one Gaussian posterior, by the first-order reliability method.

A chance of one in a thousand would take thousands of random runs. Instead this finds the direction
in which the uncertainty does most harm, and how many deviations lie between the mean and the harm.
"""

import math
from functools import cached_property
from statistics import NormalDist

from policies import Plan
from supervisor.forecast.futures import Futures
from supervisor.model.state_space import Array

_FARTHEST = 3.2  # deviations; beyond, a chance counts as none
_STRIDES = (_FARTHEST / 2, _FARTHEST * 3 / 4, _FARTHEST)
_FINE, _COARSE = 0.03, 0.2  # deviations to which the design point is found
_FAR = 2.33  # deviations: one case in a hundred, as the policy counts
_TURNS = 2
_WORTH_ANOTHER_TURN = 0.3  # deviations
_RECIPE = Plan()
_NORMAL = NormalDist()


class _Direction:
    """A line through the mean, along which the harm grows."""

    def __init__(self, futures: Futures, unit: Array, centre: dict[Plan, float]) -> None:
        """`unit` is its vector in deviations, and `centre` holds the peaks of the mean."""
        self.unit, self._futures, self._centre = unit, futures, centre
        self.change = unit @ futures.root
        self._peaks: dict[tuple[Plan, float], float] = {}

    def peak(self, plan: Plan, deviations: float) -> float:
        """Remembered, as the searches for the margin and for the limit begin alike."""
        if not deviations:
            if plan not in self._centre:
                self._centre[plan] = self._futures.score(0.0, plan)
            return self._centre[plan]
        if (key := (plan, deviations)) not in self._peaks:
            self._peaks[key] = self._futures.score(deviations * self.change, plan)
        return self._peaks[key]

    def design_point(
        self, plan: Plan, temperature: float, within: float, beat: float = math.inf
    ) -> float:
        """The last safe point, in deviations. Infinite if none is nearer the mean than `beat`."""
        lost = self.peak(plan, 0.0) >= temperature
        near, sign = 0.0, -1 if lost else 1
        for stride in _STRIDES:  # not at one bound, since far out the harm may pass again
            far = sign * min(stride, abs(beat))
            if (self.peak(plan, far) >= temperature) != lost:
                break
            near = far
        else:
            return sign * math.inf
        safe, harmful = (far, near) if lost else (near, far)
        while harmful - safe > within * 1.001:
            middle = (safe + harmful) / 2
            if self.peak(plan, middle) >= temperature:
                harmful = middle
            else:
                safe = middle
        return safe


class Tail:
    def __init__(self, futures: Futures, target: float, wait: float) -> None:
        self.futures, self._target, self._wait = futures, target, wait
        self._centre = {_RECIPE: futures.score(0.0, _RECIPE)}
        self._first = self._direction(futures.ascent(_RECIPE, None, 0.0, self._centre[_RECIPE]))
        self.threatened = max(self._centre[_RECIPE], self._first.peak(_RECIPE, _FARTHEST)) > target

    def _direction(self, unit: Array) -> _Direction:
        return _Direction(self.futures, unit, self._centre)

    def _turned(self, direction: _Direction, plan: Plan, temperature: float) -> _Direction:
        """The harm grows otherwise at the design point than at the mean, so start again there."""
        point = direction.design_point(plan, temperature, _COARSE)
        for _ in range(_TURNS):
            at = min(max(point, -_FARTHEST), _FARTHEST)
            turned = self._direction(
                self.futures.ascent(plan, direction.unit, at, direction.peak(plan, at))
            )
            nearer = turned.design_point(plan, temperature, _COARSE, point + _COARSE * (point >= 0))
            if math.isinf(nearer):
                steeper = at * (turned.peak(plan, at) - direction.peak(plan, at)) > 0
                return turned if math.isinf(point) and steeper else direction
            gained, direction, point = abs(point) - abs(nearer), turned, nearer
            if gained < _WORTH_ANOTHER_TURN:
                break
        return direction

    @cached_property
    def _left_alone(self) -> _Direction:
        return self._turned(self._first, _RECIPE, self._target) if self.threatened else self._first

    @cached_property
    def _recovering(self) -> _Direction:
        """What makes a recovery fail (a weak jacket, say) may not be what ruins the recipe."""
        return self._turned(self._left_alone, Plan(hold=self._wait), self.futures.limit)

    def _directions(self, plan: Plan) -> list[_Direction]:
        if plan == _RECIPE or self._recovering is self._left_alone:
            return [self._left_alone]
        return [self._recovering, self._left_alone]

    def spread(self, plan: Plan) -> list[Array]:
        """Changes to the mean that span the outcomes of `plan`. The first is no change."""
        direction = self._directions(plan)[0] if self.threatened else self._first
        changes = [share * _FAR * direction.change for share in (0.0, -1.0, -0.5, 0.5, 1.0)]
        if plan != _RECIPE and (along := self.futures.heat_transfer_deviation()) is not None:
            changes += [-_FAR * along, _FAR * along]
        return changes

    def worst_peak(self, plan: Plan, tail: float) -> float:
        """The peak that is passed with the chance `tail`, without the reserve of cooling."""
        deviations, futures = -_NORMAL.inv_cdf(min(tail, 0.5)), self.futures
        changes = (
            deviations * direction.change + futures.reserve for direction in self._directions(plan)
        )
        return max(futures.score(change, plan) for change in changes)

    def chance(self, plan: Plan, temperature: float, roughly: bool = False) -> float:
        """Of reaching `temperature`, which is the target or above."""
        if not self.threatened:
            return 0.0
        within, nearest = _COARSE if roughly else _FINE, math.inf
        for direction in self._directions(plan):
            point = direction.design_point(plan, temperature, within, nearest)
            nearest = min(point, nearest, key=abs)
        return _NORMAL.cdf(-(nearest + within / 2))
