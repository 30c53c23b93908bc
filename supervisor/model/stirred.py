"""The mass and heat balances of a stirred vessel: batch, semi-batch or continuous."""

import casadi as ca

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.units import GAS_CONSTANT, Uncertain
from supervisor.model.channels import Channels
from supervisor.model.creeping import CreepingHazards
from supervisor.model.feeds import inflows
from supervisor.model.hazards import StirredHazards
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import Kinetics, concentration_scales
from supervisor.model.reactor_model import Faults, ReactorModel
from supervisor.model.recipe import FIRST_FEED, HEAT_IS_REAL
from supervisor.model.roughness import roughness_state
from supervisor.model.state_space import Hazards
from supervisor.model.states import State, States
from supervisor.model.suspects import Suspects
from supervisor.model.unknowns import Unknowns

_START_SD = 0.5  # K, where the file states none
_WANDER = 0.01  # K in a reaction time
_BALANCE_ERROR = 0.005  # share of each term of a balance that is taken as noise
_STEP_ERROR = 3e-4  # share of a concentration's scale
_UNKNOWN_BARRIER = 100e3 / GAS_CONSTANT  # of a reaction that no mechanism lists
_DOUBTFUL_HEAT_LASTS, _REAL_HEAT_LASTS = 3, 15  # reaction times

_WORST_FOULING, _FOULING_LEVELS_OFF = 0.12, 0.02  # of the file's ua: what is left, and above it
_FOULING_CHANGES = 15  # reaction times in which its pace may double or cease


class StirredVessel:
    def __init__(self, reactor: Reactor, mechanism: Mechanism) -> None:
        vessel, self._pace = reactor.vessel, reactor.reaction_time
        assert vessel.temperature
        self._reactor, self._states = reactor, States()
        self._unknowns = Unknowns(self._states, self._pace)
        self._u = ca.SX.sym("u", FIRST_FEED + len(reactor.feeds))
        self._scales = concentration_scales(reactor)
        add = self._states.add
        charge = {s: reactor.charge.get(s, Uncertain(0.0)) for s in reactor.species}
        self._c = {s: add(State(f"[{s}]", c.value, c.sd, lower=0.0)) for s, c in charge.items()}
        start = vessel.temperature
        self._batch = add(State("temperature", start.value, start.sd or _START_SD, lower=1.0))
        self._extra_heat = add(State("unexplained heat", 0.0, tolerance=0.01 / self._pace))
        self._extra_heat.negligible = self._extra_heat.tolerance
        self._jacket = None
        # Where the file calls ua exact, doubt would let it wander whenever the readings say little.
        self._doubted = bool(reactor.jacket and vessel.ua and vessel.ua.value and vessel.ua.sd)
        self._roughness = add(roughness_state()) if self._doubted else None
        if reactor.jacket:
            parts = self._states, self._unknowns, self._u, self._batch
            self._jacket = JacketModel(reactor, *parts, self._doubted)
        self._heat_transfer: State | None = None
        self._fouling: State | None = None
        self._floor: State | None = None
        self._order_errors: list[State] = []
        self._wrong_law = add(State("wrong rate law", 0.0, lower=0.0, upper=1.0, own=True))
        self._meters: list[State] = []
        self._divergence = self._write_balances(Kinetics(reactor, mechanism, self._unknowns))
        self._channels = Channels(reactor, self._states, self._batch, self._jacket, self._c)
        if self._doubted:
            self._channels.doubt()

    def _write_balances(self, kinetics: Kinetics) -> ca.SX:
        """Give every state its slope, and return the divergence."""
        vessel, molar = self._reactor.vessel, self._reactor.heat_capacities
        c, t = {s: state.symbol for s, state in self._c.items()}, self._batch.symbol
        bulk = self._unknowns.value("heat_capacity", vessel.heat_capacity or Uncertain(0.0))
        capacity = bulk + sum(cp * c[s] for s, cp in molar.items())
        rates = kinetics.rates(c, t)
        if self._doubted:
            self._order_errors, factor = kinetics.order_errors(self._c, self._states)
            rates[0] *= factor
        kinetics.drift_with_conversion(rates, self._wrong_law.symbol)
        feeds = list(inflows(self._reactor, self._states, self._unknowns, self._u))
        self._meters = [feed.meter for feed in feeds if feed.meter]
        inflow = sum(feed.flow for feed in feeds)
        volume = self._volume(inflow)

        mass_trace = ca.SX(0)
        for species, state in self._c.items():
            made = kinetics.production(species, rates)
            mixed = sum(flow * (fed.get(species, 0.0) - c[species]) for flow, fed, *_ in feeds)
            state.slope = made + mixed / volume
            state.error = (_BALANCE_ERROR * state.slope) ** 2 * self._pace
            state.tolerance = _STEP_ERROR * self._scales[species]
            if kinetics.is_autocatalyst(species):  # its first traces set the time of ignition
                state.negligible = max(0.02 * state.mean, 1e-3 * state.tolerance)
                state.tolerance = 1e-5 * state.tolerance + 3 * _STEP_ERROR * ca.fabs(state.symbol)
            mass_trace += ca.jacobian(made, state.symbol)
        if vessel.overflow:  # once a reaction, not once a species, so that inerts do not count
            mass_trace -= kinetics.independent_reactions * inflow / volume

        fed_heat = sum(
            flow * (bulk + sum(molar.get(s, 0.0) * x for s, x in fed.items())) * (warmth - t)
            for flow, fed, warmth, _ in feeds
        )
        terms = [kinetics.heat(rates), (fed_heat - self._cooling(volume)) / volume]
        terms = [term / capacity for term in terms]
        self._batch.slope = sum(terms) + self._extra_heat.symbol
        self._batch.error = _WANDER**2 / self._pace + self._pace * sum(
            (_BALANCE_ERROR * term) ** 2 for term in terms
        )
        real = self._u[HEAT_IS_REAL]
        growth = real * _UNKNOWN_BARRIER / t**2 * self._batch.slope
        lifetime = self._pace * (real * _REAL_HEAT_LASTS + (1 - real) * _DOUBTFUL_HEAT_LASTS)
        self._extra_heat.slope = self._extra_heat.symbol * (growth - 1 / lifetime)
        return mass_trace + ca.jacobian(self._batch.slope, t)

    def _volume(self, inflow: ca.SX) -> ca.SX:
        vessel = self._reactor.vessel
        assert vessel.volume
        if vessel.overflow or not self._reactor.feeds:
            return vessel.volume
        filling = State("filling", 1.0, lower=0.1, slope=inflow / vessel.volume, tolerance=1e-3)
        return vessel.volume * self._states.add(filling).symbol

    def _cooling(self, volume: ca.SX) -> ca.SX:
        """Watts from the batch to the jacket."""
        vessel = self._reactor.vessel
        if not (self._jacket and vessel.ua and vessel.ua.value):
            return 0.0
        # Linear, so that the filter can follow it all the way to zero when cooling is lost.
        self._heat_transfer = self._unknowns.add(
            "ua", vessel.ua, "heat_transfer", logarithmic=False
        )
        self._fouling = self._states.add(State("fouling", 0.0, tolerance=2e-4 / self._pace))
        self._fouling.slope = 0.0
        self._fouling.error = self._fouling.symbol**2 / (_FOULING_CHANGES * self._pace)
        floor = State("fouling ends at", _WORST_FOULING, lower=_WORST_FOULING)
        self._floor = self._states.add(floor)
        left = ca.fmax(self._heat_transfer.symbol - self._floor.symbol, 0)
        self._heat_transfer.slope = -self._fouling.symbol * left / (left + _FOULING_LEVELS_OFF)
        self._heat_transfer.tolerance = 1e-3
        wetted = 1 + vessel.area_growth * (volume / vessel.volume - 1)
        difference = self._batch.symbol - self._jacket.temperature.symbol
        power = vessel.ua.value * self._heat_transfer.symbol * wetted * difference
        self._jacket.receive(power)
        return power

    def _suspects(self) -> Suspects:
        reactions = [r for mechanism in self._reactor.models.values() for r in mechanism.reactions]
        used = [s for s in self._c if any(r.equation.change(s) < 0 for r in reactions)]
        return Suspects(
            states=self._states.ordered,
            pace=self._pace,
            channels=self._channels,
            batch=self._batch,
            extra_heat=self._extra_heat,
            jacket=self._jacket,
            heat_transfer=self._heat_transfer,
            fouling=self._fouling,
            fouling_floor=self._floor,
            activities=self._unknowns.with_role("activity"),
            heats=self._unknowns.with_role("heat"),
            wrong_law=self._wrong_law,
            order_errors=self._order_errors,
            roughness=self._roughness,
            flows=self._unknowns.with_role("flow"),
            reactants={self._c[s]: self._c[s].mean for s in used if self._c[s].mean},
        )

    def _hazards(self, suspects: Suspects) -> Hazards | None:
        if self._doubted:
            return StirredHazards(suspects, self._u)
        reactions = (r for mechanism in self._reactor.models.values() for r in mechanism.reactions)
        fitted = any(reaction.constant.quantity.sd for reaction in reactions)
        return CreepingHazards(suspects) if fitted and self._fouling else None

    def _faults(self) -> Faults:
        jacket, channels, index = self._jacket, self._channels, self._states.index

        def place(state: State | None) -> int | None:
            return index(state) if state else None

        return Faults(
            heat_transfer=place(self._heat_transfer),
            setpoint_offset=place(jacket.offset if jacket else None),
            jacket_shortfall=place(jacket.shortfall if jacket else None),
            unexplained_heat=place(self._extra_heat),
            valve=place(jacket.valve if jacket else None),
            fouling=place(self._fouling),
            fouling_floor=place(self._floor),
            biases=tuple((tag, index(drift.bias)) for tag, drift in channels.drifts.items()),
            unfiled_lags=tuple(map(index, channels.unfiled_lags)),
            meters=tuple(map(index, self._meters)),
        )

    def model(self) -> ReactorModel:
        states, jacket, u, suspects = self._states, self._jacket, self._u, self._suspects()
        x, ordered, index = states.vector, states.ordered, states.index
        channels = self._channels.by_tag
        direct = tuple(
            () if self._reactor.sensors[tag].measures in self._c else tuple(set(map(index, seen)))
            for tag, (_, seen) in channels.items()
        )
        jacket_values = (jacket.temperature.symbol, jacket.demand) if jacket else (0, 0)
        seen = ca.vertcat(self._batch.symbol, *jacket_values, *(c.symbol for c in self._c.values()))
        return ReactorModel(
            space=states.space(u, [reading for reading, _ in channels.values()], self._roughness),
            channels=tuple(channels),
            direct=direct,
            shared=sum(not state.own for state in ordered),
            heating=ca.Function("heating", [x, u], [self._batch.symbol, self._batch.slope]),
            readout=ca.Function("readout", [x, u], [self._divergence, seen], {"cse": True}),
            parameters=self._unknowns.parameters,
            faults=self._faults(),
            doubt=suspects.doubt,
            explain=suspects.explain,
            hazards=self._hazards(suspects),
        )
