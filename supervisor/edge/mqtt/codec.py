"""The JSON of the `status` and `command` topics."""

from dataclasses import fields, replace
from functools import cache

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from policies import Command
from supervisor.config import Reactor
from supervisor.config.units import Unit, parse_unit
from supervisor.core import Status
from supervisor.edge.display import Display

_SCALES = ("degC", "degF", "K")


def encode(value: object) -> bytes:
    """Strict JSON, in which a number that is not finite is null."""
    return to_json(value, inf_nan_mode="null", fallback=float)


def encode_status(status: Status, display: Display) -> bytes:
    # Named tuples would come out as lists.
    sensors = {tag: health._asdict() for tag, health in status.sensors.items()}
    parameters = {
        mechanism: {key: estimate._asdict() for key, estimate in estimates.items()}
        for mechanism, estimates in status.parameters.items()
    }
    return encode(vars(status) | {"sensors": sensors, "parameters": parameters, "display": display})


def encode_abridged(status: Status, display: Display, size: int) -> bytes:
    """As much as fits in `size` bytes: the level and the command first, then the worst alarms."""
    brief = replace(
        status, sensors={}, parameters={}, innovations={}, concentrations={}, probabilities={}
    )
    if len(payload := encode_status(brief, display)) <= size:
        return payload
    alarms = [replace(alarm, message="") for alarm in status.alarms]
    # After the worst comes the one that says that the list may be short.
    alarms[1:] = sorted(alarms[1:], key=lambda alarm: alarm.name != "status_abridged")
    # The many optional figures would otherwise leave no room for an alarm.
    optional = {field.name for field in fields(Status) if field.default is None}
    optional -= {"temperature", "time_to_no_return"}
    known = {name: value for name, value in vars(brief).items() if name not in optional}
    while True:
        payload = encode(known | {"alarms": alarms, "notes": (), "trace": None, "display": display})
        if len(payload) <= size or not alarms:
            return payload
        alarms.pop()


@cache
def _statuses() -> TypeAdapter[Status]:
    return TypeAdapter(Status)


def decode_status(payload: bytes) -> Status:
    """Raises ValueError for what is not a status."""
    return _statuses().validate_json(payload)


class _Beside(BaseModel):
    display: Display = Display()


def decode_display(payload: bytes) -> Display:
    """Of a status message. Raises ValueError."""
    return _Beside.model_validate_json(payload).display


def plant_unit(reactor: Reactor) -> Unit:
    """The unit in which the plant takes a set point: the gateway's, or else its instruments'."""
    units = [reactor.gateway.unit] if reactor.gateway.unit else []
    for role in ("jacket_setpoint", "jacket_temperature", "temperature"):
        units += [sensor.unit for sensor in reactor.sensors.values() if sensor.measures == role]
    spellings = {(unit.scale, unit.offset): unit for unit in map(parse_unit, _SCALES)}
    return spellings.get((units[0].scale, units[0].offset), units[0]) if units else parse_unit("K")


def in_unit(kelvin: float | None, unit: Unit) -> float | None:
    return None if kelvin is None else round(unit.from_si(kelvin), 6)


def encode_command(command: Command, seq: int, time: float, valid_for: float, unit: Unit) -> bytes:
    return encode(
        {
            "seq": seq,
            "time": time,
            "valid_for": valid_for,
            "jacket_setpoint": in_unit(command.jacket_setpoint, unit),
            "unit": unit.text,
            "stop_feed": command.stop_feed,
            "quench": command.quench,
        }
    )
