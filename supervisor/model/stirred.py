"""The mass and heat balances of a stirred vessel: batch, semi-batch or continuous."""

import casadi as ca

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.units import GAS_CONSTANT, Uncertain
from supervisor.model.boiling import OpenHeadSpace
from supervisor.model.channels import Channels
from supervisor.model.faults import Catalogue
from supervisor.model.feeds import inflows
from supervisor.model.head_space import ClosedHeadSpace
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import Kinetics, concentration_scales
from supervisor.model.limits import PressureLimit
from supervisor.model.places import FeedStates, HeadPlaces, Places
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import FIRST_FEED
from supervisor.model.states import NO_EFFECT, State, States
from supervisor.model.steel import Steel
from supervisor.model.unknowns import Unknowns

_START_SD = 0.5  # K, where the file states none
_WANDER = 0.005  # K in a reaction time
_STEP_ERROR = 3e-4  # share of a concentration's scale


class StirredVessel:
    def __init__(self, reactor: Reactor, mechanism: Mechanism) -> None:
        vessel, self._reaction_time = reactor.vessel, reactor.reaction_time
        assert vessel.temperature
        self._reactor, self._states = reactor, States()
        self._unknowns = Unknowns(self._states, self._reaction_time)
        self._u = ca.SX.sym("u", FIRST_FEED + len(reactor.feeds))
        self._scales = concentration_scales(reactor)
        add = self._states.add
        charge = {s: reactor.charge.get(s, Uncertain(0.0)) for s in reactor.species}
        self._c = {s: add(State(f"[{s}]", c.value, c.sd, lower=0.0)) for s, c in charge.items()}
        start = vessel.temperature
        self._batch = add(State("temperature", start.value, start.sd or _START_SD, lower=1.0))
        self._extra_heat = add(State("unexplained heat", 0.0, tolerance=0.01 / self._reaction_time))
        self._extra_heat.negligible = self._extra_heat.tolerance
        parts = self._states, self._unknowns
        self._jacket = None
        if reactor.jacket:
            self._jacket = JacketModel(reactor, *parts, self._u, self._batch)
        self._steel = Steel(reactor, *parts, self._batch)
        self._feeds = list(inflows(reactor, *parts, self._u))
        self._transfer = self._add_transfer()
        self._filling = self._add_filling()
        filled = ca.fmax(self._filling.symbol, tuning.EMPTY) if self._filling else ca.SX(1)
        self._volume = vessel.volume * filled
        self._head: ClosedHeadSpace | OpenHeadSpace | None = None
        if vessel.closed:
            self._head = ClosedHeadSpace(reactor, self._states, self._batch, self._volume)
        elif reactor.solvent:
            self._head = OpenHeadSpace(reactor, *parts, self._batch)
        kinetics = Kinetics(reactor, mechanism, self._unknowns)
        self._gassing = (
            kinetics.secondary_makers(reactor.gases) if vessel.closed and reactor.gauges else []
        )
        self._divergence = self._write_balances(kinetics)
        seen = self._batch, self._jacket, self._filling, self._c, self._released
        self._channels = Channels(reactor, self._states, *seen, self._head)

    def _add_transfer(self) -> State:
        """A short unmetered flow in or out, in charges per reaction time."""
        lasts = tuning.TRANSFER_LASTS * self._reaction_time
        transfer = State("transfer", 0.0, tolerance=1e-3, negligible=NO_EFFECT)
        transfer.slope, transfer.drift = -transfer.symbol / lasts, transfer.symbol**2 / lasts
        return self._states.add(transfer)

    def _add_filling(self) -> State | None:
        """The volume as a multiple of the file's, where it can change or is measured."""
        vessel = self._reactor.vessel
        weighed = any(s.measures == "batch_amount" for s in self._reactor.sensors.values())
        if vessel.overflow or not (self._feeds or weighed):
            return None
        inflow = sum((feed.flow * feed.liquid for feed in self._feeds), ca.SX(0))
        filling = State("filling", 1.0, tolerance=1e-3)
        filling.slope = inflow / vessel.volume + self._transfer.symbol / self._reaction_time
        if weighed:
            filling.sd, filling.drift = (
                tuning.AMOUNT_CHANGE,
                tuning.MODEL_ERROR**2 / self._reaction_time,
            )
        return self._states.add(filling)

    def _write_balances(self, kinetics: Kinetics) -> ca.SX:
        """Give every state its slope, and return the divergence."""
        vessel, molar, steel = self._reactor.vessel, self._reactor.heat_capacities, self._steel
        c, t = {s: state.symbol for s, state in self._c.items()}, self._batch.symbol
        bulk = self._unknowns.value("heat_capacity", vessel.heat_capacity or Uncertain(0.0))
        capacity = bulk + sum(cp * c[s] for s, cp in molar.items())
        rates = kinetics.rates(c, t)
        rates[0] *= kinetics.order_error(self._c, self._states)
        conversion_rate = kinetics.drift_with_conversion(rates)
        volume, gas = self._volume, ca.SX(0)

        mass_trace, feeds = ca.SX(0), self._feeds
        # What is poured in is taken for solvent, as warm as the room.
        poured = ca.fmax(self._transfer.symbol, 0) * vessel.volume / self._reaction_time
        for species, state in self._c.items():
            made = kinetics.production(species, rates)
            if species in self._reactor.gases:
                gas, made = gas + made * volume, ca.SX(0)
            mixed = sum(
                f.flow * (f.concentrations.get(species, 0.0) - f.liquid * c[species]) for f in feeds
            )
            state.slope = made + (mixed - poured * c[species]) / volume
            state.drift = (tuning.MODEL_ERROR * state.slope) ** 2 * self._reaction_time
            state.tolerance = _STEP_ERROR * self._scales[species]
            if kinetics.is_autocatalyst(species):  # its first traces set the time of ignition
                state.negligible = max(0.02 * state.mean, 1e-3 * state.tolerance)
                state.tolerance = 1e-5 * state.tolerance + 3 * _STEP_ERROR * ca.fabs(state.symbol)
            mass_trace += ca.jacobian(made, state.symbol)
        if vessel.overflow:  # once a reaction, not once a species, so that inerts do not count
            mass_trace -= kinetics.independent_reactions * sum(f.flow for f in feeds) / volume

        fed_heat = sum(
            flow
            * (temperature - t)
            * (
                given.heat_capacity
                or liquid * bulk + sum(molar.get(s, 0.0) * x for s, x in fed.items())
            )
            for (flow, fed, temperature, _, liquid), given in zip(
                feeds, self._reactor.feeds.values(), strict=True
            )
        )
        fed_heat += poured * capacity * (vessel.ambient - t)
        exchanged = fed_heat + steel.surroundings(volume) - steel.cooling(self._jacket, volume)
        self._released = kinetics.heat(rates) * volume
        self._sources = ca.densify(ca.vertcat(gas, self._released))
        terms = [term / capacity for term in (kinetics.heat(rates), exchanged / volume)]
        extra = self._extra_heat
        self._batch.slope = sum(terms) + steel.stray_heat.symbol + extra.symbol
        if isinstance(self._head, OpenHeadSpace):
            mass = capacity * volume
            self._batch.slope -= self._head.condense(self._batch.slope * mass, mass) / mass
        self._batch.drift += _WANDER**2 / self._reaction_time + self._reaction_time * sum(
            (tuning.MODEL_ERROR * term) ** 2 for term in terms
        )
        steel.let_ua_thicken()
        if not vessel.overflow:  # where the product leaves as it forms
            steel.let_ua_move(conversion_rate, poured / volume)
        lasts = tuning.TREND_LASTS * self._reaction_time
        growth = tuning.UNKNOWN_ACTIVATION_ENERGY / GAS_CONSTANT / t**2 * self._batch.slope
        extra.slope = extra.symbol * (growth - 1 / lasts)
        extra.drift = extra.symbol**2 / lasts
        if isinstance(self._head, ClosedHeadSpace):
            self._head.write_balances(gas, conversion_rate, growth)
            if self._filling:
                self._head.breathe(self._filling, self._transfer.symbol / self._reaction_time)
        heating = ca.jacobian(self._batch.slope, t)
        if steel.wall:  # which soon follows, and must not pass for more cooling
            heating += ca.jacobian(self._batch.slope, steel.wall.symbol) / 2
        return mass_trace + heating

    def _places(self) -> Places:
        index, jacket, steel = self._states.index, self._jacket, self._steel
        reactions = [r for mechanism in self._reactor.models.values() for r in mechanism.reactions]
        used = [c for s, c in self._c.items() if any(r.equation.change(s) < 0 for r in reactions)]
        warm = [self._batch, *([steel.wall] if steel.wall else ())]
        warm += [
            s for _, seen in self._channels.by_tag.values() if self._batch in seen for s in seen
        ]

        def place(state: State | None) -> int | None:
            return index(state) if state else None

        return Places(
            temperature=index(self._batch),
            at_batch_temperature=tuple(map(index, dict.fromkeys(warm))),
            heat_transfer=place(steel.heat_transfer),
            thickening=steel.thickening,
            fouling=place(steel.fouling),
            activities=tuple(map(index, self._unknowns.with_role("activity"))),
            reactants=tuple(index(state) for state in used if state.mean),
            filling=place(self._filling),
            transfer=index(self._transfer),
            feeds=tuple(FeedStates(*map(index, feed.states)) for feed in self._feeds),
            dosed=bool(self._feeds) and not self._reactor.vessel.overflow,
            stray_heat=index(steel.stray_heat),
            unexplained_heat=index(self._extra_heat),
            jacket=place(jacket.state if jacket else None),
            integral=place(jacket.integral if jacket else None),
            setpoint_offset=place(jacket.offset if jacket else None),
            shortfall=place(jacket.shortfall if jacket else None),
            load=place(jacket.load if jacket else None),
            drifts={t: (index(a), index(b)) for t, (a, b) in self._channels.drifts.items()},
            gassing=tuple(map(index, self._gassing)),
            head=self._head.places if self._head else HeadPlaces(),
        )

    def _head_space(self) -> ca.Function | None:
        if not (head := self._head):
            return None
        seen = [head.pressure, 0, 0]
        if isinstance(head, OpenHeadSpace):
            seen = [head.pressure, head.boiling_point, head.condensed]
        inputs = [self._states.vector, self._u]
        return ca.Function("head_space", inputs, [ca.densify(ca.vertcat(*seen))])

    def _hazard(self) -> ca.Function | None:
        if not (self._head and (limit := PressureLimit.of(self._reactor))):
            return None
        x, states = self._states.vector, self._states.ordered
        slopes = ca.vertcat(*(0 if state.slope is None else state.slope for state in states))
        worse = ca.fmax(self._batch.symbol, limit.equivalent(self._head.guarded))
        return ca.Function("hazard", [x, self._u], [worse, ca.jtimes(worse, x, slopes)])

    def model(self) -> ReactorModel:
        states, jacket, u = self._states, self._jacket, self._u
        x, channels = states.vector, self._channels.by_tag
        vented = self._reactor.knows_pressure or self._reactor.gases
        jacket_values = (jacket.temperature, jacket.demand) if jacket else (0, 0)
        seen = ca.vertcat(self._batch.symbol, *jacket_values, *(c.symbol for c in self._c.values()))
        return ReactorModel(
            space=states.space(u, [reading for reading, _ in channels.values()]),
            channels=tuple(channels),
            direct=tuple(tuple({*map(states.index, seen)}) for _, seen in channels.values()),
            shared=sum(not state.own for state in states.ordered),
            heating=ca.Function("heating", [x, u], [self._batch.symbol, self._batch.slope]),
            readout=ca.Function("readout", [x, u], [self._divergence, seen], {"cse": True}),
            parameters=tuple(
                p._replace(thickening=self._steel.thickening) if p.role == "heat_transfer" else p
                for p in self._unknowns.parameters
            ),
            faults=Catalogue(
                self._places(),
                self._reaction_time,
                tuple(f.start for f in self._reactor.feeds.values()),
            ),
            head_space=self._head_space(),
            hazard=self._hazard(),
            sources=ca.Function("sources", [x, u], [self._sources]) if vented else None,
        )
