"""Quantities as people write them ("32 kW/K +- 30%"), converted to SI."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import pint

from supervisor.config.spelling import spell_for_pint, spell_for_python

GAS_CONSTANT = 8.314462618
ZERO_CELSIUS = 273.15

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMOUNT = re.compile(rf"\s*({_NUMBER})\s*(.*?)\s*", re.DOTALL)
_PLUS_MINUS = re.compile(r"\+/?-|±")
_POWER = re.compile(r"\^\s*(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:\.\d+)?(?:/\d)?\))(?![\s)]*\^)")
# What is left of a unit once its powers are gone. Anything else never reaches pint's evaluator.
_PLAIN_UNIT = re.compile(r"(?:1\s*/)?(?:[^\W\d]|[%°/*() ])*")
_LONGEST_UNIT = 60


@dataclass(frozen=True)
class Uncertain:
    """A value and its standard deviation, in SI. With a deviation it is estimated on line."""

    value: float
    sd: float = 0.0

    def times(self, factor: float) -> "Uncertain":
        return Uncertain(self.value * factor, self.sd * factor)


@dataclass(frozen=True)
class Unit:
    """A unit as a linear map to SI."""

    text: str
    scale: float
    offset: float
    dimensions: tuple[tuple[str, float], ...]

    def to_si(self, value: float) -> float:
        return value * self.scale + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def measures(self, other: str) -> bool:
        """Whether this unit can be converted to `other`."""
        return self.dimensions == parse_unit(other).dimensions


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Raises ValueError for a unit that is not known."""
    text = " ".join(text.split())
    spelt = spell_for_pint(text)
    unknown = ValueError(f"'{text}' is not a known unit; write units like degC, mol/L or kJ/m^3/K")
    bare = _POWER.sub("", spelt)
    if len(spelt) > _LONGEST_UNIT or not _PLAIN_UNIT.fullmatch(bare) or "**" in bare:
        raise unknown
    try:
        unit = _registry().parse_units(spelt)
        zero, one = (_registry().Quantity(x, unit).to_base_units().magnitude for x in (0.0, 1.0))
    except Exception:  # pint raises anything from AssertionError to TokenError
        raise unknown from None
    if not 0 < one - zero < math.inf:
        raise unknown
    powers = sorted((name, round(float(power), 3)) for name, power in unit.dimensionality.items())
    scale = round(one - zero, 12) if zero else one
    return Unit(text, float(scale), float(zero), tuple(powers))


def _split_amount(text: str, example: str) -> tuple[float, str]:
    match = _AMOUNT.fullmatch(spell_for_python(text))
    if not match:
        raise ValueError(f"'{text.strip()}' does not start with a number; write like '{example}'")
    if re.match(r",\d|\d{3}\b", match[2]):
        raise ValueError(
            f"'{text.strip()}' has a comma or a space inside its number; "
            "write a decimal point and no thousands separator"
        )
    if not math.isfinite(number := float(match[1])):
        raise ValueError(f"{match[1]} is too large a number")
    return number, match[2]


def parse_quantity(
    raw: object, example: str, *, difference: bool = False
) -> tuple[Uncertain, Unit]:
    """Read "value unit [+- deviation]". As a `difference`, 1 degC is 1 K."""
    if not isinstance(raw, str | int | float):
        raise ValueError(f"expected one value, like '{example}'")
    head, *tail = _PLUS_MINUS.split(str(raw), maxsplit=1)
    number, unit_text = _split_amount(head, example)
    deviation, deviation_unit = _split_amount(tail[0], "+- 10%") if tail else (0.0, "")
    if deviation < 0:
        raise ValueError("the deviation after +- cannot be negative")
    relative = deviation_unit == "%"
    unit = parse_unit(unit_text or ("" if relative else deviation_unit))
    value = number * unit.scale if difference else unit.to_si(number)
    if not math.isfinite(value):
        raise ValueError(f"'{raw}' is too large")
    if relative:
        if unit.offset and not difference:
            raise ValueError("a percentage of a temperature is ambiguous; write like '+- 2 K'")
        return Uncertain(value, abs(value) * deviation / 100), unit
    spread = parse_unit(deviation_unit) if deviation_unit else unit
    if spread.dimensions != unit.dimensions:
        raise ValueError(f"the deviation is in {spread.text} but the value is in {unit.text}")
    return Uncertain(value, deviation * spread.scale), unit


def celsius(kelvin: float) -> str:
    """A temperature as messages show it."""
    return f"{kelvin - ZERO_CELSIUS:.1f} °C"


def duration(seconds: float) -> str:
    """A span of time as messages show it."""
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.3g} s"
