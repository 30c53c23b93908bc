"""Operations that no reactor file describes: added solvent, crystallisation, emptying and wash."""

import math

from plant_sim.plant.conditions import Liquid
from plant_sim.plant.integrator import State
from plant_sim.plant.operators import HEEL, Operators
from plant_sim.plant.sequence import Sequence
from plant_sim.plant.vessel import BATCH, FILLING, StirredVessel

_PUMPING_TIME = 600.0  # s to pump the vessel's stated volume in or out
_WATER = Liquid(288.15, 4.18e6)
_LEVEL_REACHED = 1e-6


class Handling:
    def __init__(self, operators: Operators) -> None:
        self._operators = operators
        self._solvent = tuple((entry, entry.volume) for entry in operators.solvent)
        """Each addition of solvent, with the volume that remains to be added."""
        self._dissolved = False
        self._latent_heat: float | None = None
        """The latent heat in J that remains to be released. It is None before crystallisation."""
        self._wash_time: float | None = None
        """The time since the vessel was filled with wash water."""
        self.emptied = self.finished = False

    @property
    def wash_setpoint(self) -> float | None:
        wash = self._operators.wash
        return wash.temperature if wash and self._wash_time is not None else None

    def act(
        self, span: float, sequence: Sequence, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        """Set the vessel's outflow and crystal heat for `span`, and return unmetered inflows."""
        if sequence.emptying:
            vessel.crystal_heat = 0.0
            return self._turn_round(span, vessel, state)
        if self._operators.crystals:
            self._crystallise(span, sequence, vessel, state)
        return self._add_solvent(span, sequence.clock, vessel, state) if self._solvent else []

    def _add_solvent(
        self, span: float, clock: float, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        inflows, waiting = [], []
        for entry, left in self._solvent:
            volume = min(left, entry.volume / entry.over * span) if clock > entry.at else 0.0
            if volume:
                liquid = Liquid(
                    entry.temperature, vessel.bulk_heat_capacity or vessel.heat_capacity(state)
                )
                inflows.append((volume / span, liquid))
            if volume < left:
                waiting.append((entry, left - volume))
        self._solvent = tuple(waiting)
        return inflows

    def _crystallise(
        self, span: float, sequence: Sequence, vessel: StirredVessel, state: State
    ) -> None:
        crystals = self._operators.crystals
        assert crystals
        if self._latent_heat is not None:
            released = -self._latent_heat * math.expm1(-span / crystals.over)
            vessel.crystal_heat, self._latent_heat = released / span, self._latent_heat - released
        elif state[BATCH] > crystals.at:
            self._dissolved |= sequence.slope < 0
        elif self._dissolved:
            self._latent_heat = (
                crystals.heat * vessel.heat_capacity(state) * vessel.volume * state[FILLING]
            )

    def _turn_round(
        self, span: float, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        wash, filling = self._operators.wash, state[FILLING]
        vessel.outflow = 0.0
        if not self.emptied:
            if filling > HEEL + _LEVEL_REACHED:
                vessel.outflow = vessel.volume * min(1 / _PUMPING_TIME, (filling - HEEL) / span)
                return []
            self.emptied, self.finished = True, not wash
            vessel.replace_contents(state, _WATER)
        if wash and self._wash_time is None and filling < wash.fill - _LEVEL_REACHED:
            return [(vessel.volume * min(1 / _PUMPING_TIME, (wash.fill - filling) / span), _WATER)]
        if wash:
            self._wash_time = (self._wash_time or 0.0) + span
            self.finished = self._wash_time >= wash.lasts
        return []
