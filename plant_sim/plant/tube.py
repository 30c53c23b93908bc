"""The true balances of a tube, by finite volumes that are finest at the inlet.

Unlike the supervisor's model, the catalyst coat has concentrations of its own here.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import odeint

from plant_sim.plant.conditions import Conditions, Liquid
from plant_sim.plant.integrator import Array, State
from plant_sim.plant.rates import Kinetics
from plant_sim.plant.truth import Truth
from supervisor.config.equipment import Feed, Tube
from supervisor.config.tube import LAMINAR_NUSSELT

_CELLS = 60
_SETTLING_TIME = 1e6  # s; this is enough for any tube to reach its steady state
# Each cell has its own copy of the jacket, which keeps the Jacobian banded.
_JACKET, _WALL, _COAT, _FLUID, _FIRST_SPECIES = range(5)


class TubeVessel:
    """The process sets the inputs `supply` and `inflows`, as for a stirred vessel."""

    def __init__(self, truth: Truth) -> None:
        reactor = truth.reactor
        tube, jacket = reactor.vessel, reactor.jacket
        assert isinstance(tube, Tube)
        assert tube.temperature
        self._tube, self._jacket = tube, jacket
        self._kinetics = kinetics = Kinetics(reactor, truth.reactions, first_index=0)
        self.indices = {name: _FIRST_SPECIES + n for name, n in kinetics.indices.items()}
        self.set_conditions(Conditions(), quenched=False)
        self.supply = initial = tube.temperature.value
        if jacket and reactor.setpoint:
            self.supply = min(max(reactor.setpoint.at(0.0), jacket.min), jacket.max)
        feeds = [feed for feed in reactor.feeds.values() if not feed.start]
        self.inflows: Sequence[tuple[float, Liquid]] = [
            (feed.rate.value, self.liquid(feed)) for feed in feeds
        ]

        faces = tube.length * np.linspace(0, 1, _CELLS + 1) ** 2
        self._centres, self._widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
        species = kinetics.charge * (2 if tube.catalyst else 1)
        cell = [(jacket and jacket.temperature) or self.supply, initial, initial, initial, *species]
        self.band = (2 * len(cell), len(cell))
        """The number of diagonals of the Jacobian below and above the main one."""
        tolerances = [1e-4] * _FIRST_SPECIES + [1e-5 * kinetics.scale] * len(species)
        self.tolerances = tolerances * _CELLS
        self.initial_state = self._steady_state(cell * _CELLS) if feeds else cell * _CELLS

    def liquid(self, feed: Feed) -> Liquid:
        """Every feed has the heat capacity that is stated for the tube."""
        assert self._tube.heat_capacity
        content = tuple((self.indices[s], c.value) for s, c in feed.concentrations.items())
        return Liquid(feed.temperature, self._tube.heat_capacity.value, content)

    def set_conditions(self, conditions: Conditions, quenched: bool) -> None:
        self._heat_transfer = conditions.heat_transfer
        self._network = self._kinetics.network(conditions, quenched)

    def _steady_state(self, idle: State) -> State:
        """The steady state under the present inflows, or `idle` if that is over the limit."""
        slopes, limit = self.balances(), self._tube.max_temperature
        state: State = odeint(
            lambda values, _: slopes(values) * (self.hottest(values) < limit),
            idle,
            [0.0, _SETTLING_TIME],
            ml=self.band[0],
            mu=self.band[1],
            rtol=1e-4,  # The final state does not depend on the accuracy of the transient.
            atol=200 * min(self.tolerances),
            mxords=2,
            mxstep=100_000,
        )[-1].tolist()
        return state if self.hottest(state) < limit else idle

    def _column(self, state: Sequence[float] | Array, index: int) -> Sequence[float] | Array:
        return state[index :: len(state) // _CELLS]

    def hottest(self, state: Sequence[float] | Array) -> float:
        return float(max(self._column(state, _COAT if self._tube.catalyst else _FLUID)))

    def measure(self, what: str, state: State, position: float | None = None) -> float:
        """At a `position`, the temperature is the wall's. Without one it is the hot spot's, and
        a concentration is the outlet's."""
        if what == "temperature" and position is None:
            return self.hottest(state)
        if what == "jacket_temperature":
            return state[_JACKET]
        if what == "batch_amount":
            return self._tube.volume or 0.0
        inside = self._column(state, _WALL if what == "temperature" else self.indices[what])
        share = self._widths[-1] / 2 / (self._centres[-1] - self._centres[-2])
        value = inside[-1] + share * (inside[-1] - inside[-2])
        if position is not None:
            value = np.interp(position, [*self._centres, self._tube.length], [*inside, value])
        return max(float(value), 0.0)

    def _react(self, amounts: Array, temperature: Array) -> tuple[Array, Array]:
        """The rates of formation and of heat release, per volume in which the species react."""
        gains, released, trace = np.zeros_like(amounts), np.zeros(_CELLS), self._kinetics.trace
        amounts, reciprocal = np.maximum(amounts, 0.0), 1 / np.maximum(temperature, 1.0)
        for activity, step in self._network:
            log_k = step.log_factor - step.activation_temperature * reciprocal
            rate = activity * np.exp(np.minimum(log_k, step.largest_log_k))
            for index, order in step.orders:
                rate *= (amounts[index] + trace * (order < 0)) ** order
            for index in step.low_order_reactants:
                rate *= amounts[index] / (amounts[index] + trace)
            for index, change in step.changes:
                gains[index] += change * rate
            released += step.heat * rate
        return gains, released

    def balances(self) -> Callable[[Array], Array]:
        """The time derivatives under the present inflows and conditions.

        Heat flows are in W/m, and conductances are in W/m/K.
        """
        tube, jacket, widths = self._tube, self._jacket, self._widths
        assert tube.heat_capacity
        capacity, catalyst, gaps = tube.heat_capacity.value, tube.catalyst, np.diff(self._centres)
        film = math.pi * LAMINAR_NUSSELT * tube.conductivity
        outer = tube.ua.value * self._heat_transfer / tube.length if tube.ua else 0.0
        lag = jacket.time_constant.value if jacket else math.inf
        jacket_capacity = (jacket.heat_capacity if jacket else None) or math.inf
        convected = slice(_FLUID, _FIRST_SPECIES + len(self.indices))
        total_flow, fed = sum(flow for flow, _ in self.inflows), np.zeros(convected.stop)
        for flow, liquid in self.inflows:
            for index, value in ((_FLUID, liquid.temperature), *liquid.concentrations):
                fed[index] += flow * value

        def slopes(values: Array) -> Array:
            state = values.reshape(_CELLS, -1).T
            change = np.zeros_like(state)
            wall, coat, fluid = state[_WALL], state[_COAT], state[_FLUID]
            bulk = slice(_FIRST_SPECIES, convected.stop)

            leaving = state[convected].copy()  # second-order upwind
            leaving[:, 1:] += np.diff(state[convected]) * (widths[1:] / 2 / gaps)
            through = np.column_stack([fed[convected], total_flow * leaving])
            change[convected] = -np.diff(through) / (tube.bore * widths)

            if catalyst:
                surface, section = state[bulk.stop :], math.pi * tube.diameter * catalyst.thickness
                gains, released = self._react(surface, coat)
                drawn = math.pi * LAMINAR_NUSSELT * catalyst.diffusivity * (state[bulk] - surface)
                change[bulk] -= drawn / tube.bore
                change[bulk.stop :] = gains + drawn / section
                contact = math.pi * tube.diameter * catalyst.contact if catalyst.contact else film
                to_wall, to_fluid = contact * (coat - wall), film * (coat - fluid)
                change[_COAT] = (released - (to_wall + to_fluid) / section) / capacity
            else:
                gains, released = self._react(state[bulk], fluid)
                change[bulk] += gains
                to_wall = film * (fluid - wall)
                to_fluid = tube.bore * released - to_wall
            change[_FLUID] += to_fluid / (tube.bore * capacity)

            to_coolant = outer * (wall - (state[_JACKET] if lag else self.supply))
            if lag:
                warming = to_coolant @ widths / jacket_capacity
                change[_JACKET] = (self.supply - state[_JACKET]) / lag + warming
            along = np.zeros(_CELLS + 1)
            along[1:-1] = tube.wall.conductivity * tube.wall_section * np.diff(wall) / gaps
            gained = to_wall - to_coolant + np.diff(along) / widths
            change[_WALL] = gained / (tube.wall.heat_capacity * tube.wall_section)
            return change.T.ravel()

        return slopes
