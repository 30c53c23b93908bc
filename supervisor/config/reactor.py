"""The reactor file as a whole: its sections, checked against one another."""

from typing import Any, Self

from pydantic import model_validator

from supervisor.config import crosschecks
from supervisor.config.errors import KeyedError
from supervisor.config.fields import TEMPERATURE
from supervisor.config.gateway_checks import check_gateway
from supervisor.config.heat_checks import check_heats
from supervisor.config.masses import by_volume
from supervisor.config.normal import recipe_digest
from supervisor.config.plausibility import refuse_the_impossible
from supervisor.config.pressure_checks import check_pressure
from supervisor.config.sections import Sections
from supervisor.config.sensor_checks import check_sensors
from supervisor.config.timeline import lay_out
from supervisor.config.units import Uncertain


class Reactor(Sections):
    """A reactor file in SI: kelvin, seconds, metres, joules, and mol/m^3."""

    @model_validator(mode="before")
    @classmethod
    def _read_masses(cls, raw: Any) -> Any:
        return by_volume(_with_first_setpoint(raw)) if isinstance(raw, dict) else raw

    @model_validator(mode="after")
    def _steps_are_laid_out(self) -> Self:
        """Afterwards `vessel.max_temperature` is the highest limit of any step."""
        if not self.steps and "steps" in self.model_fields_set:
            raise KeyedError(("steps",), "needs at least one step; add one, or remove this key")
        if not self.steps or self.stages:
            return self
        owner = "controller" if self.controller else "jacket"
        section, vessel = self.controller or self.jacket, self.vessel
        if vessel.kind != "stirred" or vessel.overflow:
            raise KeyedError(("steps",), "a continuous reactor has no steps; remove them")
        if not (section and section.setpoint):
            raise KeyedError(("steps",), "their set points need a 'jacket' section")
        if len(section.setpoint.times) > 1:
            raise KeyedError((owner, "setpoint"), "the steps set it; give one temperature or none")
        first = section.setpoint.values[0]
        programme, feeds, stages = lay_out(self.steps, self.feeds, first, vessel.max_temperature)
        limit = max(stage.limit for stage in stages)
        changes = {
            owner: section.model_copy(update={"setpoint": programme}),
            "vessel": vessel.model_copy(update={"max_temperature": limit}),
            "feeds": feeds,
            "stages": stages,
        }
        crosschecks.check_steps(self, stages)
        for name, value in changes.items():
            object.__setattr__(self, name, value)
        return self

    @model_validator(mode="after")
    def _exchanger_joins_jacket(self) -> Self:
        """Both lead to one coolant, so their conductances add. Only the jacket's area grows."""
        vessel = self.vessel
        if not self.exchanger:
            return self
        if not (vessel.kind == "stirred" and vessel.ua and self.initial_heat_capacity):
            message = "needs a stirred vessel with 'ua' and 'heat_capacity'"
            raise KeyedError(("exchanger",), message)
        total = vessel.ua.value + self.exchanger.conductance(self.initial_heat_capacity)
        growth = vessel.area_growth * vessel.ua.value / (total or 1.0)
        joined = {"ua": Uncertain(total, vessel.ua.sd), "area_growth": growth}
        object.__setattr__(self, "vessel", vessel.model_copy(update=joined))
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        crosschecks.check_size(self)
        crosschecks.check_equipment(self)
        crosschecks.check_species(self)
        crosschecks.check_priors(self)
        check_sensors(self)
        check_heats(self)
        check_pressure(self)
        check_gateway(self.gateway, self.sensors, self.control.mode == "closed_loop")
        refuse_the_impossible(self)
        if self.normal and self.normal.recipe_digest != recipe_digest(self.setpoint, self.feeds):
            raise KeyedError(
                ("normal", "recipe_digest"),
                "the set points or doses have changed since these ranges were learnt; "
                "run 'exoguard learn' on this file again, or remove the section 'normal'",
            )
        return self


def _with_first_setpoint(raw: dict[str, Any]) -> dict[str, Any]:
    """With `steps`, the set point begins at the vessel's temperature, and that at the room's."""
    owner = "controller" if "controller" in raw else "jacket"
    vessel, section = raw.get("vessel"), raw.get(owner)
    if "steps" not in raw or not (isinstance(vessel, dict) and isinstance(section, dict)):
        return raw
    try:
        start = TEMPERATURE.uncertain(vessel.get("temperature", "20 degC")).value
        if start < TEMPERATURE.exact(vessel.get("max_temperature")):
            raw = raw | {"vessel": {"temperature": "20 degC"} | vessel}
    except ValueError:  # the vessel's section reports it
        return raw
    return raw | {owner: {"setpoint": f"{start} K"} | section}
