"""A scenario's `steel`: properties of a real vessel that a reactor file has no keys for."""

from typing import Self

from pydantic import model_validator

from plant_sim.plant.faults import Percentage, Share
from supervisor.config.errors import KeyedError
from supervisor.config.fields import Duration, Section, TemperatureStep


class Steel(Section):
    film: Share = 0.5
    """The share of the resistance, 1 / ua, that lies between the batch and the wall."""
    ua_per_kelvin: Share = 0.0
    """`ua` grows by this for each kelvin, and is as stated at the recipe's highest set point."""
    ua_when_converted: Percentage = 1.0
    """The share of `ua` that remains at full conversion, when the batch is more viscous."""
    thermowell: Duration = 0.0
    """The time constant of the batch's thermometers, including the one that the DCS uses."""
    stiction: TemperatureStep = 0.0
    """How far the jacket controller's output must change before its valve moves."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not 0 < self.film < 1:
            raise KeyedError(("film",), "the wall has two sides; write between 0% and 100%")
        if not self.ua_when_converted:
            raise KeyedError(("ua_when_converted",), "must be above 0%")
        return self
