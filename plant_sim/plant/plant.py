"""Vessel, feeds, faults and DCS on one clock, which starts with the batch at zero."""

import math
from bisect import bisect_right
from copy import copy

from plant_sim.plant.dcs import Dcs
from plant_sim.plant.drive import Conditions, Drive
from plant_sim.plant.integrator import Integrator
from plant_sim.plant.truth import Truth
from plant_sim.plant.tube import TubeVessel
from plant_sim.plant.vessel import StirredVessel
from policies import Command
from supervisor.config.equipment import Tube

_INSTANT = 1e-9
_NOTICEABLE = 1.0  # K


class Plant:
    def __init__(self, truth: Truth) -> None:
        self.truth, reactor = truth, truth.reactor
        self.dcs = Dcs(reactor, truth.dcs, truth.period)
        kind = TubeVessel if isinstance(reactor.vessel, Tube) else StirredVessel
        self._vessel = kind(reactor, truth.reactions)
        self._integrator = Integrator(self._vessel)
        self._state = self._vessel.start
        self._feeds = list(reactor.feeds.values())
        self._to_feed = [feed.volume for feed in self._feeds]
        changes = {time for fault in truth.faults for time in fault.changes()}
        self._changes = sorted({*changes, *(feed.start for feed in self._feeds), math.inf})
        self._drive = Drive(Conditions(), (0.0,) * len(self._feeds))
        self._next_change = 0.0
        self.time = 0.0
        self.peak = self.temperature
        self._update()

    @property
    def temperature(self) -> float:
        return self._vessel.hottest(self._state)

    @property
    def dosing_remains(self) -> bool:
        return any(self._to_feed)

    @property
    def disturbed(self) -> bool:
        """Whether the supervisor holds the jacket over 1 K under the recipe, or a feed back."""
        dcs, feeds = self.dcs, zip(self._feeds, self._to_feed, strict=True)
        if dcs.feed_stopped and any(left and self.time >= feed.start for feed, left in feeds):
            return True
        lowered = math.isfinite(dcs.cap) and self.measure("recipe_jacket") - dcs.cap > _NOTICEABLE
        return lowered or math.isfinite(dcs.quench_at)

    def measure(self, what: str, position: float | None = None) -> float:
        """The true value, in SI, of a species, a temperature's role, or `recipe_jacket`."""
        return self._vessel.measure(what, self.time, self._state, self._drive, position)

    def sense(self, tag: str) -> float:
        """The true value at a sensor, in SI."""
        reactor = self.truth.reactor
        match what := reactor.sensors[tag].measures:
            case "feed_rate":
                return self._drive.flows[list(reactor.feeds).index(reactor.feed_of(tag) or "")]
            case "stirrer":
                return float(self._drive.conditions.stirring)
            case "permit":
                return float(self.dcs.permit)
            case "batch":
                return 1.0
        return self.measure(what, reactor.sensors[tag].position)

    def obey(self, command: Command, age: float = 0.0, valid_for: float | None = None) -> None:
        """Hand the DCS a command that was issued `age` seconds ago."""
        if self._drive.conditions.linked:
            self.dcs.receive(self.time, command, age, valid_for)
            self._update()

    def advance(self, until: float, resolution: float | None = None) -> None:
        """Move the clock on. The peak is looked for every `resolution`, by default every scan."""
        while until - self.time > _INSTANT:
            drive, end = self._drive, min(until, self._next_change)
            if self.time < self.dcs.quench_at < end:
                end = self.dcs.quench_at
            for left, flow in zip(self._to_feed, drive.flows, strict=True):
                if flow:
                    end = min(end, self.time + max(left / flow, _INSTANT))
            span = end - self.time
            if span > 1e3 * _INSTANT:
                path = self._integrator.path(
                    self._state, self.time, end, drive, resolution or self.truth.period
                )
                self._state = path[-1]
                self.peak = max(self.peak, *map(self._vessel.hottest, path))
            self._to_feed = [
                left - flow * span if left > flow * (span + _INSTANT) else 0.0
                for left, flow in zip(self._to_feed, drive.flows, strict=True)
            ]
            self.time = end
            self._update()

    def fork(self) -> "Plant":
        """A plant with the same past, for trying out another future."""
        twin = copy(self)
        twin.dcs = copy(self.dcs)
        twin._integrator = Integrator(self._vessel)
        return twin

    def release(self) -> None:
        """Take the supervisor's last command away, and leave the batch to its recipe."""
        self.dcs.release()
        self._update()

    def _update(self) -> None:
        before, dcs, time = self._drive, self.dcs, self.time
        conditions, stuck_at = before.conditions, before.stuck_at
        if time >= self._next_change:
            self._next_change = self._changes[bisect_right(self._changes, time)]
            conditions = self._conditions()
            stuck = conditions.jacket_stuck
            stuck_at = (stuck_at or self.measure("jacket_setpoint")) if stuck else None
        dcs.scan(time, conditions.permit)
        shut = dcs.feed_stopped and not conditions.feed_stuck
        flows = tuple(
            feed.rate.value
            * conditions.feed_factor
            * bool(left and time >= feed.start and not shut)
            for feed, left in zip(self._feeds, self._to_feed, strict=True)
        )
        now = (flows, dcs.cap, time >= dcs.quench_at)
        if conditions is not before.conditions or now != (
            before.flows,
            before.cap,
            before.quenched,
        ):
            self._drive = Drive(conditions, flows, dcs.cap, stuck_at, time >= dcs.quench_at)

    def _conditions(self) -> Conditions:
        """What the faults make of the equipment now. Tips in what has been added since."""
        conditions, earlier = Conditions(), self._drive.conditions.added
        for fault in self.truth.faults:
            if fault.stands(self.time):
                fault.apply(conditions, self.time)
        self._state = list(self._state)
        for species, amount in conditions.added.items():
            self._state[self._vessel.places[species]] += amount - earlier.get(species, 0.0)
        return conditions
