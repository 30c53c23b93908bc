"""Quantities as people write them ("32 kW/K +- 30%"), converted to SI."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import pint

from supervisor.config.amounts import Amount, read_amounts
from supervisor.config.unit_syntax import read_unit

GAS_CONSTANT = 8.314462618
ZERO_CELSIUS = 273.15
ATMOSPHERE = 101325.0
"""Pa: what a gauge pressure counts from."""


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
    registry: Any = pint.UnitRegistry()
    # A dimension of its own, so that no other share or plain number passes for it.
    registry.define("mass_fraction = [mass_fraction]")
    registry.define("normal_cubic_metre = [gas_volume]")
    registry.define("mass_percent = 0.01 * mass_fraction")
    return registry


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Raises ValueError for a unit that is not known, or could mean two things."""
    text = " ".join(text.split())
    factors, gauge = read_unit(text)
    alone = len(factors) == 1 and factors[0][1] == 1
    # Only alone is a degree a point on its scale; in kJ/kg/degC it is a step.
    formula = " * ".join(
        f"({'delta_' * (not alone and name in ('degC', 'degF'))}{name}) ** {power!r}"
        for name, power in factors
        if name != "dimensionless"
    )
    unit = _registry().parse_units(formula)
    try:
        zero, one = (_registry().Quantity(x, unit).to_base_units().magnitude for x in (0.0, 1.0))
    except OverflowError:
        zero = one = 0.0
    if not 0 < one - zero < math.inf:
        raise ValueError(f"'{text}' is not a known unit; its powers are too large")
    powers = sorted((name, round(float(power), 3)) for name, power in unit.dimensionality.items())
    scale = round(one - zero, 12) if zero else one
    return Unit(text, float(scale), ATMOSPHERE if gauge else float(zero), tuple(powers))


def parse_quantity(
    raw: object, example: str, *, difference: bool = False
) -> tuple[Uncertain, Unit]:
    """Read "value unit [+- deviation]". As a `difference`, 1 degC is 1 K."""
    if not isinstance(raw, str | int | float):
        raise ValueError(f"expected one value, like '{example}'")
    amount, deviation = read_amounts(str(raw), example)
    unit = parse_unit(amount.unit)
    value = amount.number * unit.scale if difference else unit.to_si(amount.number)
    if not math.isfinite(value):
        raise ValueError(f"'{raw}' is too large")
    if deviation is None:
        return Uncertain(value), unit
    if deviation.unit == "%" and unit.offset and not difference:
        what, instead = ("temperature", "2 K") if unit.measures("K") else ("gauge", "0.1 bar")
        raise ValueError(f"a percentage of a {what} is ambiguous; write like '+- {instead}'")
    return Uncertain(value, _deviation(deviation, value, unit)), unit


def _deviation(deviation: Amount, value: float, unit: Unit) -> float:
    if deviation.number < 0:
        raise ValueError("the deviation after +- cannot be negative")
    if deviation.unit == "%":
        return abs(value) * deviation.number / 100
    spread = parse_unit(deviation.unit) if deviation.unit else unit
    if spread.dimensions != unit.dimensions:
        raise ValueError(f"the deviation is in {spread.text} but the value is in {unit.text}")
    return deviation.number * spread.scale


def celsius(kelvin: float) -> str:
    """A temperature as messages show it."""
    return f"{kelvin - ZERO_CELSIUS:.1f} °C"


def bar(pascals: float) -> str:
    """A pressure as messages about a file show it."""
    return f"{pascals / 1e5:.3g} bar abs"


def duration(seconds: float) -> str:
    """A span of time as messages show it."""
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.3g} s"
