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
    """Both decide and report; only a closed loop commands."""
    policy: Annotated[str, AfterValidator(_installed)] = "predictive"
    """`predictive`, `step`, `full_cooling`, or the name of your own."""
    margin: TemperatureStep = 3.0
    """How far under the limit the worst case must stay."""
    reaction_time: Period | None = None
    """The delay that a recovery must afford, which also times forecasts and alarms. Keep it above a
    few scans. By default 2 min, or a quarter of the cooling time constant if that is less.

    This and `horizon` are held as given; `Reactor` fills in the defaults.
    """
    horizon: Period | None = None
    """Of the forecast. By default 12 h, or ten cooling time constants if that is more."""
    step: TemperatureStep = 2.0
    """The move of the `step` policy."""
    trip_temperature: Temperature | None = None
    """By default half the `margin` under the limit, and 2 K under it at most."""
    trip_rate: Annotated[float, PlainValidator(_HEATING_RATE.exact)] | None = None
    """Like `5 K/min`. By default, within 4.5 K of the limit, a rate that reaches it in a
    reaction time."""
    trip_pressure: Pressure | None = None
    """At which any one gauge brings full cooling. By default some 4 % under `max_pressure`."""
    trip_pressure_rate: Annotated[float, PlainValidator(_PRESSURE_RATE.exact)] | None = None
    """A rise that trips at any pressure, whatever its cause. Set it above that of inerting."""
    valid_for: Period = 10.0
    """The lifetime of a command."""
    history: Period = 3600.0
    """How late a composition or laboratory result may be."""
