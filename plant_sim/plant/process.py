"""A vessel or a tube, with the temperature control and the recipe that operate it.

In a realistic plant the DCS executes once a scan, and holds its outputs in between. An ideal plant
has no part that needs a scan (see `Truth.scanned`). Its controller is continuous, and is integrated
together with the balances.
"""

import math
from copy import copy

from plant_sim.plant.cascade import Cascade
from plant_sim.plant.conditions import Conditions, Outputs, Stage
from plant_sim.plant.handling import Handling
from plant_sim.plant.head_space import HeadSpace
from plant_sim.plant.integrator import Array, Integrator, Slopes, State
from plant_sim.plant.operators import Operators
from plant_sim.plant.schedule import Phase
from plant_sim.plant.sequence import Sequence
from plant_sim.plant.steel import Steel
from plant_sim.plant.truth import Truth
from plant_sim.plant.tube import TubeVessel
from plant_sim.plant.vessel import BATCH, FILLING, FIRST_SPECIES, JACKET, StirredVessel
from supervisor.config.equipment import Tube
from supervisor.config.units import ATMOSPHERE

_LONGEST_SCAN = 10.0  # s
_INSTANT = 1e-6  # s
_CAPPED_BY = 2.0  # K by which a PLC's set point is under the recipe's, if it counts as capped


class Process:
    def __init__(self, truth: Truth) -> None:
        reactor, steel = truth.reactor, truth.steel or Steel()
        vessel = TubeVessel(truth) if isinstance(reactor.vessel, Tube) else StirredVessel(truth)
        self._vessel, self._state = vessel, list(vessel.initial_state)
        self._liquids = [vessel.liquid(feed) for feed in reactor.feeds.values()]
        self._sequence = Sequence(reactor, truth.operators)
        self._cascade = Cascade(reactor, steel.stiction, vessel.supply)
        self._handling = Handling(reactor, truth.operators or Operators())
        self._jacket_lags = not reactor.jacket or bool(reactor.jacket.time_constant.value)
        self._thermowell_lag = steel.thermowell
        self._thermowell = self._reading = self.temperature
        """The DCS's reading is the thermowell's temperature, unless the thermometer is faulty."""
        self._conditions, self._cap = Conditions(), math.inf
        self._feed_stopped = self._quenched = self._dormant = False
        self._outputs: Outputs | None = None
        """They replace those of the simulated DCS."""
        self._wholes = wholes = [feed.part_of or name for name, feed in reactor.feeds.items()]
        self._rates = [feed.rate.value for feed in reactor.feeds.values()]
        self._first_feed = {n: self.to_feed[n] for n, w in enumerate(wholes) if w == wholes[0]}
        """The volume of each part of the first feed, by its index."""
        self._gases, self._head_space = [vessel.indices[gas] for gas in reactor.gases], None
        if truth.has_head_space:
            volume = self.measure("batch_amount")
            self._head_space = HeadSpace(reactor, truth.vapour, volume, self.temperature)
        self.pressure = self.peak_pressure = reactor.vessel.starting_pressure

        self._scanned = truth.scanned
        self._scan_period = truth.period / math.ceil(truth.period / _LONGEST_SCAN)
        self._integrates_controller = bool(reactor.controller) and not truth.scanned
        """If so, the controller's integral term is the last entry of the state."""
        tolerances = list(vessel.tolerances)
        if self._integrates_controller:
            self._state.append(self._cascade.integral)
            tolerances.append(vessel.tolerances[JACKET])
        self._integrator = Integrator(tolerances, vessel.band)
        self._slopes: Slopes | None = None
        """The equations under continuous control. A change of any input discards them."""
        self._slopes_flows: list[float] = []

    def fork(self) -> "Process":
        clone = copy(self)
        clone._state, clone._sequence = list(self._state), self._sequence.fork()
        clone._vessel, clone._cascade = copy(self._vessel), copy(self._cascade)
        clone._handling, clone._head_space = copy(self._handling), copy(self._head_space)
        clone._integrator, clone._slopes = copy(self._integrator), None
        return clone

    @property
    def temperature(self) -> float:
        return self._vessel.hottest(self._state)

    @property
    def to_feed(self) -> list[float]:
        return self._sequence.to_feed

    @property
    def recipe_clock(self) -> float:
        return self._sequence.clock

    @property
    def phase(self) -> Phase:
        return self._sequence.phase

    @property
    def dose_due(self) -> bool:
        return any(self._sequence.due())

    @property
    def feeds_due(self) -> dict[str, bool]:
        """By feed, whether the recipe asks for any part of it."""
        due = {
            whole for whole, rate in zip(self._wholes, self._sequence.due(), strict=True) if rate
        }
        return {whole: whole in due for whole in self._wholes}

    @property
    def flows(self) -> list[float]:
        factor = 0.0 if self._feed_stopped else self._conditions.feed_factor
        rates = self._through_valves(self._outputs) if self._outputs else self._sequence.due()
        return [rate * factor for rate in rates]

    def _through_valves(self, outputs: Outputs) -> list[float]:
        """An open valve passes the next part of its feed, whether or not the recipe asks for it."""
        openings, rates = dict(outputs.feeds), []
        if self._conditions.feed_stuck:
            openings = {name: max(openings[name], due) for name, due in self.feeds_due.items()}
        for whole, rate, left in zip(self._wholes, self._rates, self.to_feed, strict=True):
            rates.append(rate * openings.pop(whole, 0.0) if left else 0.0)
        return rates

    @property
    def stage(self) -> Stage:
        if self._sequence.emptying:
            return Stage.FINISHED if self._handling.finished else Stage.TURN_ROUND
        if self._sequence.held:
            return Stage.STALLED if self._sequence.stalled else Stage.HELD
        return Stage.RUNNING

    def measure(self, what: str, position: float | None = None) -> float:
        match what:
            case "thermowell":
                if self._thermowell_lag:
                    return self._thermowell
                what = "temperature"
            case "jacket_temperature" | "coolant_outlet" if self._jacket_lags:
                what = "jacket_temperature"
            case "jacket_temperature" | "coolant_outlet" | "coolant_inlet":
                return self._supply()
            case "batch_setpoint":
                return self._setpoint()
            case "recipe_jacket":
                return self._cascade.demand(self._setpoint(), self._reading)
            case "jacket_setpoint":
                if self._outputs:
                    return self._outputs.jacket
                return min(self.measure("recipe_jacket"), self._cap)
            case "pressure":
                return self.pressure
            case "condenser_duty":
                return self._head_space.condenser_duty if self._head_space else 0.0
            case "solvent_lost":
                return self._head_space.solvent_lost if self._head_space else 0.0
        return self._vessel.measure(what, self._state, position)

    def set_inputs(
        self, conditions: Conditions, cap: float, feed_stopped: bool, quenched: bool
    ) -> None:
        """`cap` is the supervisor's jacket set point, which goes to the low select."""
        if conditions is not self._conditions or quenched != self._quenched:
            self._supply()  # A valve that sticks now keeps the position that it has now.
            earlier = self._conditions.added
            for species, amount in conditions.added.items():
                self._state[self._vessel.indices[species]] += amount - earlier.get(species, 0.0)
            self._dormant = self._is_dormant(conditions)
            self._vessel.set_conditions(conditions, quenched or self._dormant)
            self._conditions, self._quenched, self._slopes = conditions, quenched, None
        if cap != self._cap:
            self._cap, self._slopes = cap, None
        self._feed_stopped = feed_stopped

    def set_outputs(self, outputs: Outputs | None) -> None:
        """None returns the field to the simulated DCS."""
        if outputs != self._outputs:
            self._outputs, self._slopes = outputs, None

    def run(self, time: float, end: float, resolution: float) -> tuple[float, float]:
        """Run to `end`, or to the end of the phase if that comes first.

        Returns the time reached, and the highest temperature.
        """
        if not self._scanned:
            return self._run_continuously(time, end, resolution)
        # Scans end on a fixed grid, so a batch is the same however often it is observed.
        period, peak, phase = self._scan_period, self._state[BATCH], self.phase
        while end - time > _INSTANT:
            stop = min((math.floor((time + _INSTANT) / period) + 1) * period, end)
            self._scan(time, stop - time)
            time, peak = stop, max(peak, self._state[BATCH])
            if self.phase is not phase:
                return time, peak
        return end, peak

    def _is_dormant(self, conditions: Conditions) -> bool:
        if not conditions.starts_after:
            return False
        left = sum(self.to_feed[index] for index in self._first_feed)
        return left > (1 - conditions.starts_after) * sum(self._first_feed.values())

    def _setpoint(self) -> float:
        error = self._conditions.setpoint_error
        return self._handling.wash_setpoint or self._sequence.setpoint(error)

    def _supply(self) -> float:
        if self._scanned:
            return self._vessel.supply
        return self._cascade.supply(self.measure("jacket_setpoint"), self._conditions)

    def _run_continuously(self, time: float, end: float, resolution: float) -> tuple[float, float]:
        """Stop early if a dose ends, because the flows are constant during an integration."""
        flows, sequence, peak = self.flows, self._sequence, 0.0
        for left, flow in zip(sequence.to_feed, flows, strict=True):
            if flow:
                end = min(end, time + max(left / flow, _INSTANT))
        if not self._slopes or flows != self._slopes_flows:
            self._slopes, self._slopes_flows = self._continuous_slopes(flows), flows
        if end - time > _INSTANT:
            path = self._integrator.path(self._slopes, self._state, time, end, resolution)
            self._state, peak = path[-1], max(map(self._vessel.hottest, path))
        if self._integrates_controller:
            self._reading, self._cascade.integral = self._state[BATCH], self._state[-1]
        sequence.feed(flows, end - time)
        sequence.set_clock(end)
        return end, peak

    def _continuous_slopes(self, flows: list[float]) -> Slopes:
        vessel, cascade, conditions, cap = self._vessel, self._cascade, self._conditions, self._cap
        vessel.inflows = [inflow for inflow in zip(flows, self._liquids, strict=True) if inflow[0]]
        balances, planned = vessel.balances(), self._sequence.schedule.setpoint.at
        has_integral, outputs = self._integrates_controller, self._outputs

        def slopes(time: float, values: Array) -> State | Array:
            setpoint = batch = planned(time) + conditions.setpoint_error
            if has_integral:
                batch, cascade.integral = values.item(BATCH), values.item(-1)
            demand = cascade.demand(setpoint, batch)
            selected = outputs.jacket if outputs else demand if demand < cap else cap
            vessel.supply = cascade.supply(selected, conditions)
            change = balances(values)
            if has_integral:
                change[-1] = cascade.integral_slope(setpoint, selected)
            return change

        return slopes

    def _scan(self, time: float, span: float) -> None:
        state, vessel, sequence = self._state, self._vessel, self._sequence
        assert isinstance(vessel, StirredVessel)
        setpoint, cap = self._setpoint(), self._cap
        demand = self._cascade.demand(setpoint, self._reading)
        outputs, selected, capped = self._outputs, min(cap, demand), cap < demand
        if outputs:
            selected, capped = outputs.jacket, outputs.jacket < demand - _CAPPED_BY
        jacket = None if outputs and outputs.by_valve else state[JACKET]
        vessel.supply = self._cascade.scan(span, setpoint, selected, jacket, self._conditions)
        inflows = self._handling.act(span, sequence, vessel, state)
        dosing = any(sequence.due())
        withheld = dosing and (not any(self.flows) if outputs else self._feed_stopped)
        if (dosing or outputs) and not withheld:
            inflows += zip(sequence.feed(self.flows, span), self._liquids, strict=True)
        if self._dormant and not self._is_dormant(self._conditions):
            self._dormant = False
            vessel.set_conditions(self._conditions, self._quenched)
        vessel.inflows = inflows
        vessel.update_heat_transfer(state)
        self._state = self._integrator.step(vessel.slopes, state, span)
        if self._head_space:
            self._update_head_space(self._head_space, vessel, span)
        self._update_reading(time, span, state[BATCH])
        sequence.advance(span, self._reading - setpoint, capped, withheld)

    def _update_head_space(self, head: HeadSpace, vessel: StirredVessel, span: float) -> None:
        state = self._state
        if self._sequence.emptying:  # The vessel is opened before it is emptied.
            self._head_space, self.pressure = None, ATMOSPHERE
            return
        volume, gas = state[FILLING] * vessel.volume, 0.0
        for index in self._gases:
            gas, state[index] = gas + state[index] * volume, 0.0
        liquid = state[BATCH], volume, vessel.heat_capacity(state) * volume
        conversion = vessel.conversion(state)
        head.distilling = self.phase.work_up == "distillation"
        state[BATCH], lost = head.flash(span, self._conditions, gas, liquid, conversion)
        if lost:
            kept = 1 - lost / volume
            state[FILLING:] = [state[FILLING] * kept, *(c / kept for c in state[FIRST_SPECIES:])]
        self.pressure, self.peak_pressure = head.pressure, max(self.peak_pressure, head.pressure)

    def _update_reading(self, time: float, span: float, before: float) -> None:
        """`before` is the batch's temperature at the start of the scan."""
        reading = now = self._state[BATCH]
        if self._thermowell_lag:  # This is exact if the temperature is linear during the scan.
            lags = span / self._thermowell_lag
            ramp_error = (now - before) / lags
            reading += (self._thermowell - before + ramp_error) * math.exp(-lags) - ramp_error
        self._thermowell = reading
        for distort in self._conditions.thermometer_faults:
            distorted = distort(reading, time + span, (time, self._reading))
            reading = self._reading if distorted is None else distorted
        self._reading = reading
