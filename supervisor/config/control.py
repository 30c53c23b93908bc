"""The `control` section: whether the supervisor may act, and how."""

from typing import Annotated, Literal

from pydantic import AfterValidator, PlainValidator

from policies.registry import policy_names
from supervisor.config.errors import suggest
from supervisor.config.fields import Kind, Period, Pressure, Section, Temperature, TemperatureStep
from supervisor.config.spelling import chosen

_HEATING_RATE = Kind("a rate of temperature rise", ("K/s",), "5 K/min")
_PRESSURE_RATE = Kind("a rate of pressure rise", ("Pa/s",), "0.5 bar/min")


def _installed(policy: str) -> str:
    if (name := chosen(policy, names := policy_names())) not in names:
        raise ValueError(f"no policy called '{policy}' is installed; {suggest(policy, names)}")
    return name


class Control(Section):
    mode: Literal["advisory", "closed_loop"] = "advisory"
    """The supervisor decides and reports in both modes, but sends commands only in closed loop."""
    policy: Annotated[str, AfterValidator(_installed)] = "predictive"
    """`predictive`, `step`, `full_cooling`, or the name of your own."""
    margin: TemperatureStep = 3.0
    """How far under the limit the worst case must stay."""
    reaction_time: Period | None = None
    """The delay to allow for between a decision and its effect on the plant. The timing of
    forecasts and alarms also scales with it. Keep it longer than a few scans. The default is 2 min,
    or a quarter of the cooling time constant if that is less.

    This and `horizon` are held as given; `Reactor` fills in the defaults.
    """
    horizon: Period | None = None
    """How far ahead the forecast looks. The default is 12 h, or ten cooling time constants if that
    is more."""
    step: TemperatureStep = 2.0
    """How far the `step` policy lowers the jacket."""
    trip_temperature: Temperature | None = None
    """The temperature at which any one thermometer brings full cooling. By default it is half the
    `margin` under the limit, but no more than 2 K under it."""
    trip_rate: Annotated[float, PlainValidator(_HEATING_RATE.exact)] | None = None
    """The rate of rise that brings full cooling, like `5 K/min`. By default the trip works only
    within 4.5 K of the limit, at a rate that would reach the limit in one reaction time."""
    trip_pressure: Pressure | None = None
    """The pressure at which any one gauge brings full cooling. By default it is about 4 % under
    `max_pressure`."""
    trip_pressure_rate: Annotated[float, PlainValidator(_PRESSURE_RATE.exact)] | None = None
    """A rate of pressure rise that trips at any pressure, whatever its cause. Set it above that of
    inerting."""
    valid_for: Period = 10.0
    """The lifetime of a command."""
    history: Period = 3600.0
    """The greatest age at which a concentration or a laboratory result is still used."""
