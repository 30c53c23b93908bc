"""The parts of a tubular vessel: its wall, its catalyst and the fluid in it."""

from typing import Annotated

from pydantic import PlainValidator

from supervisor.config.fields import Kind, Section

LAMINAR_NUSSELT = 3.66
"""Of developed laminar flow in a round tube, and by analogy its Sherwood number. No flow
transfers less, so a hot spot errs on the hot side."""

_LENGTH = Kind("a length", ("m",), "1 mm")
_CONDUCTIVITY = Kind("a thermal conductivity", ("W/m/K",), "16.3 W/m/K")
_DIFFUSIVITY = Kind("a diffusivity", ("m^2/s",), "1e-5 m^2/s")
_HEAT_CAPACITY = Kind("a heat capacity per volume", ("J/m^3/K",), "4000 kJ/m^3/K")
_COEFFICIENT = Kind("a heat transfer coefficient", ("W/m^2/K",), "500 W/m^2/K")

Length = Annotated[float, PlainValidator(_LENGTH.exact)]
Conductivity = Annotated[float, PlainValidator(_CONDUCTIVITY.exact)]


class Wall(Section):
    thickness: Length
    """The thickness of the wall."""
    conductivity: Conductivity
    """The thermal conductivity of the wall."""
    heat_capacity: Annotated[float, PlainValidator(_HEAT_CAPACITY.exact)]
    """The heat capacity per volume."""


class Catalyst(Section):
    """A coat on the inside of the wall. Rates are then per volume of the coat."""

    thickness: Length
    """The thickness of the coating."""
    diffusivity: Annotated[float, PlainValidator(_DIFFUSIVITY.exact)]
    """The diffusivity of the reactants in the fluid, through which they must reach the coating."""
    contact: Annotated[float, PlainValidator(_COEFFICIENT.exact)] | None = None
    """The heat transfer coefficient from the coating to the wall, like `500 W/m^2/K`. The default
    is that of the fluid film."""
