"""Fouling and an overcharge: the faults that a fitted k can absorb without any surprise."""

from collections.abc import Iterator, Sequence

from supervisor.model.state_space import Array, Change, Hazard
from supervisor.model.suspects import Suspects

_FOULS, _LEVELS_OFF = 4e-3, 0.06  # chances within a reaction time
_FOULS_FROM_THE_START, _OVERCHARGED = 0.01, 0.04
_OVERCHARGE = 0.3, 0.17  # share of the charge: mean and deviation
# The same for the share of ua that is lost in a reaction time, and then the share of the chance.
_FOULINGS = {"fouling": ((0.045, 0.025), 1.0), "slow fouling": ((0.013, 0.007), 0.5)}
_ALIKE_WITHIN = 0.2  # of ua, lost between the first and the last onset in one branch
_LONGEST_ROUND = 4.0  # reaction times; more is a gap in the readings
_IS_FOULING = 0.003  # of ua, lost in a reaction time


class CreepingHazards:
    """Where ua is exact these are all, as any other fault surprises the filter."""

    least_steps = 24

    def __init__(self, suspects: Suspects) -> None:
        wall, fouling, floor = suspects.heat_transfer, suspects.fouling, suspects.fouling_floor
        assert wall
        assert fouling
        assert floor
        self.round = self._pace = suspects.pace
        place, (more, sd) = suspects.states.index, _OVERCHARGE
        self.wall, self.fouling, self._floor = place(wall), place(fouling), place(floor)
        self._overcharge = [
            Change(place(state), more * amount, sd * amount)
            for state, amount in suspects.reactants.items()
        ]

    def ahead(self, mean: Array, inputs: Sequence[float], time: float, span: float) -> list[Hazard]:
        if endings := self.endings(mean, span):
            return endings
        chance = _FOULS * min(span / self._pace, _LONGEST_ROUND) if time else _FOULS_FROM_THE_START
        hazards = list(self._foulings(float(mean[self.wall]), time, chance))
        if not time and self._overcharge:
            hazards.append(Hazard("overcharge", _OVERCHARGED, self._overcharge))
        return hazards

    def _foulings(self, wall: float, time: float, chance: float) -> Iterator[Hazard]:
        """Named by when they begin, as one Gaussian cannot stand for both old and new fouling."""
        for kind, ((loss, sd), share) in _FOULINGS.items():
            period = int(time / self._pace * loss / _ALIKE_WITHIN)
            rate = Change.to(self.fouling, loss * wall / self._pace, sd * wall / self._pace)
            yield Hazard(f"{kind} {period}", share * chance, [rate])

    def endings(self, mean: Array, span: float) -> list[Hazard]:
        loss = float(mean[self.fouling]) * self._pace
        if loss < _IS_FOULING:
            return []
        # The less is left to lose, the sooner it must end.
        room = max(float(mean[self.wall] - mean[self._floor]), 2 * loss)
        chance = max(_LEVELS_OFF, loss / room) * min(span / self._pace, 1.0)
        return [Hazard("fouled", chance, [Change.to(self.fouling, 0.0)], is_fault=False)]
