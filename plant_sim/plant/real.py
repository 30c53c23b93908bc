"""A process as plants have it: real steel under a scanning DCS, run by operators."""

import math
from copy import copy

from plant_sim.plant.cascade import Cascade
from plant_sim.plant.drive import Conditions, Stage
from plant_sim.plant.handling import Handling
from plant_sim.plant.head_space import HeadSpace
from plant_sim.plant.operators import Operators
from plant_sim.plant.rates import TRACE
from plant_sim.plant.sequence import Sequence
from plant_sim.plant.steel import Steel
from plant_sim.plant.steel_vessel import BATCH, FILLING, JACKET, WALL, SteelVessel
from plant_sim.plant.stepper import step
from plant_sim.plant.truth import Truth
from plant_sim.plant.vessel import StirredVessel
from supervisor.config.units import ATMOSPHERE

_LONGEST_STEP = 10.0  # s
_INSTANT = 1e-6
# On the error of Euler's method. That of Heun's, which is used, is tens of times smaller.
_TOLERANCES = [0.02, 0.3, 0.1, 1.0]
_SPECIES_TOLERANCE = 1e-3  # of the largest concentration


class RealProcess:
    def __init__(self, truth: Truth) -> None:
        reactor, steel = truth.reactor, truth.steel or Steel()
        operators, ideal = truth.operators or Operators(), StirredVessel(reactor, truth.reactions)
        batch, jacket, integral = ideal.start[:FILLING]
        self._state = [batch, jacket, batch, operators.size, *ideal.start[FILLING + 1 :]]
        self._places = ideal.places
        species_tolerance = _SPECIES_TOLERANCE * ideal.trace / TRACE
        self._tolerances = _TOLERANCES + [species_tolerance] * len(ideal.places)
        self._vessel = SteelVessel(truth, ideal)
        self._liquids = [self._vessel.liquid(feed) for feed in reactor.feeds.values()]
        self._sequence = Sequence(reactor, truth.operators)
        self._cascade = Cascade(reactor, steel.stiction, jacket, integral)
        self._handling = Handling(operators)
        self._tick = truth.period / math.ceil(truth.period / _LONGEST_STEP)
        self._jacket_lags = not reactor.jacket or bool(reactor.jacket.time_constant.value)
        self._thermowell, self._felt = steel.thermowell, batch
        self._reading = batch
        """The batch's temperature as the DCS has it: the thermowell's, unless that is faulty."""
        self._conditions, self._cap = Conditions(), math.inf
        self._shut = self._quenched = False
        self._gases, self._head = [ideal.places[gas] for gas in reactor.gases], None
        if truth.has_head_space:
            self._head = HeadSpace(
                reactor, truth.vapour, operators.size * self._vessel.volume, batch
            )
        self.pressure = self.peak_pressure = reactor.vessel.starting_pressure

    def fork(self) -> "RealProcess":
        twin = copy(self)
        twin._state, twin._sequence = list(self._state), self._sequence.fork()
        twin._vessel, twin._cascade = copy(self._vessel), copy(self._cascade)
        twin._handling, twin._head = copy(self._handling), copy(self._head)
        return twin

    @property
    def temperature(self) -> float:
        return self._state[BATCH]

    @property
    def dosing_remains(self) -> bool:
        return any(self._sequence.to_feed)

    @property
    def to_feed(self) -> list[float]:
        return self._sequence.to_feed

    def recipe_clock(self, time: float) -> float:
        return self._sequence.clock

    def dose_due(self, time: float) -> bool:
        return any(self._sequence.due())

    @property
    def flows(self) -> list[float]:
        factor = 0.0 if self._shut else self._conditions.feed_factor
        return [rate * factor for rate in self._sequence.due()]

    @property
    def stage(self) -> Stage:
        if self._sequence.emptying:
            return Stage.FINISHED if self._handling.finished else Stage.TURN_ROUND
        if self._sequence.held:
            return Stage.STALLED if self._sequence.stalled else Stage.HELD
        return Stage.RUNNING

    def measure(self, what: str, time: float, position: float | None = None) -> float:
        state = self._state
        match what:
            case "thermowell":
                return self._felt
            case "temperature":
                return state[BATCH]
            case "coolant_inlet":
                return self._vessel.supply
            case "jacket_temperature" | "coolant_outlet":
                return state[JACKET] if self._jacket_lags else self._vessel.supply
            case "batch_setpoint":
                return self._setpoint()
            case "batch_amount":
                return state[FILLING] * self._vessel.volume
            case "recipe_jacket":
                return self._cascade.demand(self._setpoint(), self._reading)
            case "jacket_setpoint":
                return min(self.measure("recipe_jacket", time), self._cap)
            case "wall_temperature":
                return state[WALL]
            case "pressure":
                return self.pressure
            case "condenser_duty":
                return self._head.condensed if self._head else 0.0
            case "solvent_lost":
                return self._head.lost if self._head else 0.0
            case "self_heating":
                return self._vessel.self_heating(state)
        return max(state[self._places[what]], 0.0)

    def steer(
        self, time: float, conditions: Conditions, cap: float, shut: bool, quenched: bool
    ) -> None:
        if conditions is not self._conditions or quenched != self._quenched:
            earlier = self._conditions.added
            for species, amount in conditions.added.items():
                self._state[self._places[species]] += amount - earlier.get(species, 0.0)
            self._vessel.suffer(conditions, quenched)
        self._conditions, self._cap, self._shut, self._quenched = conditions, cap, shut, quenched

    def run(self, time: float, end: float, resolution: float) -> tuple[float, float]:
        """Steps end on a fixed grid, so a batch is the same however often it is looked at."""
        tick, peak = self._tick, self._state[BATCH]
        while end - time > _INSTANT:
            stop = min((math.floor((time + _INSTANT) / tick) + 1) * tick, end)
            self._step(time, stop - time)
            time, peak = stop, max(peak, self._state[BATCH])
        return end, peak

    def _setpoint(self) -> float:
        error = self._conditions.setpoint_error
        return self._handling.wash_setpoint or self._sequence.setpoint(error)

    def _settle(self, head: HeadSpace, span: float) -> None:
        state, vessel = self._state, self._vessel
        if self._sequence.emptying:  # it is opened up first
            self._head, self.pressure = None, ATMOSPHERE
            return
        volume, gas = state[FILLING] * vessel.volume, 0.0
        for place in self._gases:
            gas, state[place] = gas + state[place] * volume, 0.0
        liquid = state[BATCH], volume, vessel.capacity(state) * volume
        conversion = vessel.conversion(state)
        state[BATCH], lost = head.settle(span, self._conditions, gas, liquid, conversion)
        if lost:
            kept = 1 - lost / volume
            state[FILLING:] = [state[FILLING] * kept, *(c / kept for c in state[FILLING + 1 :])]
        self.pressure, self.peak_pressure = head.pressure, max(self.peak_pressure, head.pressure)

    def _step(self, time: float, span: float) -> None:
        state, vessel, sequence = self._state, self._vessel, self._sequence
        cascade, conditions, cap = self._cascade, self._conditions, self._cap
        setpoint, felt, reading = self._setpoint(), self._felt, self._reading
        capped = cap < math.inf and cap < cascade.demand(setpoint, reading)
        vessel.supply = cascade.scan(span, setpoint, reading, state[JACKET], cap, conditions)
        inflows = self._handling.act(span, sequence, vessel, state)
        dosing = any(sequence.due())
        if dosing and not self._shut:
            inflows += zip(sequence.feed(self.flows, span), self._liquids, strict=True)
        vessel.inflows = inflows
        vessel.rate_heat_transfer(state)
        self._state = step(vessel.slopes, state, span, self._tolerances)
        if self._head:
            self._settle(self._head, span)

        self._felt = now = self._state[BATCH]
        if self._thermowell:  # exact while the batch's temperature runs straight
            lags = span / self._thermowell
            behind = (now - state[BATCH]) / lags
            self._felt += (felt - state[BATCH] + behind) * math.exp(-lags) - behind
        self._reading = self._felt
        for distort in conditions.thermometer_faults:
            distorted = distort(self._reading, time + span, (time, reading))
            self._reading = reading if distorted is None else distorted
        sequence.advance(span, self._reading - setpoint, capped, dosing and self._shut)
