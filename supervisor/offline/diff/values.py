"""Two values of one key: how they differ, and how the people at the plant would write them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from supervisor.config import Reactor
from supervisor.config.chemistry import Equation, RateConstant
from supervisor.config.fields import Section
from supervisor.config.normal import Normal
from supervisor.config.programme import Programme
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import Uncertain, Unit, parse_quantity, parse_unit
from supervisor.offline.diff.effects import NEVER, Move
from supervisor.offline.diff.meaning import Stated

TEMPERATURE, DIFFERENCE = "temperature", "temperature difference"
PRESSURE, DURATION = "pressure", "duration"
_ROUNDING = 1e-9  # relative; what a conversion of units can leave


def move_between(old: Any, new: Any, order: tuple[str, ...] = ()) -> Move:
    """`NEVER` if they mean the same."""
    if old is None or new is None:
        return NEVER if old is new else Move.ADDED if old is None else Move.REMOVED
    if order:
        return _direction(order.index(old), order.index(new))
    match old:
        case bool() | int() | float():
            return _direction(old, new)
        case Uncertain():
            return _direction(old.value, new.value) | _spread(old, new)
        case RateConstant():
            alike = old.unit.dimensions == new.unit.dimensions
            return move_between(old.quantity, new.quantity) if alike else Move.OTHER
        case Programme():
            if _same((*old.times, *old.values), (*new.times, *new.values)):
                return NEVER
            hotter = _direction(max(old.values), max(new.values)) is Move.HIGHER
            return Move.HIGHER if hotter else Move.OTHER
        case Unit():
            same = _same((old.scale, old.offset), (new.scale, new.offset))
            return NEVER if same and old.dimensions == new.dimensions else Move.OTHER
        case Equation():
            return NEVER if equation_key(old) == equation_key(new) else Move.OTHER
        case (float(), float()) if len(new) == 2 and _same(old, new):
            return NEVER
        case tuple():
            gained = Move.ADDED if set(new) - set(old) else NEVER
            return gained | (Move.REMOVED if set(old) - set(new) else NEVER)
    return NEVER if old == new else Move.OTHER


def equation_key(equation: Equation) -> str:
    sides = (sorted(side.items()) for side in (equation.reactants, equation.products))
    return repr((*sides, equation.reversible))


def _direction(old: float, new: float) -> Move:
    if math.isclose(old, new, rel_tol=_ROUNDING):
        return NEVER
    return Move.HIGHER if new > old else Move.LOWER


def _same(old: tuple[float, ...], new: tuple[float, ...]) -> bool:
    return len(old) == len(new) and not any(map(_direction, old, new))


def _spread(old: Uncertain, new: Uncertain) -> Move:
    """It has changed only if it has both as an amount and as a share of the value."""
    amount = _direction(old.sd, new.sd)
    share = _direction(old.sd * abs(new.value), new.sd * abs(old.value))
    if not amount or (amount != share and old.value and new.value):
        return NEVER
    return Move.WIDER if amount is Move.HIGHER else Move.NARROWER


class Scales:
    """Writes values in the units of a reactor's instruments and of its file."""

    def __init__(self, reactor: Reactor) -> None:
        degrees, gauge = Thermometer.of(reactor), Manometer.of(reactor)
        self._units = {
            TEMPERATURE: Unit(degrees.symbol, degrees.unit.scale, degrees.unit.offset, ()),
            DIFFERENCE: Unit(degrees.difference_symbol, degrees.unit.scale, 0.0, ()),
            PRESSURE: Unit(gauge.symbol, gauge.unit.scale, gauge.unit.offset, ()),
        }

    def shown(self, unit: str, old: Stated, new: Stated) -> tuple[str | None, str | None]:
        """Both in one unit, and with enough digits to differ. None for what is not stated.

        Temperatures and pressures follow the instruments. Anything else is in the unit that the
        new file writes if both files can be, and otherwise in `unit`.
        """
        scale: str | Unit = unit
        if unit not in (*self._units, DURATION, "%") and (written := _as_written(old, new)):
            old, new, scale = written
        for digits in (6, 12):
            before, after = (self._one(scale, side, digits) for side in (old, new))
            if before != after:
                break
        return before, after

    def number(self, unit: str | Unit, value: float | Uncertain, digits: int = 6) -> str:
        quantity = value if isinstance(value, Uncertain) else Uncertain(value)
        if unit == DURATION:
            unit = "h" if quantity.value >= 7200 else "min" if quantity.value >= 120 else "s"
        scale = unit if isinstance(unit, Unit) else self._units.get(unit) or parse_unit(unit)
        number = round(scale.from_si(quantity.value), 8 if scale.offset else 99)
        spread = f" ± {quantity.sd / scale.scale:.{digits - 2}g}" * bool(quantity.sd)
        return f"{number:z.{digits}g}{spread} {scale.text}".rstrip()

    def _one(self, unit: str | Unit, stated: Stated, digits: int) -> str | None:
        match value := stated.value:
            case None:
                return None
            case bool():
                return str(value).lower()
            case int() | float() | Uncertain():
                return self.number(unit, value, digits)
            case RateConstant():
                return self.number(value.unit, value.quantity, digits)
            case Programme():
                corners = [
                    self.number(TEMPERATURE, kelvin, digits)
                    + f" at {self.number(DURATION, time, digits)}" * bool(time)
                    for time, kelvin in zip(value.times, value.values, strict=True)
                ]
                return ", ".join(corners)
            case Unit() | Equation():
                return value.text
            case Normal():
                return f"{len(value.ranges)} rows of ranges, from {value.batches} batches"
            case Reactor():
                limits = sorted({value.lowest_limit, value.vessel.max_temperature})
                limit = " to ".join(self.number(TEMPERATURE, kelvin) for kelvin in limits)
                return f"{len(value.stages) or 'no'} steps, limit {limit}"
            case Section() | tuple() if stated.written is not None:
                return _inline(stated.written)
        return _inline(value)


def _as_written(old: Stated, new: Stated) -> tuple[Stated, Stated, Unit] | None:
    """For a value by mass too. None if a change comes from another key, such as a density."""
    quantities, units = [], []
    for side in (old, new):
        quantity = None
        if side.value is not None:
            if not isinstance(side.value, float | Uncertain | RateConstant):
                return None
            with suppress(ValueError):
                quantity, unit = parse_quantity(side.written, "", difference=True)
                units.append(Unit(unit.text, unit.scale, 0.0, unit.dimensions))
            if quantity is None:
                return None
        quantities.append(quantity)
    if units[0].dimensions != units[-1].dimensions or not move_between(
        quantities[0], quantities[1]
    ):
        return None
    return Stated(quantities[0]), Stated(quantities[1]), units[-1]


def _inline(written: Any) -> str:
    """As YAML on one line."""

    def listed(items: Iterable[str], brackets: str) -> str:
        return f"{brackets[0]}{', '.join(items)}{brackets[1]}"

    if isinstance(written, dict):
        return listed((f"{key}: {_inline(value)}" for key, value in written.items()), "{}")
    return (
        listed(map(_inline, written), "[]") if isinstance(written, list | tuple) else str(written)
    )
