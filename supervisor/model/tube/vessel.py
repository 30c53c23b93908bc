"""A tubular vessel as the supervisor sees it: a hot spot inside, and thermometers on the wall."""

from dataclasses import replace

import casadi as ca
import numpy as np

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.sensors import Sensor
from supervisor.model.faults import Catalogue
from supervisor.model.places import FeedStates, Places
from supervisor.model.reactor_model import FAULT_ROLES, ReactorModel
from supervisor.model.recipe import FIRST_FEED, Recipe
from supervisor.model.state_space import StateSpace
from supervisor.model.states import State
from supervisor.model.tube.balances import TubeBalances
from supervisor.model.tube.grid import Grid
from supervisor.model.tube.steady import settle

_WALL_SD = 0.1  # K at the start, where the file states none
_WALL_WANDER = 0.003  # K in a reaction time
_COOLANT_ERROR = 0.1  # share of the way that it has yet to go
_CREEP = 0.1  # in the first reaction time of a change that is no step


class TubularVessel:
    def __init__(self, reactor: Reactor, mechanism: Mechanism, grid: Grid) -> None:
        self._reactor, self._tube = reactor, TubeBalances(reactor, mechanism, grid)
        self._channels = {
            tag: self._lagging(tag, sensor, seen)
            for tag, sensor in reactor.sensors.items()
            if (seen := self._seen_by(sensor)) is not None
        }
        states, reaction_time = self._tube.states, reactor.reaction_time
        self._creep = creep = states.add(State("creep", 0.0, tolerance=1.0))
        creep.slope = -creep.symbol * ca.fabs(creep.symbol) / reaction_time
        changing = [p for p in self._tube.unknowns.parameters if p.role in FAULT_ROLES]
        expected = [p for p in changing if p.fitted] or changing
        self._unexpected = [states.ordered[p.state] for p in changing if p not in expected]
        for parameter in expected:
            states.ordered[parameter.state].drift += (_CREEP * creep.symbol) ** 2 / reaction_time
        assert reactor.vessel.temperature
        for state in self._tube.wall.states:
            state.sd = reactor.vessel.temperature.sd or _WALL_SD
            state.drift = _WALL_WANDER**2 / reactor.reaction_time
        if jacket := self._tube.jacket:
            # Left to wander, the coolant would in time explain all that the wall has to say.
            gap = (1 - jacket.measured) * (jacket.asked - jacket.state.symbol)
            jacket.state.drift, jacket.offset.drift = (
                (_COOLANT_ERROR * gap) ** 2 / reaction_time,
                0.0,
            )
            self._unexpected.append(jacket.offset)

    def _seen_by(self, sensor: Sensor) -> ca.SX | None:
        tube = self._tube
        if tube.jacket and sensor.measures == "jacket_setpoint":
            return tube.jacket.asked
        if tube.jacket and sensor.measures == "jacket_temperature":
            return tube.jacket.state.symbol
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
        x, u = tube.states.vector, tube.u
        refine = ca.sparsify(ca.DM(tube.grid.refine))
        temperatures, slopes = refine @ tube.reacting.values, refine @ tube.reacting.slopes
        hot_spot = ca.mmax(temperatures)
        there = temperatures == hot_spot
        rise = ca.dot(there, slopes) / ca.sum1(there)
        jacket_values = (jacket.temperature, jacket.demand) if jacket else (0, 0)
        seen = ca.vertcat(hot_spot, *jacket_values, *(ca.fmax(c, 0) for c in tube.outlet.values()))
        return ReactorModel(
            space=self._space(),
            channels=tuple(self._channels),
            direct=((),) * len(self._channels),
            shared=sum(not state.own for state in tube.states.ordered),
            heating=ca.Function("heating", [x, u], [hot_spot, rise]),
            readout=ca.Function("readout", [x, u], [ca.mmax(tube.divergences), seen]),
            parameters=tube.unknowns.parameters,
            faults=Catalogue(self._places(), self._reactor.reaction_time),
        )

    def _places(self) -> Places:
        tube, jacket, index = self._tube, self._tube.jacket, self._tube.states.index
        return Places(
            heat_transfer=index(tube.heat_transfer) if tube.heat_transfer else None,
            activities=tuple(map(index, tube.unknowns.with_role("activity"))),
            feeds=tuple(FeedStates(index(flow)) for flow in tube.unknowns.with_role("flow")),
            jacket=index(jacket.state) if jacket else None,
            integral=index(jacket.integral) if jacket and jacket.integral else None,
            setpoint_offset=index(jacket.offset) if jacket else None,
            shortfall=index(jacket.shortfall) if jacket else None,
            creep=index(self._creep),
            unexpected=frozenset(map(index, self._unexpected)),
        )
