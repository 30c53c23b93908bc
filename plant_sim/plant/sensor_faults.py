"""The faults of an instrument. Each is an entry of a scenario's `faults`."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from plant_sim.plant.conditions import Conditions
from plant_sim.plant.faults import Fault, Share
from supervisor.config.fields import Name, Period
from supervisor.config.units import Unit, parse_quantity


@dataclass(frozen=True)
class Amount:
    """A value in SI. Its unit can be checked only when the sensor is known."""

    value: float
    unit: Unit


def _read_amount(raw: object, *, difference: bool) -> Amount:
    quantity, unit = parse_quantity(raw, "5 K" if difference else "70 degC", difference=difference)
    if quantity.sd:
        raise ValueError("this value is exact; remove the +- part")
    return Amount(quantity.value, unit)


Difference = Annotated[Amount, PlainValidator(lambda raw: _read_amount(raw, difference=True))]
Absolute = Annotated[Amount, PlainValidator(lambda raw: _read_amount(raw, difference=False))]


class SensorFault(Fault):
    sensor: Name
    used_by_dcs: bool = False
    """The DCS's temperature controller and its sequence act on this thermometer too."""

    @property
    def keeps_noise(self) -> bool:
        """Whether the fault acts on the sensing element, so that the noise is added afterwards."""
        return False

    def changes(self) -> list[float]:
        return super().changes() if self.used_by_dcs else []

    def apply(self, conditions: Conditions, time: float) -> None:
        if self.used_by_dcs:
            conditions.thermometer_faults.append(self.distort)

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float | None:
        """The reading for `value`, or None. `previous` is the last sample's time and value."""
        raise NotImplementedError


class Spike(SensorFault):
    """A single sample is shifted `by` this amount. With `every`, the spike repeats."""

    by: Difference
    every: Period = math.inf

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        latest = time - (time - self.at) % self.every
        return value + self.by.value if previous[0] + 1e-6 < latest else value


class Freeze(SensorFault):
    """The last value repeats: exactly, or with the usual noise on top if `noisy`."""

    noisy: bool = False

    @property
    def keeps_noise(self) -> bool:
        return self.noisy

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        return value if math.isnan(previous[1]) else previous[1]


class Detached(SensorFault):
    """The probe has left its thermowell. Its reading goes `to` the surrounding temperature with a
    `lag`, and keeps its noise. In a head space it still `follows` a share of the difference
    between the batch and that temperature."""

    to: Absolute
    lag: Period = 60.0
    follows: Share = 0.0

    @property
    def keeps_noise(self) -> bool:
        return True

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        then, reading = previous
        if math.isnan(reading):
            reading = value
        surroundings = self.to.value + self.follows * (value - self.to.value)
        remaining = math.exp(-(time - max(then, self.at)) / self.lag)
        return surroundings + (reading - surroundings) * remaining


class Drift(SensorFault):
    """The error grows linearly, and reaches `by` after the time `over`."""

    by: Difference
    over: Period

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        return value + self.by.value * min((time - self.at) / self.over, 1.0)


class Offset(SensorFault):
    """Every sample is shifted `by` this amount."""

    by: Difference

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        return value + self.by.value


class Saturation(SensorFault):
    """No sample is above `top`."""

    top: Absolute

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> float:
        return min(value, self.top.value)


class Dropout(SensorFault):
    """No samples arrive."""

    def distort(self, value: float, time: float, previous: tuple[float, float]) -> None:
        return None


SENSOR_FAULTS: dict[str, type[Fault]] = {
    "spike": Spike,
    "freeze": Freeze,
    "detached": Detached,
    "drift": Drift,
    "offset": Offset,
    "saturation": Saturation,
    "dropout": Dropout,
}
