"""The `sensors` section: what each tag measures, in which unit and how well."""

from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from supervisor.config.errors import KeyedError
from supervisor.config.fields import Duration, Kind, Name, Period, Section
from supervisor.config.units import Unit, parse_unit

TEMPERATURES = ("temperature", "jacket_temperature", "jacket_setpoint")
SWITCHES = ("stirrer", "batch", "permit")
"""On when not zero."""
ROLES = (*TEMPERATURES, "feed_rate", *SWITCHES)
"""What `measures` can name, apart from a species."""

_POSITION = Kind("a length", ("m",), "0.117 m", "not negative")
_NO_UNIT = Unit("", 1.0, 0.0, ())


def _read_noise(raw: object, info: ValidationInfo) -> float | None:
    if raw == "auto" or not (unit := info.data.get("unit", _NO_UNIT)).text:
        return None
    kind = Kind(f"a spread in {unit.text}", (unit.text,), f"0.1 {unit.text}", difference=True)
    return kind.exact(raw)


class Sensor(Section):
    measures: Name
    unit: Annotated[Unit, PlainValidator(lambda raw: parse_unit(str(raw)))] = _NO_UNIT
    noise: Annotated[float | None, PlainValidator(_read_noise)] = None
    """One standard deviation in SI; None has it learnt from the signal."""
    lag: Duration = 0.0
    timeout: Period | None = None
    feed: Name | None = None
    position: Annotated[float, PlainValidator(_POSITION.exact)] | None = None
    """Metres from the inlet of a tubular vessel."""
    laboratory: bool = False
    """Results come now and then, so silence is no fault."""

    @model_validator(mode="after")
    def _unit_fits(self) -> Self:
        if self.measures in SWITCHES:
            return self
        example = "mol/L"
        if self.measures in TEMPERATURES:
            example = "degC"
        elif self.measures == "feed_rate":
            example = "L/min"
        if self.measures in ROLES and not self.unit.measures(example):
            raise KeyedError(("unit",), f"{self.measures} needs a unit like 'unit: {example}'")
        return self
