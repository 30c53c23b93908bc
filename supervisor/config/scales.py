"""SI values in the units that the people at this reactor expect."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Self

from supervisor.config.reactor import Reactor
from supervisor.config.units import Unit, parse_unit

_DEGREES = {"degC": "°C", "degF": "°F", "K": "K"}
_PRESSURES = ("bar", "mbar", "psi", "Pa", "kPa", "MPa", "kgf/cm^2", "atm", "mmHg", "Torr")


@dataclass(frozen=True)
class Thermometer:
    unit: Unit
    symbol: str

    @classmethod
    def of(cls, reactor: Reactor) -> Self:
        """The scale of the reactor's first thermometer, or else Celsius."""
        units = [s.unit for s in reactor.sensors.values() if s.measures == "temperature"]
        for name, symbol in _DEGREES.items():
            if units and math.isclose(units[0].to_si(1.0), parse_unit(name).to_si(1.0)):
                return cls(parse_unit(name), symbol)
        return cls(parse_unit("degC"), "°C")

    @classmethod
    @cache
    def named(cls, symbol: str) -> Self:
        """Celsius for a symbol that is none of the three."""
        name = next((name for name, known in _DEGREES.items() if known == symbol), "degC")
        return cls(parse_unit(name), _DEGREES[name])

    def __call__(self, kelvin: float) -> float:
        return self.unit.from_si(kelvin)

    def words(self, kelvin: float) -> str:
        return f"{self(kelvin):z.1f} {self.symbol}"

    def difference(self, kelvins: float) -> str:
        return f"{kelvins / self.unit.scale:z.1f} {self.difference_symbol}"

    @property
    def difference_symbol(self) -> str:
        return "°F" if self.symbol == "°F" else "K"


@dataclass(frozen=True)
class Manometer:
    """Its symbol always says whether it is gauge or absolute."""

    unit: Unit
    step: str
    """The symbol of a difference."""

    @classmethod
    def of(cls, reactor: Reactor) -> Self:
        """The scale of the reactor's first gauge, or else absolute bar."""
        return cls.named(reactor.sensors[reactor.gauges[0]].unit.text if reactor.gauges else "bar")

    @classmethod
    @cache
    def named(cls, text: str) -> Self:
        """From a unit as a file spells it, or from `symbol`."""
        unit = parse_unit(re.sub(r" abs$", "", text))
        step = next((s for s in _PRESSURES if math.isclose(parse_unit(s).scale, unit.scale)), "bar")
        return cls(Unit(step, parse_unit(step).scale, unit.offset, unit.dimensions), step)

    @property
    def symbol(self) -> str:
        return self.step + ("g" if self.unit.offset else " abs")

    def __call__(self, pascals: float) -> float:
        return self.unit.from_si(pascals)

    def words(self, pascals: float) -> str:
        decimals = max(round(math.log10(self.unit.scale)) - 3, 0)  # to about 10 mbar
        return f"{self(pascals):z.{decimals}f} {self.symbol}"

    def difference(self, pascals: float) -> str:
        return f"{float(f'{pascals / self.unit.scale:.2g}'):g} {self.step}"


@dataclass(frozen=True)
class Stopwatch:
    start: float
    seconds: float
    symbol: str

    @classmethod
    def over(cls, span: float, start: float = 0.0) -> Self:
        """Counts from `start`, in the unit that suits a run of `span` seconds."""
        for seconds, symbol, least in ((3600.0, "h", 5), (60.0, "min", 10), (1.0, "s", 1)):
            if span >= least * seconds:
                return cls(start, seconds, symbol)
        return cls(start, 1e-3, "ms") if span else cls(start, 1.0, "s")

    def __call__(self, time: float) -> float:
        return (time - self.start) / self.seconds

    def words(self, time: float) -> str:
        return f"{round(self(time), 2 if self.symbol in ('h', 's') else 1):g} {self.symbol}"

    @property
    def title(self) -> str:
        return f"Time ({self.symbol})"
