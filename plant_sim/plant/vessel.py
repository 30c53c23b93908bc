"""The true balances of a stirred vessel.

batch   C dT/dt   = reactions + feeds + stirrer + crystals - loss (T - ambient) - inner (T - Tw)
wall    Cw dTw/dt = inner (T - Tw) - outer (Tw - Tj),      1 / ua = 1 / inner + 1 / outer
jacket  dTj/dt    = (supply - Tj) / time_constant + outer (Tw - Tj) / Cj

An ideal vessel is the case in which the wall's heat capacity, the loss and the stirrer's power are
zero, and `ua` depends only on the level.
"""

import math
from collections.abc import Callable, Sequence

from plant_sim.plant.conditions import Conditions, Liquid
from plant_sim.plant.integrator import Array, State
from plant_sim.plant.rates import Kinetics, Step, react
from plant_sim.plant.steel import Steel
from plant_sim.plant.truth import Truth
from supervisor.config import Reactor
from supervisor.config.equipment import Feed
from supervisor.config.units import Uncertain

BATCH, JACKET, WALL, FILLING, FIRST_SPECIES = range(5)
"""Indices in the state. The filling is the volume, as a multiple of that in the reactor file."""
_GAS_HEAT_CAPACITY = 29.0  # J/mol/K, of a diatomic gas


def _stated(quantity: Uncertain | None) -> float:
    return quantity.value if quantity else 0.0


def _initial_jacket_temperature(reactor: Reactor, batch: float) -> float:
    jacket = reactor.jacket
    if not (jacket and reactor.setpoint):
        return batch
    if jacket.temperature:
        return jacket.temperature
    return min(max(batch, jacket.min), jacket.max) if reactor.controller else reactor.setpoint.at(0)


class StirredVessel:
    """The process sets the inputs `supply`, `inflows`, `outflow` and `crystal_heat`."""

    band = None

    def __init__(self, truth: Truth) -> None:
        reactor = truth.reactor
        vessel, jacket = reactor.vessel, reactor.jacket
        self._vessel, self._steel = vessel, truth.steel or Steel()
        self._kinetics = kinetics = Kinetics(reactor, truth.reactions, FIRST_SPECIES)
        self.indices, self._trace = kinetics.indices, kinetics.trace
        self._species = tuple(self.indices.values())
        self.volume = vessel.volume or 1.0
        self.bulk_heat_capacity = _stated(vessel.heat_capacity)
        self._molar = [(self.indices[s], cp) for s, cp in reactor.heat_capacities.items()]
        self._wall_capacity, self._loss = _stated(vessel.wall_capacity), _stated(vessel.heat_loss)
        self._ua, self._ambient = _stated(vessel.ua), vessel.ambient
        self._overflow = vessel.overflow
        self._lag = jacket.time_constant.value if jacket else math.inf
        self._jacket_capacity = (jacket.heat_capacity if jacket else None) or math.inf

        batch, size = _stated(vessel.temperature), truth.operators.size if truth.operators else 1.0
        self.supply = _initial_jacket_temperature(reactor, batch)
        """The temperature of the fluid that enters the jacket."""
        self.initial_state: State = [batch, self.supply, batch, size, *kinetics.charge]
        self.tolerances = [2e-8, 3e-7, 1e-7, 1e-6] + [1e-9 * kinetics.scale] * len(self.indices)
        self._ua_stated_at = max(reactor.setpoint.values) if reactor.setpoint else batch
        reactants = [self.indices[s] for r in truth.reactions for s in r.equation.reactants]
        charged = [index for index in reactants if self.initial_state[index]]
        self._key_reactant = charged[0] if charged else FILLING
        self._key_charge = size * self.initial_state[self._key_reactant] if charged else 0.0

        self._network: list[tuple[float, Step]] = []
        self._conditions = Conditions()
        self._inner = self._outer = self._overall = self._stirrer_power = 0.0
        self.inflows: Sequence[tuple[float, Liquid]] = ()
        self.outflow = self.crystal_heat = 0.0

    def hottest(self, state: State) -> float:
        return state[BATCH]

    def measure(self, what: str, state: State, position: float | None = None) -> float:
        match what:
            case "temperature":
                return state[BATCH]
            case "jacket_temperature":
                return state[JACKET]
            case "wall_temperature":
                return state[WALL]
            case "batch_amount":
                return state[FILLING] * self.volume
            case "self_heating":
                released = react(self._network, state, state[BATCH], self._trace, list(state))
                return released / self.heat_capacity(state)
        return max(state[self.indices[what]], 0.0)

    def liquid(self, feed: Feed) -> Liquid:
        content = {self.indices[s]: amount.value for s, amount in feed.concentrations.items()}
        molar = sum(cp * content.get(index, 0.0) for index, cp in self._molar)
        if feed.reference:
            gas = feed.heat_capacity or _GAS_HEAT_CAPACITY * feed.reference.moles
            return Liquid(feed.temperature, gas, tuple(content.items()), swell=0.0)
        heat_capacity = feed.heat_capacity or self.bulk_heat_capacity + molar
        return Liquid(feed.temperature, heat_capacity, tuple(content.items()))

    def heat_capacity(self, state: State) -> float:
        """The batch's heat capacity in J/m^3/K."""
        capacity = self.bulk_heat_capacity
        for index, cp in self._molar:
            capacity += cp * state[index]
        return capacity

    def conversion(self, state: State) -> float:
        """The conversion of the first reactant that was charged."""
        if not self._key_charge:
            return 0.0
        return max(1.0 - state[self._key_reactant] * state[FILLING] / self._key_charge, 0.0)

    def set_conditions(self, conditions: Conditions, quenched: bool) -> None:
        self._conditions = conditions
        self._network = self._kinetics.network(conditions, quenched)
        self._stirrer_power = _stated(self._vessel.stirrer_power) * conditions.stirring

    def update_heat_transfer(self, state: State) -> None:
        """Calculate the conductances for the level, temperature and conversion of `state`."""
        steel, conditions = self._steel, self._conditions
        ua = self._ua * (1.0 + self._vessel.area_growth * (state[FILLING] - 1.0))
        if steel.ua_per_kelvin:
            ua *= (1.0 + steel.ua_per_kelvin) ** min(state[BATCH] - self._ua_stated_at, 100.0)
        if steel.ua_when_converted != 1.0:
            ua *= steel.ua_when_converted ** self.conversion(state)
        self._overall = overall = ua * conditions.heat_transfer
        # A stopped stirrer reduces the film coefficient on the batch's side. Every other loss of
        # heat transfer is on the jacket's side, so the wall stays near the batch's temperature.
        self._inner = inner = (ua if conditions.stirring else overall) / steel.film
        self._outer = overall and overall * inner / (inner - overall)

    def replace_contents(self, state: State, water: Liquid) -> None:
        """Treat the liquid that remains in the emptied vessel as water from now on."""
        self.bulk_heat_capacity, self._key_charge = water.heat_capacity, 0.0
        state[FIRST_SPECIES:] = [0.0] * len(self.indices)

    def balances(self) -> Callable[[Array], State]:
        """The time derivatives over a long interval, in which the level may change."""

        def slopes(values: Array) -> State:
            state: State = values.tolist()
            self.update_heat_transfer(state)
            return self.slopes(state)

        return slopes

    def slopes(self, state: State) -> State:
        """The time derivatives, with the conductances that were last calculated."""
        change = [0.0] * len(state)
        batch, filling = state[BATCH], state[FILLING]
        volume = self.volume * filling
        temperature = batch if batch > 1.0 else 1.0
        power = volume * react(self._network, state, temperature, self._trace, change)
        power += self.crystal_heat - self._loss * (batch - self._ambient)
        power += self._stirrer_power * (filling if filling < 1.0 else 1.0)
        inflow = 0.0
        for flow, (temperature, heat_capacity, concentrations, swell) in self.inflows:
            inflow += flow * swell
            power += flow * heat_capacity * (temperature - batch)
            for index, amount in concentrations:
                change[index] += flow * amount / volume
        if inflow:
            for index in self._species:
                change[index] -= inflow * state[index] / volume
        overflows = self._overflow and filling >= 1.0
        change[FILLING] = ((0.0 if overflows else inflow) - self.outflow) / self.volume

        jacket = state[JACKET] if self._lag else self.supply
        if self._wall_capacity:
            from_batch = self._inner * (batch - state[WALL])
            to_jacket = self._outer * (state[WALL] - jacket)
            change[WALL] = (from_batch - to_jacket) / self._wall_capacity
        else:
            from_batch = to_jacket = self._overall * (batch - jacket)
        if self._lag:
            change[JACKET] = (self.supply - jacket) / self._lag + to_jacket / self._jacket_capacity
        change[BATCH] = (power - from_batch) / (self.heat_capacity(state) * volume)
        return change
