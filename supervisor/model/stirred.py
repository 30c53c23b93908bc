"""The mass and heat balances of a stirred vessel: batch, semi-batch or continuous."""

import casadi as ca

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.units import GAS_CONSTANT, Uncertain
from supervisor.model.hazards import StirredHazards
from supervisor.model.jacket import JacketModel
from supervisor.model.kinetics import Kinetics, concentration_scales
from supervisor.model.reactor_model import Faults, ReactorModel
from supervisor.model.recipe import FIRST_FEED, HEAT_IS_REAL
from supervisor.model.states import State, States
from supervisor.model.suspects import Suspects
from supervisor.model.unknowns import Unknowns

_START_SD = 0.5  # K, where the file states none
_WANDER = 0.01  # K in a reaction time
_BALANCE_ERROR = 0.005  # share of each term of a balance that is taken as noise
_STEP_ERROR = 3e-4  # share of a concentration's scale
_UNKNOWN_BARRIER = 100e3 / GAS_CONSTANT  # of a reaction that no mechanism lists
_DOUBTFUL_HEAT_LASTS, _REAL_HEAT_LASTS = 3, 15  # reaction times

_NO_EFFECT = 1e6  # a lagging sensor's state feeds back on nothing
_WORST_FOULING, _FOULING_LEVELS_OFF = 0.15, 0.05  # of the file's ua: what is left, and above it
_FOULING_LASTS = 15  # reaction times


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
        if reactor.jacket:
            parts = self._states, self._unknowns, self._u, self._batch
            self._jacket = JacketModel(reactor, *parts, doubted=bool(vessel.ua and vessel.ua.sd))
        self._heat_transfer: State | None = None
        self._fouling: State | None = None
        self._wrong_law = add(State("wrong rate law", 0.0, lower=0.0, upper=1.0, own=True))
        self._divergence = self._write_balances(Kinetics(reactor, mechanism, self._unknowns))
        self._channels: dict[str, tuple[ca.SX, list[State]]] = {}
        self._add_channels()

    def _write_balances(self, kinetics: Kinetics) -> ca.SX:
        """Give every state its slope, and return the divergence."""
        vessel, molar = self._reactor.vessel, self._reactor.heat_capacities
        c, t = {s: state.symbol for s, state in self._c.items()}, self._batch.symbol
        bulk = self._unknowns.value("heat_capacity", vessel.heat_capacity or Uncertain(0.0))
        capacity = bulk + sum(cp * c[s] for s, cp in molar.items())
        rates = kinetics.rates(c, t)
        self._order_error, factor = kinetics.order_error(self._c, self._states)
        rates[0] *= factor
        kinetics.drift_with_conversion(rates, self._wrong_law.symbol)
        feeds = self._feeds()
        inflow = sum(flow for flow, _, _ in feeds)
        volume = self._volume(inflow)

        mass_trace = ca.SX(0)
        for species, state in self._c.items():
            made = kinetics.production(species, rates)
            mixed = sum(flow * (fed.get(species, 0.0) - c[species]) for flow, fed, _ in feeds)
            state.slope = made + mixed / volume
            state.drift = (_BALANCE_ERROR * state.slope) ** 2 * self._pace
            state.tolerance = _STEP_ERROR * self._scales[species]
            if kinetics.is_autocatalyst(species):  # its first traces set the time of ignition
                state.negligible = max(0.02 * state.mean, 1e-3 * state.tolerance)
                state.tolerance = 1e-5 * state.tolerance + 3 * _STEP_ERROR * ca.fabs(state.symbol)
            mass_trace += ca.jacobian(made, state.symbol)
        if vessel.overflow:  # once a reaction, not once a species, so that inerts do not count
            mass_trace -= kinetics.independent_reactions * inflow / volume

        fed_heat = sum(
            flow * (bulk + sum(molar.get(s, 0.0) * x for s, x in fed.items())) * (warmth - t)
            for flow, fed, warmth in feeds
        )
        terms = [kinetics.heat(rates), (fed_heat - self._cooling(volume)) / volume]
        terms = [term / capacity for term in terms]
        self._batch.slope = sum(terms) + self._extra_heat.symbol
        self._batch.drift = _WANDER**2 / self._pace + self._pace * sum(
            (_BALANCE_ERROR * term) ** 2 for term in terms
        )
        real = self._u[HEAT_IS_REAL]
        growth = real * _UNKNOWN_BARRIER / t**2 * self._batch.slope
        lifetime = self._pace * (real * _REAL_HEAT_LASTS + (1 - real) * _DOUBTFUL_HEAT_LASTS)
        self._extra_heat.slope = self._extra_heat.symbol * (growth - 1 / lifetime)
        return mass_trace + ca.jacobian(self._batch.slope, t)

    def _feeds(self) -> list[tuple[ca.SX, dict[str, ca.SX], float]]:
        """Each feed's flow, concentrations and temperature."""
        feeds = []
        for place, (name, feed) in enumerate(self._reactor.feeds.items(), start=FIRST_FEED):
            factor = self._unknowns.add(f"feeds.{name}.rate", feed.rate, "flow", logarithmic=False)
            fed = {
                species: self._unknowns.value(f"feeds.{name}.concentrations.{species}", given)
                for species, given in feed.concentrations.items()
            }
            feeds.append((self._u[place] * factor.symbol, fed, feed.temperature))
        return feeds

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
        self._fouling.slope = -self._fouling.symbol / (_FOULING_LASTS * self._pace)
        self._fouling.drift = self._fouling.symbol**2 / (_FOULING_LASTS * self._pace)
        left = ca.fmax(self._heat_transfer.symbol - _WORST_FOULING, 0)
        self._heat_transfer.slope = -self._fouling.symbol * left / (left + _FOULING_LEVELS_OFF)
        self._heat_transfer.tolerance = 1e-3
        wetted = 1 + vessel.area_growth * (volume / vessel.volume - 1)
        difference = self._batch.symbol - self._jacket.temperature.symbol
        power = vessel.ua.value * self._heat_transfer.symbol * wetted * difference
        self._jacket.receive(power)
        return power

    def _add_channels(self) -> None:
        sources = {"temperature": self._batch, **self._c}
        if self._jacket:
            sources["jacket_temperature"] = self._jacket.temperature
        for tag, sensor in self._reactor.sensors.items():
            if self._jacket and sensor.measures == "jacket_setpoint":
                self._channels[tag] = (self._jacket.asked, [])
            elif source := sources.get(sensor.measures):
                seen = source
                if sensor.lag:
                    seen = self._states.add(State(f"{tag} lagging", source.mean, source.sd))
                    seen.slope = (source.symbol - seen.symbol) / sensor.lag
                    seen.tolerance, seen.negligible = 5 * source.tolerance, _NO_EFFECT
                self._channels[tag] = (seen.symbol, [source, seen])

    def _suspects(self) -> Suspects:
        reactions = [r for mechanism in self._reactor.models.values() for r in mechanism.reactions]
        used = [s for s in self._c if any(r.equation.change(s) < 0 for r in reactions)]
        return Suspects(
            states=self._states.ordered,
            pace=self._pace,
            seen=[seen for _, seen in self._channels.values()],
            batch=self._batch,
            extra_heat=self._extra_heat,
            jacket=self._jacket,
            heat_transfer=self._heat_transfer,
            fouling=self._fouling,
            activities=self._unknowns.with_role("activity"),
            heats=self._unknowns.with_role("heat"),
            wrong_law=self._wrong_law,
            flows=self._unknowns.with_role("flow"),
            reactants={self._c[s]: self._c[s].mean for s in used if self._c[s].mean},
        )

    def _hazards(self, suspects: Suspects) -> StirredHazards | None:
        # Where the file calls ua exact, only a surprise may move it. Unprompted doubt would let it
        # wander whenever the readings say little about it.
        wall = self._heat_transfer
        if not (self._jacket and wall and wall.sd and self._fouling):
            return None
        return StirredHazards(
            self._states,
            self._u,
            self._pace,
            self._jacket,
            wall,
            self._fouling,
            suspects.activities,
            suspects.flows,
            self._order_error,
            suspects.reactants,
        )

    def model(self) -> ReactorModel:
        states, jacket, u, suspects = self._states, self._jacket, self._u, self._suspects()
        x, ordered, index = states.vector, states.ordered, states.index
        direct = tuple(
            () if self._reactor.sensors[tag].measures in self._c else tuple(set(map(index, seen)))
            for tag, (_, seen) in self._channels.items()
        )
        jacket_values = (jacket.temperature.symbol, jacket.demand) if jacket else (0, 0)
        seen = ca.vertcat(self._batch.symbol, *jacket_values, *(c.symbol for c in self._c.values()))
        return ReactorModel(
            space=states.space(u, [expression for expression, _ in self._channels.values()]),
            channels=tuple(self._channels),
            direct=direct,
            shared=sum(not state.own for state in ordered),
            heating=ca.Function("heating", [x, u], [self._batch.symbol, self._batch.slope]),
            readout=ca.Function("readout", [x, u], [self._divergence, seen], {"cse": True}),
            parameters=self._unknowns.parameters,
            faults=Faults(
                index(self._heat_transfer) if self._heat_transfer else None,
                index(jacket.offset) if jacket else None,
                index(jacket.shortfall) if jacket else None,
                index(self._extra_heat),
                index(jacket.valve) if jacket else None,
                index(self._fouling) if self._fouling else None,
            ),
            doubt=suspects.doubt,
            explain=suspects.explain,
            hazards=self._hazards(suspects),
        )
