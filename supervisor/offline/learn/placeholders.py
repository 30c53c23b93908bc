"""Makes a file that has only a limit and its tags valid, so that its data can be read.

A jacket thermometer needs a `jacket`, a set point tag a programme, and a meter a feed, and a heat a
`ua`. What is drafted or learnt later takes the place of these placeholders.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from supervisor import tuning
from supervisor.config.errors import KeyPath
from supervisor.config.fields import TEMPERATURE
from supervisor.config.sensors import Sensor
from supervisor.config.units import parse_quantity
from supervisor.offline.learn import spelling
from supervisor.offline.learn.editor import Editor, inline
from supervisor.offline.learn.phases import Dose

USUAL_HEAT_CAPACITY = "1800 kJ/m^3/K"
_USUAL_UA = 2000.0  # W/K of a vessel that holds 1 m^3
_SETPOINTS = {"batch_setpoint", "jacket_setpoint"}
_ROOM = 293.15  # K


@dataclass
class Missing:
    """What the user's file does not have."""

    jacket: bool = False
    setpoint: str | None = None
    """The section that has no set point."""
    feeds: dict[str, str] = field(default_factory=dict)
    """By a meter's tag, the name of its placeholder."""
    shared: set[str] = field(default_factory=set)
    """The meters that serve every feed of their kind, liquid or gas."""
    recipes: bool = False
    temperature: bool = False
    ua: list[KeyPath] = field(default_factory=list)
    heat_capacity: list[KeyPath] = field(default_factory=list)
    """The recipes that lack these two, and have a heat that needs them."""


def add_placeholders(editor: Editor) -> Missing:
    missing, recipes = _add_sections(editor), editor.get(("recipes",))
    for at in [("recipes", name) for name in recipes] if isinstance(recipes, Mapping) else [()]:
        with suppress(AttributeError, TypeError, ValueError):  # reading the file reports these
            _add_heat_balance(editor, missing, at)
    return missing


def _add_heat_balance(editor: Editor, missing: Missing, at: KeyPath) -> None:
    def filed(*path: str) -> Any:
        return editor.get((*at, *path)) or editor.get(path)

    heats = [filed("feeds", name, "heat") for name in filed("feeds") or ()]
    if not (filed("jacket") and (any(heats) or filed("vessel", "heat") or filed("models"))):
        return
    amount, unit = parse_quantity(filed("vessel", "volume") or filed("vessel", "mass"), "")
    volume = abs(amount.value) / (1000.0 if unit.measures("kg") else 1.0)
    if not filed("vessel", "ua"):
        missing.ua.append(at)
        editor.set((*at, "vessel", "ua"), spelling.quantity(_USUAL_UA * volume**0.67, "W/K", 0.5))
    if not (filed("vessel", "heat_capacity") or filed("heat_capacities") or filed("models")):
        missing.heat_capacity.append(at)
        editor.set((*at, "vessel", "heat_capacity"), USUAL_HEAT_CAPACITY)


def _add_sections(editor: Editor) -> Missing:
    try:
        written = editor.get(("sensors",)).items()
        sensors = {str(tag): Sensor.model_validate(_as_text(raw)) for tag, raw in written}
        limit = TEMPERATURE.exact(str(editor.get(("vessel", "max_temperature"))))
    except (AttributeError, ValueError):  # reading the file reports this, with its line
        return Missing()
    if editor.get(("recipes",)):
        return Missing()
    roles = {sensor.measures for sensor in sensors.values()}
    missing = Missing(recipes="recipe" in roles)
    if roles & {"jacket_temperature", *_SETPOINTS} and not editor.get(("jacket",)):
        missing.jacket = True
        editor.set(("jacket", "min"), "-200 degC")
    owner = "controller" if "batch_setpoint" in roles or editor.get(("controller",)) else "jacket"
    has_programme = editor.get(("steps",)) or editor.get((owner, "setpoint"))
    if roles & _SETPOINTS and not has_programme:
        missing.setpoint = owner
        editor.set((owner, "setpoint"), editor.get(("jacket", "min")))
    if editor.get(("jacket",)) and not editor.get(("vessel", "temperature")):
        missing.temperature = True
        editor.set(("vessel", "temperature"), f"{min(_ROOM, limit - tuning.DEVIATION)} K")
    meters = [t for t, s in sensors.items() if s.measures in ("feed_rate", "feed_amount") or s.feed]
    for tag in meters if not editor.get(("feeds",)) else ():
        missing.feeds[tag] = name = sensors[tag].feed or tag
        alike = [other for other in meters if sensors[other].is_of_gas == sensors[tag].is_of_gas]
        if alike == [tag] and not sensors[tag].feed:
            missing.shared.add(tag)
        editor.set(("feeds", name), feed_section(sensors[tag], Dose(1.0, 3600.0), "20 degC"))
        if len(meters) > 1 and not sensors[tag].feed:
            editor.set(("sensors", tag, "feed"), name)
    return missing


def remove_placeholders(editor: Editor, missing: Missing) -> None:
    for feed in missing.feeds.values():
        editor.remove(("feeds", feed))
    for tag in missing.shared:
        editor.remove(("sensors", tag, "feed"))
    if missing.temperature:
        editor.remove(("vessel", "temperature"))
    if missing.setpoint:
        editor.remove((missing.setpoint, "setpoint"))
    if missing.setpoint == "controller" and not editor.get(("controller",)):
        editor.set(("controller", "gain"), 5)


def _as_text(raw: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(raw[key]) for key in ("measures", "unit", "feed") if key in raw}


def feed_section(meter: Sensor, dose: Dose, temperature: str) -> Any:
    flow = dose.volume / dose.lasts
    if meter.is_of_gas:
        amounts = {"rate": f"{3600 * flow:.3g} Nm^3/h", "volume": f"{dose.volume:.3g} Nm^3"}
        return inline(amounts | {"reference": {"temperature": "0 degC", "pressure": "1 atm"}})
    rate, volume = spelling.quantity(flow, "L/min"), spelling.quantity(dose.volume, "L")
    return inline({"rate": rate, "volume": volume, "temperature": temperature})
