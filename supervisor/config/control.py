"""The `control` section: whether the supervisor may act, and how."""

from typing import Annotated, Literal

from pydantic import AfterValidator, PlainValidator

from policies.registry import policy_names
from supervisor.config.errors import suggest
from supervisor.config.fields import Kind, Period, Section, Temperature, TemperatureStep
from supervisor.config.spelling import chosen

_HEATING_RATE = Kind("a rate of temperature rise", ("K/s",), "5 K/min")


def _installed(policy: str) -> str:
    if (name := chosen(policy, names := policy_names())) not in names:
        raise ValueError(f"no policy called '{policy}' is installed; {suggest(policy, names)}")
    return name


class Control(Section):
    mode: Literal["advisory", "closed_loop"] = "advisory"
    policy: Annotated[str, AfterValidator(_installed)] = "predictive"
    margin: TemperatureStep = 3.0
    reaction_time: Period | None = None
    horizon: Period | None = None
    """Both as given; `Reactor` fills in the defaults."""
    step: TemperatureStep = 2.0
    trip_temperature: Temperature | None = None
    trip_rate: Annotated[float, PlainValidator(_HEATING_RATE.exact)] | None = None
    valid_for: Period = 10.0
    history: Period = 3600.0
