"""Makes a file that has only a limit and its tags valid, so that its data can be read.

A jacket thermometer needs a `jacket`, a set point tag a programme, and a meter a feed. The drafts
later take the place of these placeholders.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from supervisor import tuning
from supervisor.config.fields import TEMPERATURE
from supervisor.config.sensors import Sensor
from supervisor.offline.learn import spelling
from supervisor.offline.learn.editor import Editor, inline
from supervisor.offline.learn.phases import Dose

ANY_FEED = "feed"
"""The name of the placeholder for all feeds of a file's only meter."""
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
    recipes: bool = False
    temperature: bool = False


def add_placeholders(editor: Editor) -> Missing:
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
        missing.feeds[tag] = name = sensors[tag].feed or (ANY_FEED if len(meters) == 1 else tag)
        editor.set(("feeds", name), feed_section(sensors[tag], Dose(1.0, 3600.0), "20 degC"))
        if len(meters) > 1:
            editor.set(("sensors", tag, "feed"), name)
    return missing


def remove_placeholders(editor: Editor, missing: Missing) -> None:
    for feed in missing.feeds.values():
        editor.remove(("feeds", feed))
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
