"""Quantities as a reactor file writes them."""

from supervisor.config.scales import Thermometer
from supervisor.config.units import parse_quantity, parse_unit
from supervisor.offline.fit.rewrite import percent


def quantity(value: float, unit: str, spread: float = 0.0) -> str:
    """`value` is in SI, and `spread` is its standard deviation as a share."""
    return _spelt(value / parse_unit(unit).scale, unit, spread)


def rescaled(written: object, ratio: float, spread: float) -> str:
    """A multiple of a value in the file, in the unit that it has there."""
    old, unit = parse_quantity(str(written), "", difference=True)
    return _spelt(ratio * old.value / unit.scale, unit.text, spread)


def _spelt(number: float, unit: str, spread: float) -> str:
    digits = f"{float(f'{number:.3g}'):g} {unit}"
    return f"{digits} +- {percent(spread)}" if spread else digits


def temperature(scale: Thermometer, kelvin: float, decimals: int = 0) -> str:
    return f"{scale(kelvin):z.{decimals}f} {scale.unit.text}"


def duration(seconds: float) -> str:
    return (
        f"{seconds / 60:.0f} min"
        if seconds >= 600 or not seconds % 60
        else f"{max(seconds, 1):.0f} s"
    )
