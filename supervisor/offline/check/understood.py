"""Each value of a reactor file beside what it was understood to be."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from supervisor.config import Reactor
from supervisor.config.chemistry import Equation, RateConstant, rate_unit
from supervisor.config.errors import KeyPath, dotted
from supervisor.config.fields import COLDEST
from supervisor.config.normal import NormalRow
from supervisor.config.programme import Programme
from supervisor.config.units import Uncertain, Unit, celsius, duration, parse_quantity, parse_unit
from supervisor.offline.variant import variant

Row = tuple[str, str, str]
"""The key, its text in the file, and its meaning."""

# For each dimension, from small to large.
_SHOWN_IN = (
    *("s", "min", "h", "mm", "m", "mL", "L", "m³", "mL/min", "L/min", "g", "kg", "kg/m³", "kg/h"),
    *("W", "kW", "W/K", "kW/K", "J/K", "kJ/K", "kJ/m³/K", "kJ/kg/K", "J/mol/K", "kJ/mol", "kJ/L"),
    *("kJ/kg", "wt %", "mol", "mol/L", "K", "K/min", "bar", "mV", "mV/h", "W/m/K", "W/m²/K"),
    *("m²/s", "kg/mol", "bar/min", "W/kg", "mol/kg", "Nm³", "Nm³/h", "kJ/Nm³"),
)
_SCALES = ("°C", "°F", "K")


def understood(reactor: Reactor, written: dict[str, Any]) -> list[Row]:
    """`written` is the file's plain data."""
    return list(_rows(variant(reactor, feeds=reactor.whole_feeds), written, ()))


def _rows(value: Any, raw: Any, path: KeyPath) -> Iterator[Row]:
    if isinstance(value, BaseModel) and isinstance(raw, dict):
        names = {field.alias or name: name for name, field in type(value).model_fields.items()}
        for key, child in raw.items():
            yield from _rows(getattr(value, names[key]), child, (*path, key))
    elif isinstance(value, dict) and isinstance(raw, dict):
        # Steps reorder the feeds, and a recipe leaves out the sensors that it does not use.
        by_name = all(isinstance(key, str) for key in value)
        for key, read in value.items() if by_name else zip(raw, value.values(), strict=False):
            yield from _rows(read, raw.get(key), (*path, key))
    elif isinstance(value, Programme):
        yield from _programme(value, raw, path)
    elif path == ("normal", "ranges"):
        yield dotted(path), f"{len(value)} rows", _extent(value)
    elif isinstance(value, tuple) and isinstance(raw, list):
        for index, (read, child) in enumerate(zip(value, raw, strict=False)):
            yield from _rows(read, child, (*path, index))
    elif isinstance(raw, str) and (meaning := _meaning(value, raw, path)):
        yield dotted(path), raw, meaning


def _extent(rows: Sequence[NormalRow]) -> str:
    """A learnt file has hundreds of these values, so only their extremes are shown."""
    words = f"up to {duration(rows[-1].at)} into the recipe"
    if ends := [end for row in rows for end in row.temperature or ()]:
        words += f", with the batch between {celsius(min(ends))} and {celsius(max(ends))}"
    return words


def _programme(programme: Programme, raw: Any, path: KeyPath) -> Iterator[Row]:
    steps = raw if isinstance(raw, list) else [raw]
    for index, step in enumerate(steps):
        time, meaning = programme.times[index], _temperature(Uncertain(programme.values[index]))
        if isinstance(step, dict):
            step = ", ".join(f"{key}: {text}" for key, text in step.items())
            meaning += f" at {_in_usual_unit(Uncertain(time), parse_unit('s'))}"
        yield dotted((*path, index) if len(steps) > 1 else path), step, meaning


def _meaning(value: Any, raw: str, path: KeyPath) -> str | None:
    if isinstance(value, Equation):
        return _equation(value)
    if isinstance(value, Unit):
        return _unit(value)
    if isinstance(value, RateConstant):
        order = 1 - dict(value.unit.dimensions).get("[substance]", 0.0)
        return _in(value.quantity, rate_unit(round(order, 3)))
    if not isinstance(value, float | Uncertain):
        return None
    stored = value if isinstance(value, Uncertain) else Uncertain(value)
    try:
        quantity, unit = parse_quantity(raw, "")
    except ValueError:  # a plain number in a spelling of YAML's, or a word that stands for one
        return f"{stored.value:g}"
    if not unit.text:
        return None
    # These may be written in several dimensions, and are kept in one.
    if path[-1] in ("accumulation", "portion"):
        return f"{100 * stored.value:g} %"
    if "concentrations" in path and unit.measures("%"):  # of a gas
        return f"{100 * quantity.value:g} % by volume"
    if path[0] == "charge":
        return _in(stored, "mol/L")
    if path[-1] == "activation_energy":
        return _in(stored, "kJ/mol")
    if path == ("vessel", "heat_capacity"):
        return _in(stored, "kJ/m³/K")
    if path[-1] == "expansion":
        return f"{100 * stored.value:g} % for each kelvin"
    # A heat per volume has the dimensions of a pressure.
    if unit.measures("bar") and path[-1] != "heat":
        spread = path[-1] in ("noise", "resolution")
        return _in(stored, "bar" if stored.value >= 1e5 else "mbar") + " absolute" * (not spread)
    if path[-1] == "heat":
        return _in(quantity, "kJ/L") if unit.measures("kJ/L") else _in_usual_unit(quantity, unit)
    step = parse_quantity(raw, "", difference=True)[0]
    if unit.offset and math.isclose(stored.value, step.value):
        return _in_usual_unit(step, unit)
    if unit.measures("K") and (unit.offset or stored.value >= COLDEST):
        return _temperature(quantity)
    return _in_usual_unit(quantity, unit)


def _in(quantity: Uncertain, symbol: str) -> str:
    unit = parse_unit(symbol)
    spread = f" ± {float(f'{quantity.sd / unit.scale:.3g}'):g}" if quantity.sd else ""
    return f"{round(unit.from_si(quantity.value), 9 if unit.offset else 99):g}{spread} {symbol}"


def _temperature(quantity: Uncertain) -> str:
    return f"{_in(quantity, '°C')} ({quantity.value:g} K)"


def _in_usual_unit(quantity: Uncertain, unit: Unit) -> str:
    """In the largest unit of which there are at least two, or else the smallest."""
    if unit.text == "%":
        return _in(quantity, "%")
    symbols = [symbol for symbol in _SHOWN_IN if unit.measures(symbol)]
    if not symbols:
        return f"{quantity.value:g} in SI units"
    fitting = [
        symbol for symbol in symbols if abs(quantity.value) >= 0.999 * parse_unit(symbol).scale
    ]
    return _in(quantity, fitting[-1] if fitting else symbols[0])


def _unit(unit: Unit) -> str | None:
    for symbol in _SCALES:
        scale = parse_unit(symbol)
        if unit.measures("K") and math.isclose(scale.to_si(1.0), unit.to_si(1.0)):
            return symbol
    if not any(map(unit.measures, _SHOWN_IN)):
        return None
    one = Uncertain(unit.to_si(1.0))
    if unit.measures("bar"):
        return f"a reading of 1 is {_in(one, 'bar')} absolute"
    return f"a reading of 1 is {_in_usual_unit(one, unit)}"


def _equation(equation: Equation) -> str:
    left, right = (
        " + ".join(f"{number:g} [{species}]" for species, number in side.items())
        for side in (equation.reactants, equation.products)
    )
    return f"{left} {'<=>' if equation.reversible else '->'} {right}"
