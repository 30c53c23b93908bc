"""The `solvent` and `condenser` sections: how the batch boils, and what takes the vapour."""

import math
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from supervisor.config.equipment import Coolant
from supervisor.config.errors import KeyedError
from supervisor.config.fields import COLDEST, TEMPERATURE, Kind, Section
from supervisor.config.units import ATMOSPHERE, GAS_CONSTANT, Uncertain, Unit, celsius, parse_unit

_LATENT_HEAT = Kind("an energy per mole", ("J/mol",), "35.3 kJ/mol")
_EXPANSION = Kind("a share per kelvin", ("1/K",), "0.0012 1/K", "not negative")
_DUTY = Kind("a power", ("W",), "150 kW +- 20%")
_TROUTON = (45.0, 180.0)  # J/mol/K, well around acetic acid's 61 and the alcohols' 110
_HOTTEST_BOILING = 900.0  # K
_SAME_BOILING_POINT = 5.0  # K
_LARGEST_EXPANSION = 0.005  # 1/K; ether has 0.0016


class VapourCurve(NamedTuple):
    """ln(p / Pa) = a - b / (T + c). Clausius and Clapeyron's line is the case c = 0."""

    a: float
    b: float
    c: float

    def log_pressure(self, temperature: Any) -> Any:
        """Of a number or a symbol."""
        return self.a - self.b / (temperature + self.c)

    def pressure(self, temperature: float) -> float:
        return math.exp(self.log_pressure(temperature)) if temperature > -self.c else 0.0

    def boiling_point(self, pressure: float) -> float:
        below = self.a - math.log(max(pressure, 1.0))
        return self.b / below - self.c if below > 0 else math.inf


def _unit_like(example: str) -> PlainValidator:
    def read(raw: object) -> Unit:
        unit = parse_unit(str(raw))
        if not unit.measures(example) or (unit.offset and unit.measures("Pa")):
            raise ValueError(f"name the unit that the table's constants are for, like '{example}'")
        return unit

    return PlainValidator(read)


class Antoine(Section):
    """log10(p) = a - b / (T + c), in the units of the table that the constants come from."""

    a: float
    """The first constant, for the logarithm to base ten."""
    b: float = Field(gt=0)
    """The second constant."""
    c: float
    """The third constant."""
    pressure_unit: Annotated[Unit, _unit_like("mmHg")]
    """The table's unit of pressure, which is absolute."""
    temperature_unit: Annotated[Unit, _unit_like("degC")]
    """The table's unit of temperature."""

    @property
    def curve(self) -> VapourCurve:
        degree, ten = self.temperature_unit, math.log(10)
        a = ten * self.a + math.log(self.pressure_unit.scale)
        return VapourCurve(a, ten * self.b * degree.scale, self.c * degree.scale - degree.offset)


class Solvent(Section):
    """The liquid whose vapour fills the head space, taken as pure."""

    boiling_point: Annotated[Uncertain, PlainValidator(TEMPERATURE.uncertain)] | None = None
    """The boiling point at one atmosphere, whatever the vessel's own pressure."""
    heat_of_vaporisation: Annotated[float, PlainValidator(_LATENT_HEAT.exact)] | None = None
    """The heat of vaporisation per mole, at that boiling point."""
    antoine: Antoine | None = None
    """Antoine constants, which may be given instead of those two values. They are more accurate far
    from the boiling point."""
    expansion: Annotated[float, PlainValidator(_EXPANSION.exact)] | None = None
    """The liquid's thermal expansion per kelvin, which compresses the gas in a closed vessel."""

    @cached_property
    def curve(self) -> VapourCurve:
        if self.antoine:
            return self.antoine.curve
        assert self.boiling_point
        assert self.heat_of_vaporisation
        slope = self.heat_of_vaporisation / GAS_CONSTANT
        return VapourCurve(math.log(ATMOSPHERE) + slope / self.boiling_point.value, slope, 0.0)

    @property
    def latent_heat(self) -> float:
        """J/mol: as given, or else from the curve's slope."""
        boils, (_, b, c) = self.curve.boiling_point(ATMOSPHERE), self.curve
        return self.heat_of_vaporisation or GAS_CONSTANT * b * (boils / (boils + c)) ** 2

    @model_validator(mode="after")
    def _is_a_liquid(self) -> Self:
        if not (self.antoine or (self.boiling_point and self.heat_of_vaporisation)):
            raise ValueError(
                "give both, like '{boiling_point: 64.6 degC, heat_of_vaporisation: 35.3 kJ/mol}', "
                "or else 'antoine'"
            )
        boils, remedy = self.curve.boiling_point(ATMOSPHERE), "check their units, and base ten"
        if self.antoine and not COLDEST < boils < _HOTTEST_BOILING:
            raise KeyedError(("antoine",), f"no liquid has these constants; {remedy}")
        if self.boiling_point and abs(boils - self.boiling_point.value) > _SAME_BOILING_POINT:
            message = f"these boil at {celsius(boils)}, and not at 'boiling_point'; {remedy}"
            raise KeyedError(("antoine",), message)
        if not _TROUTON[0] < self.latent_heat / boils < _TROUTON[1]:
            raise KeyedError(
                ("heat_of_vaporisation" if self.heat_of_vaporisation else "antoine",),
                f"{self.latent_heat / 1e3:.3g} kJ/mol does not fit a liquid that boils at "
                f"{celsius(boils)}, which takes about {0.09 * boils:.0f} kJ/mol; check the units",
            )
        if (self.expansion or 0.0) > _LARGEST_EXPANSION:
            raise KeyedError(("expansion",), "no liquid swells so; write like '0.0012 1/K'")
        return self


class Condenser(Section):
    """It returns the vapour of an open vessel to the batch."""

    duty: Annotated[Uncertain, PlainValidator(_DUTY.uncertain)]
    """The highest heat flow that the condenser can remove, at the vessel's pressure."""
    coolant: Coolant | None = None
    """The coolant's properties, which are needed if sensors measure its flow, inlet and outlet."""
