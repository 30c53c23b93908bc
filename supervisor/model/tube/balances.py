"""The mass and heat balances of a tube, per metre, at the points of one grid.

After Tonomura et al., "Process monitoring of tubular microreactors using particle filter",
equations 9 to 14, with each radial profile reduced to its mean and a laminar film.

The paper gives no transfer coefficients; those of developed laminar flow are the least that any
flow has. The coat stands still, where the paper's equations carry it along with the fluid. The wall
conducts along the tube, and axial dispersion in the fluid is left out.
"""

import math

import casadi as ca

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.equipment import Tube
from supervisor.config.tube import LAMINAR_NUSSELT
from supervisor.config.units import Uncertain
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import Kinetics, concentration_scales
from supervisor.model.recipe import FIRST_FEED
from supervisor.model.states import State, States
from supervisor.model.tube.grid import Grid
from supervisor.model.unknowns import Unknowns

_AGEING_TIME = 120.0  # s; a catalyst ages and a wall fouls over hours, however quick the tube
_STEP_ERROR = 5e-3  # share of a concentration's scale
_WALL_STEP_ERROR, _INSIDE_STEP_ERROR = 0.02, 0.5  # K
# Rates grow no further so far above the limit. A flame front is beyond the grid anyway, and
# each member of a cloud that ignited would cost thousands of steps.
_BEYOND_LIMIT = 25.0  # K
_TRACE = 1e-6  # of a concentration's scale


class Profile:
    """One quantity along the tube."""

    def __init__(self, states: States, grid: Grid, name: str, start: float, error: float) -> None:
        self.states = [
            states.add(State(f"{name} at {z:.3g} m", start, tolerance=error))
            for z in grid.positions
        ]
        self.values = ca.vertcat(*(state.symbol for state in self.states))

    def move(self, slopes: ca.SX) -> None:
        for state, slope in zip(self.states, ca.vertsplit(slopes), strict=True):
            state.slope = slope

    @property
    def slopes(self) -> ca.SX:
        return ca.vertcat(*(state.slope for state in self.states))


def _needed_everywhere(reactor: Reactor) -> list[str]:
    """The species that a rate or an analyser depends on. The rest matter at the outlet alone."""
    reactions = [r for mechanism in reactor.models.values() for r in mechanism.reactions]
    needed = {species for r in reactions for species in r.forward_orders | r.reverse_orders}
    needed |= {sensor.measures for sensor in reactor.sensors.values()}
    return [species for species in reactor.species if species in needed]


class TubeBalances:
    def __init__(self, reactor: Reactor, mechanism: Mechanism, grid: Grid) -> None:
        tube = reactor.vessel
        assert isinstance(tube, Tube)
        assert tube.temperature
        assert tube.heat_capacity
        self._reactor, self._tube, self._mechanism = reactor, tube, mechanism
        self.grid, self.states = grid, States()
        self.unknowns = Unknowns(self.states, max(reactor.reaction_time, _AGEING_TIME))
        self.u = ca.SX.sym("u", FIRST_FEED + len(reactor.feeds))
        self._scales = concentration_scales(reactor)

        def profile(name: str, start: float, error: float) -> Profile:
            return Profile(self.states, grid, name, start, error)

        # The coat comes first: it has no neighbours, so eliminating it fills nothing in.
        start = tube.temperature.value
        self._coat = profile("catalyst", start, _INSIDE_STEP_ERROR) if tube.catalyst else None
        self.species = {
            s: profile(f"species {s}", self._charge(s), _STEP_ERROR * self._scales[s])
            for s in _needed_everywhere(reactor)
        }
        self._fluid = profile("fluid", start, _INSIDE_STEP_ERROR)
        self.wall = profile("wall", start, _WALL_STEP_ERROR)
        self.reacting = self._coat or self._fluid
        """The temperature at which the reactions run."""
        self.jacket = None
        if reactor.jacket:
            outlet = self.wall.states[-1]
            self.jacket = JacketModel(reactor, self.states, self.unknowns, self.u, outlet)
        self.heat_transfer: State | None = None
        self._capacity = self.unknowns.value("heat_capacity", tube.heat_capacity)
        self._flows = [
            self.u[place]
            * self.unknowns.add(f"feeds.{name}.rate", feed.rate, "flow", logarithmic=False).symbol
            for place, (name, feed) in enumerate(reactor.feeds.items(), start=FIRST_FEED)
        ]
        self._kinetics = Kinetics(reactor, mechanism, self.unknowns)
        rates = self._rates(tube.max_temperature + _BEYOND_LIMIT)
        self.outlet = {s: self._write_species(s, rates) for s in reactor.species}
        self.divergences = self._divergences(self._write_heat(rates))
        """At each point, of a slice of fluid that travels down the tube."""

    def _charge(self, species: str) -> float:
        return self._reactor.charge.get(species, Uncertain(0.0)).value

    def _rates(self, hottest: float) -> list[list[ca.SX]]:
        """At each point, of each reaction, per volume of the channel."""
        return [self._local_rates(point, hottest) for point in range(len(self.grid.positions))]

    def _local_rates(self, point: int, hottest: float) -> list[ca.SX]:
        c = {species: profile.values[point] for species, profile in self.species.items()}
        rates = self._kinetics.rates(c, ca.fmin(self.reacting.values[point], hottest))
        tube, equations = self._tube, [r.equation for r in self._mechanism.reactions]
        if not tube.catalyst:
            return rates
        rates = [rate * 4 * tube.catalyst.thickness / tube.diameter for rate in rates]
        # The film is a resistance in series: exact at first order, and in both limits at any.
        supply = 4 * LAMINAR_NUSSELT * tube.catalyst.diffusivity / tube.diameter**2
        damkoehler = {
            s: sum(ca.fmax(-e.change(s) * r, 0) for e, r in zip(equations, rates, strict=True))
            / (supply * (ca.fabs(c[s]) + _TRACE * self._scales[s]))
            for s in c
        }
        drawn = [[*e.reactants, *(e.products if e.reversible else ())] for e in equations]
        return [
            rate / (1 + ca.mmax(ca.vertcat(*(damkoehler[s] for s in species))))
            for rate, species in zip(rates, drawn, strict=True)
        ]

    def _inflow(self, values: list[ca.SX | float]) -> ca.SX:
        return sum(flow * value for flow, value in zip(self._flows, values, strict=True))

    def _carried(self, profile: Profile, inflow: ca.SX) -> ca.SX:
        """-v d/dz, written in flows so that it holds when the feeds stand still."""
        along = sum(self._flows) * (ca.DM(self.grid.gradient) @ profile.values)
        return -(along + ca.DM(self.grid.inlet_gradient) * inflow) / self._tube.bore

    def _write_species(self, species: str, rates: list[list[ca.SX]]) -> ca.SX:
        """Returns its concentration at the outlet."""
        made = ca.vertcat(*(self._kinetics.production(species, local) for local in rates))
        inflow = self._inflow(
            [
                self.unknowns.value(f"feeds.{name}.concentrations.{species}", given)
                for name, feed in self._reactor.feeds.items()
                for given in [feed.concentrations.get(species, Uncertain(0.0))]
            ]
        )
        if profile := self.species.get(species):
            profile.move(made + self._carried(profile, inflow))
            return profile.values[-1]
        # One balance over the whole tube: exact when steady, and about as slow in between.
        error = 10 * _STEP_ERROR * self._scales[species]
        outlet = self.states.add(
            State(f"species {species}", self._charge(species), tolerance=error)
        )
        washed = (inflow - sum(self._flows) * outlet.symbol) / self._tube.volume
        outlet.slope = ca.dot(ca.DM(self.grid.average), made) + washed
        return outlet.symbol

    def _write_heat(self, rates: list[list[ca.SX]]) -> ca.SX:
        """Returns the conductance from reaction to coolant, in W/m/K. Heats are in W/m."""
        tube, fluid, wall, coat = self._tube, self._fluid, self.wall, self._coat
        released = tube.bore * ca.vertcat(*map(self._kinetics.heat, rates))
        inner = film = math.pi * LAMINAR_NUSSELT * tube.conductivity
        if tube.catalyst and tube.catalyst.contact:
            inner = math.pi * tube.diameter * tube.catalyst.contact
        to_wall = inner * (self.reacting.values - wall.values)
        to_fluid = released - to_wall
        if coat and tube.catalyst:
            kept, to_fluid = to_fluid, film * (coat.values - fluid.values)
            section = math.pi * tube.diameter * tube.catalyst.thickness
            coat.move((kept - to_fluid) / (self._capacity * section))
        inflow = self._inflow([feed.temperature for feed in self._reactor.feeds.values()])
        fluid.move(to_fluid / (self._capacity * tube.bore) + self._carried(fluid, inflow))

        outer, to_coolant = self._cooling()
        conducted = (
            tube.wall.conductivity * tube.wall_section * (ca.DM(self.grid.curvature) @ wall.values)
        )
        wall.move((to_wall - to_coolant + conducted) * tube.length / tube.wall_heat_capacity)

        # In series, as once the wall has warmed up; else its inertia would hide a divergence.
        return inner * outer / (inner + outer)

    def _divergences(self, conductance: ca.SX) -> ca.SX:
        rates = self._rates(math.inf)
        released = ca.vertcat(*map(self._kinetics.heat, rates))
        growth = ca.diag(ca.jacobian(released, self.reacting.values))
        trace = (growth - conductance / self._tube.bore) / self._capacity
        for species, profile in self.species.items():
            made = ca.vertcat(*(self._kinetics.production(species, local) for local in rates))
            trace += ca.diag(ca.jacobian(made, profile.values))
        return trace

    def _cooling(self) -> tuple[ca.SX, ca.SX]:
        """The conductance from wall to coolant, and the heat that passes it."""
        tube = self._tube
        if not (self.jacket and tube.ua and tube.ua.value):
            return 0.0, 0.0
        self.heat_transfer = self.unknowns.add("ua", tube.ua, "heat_transfer", logarithmic=False)
        outer = tube.ua.value * self.heat_transfer.symbol / tube.length
        heat = outer * (self.wall.values - self.jacket.temperature)
        self.jacket.receive(tube.length * ca.dot(ca.DM(self.grid.average), heat))
        return outer, heat
