"""A process as its file has it: a perfect vessel or tube, on the recipe's clock."""

from copy import copy

from plant_sim.plant.drive import Conditions, Drive, Stage
from plant_sim.plant.integrator import Integrator
from plant_sim.plant.truth import Truth
from plant_sim.plant.tube import TubeVessel
from plant_sim.plant.vessel import StirredVessel
from supervisor.config.equipment import Tube

_INSTANT = 1e-9


class IdealProcess:
    stage = Stage.RUNNING

    def __init__(self, truth: Truth) -> None:
        self._reactor = reactor = truth.reactor
        kind = TubeVessel if isinstance(reactor.vessel, Tube) else StirredVessel
        self._vessel = kind(reactor, truth.reactions)
        self._integrator = Integrator(self._vessel)
        self._state = self._vessel.start
        self.pressure = self.peak_pressure = reactor.vessel.starting_pressure
        self._feeds = list(reactor.feeds.values())
        self._to_feed = [feed.volume for feed in self._feeds]
        self._drive = Drive(Conditions(), (0.0,) * len(self._feeds))

    def fork(self) -> "IdealProcess":
        twin = copy(self)
        twin._integrator = Integrator(self._vessel)
        return twin

    @property
    def temperature(self) -> float:
        return self._vessel.hottest(self._state)

    @property
    def dosing_remains(self) -> bool:
        return any(self._to_feed)

    @property
    def to_feed(self) -> list[float]:
        return self._to_feed

    def recipe_clock(self, time: float) -> float:
        return time

    def dose_due(self, time: float) -> bool:
        feeds = zip(self._feeds, self._to_feed, strict=True)
        return any(left and time >= feed.start for feed, left in feeds)

    @property
    def flows(self) -> tuple[float, ...]:
        return self._drive.flows

    def measure(self, what: str, time: float, position: float | None = None) -> float:
        reactor = self._reactor
        if what == "thermowell":
            what = "temperature"
        elif what == "pressure":
            return self.pressure
        elif what == "batch_setpoint" and reactor.setpoint:
            return reactor.setpoint.at(time) + self._drive.conditions.setpoint_error
        elif what == "batch_amount" and isinstance(reactor.vessel, Tube):
            return reactor.vessel.volume or 0.0
        return self._vessel.measure(what, time, self._state, self._drive, position)

    def steer(
        self, time: float, conditions: Conditions, cap: float, shut: bool, quenched: bool
    ) -> None:
        before = self._drive
        stuck_at, changed = before.stuck_at, conditions is not before.conditions
        if changed:
            self._state, earlier = list(self._state), before.conditions.added
            for species, amount in conditions.added.items():
                self._state[self._vessel.places[species]] += amount - earlier.get(species, 0.0)
            stuck = conditions.jacket_stuck
            stuck_at = (stuck_at or self.measure("jacket_setpoint", time)) if stuck else None
        flows = tuple(
            feed.rate.value
            * conditions.feed_factor
            * bool(left and time >= feed.start and not shut)
            for feed, left in zip(self._feeds, self._to_feed, strict=True)
        )
        if changed or (flows, cap, quenched) != (before.flows, before.cap, before.quenched):
            self._drive = Drive(conditions, flows, cap, stuck_at, quenched)

    def run(self, time: float, end: float, resolution: float) -> tuple[float, float]:
        """Go on to `end`, or until a dose is in. Returns that time, and the peak on the way."""
        drive, peak = self._drive, 0.0
        for left, flow in zip(self._to_feed, drive.flows, strict=True):
            if flow:
                end = min(end, time + max(left / flow, _INSTANT))
        span = end - time
        if span > 1e3 * _INSTANT:
            path = self._integrator.path(self._state, time, end, drive, resolution)
            self._state, peak = path[-1], max(map(self._vessel.hottest, path))
        self._to_feed = [
            left - flow * span if left > flow * (span + _INSTANT) else 0.0
            for left, flow in zip(self._to_feed, drive.flows, strict=True)
        ]
        return end, peak
