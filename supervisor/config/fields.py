"""The building blocks of a file's schema: a strict section, and a field type for each quantity."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, PlainValidator, model_validator
from pydantic.fields import FieldInfo

from supervisor.config.errors import InputError, KeyedError, suggest
from supervisor.config.spelling import chosen
from supervisor.config.units import Uncertain, Unit, celsius, parse_quantity

COLDEST = 63.0
"""K. Even nitrogen is solid below this, so no plant has a batch or a coolant that cold."""


class Section(BaseModel):
    """A frozen mapping of a file that knows all of its keys, and how its choices may be spelt."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @classmethod
    def written_fields(cls) -> dict[str, FieldInfo]:
        """Those that a file can have. The others are worked out as it is read."""
        return {name: field for name, field in cls.model_fields.items() if not field.exclude}

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, raw: Any) -> Any:
        if not isinstance(raw, dict):
            return raw
        known = {
            field.alias or name: field.annotation for name, field in cls.written_fields().items()
        }
        for key in raw:
            if key not in known:
                raise KeyedError((key,), f"unknown key '{key}'; {suggest(str(key), known)}")
        return {key: chosen(value, _choices(known[key])) for key, value in raw.items()}


def _choices(annotation: Any) -> list[str]:
    """The words of a Literal, also of one that is optional."""
    parts = get_args(annotation) if get_origin(annotation) is Union else [annotation]
    return [word for part in parts if get_origin(part) is Literal for word in get_args(part)]


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: its name in messages, the SI units that it may have, and its sign."""

    noun: str
    units: tuple[str, ...]
    example: str
    sign: Literal["positive", "not negative", "any"] = "positive"
    difference: bool = False

    def read(self, raw: object) -> tuple[Uncertain, Unit]:
        quantity, unit = parse_quantity(raw, self.example, difference=self.difference)
        if not any(unit.measures(si) for si in self.units):
            cause = f"is not {self.noun}" if unit.text else "has no unit"
            raise ValueError(f"'{raw}' {cause}; write like '{self.example}'")
        if self.sign != "any" and quantity.value < 0:
            raise ValueError(f"'{raw}' is below {self._zero}, which {self.noun} cannot be")
        if self.sign == "positive" and quantity.value == 0:
            raise ValueError(f"'{raw}' must be above {self._zero}; write like '{self.example}'")
        if self._is_temperature and quantity.value < COLDEST:
            raise ValueError(
                f"'{raw}' is {celsius(quantity.value)}, colder than liquid nitrogen can be; "
                f"check its unit, and write like '{self.example}'"
            )
        return quantity, unit

    @property
    def _is_temperature(self) -> bool:
        return self.units == ("K",) and not self.difference and self.sign == "positive"

    @property
    def _zero(self) -> str:
        if self.units == ("Pa",) and not self.difference:
            return "a perfect vacuum"
        return "absolute zero" if self._is_temperature else "zero"

    def uncertain(self, raw: object) -> Uncertain:
        return self.read(raw)[0]

    def exact(self, raw: object) -> float:
        quantity = self.uncertain(raw)
        if quantity.sd:
            raise ValueError("this value is not estimated on line; remove the +- part")
        return quantity.value

    def of_flag(self, flag: str, text: str) -> float:
        """An exact quantity from the command line."""
        try:
            return self.exact(text)
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("a name must be printable text, and not empty")
    return name


def _topic_level(name: str) -> str:
    if set(name) & set("/+#"):
        raise ValueError(f"'{name}' becomes part of an MQTT topic, so write it without / + or #")
    return name


TEMPERATURE = Kind("a temperature", ("K",), "47 degC")
TEMPERATURE_STEP = Kind("a temperature difference", ("K",), "2 K", "not negative", difference=True)
DURATION = Kind("a time", ("s",), "120 s", "not negative")
PERIOD = Kind("a time", ("s",), "120 s")
VOLUME = Kind("a volume", ("m^3",), "4 m^3")
MASS = Kind("a mass", ("kg",), "1400 kg")
DENSITY = Kind("a density", ("kg/m^3",), "950 kg/m^3")
MOLAR_MASS = Kind("a molar mass", ("kg/mol",), "104 g/mol")
HEAT = Kind("a heat per volume or mass", ("J/m^3",), "945 kJ/kg +- 10%")
FLOW = Kind("a volume flow", ("m^3/s",), "20 L/min")
PRESSURE = Kind("a pressure", ("Pa",), "4 barg")
CONCENTRATION = Kind("a concentration", ("mol/m^3",), "4 mol/L", "not negative")

Name = Annotated[str, AfterValidator(_printable)]
TopicName = Annotated[Name, AfterValidator(_topic_level)]
Temperature = Annotated[float, PlainValidator(TEMPERATURE.exact)]
TemperatureStep = Annotated[float, PlainValidator(TEMPERATURE_STEP.exact)]
Duration = Annotated[float, PlainValidator(DURATION.exact)]
Period = Annotated[float, PlainValidator(PERIOD.exact)]
Volume = Annotated[float, PlainValidator(VOLUME.exact)]
Pressure = Annotated[float, PlainValidator(PRESSURE.exact)]
Concentration = Annotated[Uncertain, PlainValidator(CONCENTRATION.uncertain)]
