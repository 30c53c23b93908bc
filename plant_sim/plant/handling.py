"""What no recipe files: solvent by hand, crystals on cooling, emptying and the wash."""

import math

from plant_sim.plant.conditions import Liquid
from plant_sim.plant.integrator import State
from plant_sim.plant.operators import HEEL, Operators
from plant_sim.plant.sequence import Sequence
from plant_sim.plant.vessel import BATCH, FILLING, StirredVessel

_PUMPING = 600.0  # s to pump the filed volume in or out
_WATER = Liquid(288.15, 4.18e6)
_LEVEL_REACHED = 1e-6


class Handling:
    def __init__(self, operators: Operators) -> None:
        self._operators = operators
        self._solvent = tuple((entry, entry.volume) for entry in operators.solvent)
        """Each with the volume that is still to come."""
        self._dissolved = False
        self._latent: float | None = None
        """The joules that the crystals have yet to give, once they have come."""
        self._washed: float | None = None
        """For how long the water has been in."""
        self.emptied = self.finished = False

    @property
    def wash_setpoint(self) -> float | None:
        wash = self._operators.wash
        return wash.temperature if wash and self._washed is not None else None

    def act(
        self, span: float, sequence: Sequence, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        """Set the vessel's outflow and crystal heat for `span`, and return what is poured in."""
        if sequence.emptying:
            vessel.crystal_heat = 0.0
            return self._turn_round(span, vessel, state)
        if self._operators.crystals:
            self._crystallise(span, sequence, vessel, state)
        return self._pour(span, sequence.clock, vessel, state) if self._solvent else []

    def _pour(
        self, span: float, clock: float, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        poured, waiting = [], []
        for entry, left in self._solvent:
            volume = min(left, entry.volume / entry.over * span) if clock > entry.at else 0.0
            if volume:
                liquid = Liquid(
                    entry.temperature, vessel.bulk_heat_capacity or vessel.heat_capacity(state)
                )
                poured.append((volume / span, liquid))
            if volume < left:
                waiting.append((entry, left - volume))
        self._solvent = tuple(waiting)
        return poured

    def _crystallise(
        self, span: float, sequence: Sequence, vessel: StirredVessel, state: State
    ) -> None:
        crystals = self._operators.crystals
        assert crystals
        if self._latent is not None:
            released = -self._latent * math.expm1(-span / crystals.over)
            vessel.crystal_heat, self._latent = released / span, self._latent - released
        elif state[BATCH] > crystals.at:
            self._dissolved |= sequence.slope < 0
        elif self._dissolved:
            self._latent = (
                crystals.heat * vessel.heat_capacity(state) * vessel.volume * state[FILLING]
            )

    def _turn_round(
        self, span: float, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        wash, filling = self._operators.wash, state[FILLING]
        vessel.outflow = 0.0
        if not self.emptied:
            if filling > HEEL + _LEVEL_REACHED:
                vessel.outflow = vessel.volume * min(1 / _PUMPING, (filling - HEEL) / span)
                return []
            self.emptied, self.finished = True, not wash
            vessel.replace_contents(state, _WATER)
        if wash and self._washed is None and filling < wash.fill - _LEVEL_REACHED:
            return [(vessel.volume * min(1 / _PUMPING, (wash.fill - filling) / span), _WATER)]
        if wash:
            self._washed = (self._washed or 0.0) + span
            self.finished = self._washed >= wash.lasts
        return []
