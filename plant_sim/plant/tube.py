"""The true balances of a tube, by finite volumes that are finest at the inlet.

Unlike the supervisor's model, the catalyst coat has concentrations of its own here.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint

from plant_sim.plant.drive import Conditions, Drive
from plant_sim.plant.rates import TRACE, steps
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction
from supervisor.config.equipment import Tube
from supervisor.config.tube import LAMINAR_NUSSELT

Values = NDArray[np.float64]

_CELLS = 60
_LONG_ENOUGH = 1e6  # s, for any tube to settle
# Each cell has its own copy of the jacket, which keeps the Jacobian banded.
_JACKET, _WALL, _COAT, _FLUID, _FIRST_SPECIES = range(5)


class TubeVessel:
    def __init__(self, reactor: Reactor, reactions: Sequence[Reaction]) -> None:
        tube = reactor.vessel
        assert isinstance(tube, Tube)
        assert tube.temperature
        self._reactor, self._tube = reactor, tube
        named = [s for r in reactions for s in (*r.equation.reactants, *r.equation.products)]
        species = {name: n for n, name in enumerate(dict.fromkeys([*reactor.species, *named]))}
        self.places = {name: _FIRST_SPECIES + n for name, n in species.items()}
        sources = [reactor.charge, *(feed.concentrations for feed in reactor.feeds.values())]
        scale = max((c.value for source in sources for c in source.values()), default=0) or 1.0
        start, self._trace = tube.temperature.value, TRACE * scale
        self._network = [
            (number, step)
            for number, reaction in enumerate(reactions, start=1)
            for step in steps([reaction], species, start, scale)
        ]

        faces = tube.length * np.linspace(0, 1, _CELLS + 1) ** 2
        self._centres, self._widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
        jacket = reactor.jacket.temperature if reactor.jacket else None
        charge = [reactor.charge[s].value if s in reactor.charge else 0.0 for s in species]
        cell = [jacket or self._demand(0.0, Conditions()), start, start, start]
        cell += charge * (2 if tube.catalyst else 1)
        self.band = (2 * len(cell), len(cell))
        """The diagonals of the Jacobian below and above the main one."""
        self.tolerances = ([1e-4] * _FIRST_SPECIES + [1e-5 * scale] * len(cell[4:])) * _CELLS
        self.start = self._running(cell * _CELLS)

    def _running(self, idle: list[float]) -> list[float]:
        """The steady state, if the tube is fed from the start and has a safe one."""
        flows = tuple(f.rate.value * (not f.start) for f in self._reactor.feeds.values())
        if not any(flows):
            return idle
        slopes, limit = self.balances(Drive(Conditions(), flows)), self._tube.max_temperature
        state: list[float] = odeint(
            lambda values, _: slopes(0.0, values) * (self.hottest(values) < limit),
            idle,
            [0.0, _LONG_ENOUGH],
            ml=self.band[0],
            mu=self.band[1],
            rtol=1e-4,  # where it ends does not depend on how exactly it gets there
            atol=200 * min(self.tolerances),
            mxords=2,
            mxstep=100_000,
        )[-1].tolist()
        return state if self.hottest(state) < limit else idle

    def _column(self, state: Sequence[float] | Values, place: int) -> Sequence[float] | Values:
        return state[place :: len(state) // _CELLS]

    def hottest(self, state: Sequence[float] | Values) -> float:
        return float(max(self._column(state, _COAT if self._tube.catalyst else _FLUID)))

    def measure(
        self,
        what: str,
        time: float,
        state: list[float],
        drive: Drive,
        position: float | None = None,
    ) -> float:
        """At a `position`, the temperature is the wall's. Without one it is the hot spot's, and
        a concentration is the outlet's."""
        if what == "temperature" and position is None:
            return self.hottest(state)
        if (place := {"temperature": _WALL, **self.places}.get(what)) is not None:
            inside = self._column(state, place)
            share = self._widths[-1] / 2 / (self._centres[-1] - self._centres[-2])
            outlet = inside[-1] + share * (inside[-1] - inside[-2])
            places, where = [*self._centres, self._tube.length], position
            found = outlet if where is None else np.interp(where, places, [*inside, outlet])
            return max(float(found), 0.0)
        demand, jacket = self._demand(time, drive.conditions), self._reactor.jacket
        if what == "recipe_jacket":
            return demand
        if what == "jacket_setpoint":
            return min(demand, drive.cap)
        lags = not jacket or jacket.time_constant.value
        return state[_JACKET] if lags else drive.supplied(min(demand, drive.cap))

    def _demand(self, time: float, conditions: Conditions) -> float:
        jacket, programme = self._reactor.jacket, self._reactor.setpoint
        if not (jacket and programme):
            return 1.0
        return min(max(programme.at(time) + conditions.setpoint_error, jacket.min), jacket.max)

    def _react(self, amounts: Values, temperature: Values, drive: Drive) -> tuple[Values, Values]:
        """What each species gains, and the heat released, per volume in which they react."""
        gains, released = np.zeros_like(amounts), np.zeros(_CELLS)
        amounts, coldness = np.maximum(amounts, 0.0), 1 / np.maximum(temperature, 1.0)
        for number, step in () if drive.quenched else self._network:
            log_k = np.minimum(step.log_factor - step.barrier * coldness, step.largest_log_k)
            rate = drive.conditions.activity_of(number) * np.exp(log_k)
            for place, order in step.orders:
                rate *= (amounts[place] + self._trace * (order < 0)) ** order
            for place in step.fading:
                rate *= amounts[place] / (amounts[place] + self._trace)
            for place, change in step.changes:
                gains[place] += change * rate
            released += step.heat * rate
        return gains, released

    def balances(self, drive: Drive) -> Callable[[float, Values], Values]:
        """The right-hand side under `drive`. Heats are in W/m and conductances in W/m/K."""
        tube, jacket, widths = self._tube, self._reactor.jacket, self._widths
        assert tube.heat_capacity
        capacity, catalyst, gaps = tube.heat_capacity.value, tube.catalyst, np.diff(self._centres)
        film = math.pi * LAMINAR_NUSSELT * tube.conductivity
        outer = tube.ua.value * drive.conditions.heat_transfer / tube.length if tube.ua else 0.0
        lag = jacket.time_constant.value if jacket else math.inf
        jacket_capacity = (jacket.heat_capacity if jacket else None) or math.inf
        convected = slice(_FLUID, _FIRST_SPECIES + len(self.places))
        fed = np.zeros(1 + len(self.places))
        for flow, feed in zip(drive.flows, self._reactor.feeds.values(), strict=True):
            given = feed.concentrations
            amounts = [given[s].value if s in given else 0.0 for s in self.places]
            fed += flow * np.array([feed.temperature, *amounts])

        def slopes(time: float, values: Values) -> Values:
            state = values.reshape(_CELLS, -1).T
            change = np.zeros_like(state)
            wall, coat, fluid = state[_WALL], state[_COAT], state[_FLUID]
            bulk = slice(_FIRST_SPECIES, convected.stop)

            leaving = state[convected].copy()  # second-order upwind
            leaving[:, 1:] += np.diff(state[convected]) * (widths[1:] / 2 / gaps)
            through = np.column_stack([fed, sum(drive.flows) * leaving])
            change[convected] = -np.diff(through) / (tube.bore * widths)

            if catalyst:
                surface, section = state[bulk.stop :], math.pi * tube.diameter * catalyst.thickness
                gains, released = self._react(surface, coat, drive)
                drawn = math.pi * LAMINAR_NUSSELT * catalyst.diffusivity * (state[bulk] - surface)
                change[bulk] -= drawn / tube.bore
                change[bulk.stop :] = gains + drawn / section
                contact = math.pi * tube.diameter * catalyst.contact if catalyst.contact else film
                to_wall, to_fluid = contact * (coat - wall), film * (coat - fluid)
                change[_COAT] = (released - (to_wall + to_fluid) / section) / capacity
            else:
                gains, released = self._react(state[bulk], fluid, drive)
                change[bulk] += gains
                to_wall = film * (fluid - wall)
                to_fluid = tube.bore * released - to_wall
            change[_FLUID] += to_fluid / (tube.bore * capacity)

            supplied = drive.supplied(min(self._demand(time, drive.conditions), drive.cap))
            to_coolant = outer * (wall - (state[_JACKET] if lag else supplied))
            if lag:
                warming = to_coolant @ widths / jacket_capacity
                change[_JACKET] = (supplied - state[_JACKET]) / lag + warming
            along = np.zeros(_CELLS + 1)
            along[1:-1] = tube.wall.conductivity * tube.wall_section * np.diff(wall) / gaps
            gained = to_wall - to_coolant + np.diff(along) / widths
            change[_WALL] = gained / (tube.wall.heat_capacity * tube.wall_section)
            return change.T.ravel()

        return slopes
