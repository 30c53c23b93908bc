"""A tubular vessel as the supervisor sees it: a hot spot inside, and thermometers on the wall."""

from dataclasses import replace

import casadi as ca
import numpy as np

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.sensors import Sensor
from supervisor.model.reactor_model import Faults, ReactorModel
from supervisor.model.recipe import FIRST_FEED, Recipe
from supervisor.model.state_space import StateSpace
from supervisor.model.states import State
from supervisor.model.tube_balances import TubeBalances
from supervisor.model.tube_grid import Grid
from supervisor.model.tube_steady import settle
from supervisor.model.tube_suspects import TubeSuspects

_WALL_SD = 0.1  # K at the start, where the file states none
_WALL_WANDER = 0.003  # K in a reaction time
_COOLANT_ERROR = 0.1  # share of the way that it has yet to go


class TubularVessel:
    def __init__(self, reactor: Reactor, mechanism: Mechanism, grid: Grid) -> None:
        self._reactor, self._tube = reactor, TubeBalances(reactor, mechanism, grid)
        self._channels = {
            tag: self._lagging(tag, sensor, seen)
            for tag, sensor in reactor.sensors.items()
            if (seen := self._seen_by(sensor)) is not None
        }
        self._kinds = [reactor.sensors[tag].measures for tag in self._channels]
        self._suspects = TubeSuspects(self._tube, self._kinds, reactor.reaction_time)
        assert reactor.vessel.temperature
        for state in self._tube.wall.states:
            state.sd = reactor.vessel.temperature.sd or _WALL_SD
            state.drift = _WALL_WANDER**2 / reactor.reaction_time
        if (jacket := self._tube.jacket) and "jacket_temperature" not in self._kinds:
            # Left to wander, the coolant would in time explain all that the wall has to say.
            gap = jacket.asked + jacket.shortfall.symbol - jacket.temperature.symbol
            jacket.temperature.drift = (_COOLANT_ERROR * gap) ** 2 / reactor.reaction_time
            jacket.temperature.error = 0.0
            jacket.offset.error = 0.0

    def _seen_by(self, sensor: Sensor) -> ca.SX | None:
        tube = self._tube
        if tube.jacket and sensor.measures == "jacket_setpoint":
            return tube.jacket.asked
        if tube.jacket and sensor.measures == "jacket_temperature":
            return tube.jacket.temperature.symbol
        profile = {"temperature": tube.wall, **tube.species}.get(sensor.measures)
        if not profile:
            return None
        position = tube.grid.positions[-1] if sensor.position is None else sensor.position
        return ca.DM(tube.grid.at(position)) @ profile.values

    def _lagging(self, tag: str, sensor: Sensor, seen: ca.SX) -> ca.SX:
        if not sensor.lag or sensor.measures == "jacket_setpoint":
            return seen
        states = self._tube.states
        start = ca.Function("start", [states.vector], [seen])([s.mean for s in states.ordered])
        state = states.add(State(f"{tag} lagging", float(start), tolerance=sensor.noise or 0.05))
        state.slope = (seen - state.symbol) / sensor.lag
        return state.symbol

    def _space(self) -> StateSpace:
        """A tube that is fed from the start is taken to have been running before."""
        space = self._tube.states.space(self._tube.u, list(self._channels.values()))
        recipe = Recipe(self._reactor)
        inputs = recipe.inputs(recipe.start, None, False)
        limit = self._reactor.vessel.max_temperature
        if not (any(inputs[FIRST_FEED:]) and (steady := settle(self._tube, inputs, limit))):
            return space
        covariance = steady.sensitivity @ space.covariance @ steady.sensitivity.T
        moving = ~steady.sensitivity.any(axis=0)
        covariance += np.diag(space.covariance.diagonal() * moving)
        return replace(space, mean=steady.state, covariance=covariance)

    def model(self) -> ReactorModel:
        tube, jacket = self._tube, self._tube.jacket
        x, u, index = tube.states.vector, tube.u, tube.states.index
        refine = ca.sparsify(ca.DM(tube.grid.refine))
        temperatures, slopes = refine @ tube.reacting.values, refine @ tube.reacting.slopes
        hot_spot = ca.mmax(temperatures)
        there = temperatures == hot_spot
        rise = ca.dot(there, slopes) / ca.sum1(there)
        jacket_values = (jacket.temperature.symbol, jacket.demand) if jacket else (0, 0)
        seen = ca.vertcat(hot_spot, *jacket_values, *(ca.fmax(c, 0) for c in tube.outlet.values()))
        return ReactorModel(
            space=self._space(),
            channels=tuple(self._channels),
            direct=((),) * len(self._channels),
            shared=sum(not state.own for state in tube.states.ordered),
            heating=ca.Function("heating", [x, u], [hot_spot, rise]),
            readout=ca.Function("readout", [x, u], [ca.mmax(tube.divergences), seen]),
            parameters=tube.unknowns.parameters,
            faults=Faults(
                index(tube.heat_transfer) if tube.heat_transfer else None,
                index(jacket.offset) if jacket else None,
                index(jacket.shortfall) if jacket else None,
            ),
            doubt=self._suspects.doubt,
            explain=self._suspects.explain,
        )
