"""Runs a scenario, and records what the plant and the supervisor did."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from plant_sim.drills.scenario import Scenario
from plant_sim.loop import Scan
from plant_sim.plant import Plant
from supervisor import Level, Status
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import duration
from supervisor.offline.report import Recording

_CURVE_POINTS = 2000
_LOST_BY = 30.0  # K past the limit
_BURST = 2.0  # times the pressure limit
_ESTIMATE_TOLERANCE = 2.0  # K


@dataclass
class Curve:
    times: list[float] = field(default_factory=list)
    kelvins: list[float] = field(default_factory=list)

    def add(self, plant: Plant) -> None:
        self.times.append(plant.time)
        self.kelvins.append(plant.temperature)


@dataclass(frozen=True)
class UnsupervisedRun:
    """The same batch with no supervisor."""

    curve: Curve
    peak: float
    passed_limit_at: float | None
    """When the batch first passed its temperature limit or its pressure limit."""
    peak_pressure: float
    peak_limit: float
    """The limit of the step in which the `peak` came."""


def run_unsupervised(scenario: Scenario) -> UnsupervisedRun:
    plant, curve, passed_at = Plant(scenario.truth), Curve(), None
    end = scenario.file.duration
    points = min(_CURVE_POINTS, math.ceil(end / scenario.file.period))
    for point in range(points + 1):
        plant.advance(end * point / points)
        if plant.lost and passed_at is None:
            passed_at = plant.time
        curve.add(plant)
    return UnsupervisedRun(curve, plant.peak, passed_at, plant.peak_pressure, plant.peak_limit)


def tags_in(message: str, tags: Iterable[str]) -> list[str]:
    """The tags that `message` names. Only whole tags match, so TI-101A does not match TI-101."""
    longest_first = "|".join(map(re.escape, sorted(tags, key=len, reverse=True)))
    return re.findall(rf"(?<!\w)(?:{longest_first})(?!\w)", message)


class Run:
    """Times are seconds from the start of the batch, and None for never."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.plant = scenario, Plant(scenario.truth)
        self.unsupervised = run_unsupervised(scenario)
        self.recording, self.curve = Recording(scenario.reactor), Curve()
        self.degrees = Thermometer.of(scenario.reactor).words
        self.bars = Manometer.of(scenario.reactor).words
        self.status: Status | None = None
        self.warned_at: float | None = None
        self.acted_at: float | None = None
        self.stopped_feed_at: float | None = None
        self.quenched_at: float | None = None
        self.alarms: dict[str, float] = {}
        self.named_sensors: set[str] = set()
        self.no_return_status: Status | None = None
        self.estimate_deviated = False
        """Whether the supervisor's temperature ever differed from the true one by over 2 K."""

    def follow(self, scans: Iterable[Scan]) -> Iterator[None]:
        """Record each scan. The run stops early if the batch is far past one of its limits."""
        plant, interval = self.plant, self.scenario.file.duration / _CURVE_POINTS
        for status, samples in scans:
            if not self.curve.times or plant.time - self.curve.times[-1] >= interval:
                self.curve.add(plant)
            if status:
                self.recording.add(status, samples)
                self._record(status)
            yield
            if plant.temperature > plant.phase.limit + _LOST_BY:
                return
            if plant.pressure > _BURST * (plant.truth.reactor.vessel.max_pressure or math.inf):
                return

    @property
    def advice_ignored(self) -> str | None:
        """Says so, if the supervisor decided to act and its file kept it from commanding."""
        if self.scenario.reactor.control.mode == "closed_loop" or self.acted_at is None:
            return None
        return (
            "The reactor file is advisory, so commands were not applied. The supervisor advised an "
            f"action at {duration(self.acted_at)}. To drill the recovery, use a copy of the file "
            "with control.mode: closed_loop."
        )

    def figures(self) -> dict[str, float]:
        """The values are in kelvin, seconds and absolute pascals."""
        extra = {}
        if self.plant.truth.reactor.stages:
            extra["limit_unsupervised"] = self.unsupervised.peak_limit
        if limit := self.plant.truth.reactor.vessel.max_pressure:
            extra |= {
                "pressure_limit": limit,
                "peak_pressure_supervised": self.plant.peak_pressure,
                "peak_pressure_unsupervised": self.unsupervised.peak_pressure,
            }
        return extra | {
            "limit": self.plant.peak_limit,
            "peak_supervised": self.plant.peak,
            "peak_unsupervised": self.unsupervised.peak,
            "duration": self.plant.time,
            "stale_commands": self.plant.dcs.stale_commands,
            "times_shed": self.plant.dcs.times_shed,
        }

    def summary(self) -> str:
        kelvins = self.plant.peak, self.unsupervised.peak, self.plant.peak_limit
        peak, alone, limit = map(self.degrees, kelvins)
        text = f"Peak {peak}, against {alone} unsupervised and a limit of {limit}"
        if (other := self.degrees(self.unsupervised.peak_limit)) != limit:
            text = f"Peak {peak} in a step with a limit of {limit}, against {alone} unsupervised"
            text += f" in a step with a limit of {other}"
        if most := self.plant.truth.reactor.vessel.max_pressure:
            peak, alone = (
                self.bars(self.plant.peak_pressure),
                self.bars(self.unsupervised.peak_pressure),
            )
            text += f". Pressure {peak}, against {alone} and a limit of {self.bars(most)}"
        return ". ".join(filter(None, (text, self.scenario.assumed)))

    def _record(self, status: Status) -> None:
        self.status, time, command = status, status.time, status.command
        expect = self.scenario.file.expect

        def first(before: float | None, happens: bool) -> float | None:
            return time if before is None and happens else before

        self.warned_at = first(self.warned_at, status.level != Level.NORMAL)
        self.acted_at = first(self.acted_at, command.acts)
        self.stopped_feed_at = first(self.stopped_feed_at, command.stop_feed)
        self.quenched_at = first(self.quenched_at, command.quench)
        self.estimate_deviated |= (
            abs((status.temperature or 0.0) - self.plant.temperature) > _ESTIMATE_TOLERANCE
        )
        for alarm in status.alarms:
            if alarm.active:
                self.alarms.setdefault(alarm.name, time)
                self.named_sensors.update(tags_in(alarm.message, self.scenario.reactor.sensors))
        if expect.no_return and not self.no_return_status and time >= expect.no_return.asked_at:
            self.no_return_status = status
