"""How far a plant strays from its model, which the readings decide.

Process noise hides a gradual fault and blurs the forecast, so a filter starts with little. But a
filter with too little blames faults for what is only a rough model. So the noise is scaled by a
state, and a rougher model is one of the rival stories.
"""

import math
from collections.abc import Iterator, Sequence

from supervisor.model.state_space import Change, Hazard
from supervisor.model.states import NO_EFFECT, State

# Factors on the variance of each state's `error`.
_SMOOTHEST, _ROUGHEST = 0.01, 10.0
_ROUGHER, _AFTER_A_FAULT = 30.0, 3.0

_CHANCE = 0.01  # within a reaction time
_OFF_BY = 0.03  # share by which ua and each k may be off already, at a roughness of one


def roughness_state() -> State:
    return State("roughness", _SMOOTHEST, 0.0, _SMOOTHEST, _ROUGHEST, negligible=NO_EFFECT)


class Roughness:
    """How it may change. The arguments are places among the states."""

    def __init__(self, place: int, wall: int, activities: Sequence[int]) -> None:
        self._place, self._wall, self._activities = place, wall, activities

    def rougher(self, x: list[float]) -> Iterator[Hazard]:
        if x[self._place] < _ROUGHEST / 2:
            roughness = min(_ROUGHER * x[self._place], _ROUGHEST)
            sd = _OFF_BY * math.sqrt(roughness)
            changes = [
                Change.to(self._place, roughness),
                Change(self._wall, 0.0, sd * x[self._wall]),
                *(Change(activity, 0.0, sd) for activity in self._activities),
            ]
            yield Hazard("rougher", _CHANCE, changes, is_fault=False, may_be_slight=True)

    def after_a_fault(self, x: list[float]) -> Change:
        """One fault after another is more often a poor model than bad luck."""
        return Change.to(self._place, min(_AFTER_A_FAULT * x[self._place], _ROUGHEST))
