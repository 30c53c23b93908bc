"""What a report needs of a run, gathered step by step in bounded memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime

from supervisor.config import Reactor
from supervisor.core.status import Status
from supervisor.edge.recipes import recipe_named
from supervisor.offline.report.digest import ALWAYS, Digest, Window
from supervisor.offline.report.trace import Trace
from supervisor.signals.readings import Sample, as_number

_PLOTTED = (
    "limit",
    "temperature",
    "jacket_temperature",
    "recipe_jacket",
    "peak_temperature",
    "mtsr",
    "time_to_no_return",
    "divergence",
    "heat_release",
    "accumulation",
    "cooling_reserve",
    "normal_temperature_low",
    "normal_temperature_high",
    "normal_jacket_low",
    "normal_jacket_high",
)
_OF_THE_HEAD_SPACE = ("pressure", "pressure_limit", "peak_pressure", "condenser_duty")
_BANDED = ("divergence", "heat_release", "accumulation")
_DOSED = 1.0  # K of accumulation, by which a dose has clearly begun
BAND_DEVIATIONS = 2.0

Dates = Callable[[float], datetime | None]
"""The clock time of a status's time, where the data have one."""


def _undated(time: float) -> None:
    return None


class Recording(Digest):
    """Thins a long run, but keeps each signal's peaks and every decision."""

    def __init__(self, reactor: Reactor, dates: Dates = _undated, batch: Window = ALWAYS) -> None:
        super().__init__(reactor, batch)
        self.dates = dates
        self.fields: defaultdict[str, Trace] = defaultdict(Trace)
        """By the status's own names, `command`, and the ends of bands, like `divergence_low`."""
        self.concentrations: defaultdict[str, Trace] = defaultdict(Trace)
        self.probabilities: defaultdict[str, Trace] = defaultdict(Trace)
        self.readings: defaultdict[str, Trace] = defaultdict(Trace)
        """By tag, in SI."""
        self._analyses: dict[str, float | None] = {}
        self.dosed_at: float | None = None
        self._at_first: float | None = None

    def add(self, status: Status, samples: Iterable[Sample] = ()) -> None:
        """Record one step: its status, and the samples that it was given."""
        time, fields, recipe = status.time, self.fields, recipe_named(self.reactor, status.recipe)
        super().add(status)
        for name in _PLOTTED:
            fields[name].add(time, getattr(status, name))
        for name in (
            _OF_THE_HEAD_SPACE if recipe.knows_pressure or self.reactor.knows_pressure else ()
        ):
            fields[name].add(time, getattr(status, name))
        fields["command"].add(time, status.command.jacket_setpoint)
        for name in _BANDED:
            value, sd = getattr(status, name), getattr(status, f"{name}_sd")
            if value is not None and sd is not None:
                fields[f"{name}_low"].add(time, value - BAND_DEVIATIONS * sd)
                fields[f"{name}_high"].add(time, value + BAND_DEVIATIONS * sd)
        if status.accumulation is not None:
            self._at_first = status.accumulation if self._at_first is None else self._at_first
            if (
                self.dosed_at is None
                and recipe.feeds
                and status.accumulation > self._at_first + _DOSED
            ):
                self.dosed_at = time
        for species in dict.fromkeys([*self.concentrations, *recipe.species]):
            self.concentrations[species].add(time, status.concentrations.get(species))
        for name in dict.fromkeys([*self.probabilities, *recipe.models]):
            self.probabilities[name].add(time, status.probabilities.get(name))
        for sample in samples:
            sensor = self.reactor.sensors.get(sample.sensor)
            if sample.sensor in self.reactor.labels:
                continue
            if sensor and sensor.electrode:
                self._add_analysis(status, sample.sensor)
            # A wild time stamp would stretch every chart.
            elif sensor and sample.good and self.start <= sample.time <= time:
                value = sensor.unit.to_si(as_number(sample.value))
                self.readings[sample.sensor].add(sample.time, value)

    def _add_analysis(self, status: Status, tag: str) -> None:
        """An electrode's samples are potentials; the status has the concentration they gave."""
        health = status.sensors.get(tag)
        if health and health.age is not None and health.value != self._analyses.get(tag):
            self._analyses[tag] = health.value
            self.readings[tag].add(status.time - health.age, health.value)

    @property
    def origin(self) -> float:
        """The moment at which batches are lined up."""
        return self.start if self.dosed_at is None else self.dosed_at

    def highest_reading(self, measures: str) -> tuple[float, str] | None:
        """Of the sensors of one quantity, believed or not, with its tag."""
        sensors = self.reactor.sensors
        tops = {t: r.highest for t, r in self.readings.items() if sensors[t].measures == measures}
        return max(((top[1], tag) for tag, top in tops.items() if top), default=None)
