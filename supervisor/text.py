"""Messages that carry their numbers in SI, so that each plant can read them in its own units."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any

from supervisor.config import Reactor
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import Uncertain, duration


@dataclass(frozen=True)
class Text:
    """A format string and its values.

    Beside the usual formats there are `temperature`, `pressure`, `pressure difference` and
    `duration`. A format that ends in " K", such as ".1f K", is for a temperature difference.
    """

    template: str
    values: tuple["float | str | Text | Uncertain", ...]


Words = str | Text
"""A plain string is shown as it is."""


def text(template: str, *values: float | Words | Uncertain) -> Text:
    """Tags and other names that users choose belong in `values`, and never in the template."""
    return Text(template, values)


def joined(parts: Sequence[Words]) -> Words:
    """As a list with commas."""
    if all(isinstance(part, str) for part in parts):
        return ", ".join(map(str, parts))
    return Text(", ".join(["{}"] * len(parts)), tuple(parts))


class Wording(Formatter):
    """Writes a `Text` in the units of a reactor's first thermometer and first pressure gauge."""

    def __init__(self, reactor: Reactor) -> None:
        self.thermometer, gauge = Thermometer.of(reactor), Manometer.of(reactor)
        self._quantities = {
            "temperature": self.thermometer.words,
            "pressure": gauge.words,
            "pressure difference": gauge.difference,
            "duration": duration,
        }

    def __call__(self, words: Words) -> str:
        return words if isinstance(words, str) else self.format(words.template, *words.values)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Text):
            return self(value)
        if format_spec in self._quantities:
            return self._quantities[format_spec](value)
        if not format_spec.endswith(" K"):
            return format(value, format_spec)
        scale, symbol = self.thermometer.unit.scale, self.thermometer.difference_symbol
        kelvins = (value.value, value.sd) if isinstance(value, Uncertain) else (value,)
        return " ± ".join(format(k / scale, format_spec[:-2]) for k in kelvins) + f" {symbol}"
