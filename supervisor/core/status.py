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
    """The time of this step, in process time."""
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
    """The alarms that are active, or have cleared and await an operator."""
    temperature: float | None = None
    """The estimated temperature of the batch, or of the hot spot in a tube."""
    jacket_temperature: float | None = None
    """The estimated temperature of the jacket."""
    recipe_jacket: float | None = None
    """What the recipe, or its controller, asks of the jacket."""
    concentrations: Mapping[str, float] = field(default_factory=dict)
    """The estimated concentration of each species. In a tube, it is that at the outlet."""
    probabilities: Mapping[str, float] = field(default_factory=dict)
    """The probability of each mechanism."""
    divergence: float | None = None
    """In 1/s. Positive while a small rise in temperature grows by itself."""
    divergence_sd: float | None = None
    """Its standard deviation."""
    peak_temperature: float | None = None
    """The highest temperature that is expected while the present `limit` applies, if the supervisor
    does nothing."""
    limit_probability: float | None = None
    """The chance of passing the limit in that case."""
    time_to_no_return: float | None = None
    """The time until full cooling and a stopped feed would come too late. None if that is beyond
    the forecast's horizon."""
    mtsr: float | None = None
    """The peak if cooling failed and the feeds stopped now."""
    time_to_maximum_rate: float | None = None
    """The time to the fastest temperature rise in that case."""
    parameters: Mapping[str, Mapping[str, Fitted]] = field(default_factory=dict)
    """The estimated values, by mechanism and by the file's key, like `ua` or `reactions.1.k`."""
    sensors: Mapping[str, SensorHealth] = field(default_factory=dict)
    """The state of each sensor, by its tag. `reason` is the first check that it fails."""
    innovations: Mapping[str, float] = field(default_factory=dict)
    """For each tag, how far its newest reading was from the prediction of the most probable
    mechanism, in standard deviations."""
    notes: tuple[Note, ...] = ()
    """Deviations that do not endanger the batch."""
    trace: Trace | None = None
    """Why the action last changed, and the forecast then. None until it has acted on this batch."""
    heat_release: float | None = None
    """The heat release in watts. This and the next seven fields come from the heat balance, which
    uses no kinetics."""
    heat_release_sd: float | None = None
    """Its standard deviation."""
    thermal_conversion: float | None = None
    """The share of the whole batch's reaction heat that has been released."""
    thermal_conversion_sd: float | None = None
    """Its standard deviation."""
    accumulation: float | None = None
    """The reaction heat that is in the vessel and has not been released, as an adiabatic rise."""
    accumulation_sd: float | None = None
    """Its standard deviation."""
    cooling_failure_temperature: float | None = None
    """The temperature plus the accumulation. Its standard deviation is that of the accumulation."""
    cooling_reserve: float | None = None
    """The power that the coldest jacket could remove in addition to the heat release, in watts."""
    pressure: float | None = None
    """The highest reading of a working gauge, or else the estimate. All pressures here are
    absolute, in pascals."""
    pressure_limit: float | None = None
    """The file's `max_pressure`."""
    peak_pressure: float | None = None
    """The highest pressure that is expected if the supervisor does nothing."""
    first_limit: str | None = None
    """`temperature` or `pressure`: the limit that the forecast reaches first, or comes nearer."""
    boiling_point: float | None = None
    """The boiling point of an open vessel, at its present pressure."""
    condenser_duty: float | None = None
    """The power that the condenser takes, in watts: measured, or else estimated."""
    waiting_for: str | None = None
    """The condition that must still be met before the action is released. None if all are met."""
    recipe: str | None = None
    """The recipe's name, from the tag or an operator. This and the next two are None between
    batches."""
    phase: str | None = None
    """The phase as its tag shows it, or else the step that is inferred from the set point and the
    feeds."""
    batch_id: str | None = None
    """The batch id as its tag shows it."""
    normal_temperature_low: float | None = None
    """This and the next three are the file's `normal` ranges at this point of the recipe."""
    normal_temperature_high: float | None = None
    """The top of the temperature range. Above it, a batch that could still reach its limit is
    held."""
    normal_jacket_low: float | None = None
    """The bottom of the range of the jacket's temperature."""
    normal_jacket_high: float | None = None
    """The top of the range of the jacket's temperature."""
    ua: float | None = None
    """The `ua` that was measured in this batch, or else in the last batch that gave one, in W/K."""
    least_cooling_reserve: float | None = None
    """The smallest cooling reserve of that same batch, in watts."""
    batches_left: int | None = None
    """How many more batches a fouling vessel can cool. None if the trend shows no such limit."""


NORMAL_FIELDS = tuple(
    f"normal_{of}_{edge}" for of in ("temperature", "jacket") for edge in ("low", "high")
)
PRESSURE_FIELDS = (
    *("pressure", "pressure_limit", "peak_pressure", "first_limit"),
    *("boiling_point", "condenser_duty"),
)
"""They stay None for a file that says nothing of pressure."""
