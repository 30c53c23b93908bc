"""The `decomposition` section: a calorimeter's figures, in place of a rate law."""

from typing import Annotated, Self

from pydantic import PlainValidator, model_validator

from supervisor.config.errors import KeyedError
from supervisor.config.fields import HEAT, Kind, Section, Temperature
from supervisor.config.units import Uncertain

_ACTIVATION = Kind("an energy per mole", ("J/mol",), "100 kJ/mol")
_SENSITIVITY = Kind("a power per mass", ("W/kg",), "20 W/kg")


class Decomposition(Section):
    """Of the final reaction mass."""

    heat: Annotated[Uncertain, PlainValidator(HEAT.uncertain)]
    """The heat of decomposition, per mass or volume.

    Held as J/m^3.
    """
    td24: Temperature | None = None
    """The temperature from which the decomposition takes 24 h to reach its maximum rate, without
    cooling. Give this or `onset`."""
    onset: Temperature | None = None
    """The temperature at which a scanning calorimeter first detects the decomposition."""
    sensitivity: Annotated[float, PlainValidator(_SENSITIVITY.exact)] = 20.0
    """The heat release at that onset."""
    activation_energy: Annotated[float, PlainValidator(_ACTIVATION.exact)] | None = None
    """The default is 50 or 150 kJ/mol, whichever is worse."""

    @model_validator(mode="after")
    def _has_a_temperature(self) -> Self:
        if not (self.td24 or self.onset):
            raise ValueError("give 'td24', like 'td24: 110 degC', or else 'onset'")
        if self.td24 and self.onset and self.td24 >= self.onset:
            raise KeyedError(("td24",), "must be below 'onset'; are the two swapped?")
        return self
