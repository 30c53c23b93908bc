"""The process, its faults and the DCS. Their common clock reads zero when the batch starts."""

import math
from bisect import bisect_right
from collections.abc import Callable
from copy import copy
from dataclasses import replace

from plant_sim.plant.conditions import Conditions, Outputs, Stage
from plant_sim.plant.dcs import Dcs
from plant_sim.plant.faults import Fault
from plant_sim.plant.process import Process
from plant_sim.plant.schedule import Phase
from plant_sim.plant.truth import Truth
from policies import Command
from supervisor.config import InputError, Reactor

_INSTANT = 1e-9
NOTICEABLE = 1.0  # K
# A pressure 10 % under its limit counts as equal to a temperature 5 K under its limit.
_KELVIN_PER_PRESSURE_LIMIT = 50.0
_CONDENSER_INLET, _CONDENSER_RISE = 288.15, 8.0  # K; the rise is at the rated duty


def _coolant_flow(reactor: Reactor) -> float:
    """The flow that replaces the contents of a well-mixed jacket once per time constant."""
    jacket = reactor.jacket
    if not (jacket and jacket.coolant and jacket.heat_capacity):
        raise InputError("to simulate the coolant's flow, give the jacket's 'heat_capacity'")
    per_volume = jacket.coolant.heat_capacity * jacket.coolant.density
    return jacket.heat_capacity / jacket.time_constant.value / per_volume


class Plant:
    def __init__(self, truth: Truth) -> None:
        self.truth = truth
        self.dcs = Dcs(truth.reactor, truth.dcs, truth.period)
        self._process = Process(truth)
        self._conditions = Conditions()
        self.time = 0.0
        self.peak, self.peak_limit = self.temperature, self.phase.limit
        """The temperature that came closest to the limit of its step, and that limit."""
        self._plan_changes()

    @property
    def temperature(self) -> float:
        return self._process.temperature

    @property
    def pressure(self) -> float:
        return self._process.pressure

    @property
    def peak_pressure(self) -> float:
        return self._process.peak_pressure

    @property
    def worst(self) -> float:
        """The peak temperature, or the equivalent of the peak pressure if that is higher.

        A step's own limit counts as `max_temperature`, so the result exceeds `max_temperature` if
        any limit has been passed.
        """
        vessel = self.truth.reactor.vessel
        peak = self.peak + (vessel.max_temperature - self.peak_limit)
        if not vessel.max_pressure:
            return peak
        over = self.peak_pressure / vessel.max_pressure - 1
        return max(peak, vessel.max_temperature + _KELVIN_PER_PRESSURE_LIMIT * over)

    @property
    def lost(self) -> bool:
        """Whether the batch has passed the limit of a step that it was in, or of the pressure."""
        return self.worst > self.truth.reactor.vessel.max_temperature

    @property
    def phase(self) -> Phase:
        return self._process.phase

    def label(self, role: str) -> str:
        """The text of the DCS's `recipe`, `phase` or `batch_id` tag."""
        truth = self.truth
        if self.stage == Stage.FINISHED:
            return ""
        if role == "phase":
            return self.phase.name if truth.reactor.stages else "RUN"
        return truth.batch_id if role == "batch_id" else truth.recipe or truth.reactor.name

    def reset_peaks(self) -> None:
        self.peak, self._process.peak_pressure = self.temperature, self.pressure
        self.peak_limit = self.phase.limit

    @property
    def dosing_remains(self) -> bool:
        return any(self._process.to_feed)

    @property
    def dosing(self) -> bool:
        return any(self._process.flows)

    @property
    def feeds_due(self) -> dict[str, bool]:
        return self._process.feeds_due

    @property
    def linked(self) -> bool:
        """Whether commands reach the DCS."""
        return self._conditions.linked

    @property
    def stage(self) -> Stage:
        return self._process.stage

    @property
    def recipe_clock(self) -> float:
        """The recipe's progress, in seconds on the batch sheet."""
        return self._process.recipe_clock

    @property
    def emptied(self) -> bool:
        """Whether the batch is being pumped out of the vessel, or has left it."""
        return self.stage in (Stage.TURN_ROUND, Stage.FINISHED)

    @property
    def changes_remain(self) -> bool:
        """Whether a fault will still begin, grow or end."""
        return math.isfinite(self._next_change)

    @property
    def disturbed(self) -> bool:
        """Whether the supervisor lowers the jacket by over 1 K, withholds a feed or quenches."""
        dcs = self.dcs
        if dcs.feed_stopped and self._process.dose_due:
            return True
        lowered = math.isfinite(dcs.cap) and self.measure("recipe_jacket") - dcs.cap > NOTICEABLE
        return lowered or math.isfinite(dcs.quench_at)

    def measure(self, what: str, position: float | None = None) -> float:
        """The true value, in SI, of a species, a temperature's role, or `recipe_jacket`.

        A stirred vessel also has `wall_temperature`, and `self_heating` in K/s.
        """
        return self._process.measure(what, position)

    def sense(self, tag: str) -> float:
        """The true value at a sensor, in SI."""
        return self.probe(tag)()

    def probe(self, tag: str) -> Callable[[], float]:
        """A function that returns `sense(tag)`, without looking the sensor up each time."""
        reactor, process = self.truth.reactor, self._process
        sensor = reactor.sensors[tag]
        what, position, scale = sensor.measures, sensor.position, 1.0
        match what:
            case "feed_rate" | "feed_amount":
                names = list(reactor.feeds)
                scales = {names.index(f): reactor.per_volume(tag, f) for f in reactor.feeds_of(tag)}

                def total(volumes: list[float]) -> float:
                    return sum(scale * volumes[index] for index, scale in scales.items())

                return lambda: total(process.flows if what == "feed_rate" else process.to_feed)
            case "coolant_flow":
                flow = _coolant_flow(reactor) * reactor.per_volume(tag)
                return lambda: flow
            case "condenser_flow" | "condenser_inlet" | "condenser_outlet":
                return self._condenser_coolant(tag)
            case "heat_release":
                raise InputError(f"{tag}: the simulator has no calorimeter; remove this sensor")
            case "stirrer":
                return lambda: float(self._conditions.stirring)
            case "permit":
                return lambda: float(self.dcs.permit)
            case "batch":
                return lambda: float(not self.emptied)
            case "hold":
                return lambda: float(process.stage in (Stage.HELD, Stage.STALLED))
            case "temperature":
                what = "thermowell"
            case "batch_amount" if sensor.unit.measures("kg"):
                scale = reactor.vessel.density or 1.0
        return lambda: scale * process.measure(what, position)

    def _condenser_coolant(self, tag: str) -> Callable[[], float]:
        reactor = self.truth.reactor
        assert reactor.condenser
        coolant = reactor.condenser.coolant
        assert coolant
        capacity_rate, what = (
            reactor.condenser.duty.value / _CONDENSER_RISE,
            reactor.sensors[tag].measures,
        )
        if what == "condenser_flow":
            return lambda: (
                capacity_rate / coolant.heat_capacity / coolant.density * reactor.per_volume(tag)
            )
        rise_per_watt = (what == "condenser_outlet") / capacity_rate
        return lambda: _CONDENSER_INLET + rise_per_watt * self.measure("condenser_duty")

    def obey(self, command: Command, age: float = 0.0, valid_for: float | None = None) -> None:
        """Give the DCS a command that was issued `age` seconds ago."""
        if self.linked:
            self._process.set_outputs(None)
            self.dcs.receive(self.time, command, age, valid_for)
            self._update()

    def drive(self, outputs: Outputs) -> None:
        """Apply a real PLC's outputs in place of the simulated DCS's, until the next `obey`."""
        self._process.set_outputs(outputs)
        if outputs.quench:
            self.dcs.quench(self.time)
        self._update()

    def advance(self, until: float, resolution: float | None = None) -> None:
        """Run to `until`. The peak is sampled every `resolution`, by default every scan."""
        while until - self.time > _INSTANT:
            end = min(until, self._next_change)
            if self.time < self.dcs.quench_at < end:
                end = self.dcs.quench_at
            limit = self.phase.limit
            self.time, peak = self._process.run(self.time, end, resolution or self.truth.period)
            if peak + (self.peak_limit - limit) > self.peak:
                self.peak, self.peak_limit = peak, limit
            self._update()

    def fork(self, *faults: Fault) -> "Plant":
        """An independent copy of the plant in its present state, with any additional `faults`."""
        clone = copy(self)
        clone.dcs, clone._process = copy(self.dcs), self._process.fork()
        if faults:
            clone.truth = replace(self.truth, faults=(*self.truth.faults, *faults))
            clone._plan_changes()
        return clone

    def release(self) -> None:
        """Cancel the supervisor's last command, and return control to the recipe."""
        self.dcs.release()
        self._update()

    def _plan_changes(self) -> None:
        truth = self.truth
        changes = {time for fault in truth.faults for time in fault.changes()}
        if not truth.operators:
            changes |= {feed.start for feed in truth.reactor.feeds.values()}
        self._changes, self._next_change = sorted({*changes, math.inf}), self.time
        self._update()

    def _update(self) -> None:
        dcs, time = self.dcs, self.time
        if time >= self._next_change:
            self._next_change = self._changes[bisect_right(self._changes, time)]
            self._conditions = Conditions()
            for fault in self.truth.faults:
                if fault.is_active(time):
                    fault.apply(self._conditions, time)
        conditions = self._conditions
        dcs.scan(time, conditions.permit)
        feed_stopped = dcs.feed_stopped and not conditions.feed_stuck
        self._process.set_inputs(conditions, dcs.cap, feed_stopped, time >= dcs.quench_at)
