"""What a step reports. Everything is in SI (K, s, mol/m^3), with None for unknown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from policies import Command
from supervisor.forecast.forecast import Fitted
from supervisor.signals.readings import SensorHealth


class Level(StrEnum):
    NORMAL = "normal"
    WARNING = "warning"
    RECOVERING = "recovering"
    EMERGENCY = "emergency"


@dataclass(frozen=True)
class Alarm:
    """An alarm that is active, or that has cleared and still awaits an operator."""

    name: str
    message: str
    priority: str
    """low, high or critical."""
    since: float
    active: bool
    acknowledged: bool
    latched: bool
    """Its cause has gone, and it stays active until it is reset."""
    shelved_until: float | None
    folded_under: str | None = None
    """The active alarm of which this one is a consequence. It needs no answer of its own."""


@dataclass(frozen=True)
class Note:
    """A departure that threatens nothing. It has the name of the alarm that it may become."""

    name: str
    message: str


@dataclass(frozen=True)
class Trace:
    """Why the action last changed, as things stood then."""

    time: float
    action: str
    rule: str
    """The name of an event, or `policy`."""
    grounds: str
    """The rule's numbers and thresholds, in words."""
    hypothesis: str | None = None
    """The leading mechanism, and what it assumes has happened to the batch."""
    temperature: float | None = None
    peak_temperature: float | None = None
    limit_probability: float | None = None
    time_to_no_return: float | None = None
    mtsr: float | None = None


@dataclass(frozen=True)
class Status:
    time: float
    """Of the step, in process time."""
    level: Level
    """`normal`, `warning`, `recovering` or `emergency`."""
    command: Command
    """The decision. A `jacket_setpoint` of None leaves the jacket to the recipe."""
    in_control: bool
    """Whether the decision is meant for the plant: closed loop, permitted and connected."""
    batch: int
    """Counts batches from 1; 0 before the first."""
    batch_time: float | None
    """Seconds since the batch began; None between batches."""
    limit: float
    """The `max_temperature` in force: that of the present step, recipe or vessel."""
    blind: bool = False
    """No batch thermometer works, or no analyser where there is no thermometer."""
    alarms: tuple[Alarm, ...] = ()
    """Those that are active, or have cleared and await an operator."""
    temperature: float | None = None
    """Estimated; in a tube, the hot spot's."""
    jacket_temperature: float | None = None
    """Estimated."""
    recipe_jacket: float | None = None
    """What the recipe, or its controller, asks of the jacket."""
    concentrations: Mapping[str, float] = field(default_factory=dict)
    """By species; in a tube, at the outlet."""
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """By mechanism."""
    divergence: float | None = None
    """In 1/s. Positive while a small rise in temperature grows by itself."""
    divergence_sd: float | None = None
    """Its standard deviation."""
    peak_temperature: float | None = None
    """Expected under the present `limit`, if the supervisor does nothing."""
    limit_probability: float | None = None
    """The chance of passing the limit in that case."""
    time_to_no_return: float | None = None
    """Until full cooling and a stopped feed come too late. None beyond the horizon."""
    mtsr: float | None = None
    """The peak if cooling failed and the feeds stopped now."""
    time_to_maximum_rate: float | None = None
    """In that case."""
    parameters: Mapping[str, Mapping[str, Fitted]] = field(default_factory=dict)
    """By mechanism and the file's key, like `ua` or `reactions.1.k`: the fitted value."""
    sensors: Mapping[str, SensorHealth] = field(default_factory=dict)
    """By tag. `reason` is the first check that it fails."""
    innovations: Mapping[str, float] = field(default_factory=dict)
    """By tag, how far its newest reading was from the leading mechanism, in deviations."""
    notes: tuple[Note, ...] = ()
    """Departures that threaten nothing."""
    trace: Trace | None = None
    """Why the action last changed, and the forecast then. None until it has acted on this batch."""
    heat_release: float | None = None
    """In W. This and what follows come from the heat balance, which uses no kinetics."""
    heat_release_sd: float | None = None
    """Its standard deviation."""
    thermal_conversion: float | None = None
    """The share of the whole batch's heat that has shown."""
    thermal_conversion_sd: float | None = None
    """Its standard deviation."""
    accumulation: float | None = None
    """The heat that is in the vessel and has not shown, as an adiabatic rise."""
    accumulation_sd: float | None = None
    """Its standard deviation."""
    cooling_failure_temperature: float | None = None
    """The temperature plus the accumulation, whose deviation it shares."""
    cooling_reserve: float | None = None
    """The power that the coldest jacket would take beyond the heat release, in watts."""
    pressure: float | None = None
    """Pa, absolute like all pressures here: the highest working gauge, or else the estimate."""
    pressure_limit: float | None = None
    """The file's `max_pressure`."""
    peak_pressure: float | None = None
    """The highest pressure that is expected if the supervisor does nothing."""
    first_limit: str | None = None
    """`temperature` or `pressure`: the limit that the forecast reaches first, or comes nearer."""
    boiling_point: float | None = None
    """Of an open vessel, at its present pressure."""
    condenser_duty: float | None = None
    """The power that the condenser takes, in watts: measured, or else estimated."""
    waiting_for: str | None = None
    """What must still be shown before the action is released. None if nothing stands against it."""
    recipe: str | None = None
    """Its name, from the tag or an operator. This and the next two are None between batches."""
    phase: str | None = None
    """As the tag shows it, or else the step that is inferred from the set point and the feeds."""
    batch_id: str | None = None
    """As the tag shows it."""
    normal_temperature_low: float | None = None
    """This and the next three are the file's `normal` ranges at this point of the recipe."""
    normal_temperature_high: float | None = None
    """Above it, a batch with heat to come is held."""
    normal_jacket_low: float | None = None
    """Of the jacket's temperature."""
    normal_jacket_high: float | None = None
    """Of the jacket's temperature."""
    ua: float | None = None
    """In W/K, as this batch has shown it, or else the last batch that did."""
    least_cooling_reserve: float | None = None
    """Of the same batch, in watts."""
    batches_left: int | None = None
    """How many more a fouling vessel can cool. None while no end is in sight."""


NORMAL_FIELDS = tuple(
    f"normal_{of}_{edge}" for of in ("temperature", "jacket") for edge in ("low", "high")
)
PRESSURE_FIELDS = (
    *("pressure", "pressure_limit", "peak_pressure", "first_limit"),
    *("boiling_point", "condenser_duty"),
)
"""They stay None for a file that says nothing of pressure."""
