"""A set point over the batch: one temperature, or a list of ramps and holds."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from supervisor.config.errors import KeyedError
from supervisor.config.fields import DURATION, TEMPERATURE

_STEPS = "write '{ramp_to: 60 degC, over: 30 min}' or '{hold: 1 h}'"


@dataclass(frozen=True)
class Programme:
    """Straight lines between corners, in seconds from the batch's start; the last value holds."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        corner = max(bisect_right(self.times, time) - 1, 0)
        return self.values[corner] + self.slope(time) * (time - self.times[corner])

    def highest(self, start: float, end: float) -> float:
        """The highest value between two times."""
        last = max(start, self.times[-1])
        return max(self.at(min(max(time, start), end, last)) for time in (start, *self.times))

    def slope(self, time: float) -> float:
        end = bisect_right(self.times, time)
        if not 0 < end < len(self.times):
            return 0.0
        return (self.values[end] - self.values[end - 1]) / (self.times[end] - self.times[end - 1])


def _read_step(step: object, before: float) -> tuple[float, float]:
    if isinstance(step, dict) and step.keys() == {"hold"}:
        return DURATION.exact(step["hold"]), before
    if isinstance(step, dict) and step.keys() == {"ramp_to", "over"}:
        return DURATION.exact(step["over"]), TEMPERATURE.exact(step["ramp_to"])
    raise ValueError(f"this is neither a ramp nor a hold; {_STEPS}")


def _read_programme(raw: object) -> Programme:
    first, *steps = raw if isinstance(raw, list) and raw else [raw]
    if isinstance(first, dict):
        raise ValueError(f"start the list with a temperature, like '- 47 degC'; then {_STEPS}")
    times, values = [0.0], [TEMPERATURE.exact(first)]
    for index, step in enumerate(steps, start=1):
        try:
            span, value = _read_step(step, values[-1])
        except ValueError as error:
            raise KeyedError((index,), str(error)) from None
        times.append(times[-1] + span)
        values.append(value)
    return Programme(tuple(times), tuple(values))


Setpoint = Annotated[Programme, PlainValidator(_read_programme)]
