"""Puts a status's texts into the plant's temperature scale. The layers write °C and K."""

import re
from dataclasses import replace
from functools import lru_cache

from supervisor.config.scales import Thermometer
from supervisor.config.units import ZERO_CELSIUS
from supervisor.core.status import Status

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_AMOUNT = re.compile(rf"(?<![\w.-])({_NUMBER})(?: ± ({_NUMBER}))? (°C|K)\b")


@lru_cache(maxsize=4096)
def reworded(text: str, degrees: Thermometer) -> str:
    """°C is a temperature, and K a difference."""

    def convert(found: re.Match[str]) -> str:
        if found[3] == "°C":
            return degrees.words(float(found[1]) + ZERO_CELSIUS)
        sizes = (float(f"{float(n) / degrees.unit.scale:.3g}") for n in found.group(1, 2) if n)
        return f"{' ± '.join(f'{size:g}' for size in sizes)} {degrees.symbol}"

    return _AMOUNT.sub(convert, text)


def in_plant_units(status: Status, degrees: Thermometer) -> Status:
    if degrees.symbol == "°C" or not (status.alarms or status.notes or status.trace):
        return status
    command, trace = status.command, status.trace

    def words(text: str) -> str:
        return reworded(text, degrees)

    return replace(
        status,
        command=replace(command, reason=words(command.reason), grounds=words(command.grounds)),
        alarms=tuple(replace(alarm, message=words(alarm.message)) for alarm in status.alarms),
        notes=tuple(replace(note, message=words(note.message)) for note in status.notes),
        waiting_for=status.waiting_for and words(status.waiting_for),
        trace=trace and replace(trace, action=words(trace.action), grounds=words(trace.grounds)),
    )
