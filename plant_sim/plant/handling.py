"""Operations without a stated heat: added solvent, crystallisation, emptying and wash."""

import math

from plant_sim.plant.conditions import Liquid
from plant_sim.plant.integrator import State
from plant_sim.plant.operators import HEEL, Crystals, Operators
from plant_sim.plant.sequence import Sequence
from plant_sim.plant.vessel import BATCH, FILLING, StirredVessel
from supervisor.config import Reactor

_PUMPING_TIME = 600.0  # s to pump the vessel's stated volume in or out
_WATER = Liquid(288.15, 4.18e6)
_LEVEL_REACHED = 1e-6
_CLEANING_FILL = 0.6  # of the vessel's stated volume
_USUAL_CRYSTAL_HEAT = 5.0  # K


def usual_crystals(reactor: Reactor) -> Crystals | None:
    """Those of the recipe's first crystallisation step, if it has one."""
    for stage in reactor.stages:
        if stage.work_up == "crystallisation":
            middle = (stage.coldest + stage.warmest) / 2
            return Crystals.model_construct(at=middle, heat=_USUAL_CRYSTAL_HEAT)
    return None


class Handling:
    def __init__(self, reactor: Reactor, operators: Operators) -> None:
        self._operators, self._crystals = operators, operators.crystals or usual_crystals(reactor)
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
            return self._turn_round(span, sequence, vessel, state)
        if self._crystals:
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
        crystals = self._crystals
        assert crystals
        if self._latent_heat is not None:
            released = -self._latent_heat * math.expm1(-span / crystals.over)
            vessel.crystal_heat, self._latent_heat = released / span, self._latent_heat - released
        elif state[BATCH] > crystals.at:
            phase = sequence.phase
            self._dissolved |= (
                phase.work_up == "crystallisation" if phase.name else sequence.slope < 0
            )
        elif self._dissolved:
            self._latent_heat = (
                crystals.heat * vessel.heat_capacity(state) * vessel.volume * state[FILLING]
            )

    def _turn_round(
        self, span: float, sequence: Sequence, vessel: StirredVessel, state: State
    ) -> list[tuple[float, Liquid]]:
        wash, filling = self._operators.wash, state[FILLING]
        vessel.outflow = 0.0
        if not self.emptied:
            if filling > HEEL + _LEVEL_REACHED:
                vessel.outflow = vessel.volume * min(1 / _PUMPING_TIME, (filling - HEEL) / span)
                return []
            self.emptied = True
            vessel.replace_contents(state, _WATER)
        cleaning = sequence.phase.work_up == "cleaning"
        fill = wash.fill if wash else _CLEANING_FILL * cleaning
        if not sequence.filled and filling < fill - _LEVEL_REACHED:
            return [(vessel.volume * min(1 / _PUMPING_TIME, (fill - filling) / span), _WATER)]
        sequence.filled = True
        if wash:
            self._wash_time = (self._wash_time or 0.0) + span
        self.finished = (self._wash_time or 0.0) >= wash.lasts if wash else not cleaning
        return []
