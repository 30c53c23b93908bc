"""The keys of a self-calibrating analyser: its ion-selective electrodes, and its standards."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import Field, PlainValidator

from supervisor.config.fields import CONCENTRATION, PERIOD, Kind, Name, Section
from supervisor.config.units import Uncertain

SAMPLE = 0
"""What an analyser's stream reads while the process sample is at the electrodes."""
MOLAR = 1000.0
"""mol/m^3: the concentration at which an electrode gives its offset."""

_POTENTIAL = Kind("a voltage", ("V",), "56 mV", "any")
_SHIFT = Kind("a voltage", ("V",), "30 mV")
_DRIFT = Kind("a voltage per time", ("V/s",), "2 mV/h")
_BACKGROUND = Kind("a concentration", ("mol/m^3",), "5e-6 mol/L")

Standards = dict[int, dict[Name, Annotated[float, PlainValidator(CONCENTRATION.exact)]]]


def _read_slope(raw: object) -> Uncertain:
    slope = _POTENTIAL.uncertain(raw)
    if not slope.value:
        raise ValueError("must not be zero; write the change for a tenfold concentration, '56 mV'")
    return slope


class Electrode(Section):
    """Its potential lags behind offset + slope log10((c + interference + background) / MOLAR)."""

    stream: Name | None = None
    """The tag that says what is at the electrode, if there are several."""
    offset: Annotated[Uncertain, PlainValidator(_POTENTIAL.uncertain)]
    """An initial estimate of the potential at 1 mol/L."""
    slope: Annotated[Uncertain, PlainValidator(_read_slope)]
    """An initial estimate of its change for a tenfold concentration; negative for an anion."""
    rise: Annotated[Uncertain, PlainValidator(PERIOD.uncertain)]
    """The time constant for a rising concentration."""
    fall: Annotated[Uncertain, PlainValidator(PERIOD.uncertain)]
    """The time constant for a falling concentration."""
    selectivity: dict[Name, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The selectivity coefficient for each interfering species. Each of these needs an electrode on
    the same stream."""
    background: Annotated[float, PlainValidator(_BACKGROUND.exact)] = 5e-6 * MOLAR
    """The concentration that is always present as a contamination."""
    drift: Annotated[float, PlainValidator(_DRIFT.exact)] = 2e-3 / 3600
    """How fast the offset usually moves."""
    max_drift: Annotated[float, PlainValidator(_SHIFT.exact)] = 0.03
    """The shift of the offset that raises `analyser_drift`. So does a slope that is 15 % off."""


def mixing(electrodes: Iterable[Electrode], species: Sequence[str]) -> list[list[float]]:
    """How much each electrode sees of each species. Their own are `species`, in the same order."""
    return [
        [1.0 if name == own else electrode.selectivity.get(name, 0.0) for name in species]
        for electrode, own in zip(electrodes, species, strict=True)
    ]
