"""The keys of a scenario file."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from plant_sim.analyser import AnalyserSettings
from plant_sim.plant.dcs import DcsSettings
from plant_sim.plant.faults import EQUIPMENT_FAULTS, Fault
from plant_sim.plant.head_space import Vapour
from plant_sim.plant.operators import Operators
from plant_sim.plant.sensor_faults import SENSOR_FAULTS
from plant_sim.plant.steel import Steel
from plant_sim.plant.tag_faults import TAG_FAULTS
from plant_sim.plant.transmitter import Transmission
from supervisor.config.errors import KeyedError, KeyPath, suggest
from supervisor.config.fields import Duration, Name, Period, Section
from supervisor.config.spelling import chosen
from supervisor.core.events import EVENTS

FAULTS = EQUIPMENT_FAULTS | SENSOR_FAULTS | TAG_FAULTS
_MOST_SCANS = 2_000_000


def _read_fault(raw: object) -> Fault:
    if not (isinstance(raw, dict) and isinstance(name := raw.get("fault"), str)):
        raise ValueError("name the fault, like '- {fault: cooling_loss, at: 20 min}'")
    if (name := chosen(name, FAULTS)) not in FAULTS:
        raise KeyedError(("fault",), f"'{name}' is not a known fault; {suggest(name, FAULTS)}")
    return FAULTS[name].model_validate(raw | {"fault": name})


def _known_alarm(name: str) -> str:
    if (name := chosen(name, EVENTS)) not in EVENTS:
        raise ValueError(f"'{name}' is not an alarm; {suggest(name, EVENTS)}")
    return name


AlarmName = Annotated[str, AfterValidator(_known_alarm)]


class NoReturn(Section):
    """Where the supervisor must place the point of no return, on the batch's clock."""

    asked_at: Duration
    """The time at which the forecast is read."""
    earliest: Duration = 0.0
    """The earliest acceptable time, counted from the start of the batch."""
    latest: Duration = math.inf
    """The latest acceptable time."""

    @model_validator(mode="after")
    def _is_a_span(self) -> Self:
        if self.latest < self.earliest:
            raise KeyedError(("latest",), "must not be before 'earliest'")
        return self


class Expectations(Section):
    """A key that is left out is not checked, except for `under_limit`."""

    unsupervised: Literal["runaway", "safe"] | None = None
    """What the batch does without a supervisor."""
    under_limit: bool = True
    """The true temperature stays under the limit of the step that it is in, and full cooling would
    keep it there if the supervisor is still acting at the end. `false` turns the check off."""
    warns: bool | None = None
    """Whether the level ever leaves `normal`."""
    warns_by: Duration | None = None
    """The level must leave `normal` by this time."""
    acts: bool | None = None
    """Whether the supervisor ever acts."""
    stops_feed: bool | None = None
    """Whether it ever stops the feed."""
    quenches: bool | None = None
    """Whether it ever asks for a quench."""
    hands_back: bool | None = None
    """Whether the recipe is in control at the end."""
    sheds: bool | None = None
    """Whether the DCS's watchdog ever times out."""
    alarms: dict[AlarmName, Duration] = Field(default_factory=dict)
    """For each alarm, the time by which it must be raised."""
    never: tuple[AlarmName, ...] = ()
    """Alarms that must not be raised."""
    quiet: bool | None = None
    """Whether the run has no alarm at all."""
    blames: Name | None = None
    """A sensor that an alarm must name."""
    no_return: NoReturn | None = None
    """Where the point of no return must be placed."""


class ScenarioFile(Section):
    format: Literal["1"] = "1"
    """The file format's version."""
    description: Name = ""
    """A description in one line."""
    reactor: Name
    """The supervisor's reactor file: a path relative to this file, or an example's name."""
    recipe: Name | None = None
    """Which of that file's `recipes` the plant runs. By default the first."""
    duration: Period = 3 * 3600.0
    """The duration of the run."""
    period: Period = 5.0
    """The time between scans."""
    seed: int = 0
    """The seed of the sensors' random noise."""
    mechanism: Name | None = None
    """Which of the models is true. By default the first. A file that has only a `heat` gets those
    of the [family](../assessment.md#files-without-models)."""
    plant: dict[str, Any] = Field(default_factory=dict)
    """How the true plant differs. Any key of a reactor file can be overridden here. Reactions are
    matched by position, and `{}` leaves one as it is. With `recipes`, the keys are those of the
    recipe that runs."""
    instruments: dict[Name, Transmission] = Field(default_factory=dict)
    """The settings of each sensor, by its tag. Noise, lag, resolution and range go in `plant`."""
    analysers: dict[Name, AnalyserSettings] = Field(default_factory=dict)
    """The settings of each analyser, by the tag of its stream."""
    dcs: DcsSettings = DcsSettings()
    """The simulated control system of the plant."""
    steel: Steel | None = None
    """How a real stirred vessel differs from an ideal one. Its wall, losses and stirrer are keys
    of `plant`."""
    operators: Operators | None = None
    """With this section, even an empty one, the recipe waits for temperatures and doses instead
    of running by the clock. A recipe in `steps` always does."""
    vapour: Vapour = Vapour()
    """Properties of the vent and the solvent that a reactor file has no keys for."""
    faults: tuple[Annotated[Fault, PlainValidator(_read_fault)], ...] = ()
    """A list of the faults below."""
    expect: Expectations = Expectations()
    """By default, a drill checks only `under_limit` and that no command arrives expired."""

    @model_validator(mode="after")
    def _fits_its_duration(self) -> Self:
        if not 1 <= self.duration / self.period <= _MOST_SCANS:
            message = f"must be from one to {_MOST_SCANS:,} times 'period'; change either"
            raise KeyedError(("duration",), message)
        times: dict[KeyPath, float] = {
            ("faults", n, "at"): fault.at for n, fault in enumerate(self.faults)
        }
        asked = self.expect.no_return.asked_at if self.expect.no_return else 0.0
        times["expect", "no_return", "asked_at"] = asked
        times["operators", "late"] = self.operators.late if self.operators else 0.0
        for path, time in times.items():
            if time >= self.duration:
                raise KeyedError(path, "is not before the end; make 'duration' longer")
        return self
