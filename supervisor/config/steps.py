"""The `steps` of a recipe, each with its set point, its feed and its limit."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from supervisor.config.decomposition import Decomposition
from supervisor.config.equipment import read_share
from supervisor.config.errors import KeyedError
from supervisor.config.fields import Duration, Name, Section, Temperature
from supervisor.config.units import Uncertain

WorkUp = Literal["distillation", "quench", "crystallisation", "cleaning"]
MOST_REPEATS = 50


class Step(Section):
    """A step ends when its ramp and its dose are done and its `hold` has passed after them.

    With a `phase` tag it lasts for as long as the DCS says, and these times serve the forecast.
    """

    phase: Name
    """The DCS's name or number for it."""
    setpoint: Temperature | None = None
    """The set point from the start of the step. By default the previous step's set point is
    kept."""
    ramp_to: Temperature | None = None
    """The set point at the end of a ramp."""
    over: Duration | None = None
    """How long that ramp takes."""
    feed: Name | None = None
    """The feed that it doses."""
    portion: Annotated[float, PlainValidator(read_share)] | None = None
    """Its share of that feed, like `5%`. Steps without one share the rest equally."""
    initiation: bool = False
    """No more of any feed may follow until the reaction heat of this portion has been detected."""
    hold: Duration = 0.0
    """How long the step usually continues after its ramp and its dose."""
    max_temperature: Temperature | None = None
    """The step's own limit, which may be under or over the vessel's."""
    decomposition: Decomposition | None = None
    """The decomposition of the mixture in this step. Only `exoguard check` uses it. The default is
    the recipe's."""
    boiling_point: Temperature | None = None
    """The boiling point of the mixture in this step. Only `exoguard check` uses it. The default is
    the recipe's."""
    work_up: WorkUp | None = None
    """Heat of boiling, mixing or crystallising is expected in this step, and is no fault."""
    optional: bool = False
    """Some batches leave it out."""
    repeat: int = Field(default=1, ge=1, le=MOST_REPEATS)
    """How many times it runs in a row."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.ramp_to is None) != (self.over is None):
            given, needed = ("over", "ramp_to") if self.ramp_to is None else ("ramp_to", "over")
            raise KeyedError(
                (given,), f"needs '{needed}'; write like 'ramp_to: 60 degC, over: 1 h'"
            )
        for key in ("portion", "initiation"):
            if getattr(self, key) and not self.feed:
                raise KeyedError((key,), "needs the 'feed' that this step doses")
        if self.portion == 0:
            raise KeyedError(("portion",), "must be above zero")
        return self


class Repeat(Section):
    """An entry of `steps` may instead be a group of steps that runs several times."""

    repeat: int = Field(ge=1, le=MOST_REPEATS)
    """How many times the group runs."""
    steps: tuple[Step, ...] = Field(min_length=1)
    """Its steps, with no further group. A feed that they dose is shared among all repeats."""


def read_step(raw: Any) -> Step | Repeat:
    if not isinstance(raw, dict):
        raise ValueError("expected a step here; write like '- {phase: AGE, hold: 30 min}'")
    is_group = "steps" in raw
    inner = raw.get("steps")
    for index, step in enumerate(inner if isinstance(inner, list) else ()):
        if isinstance(step, dict) and "steps" in step:
            raise KeyedError(("steps", index), "a group of repeated steps cannot hold another")
    return (Repeat if is_group else Step).model_validate(raw)


def _to_snapshot(decomposition: Decomposition | None) -> dict[str, Any] | None:
    return dict(decomposition) if decomposition else None


def _from_snapshot(saved: dict[str, Any] | None) -> Decomposition | None:
    """A snapshot holds the values in SI, and not as a file writes them."""
    if saved is None:
        return None
    values: dict[str, Any] = saved | {"heat": Uncertain(**saved["heat"])}
    return Decomposition.model_construct(**values)


class Stage(NamedTuple):
    """One run of a step, placed on the recipe's clock."""

    phase: str
    start: float
    end: float
    coldest: float
    warmest: float
    """The range of its set point, whether or not the optional steps before it have run."""
    limit: float
    feed: int | None = None
    """The place of its feed, or of its part of one, in `Reactor.feeds`."""
    initiation: bool = False
    work_up: WorkUp | None = None
    optional: bool = False
    decomposition: Annotated[
        Decomposition | None, PlainValidator(_from_snapshot), PlainSerializer(_to_snapshot)
    ] = None
    boiling_point: float | None = None
    """These two are None where the recipe's hold."""


def label_key(name: str) -> str:
    """A tag's text names a recipe or a phase whatever its case and its padding."""
    return name.strip().casefold()
