"""The `sensors` section: what each tag measures, in which unit and how well."""

from numbers import Real
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    Field,
    FiniteFloat,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from supervisor.config.analyser import Electrode, Standards
from supervisor.config.errors import KeyedError
from supervisor.config.fields import Duration, Kind, Name, Period, Section
from supervisor.config.spelling import chosen
from supervisor.config.units import Unit, parse_unit

THERMOMETERS = ("temperature", "jacket_temperature")
COOLANT = ("coolant_flow", "coolant_inlet", "coolant_outlet")
CONDENSER_COOLANT = ("condenser_flow", "condenser_inlet", "condenser_outlet")
_SETPOINTS = ("jacket_setpoint", "batch_setpoint")
TEMPERATURES = (*THERMOMETERS, *_SETPOINTS, *COOLANT[1:], *CONDENSER_COOLANT[1:])
STREAM = "analyser_stream"
SWITCHES = ("stirrer", "batch", "hold", "permit", STREAM)
"""They have no unit. All but the stream, which has numbered positions, are on when not zero."""
LABELS = ("recipe", "phase", "batch_id")
"""They carry text or a number, and have no unit. Empty text means that no batch is running."""
_FLOWS = ("feed_rate", "coolant_flow", "condenser_flow")
_AMOUNTS, _POWERS = ("batch_amount", "feed_amount"), ("heat_release", "condenser_duty")
ROLES = (*TEMPERATURES, *_FLOWS, *_AMOUNTS, *_POWERS, "pressure", *SWITCHES, *LABELS)
"""What `measures` can name, apart from a species."""

_POSITION = Kind("a length", ("m",), "0.117 m", "not negative")
_NO_UNIT = Unit("", 1.0, 0.0, ())


def _unit_of(info: ValidationInfo) -> Unit:
    unit: Unit = info.data.get("unit", _NO_UNIT)
    if not unit.text:
        raise ValueError("this needs the sensor's 'unit'; add it, or remove this key from a switch")
    return unit


def _read_spread(raw: object, info: ValidationInfo) -> float:
    unit = _unit_of(info).text
    return Kind(f"a spread in {unit}", (unit,), f"0.1 {unit}", difference=True).exact(raw)


def _read_noise(raw: object, info: ValidationInfo) -> float | None:
    if chosen(raw, ["auto"]) == "auto" or not info.data.get("unit", _NO_UNIT).text:
        return None
    return _read_spread(raw, info)


def _read_range(raw: object, info: ValidationInfo) -> tuple[float, float]:
    unit = _unit_of(info).text
    example = f"[0 {unit}, 150 {unit}]"
    if not (isinstance(raw, list) and len(raw) == 2):
        raise ValueError(f"expected the two ends of the range, like '{example}'")
    kind = Kind(f"a value in {unit}", (unit,), f"150 {unit}", "any")
    bottom, top = (kind.exact(end) for end in raw)
    own = _unit_of(info)
    if own.measures("Pa") and any(kind.read(end)[1].offset != own.offset for end in raw):
        raise ValueError(
            f"mixes gauge and absolute; write it in the sensor's unit, like '{example}'"
        )
    if bottom >= top:
        raise ValueError(f"the lower end comes first, like '{example}'")
    return bottom, top


_Spread = Annotated[float, PlainValidator(_read_spread)]


class Sensor(Section):
    measures: Annotated[Name, AfterValidator(lambda word: chosen(word, ROLES))]
    """What the sensor [measures](../reactor-file.md#sensors). The choices for the head space are
    `pressure`, and `condenser_duty` or else `condenser_flow`, `condenser_inlet` and
    `condenser_outlet`."""
    unit: Annotated[Unit, PlainValidator(lambda raw: parse_unit(str(raw)))] = _NO_UNIT
    """The unit of its samples. A switch has none."""
    noise: Annotated[float | None, PlainValidator(_read_noise)] = None
    """The standard deviation of its noise, or `auto`, which is the default. If the measured noise
    is clearly larger, that is used instead.

    Held in SI; None has it learnt from the signal.
    """
    resolution: _Spread | None = None
    """The step between neighbouring values. By default it is detected, up to 1 K."""
    range: Annotated[tuple[float, float], PlainValidator(_read_range)] | None = None
    """What 4 and 20 mA stand for, like `[0 degC, 150 degC]`."""
    error_codes: tuple[FiniteFloat, ...] = ()
    """Values, in its own unit, by which the instrument reports a failure."""
    tolerance: _Spread | None = None
    """How far redundant thermometers may differ. By default 2 K, or more if they are noisy."""
    lag: Duration = 0.0
    """The time constant of its thermowell."""
    timeout: Period | None = None
    """The time without a sample after which the sensor counts as lost. The default is 4.5 times its
    usual interval, and at least an eighth of a reaction time. By default a switch or a set point
    has no timeout."""
    frozen_after: Period | None = None
    """A thermometer that shows one value for this long counts as frozen, whatever else is known."""
    feed: Name | None = None
    """The feed that it meters, if there are several. With `steps`, a meter without one serves
    whichever feed the current step doses, unless that has a meter of its own."""
    position: Annotated[float, PlainValidator(_POSITION.exact)] | None = None
    """Its distance from a tube's inlet."""
    laboratory: bool = False
    """Results arrive irregularly, so a long time without one is not a fault."""
    electrode: Electrode | None = None
    """Its samples are raw potentials, from which its concentrations are worked out."""
    standards: Standards = Field(default_factory=dict)
    """For an `analyser_stream`: the standard solutions, by the number that the tag shows for
    each."""
    sample_age: Duration = 0.0
    """For an `analyser_stream`: how long a sample takes from the vessel to the electrodes."""

    @property
    def is_of_gas(self) -> bool:
        meters = self.measures in ("feed_rate", "feed_amount")
        return meters and (self.unit.measures("Nm^3/h") or self.unit.measures("Nm^3"))

    def is_error_code(self, value: object) -> bool:
        """To six digits, since a code may have travelled in single precision."""
        return bool(self.error_codes) and any(
            isinstance(value, Real) and abs(float(value) - code) <= 1e-6 * abs(code)
            for code in self.error_codes
        )

    @model_validator(mode="after")
    def _unit_fits(self) -> Self:
        if self.tolerance and self.measures not in THERMOMETERS:
            raise KeyedError(("tolerance",), "only thermometers vote; remove this key")
        if self.frozen_after and (self.measures not in THERMOMETERS or self.laboratory):
            raise KeyedError(("frozen_after",), "only on-line thermometers take this; remove it")
        if self.measures in (*SWITCHES, *LABELS):
            return self
        example = "mol/L"
        if self.measures in TEMPERATURES:
            example = "degC"
        elif self.measures in _FLOWS:
            example = "kg/h" if self.unit.measures("kg/h") else "L/min"
        elif self.measures in _POWERS:
            example = "W"
        elif self.measures == "pressure":
            example = "barg"
        elif self.measures in _AMOUNTS:
            example = "kg" if self.unit.measures("kg") else "L"
        if self.is_of_gas:
            example = "Nm^3/h" if self.measures == "feed_rate" else "Nm^3"
        if self.measures in ROLES and not self.unit.measures(example):
            raise KeyedError(("unit",), f"{self.measures} needs a unit like 'unit: {example}'")
        return self
