"""A true analyser: samples and standards flow in turn past ion-selective electrodes that drift."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field, PlainValidator

from supervisor.config import Reactor
from supervisor.config.analyser import MOLAR, SAMPLE
from supervisor.config.fields import Kind, Period, Section

_Drift = Annotated[float, PlainValidator(Kind("a drift", ("V/s",), "2 mV/h", "any").exact)]
_SAMPLES_A_CYCLE = 3


class AnalyserSettings(Section):
    pulse: Period = 180.0
    """How long each liquid flows."""
    sequence: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    """The stream's positions in one cycle: by default every standard, and then three samples."""
    offset_drift: _Drift = 0.0
    """The drift of each electrode's offset."""
    slope_drift: _Drift = 0.0
    """The drift of each electrode's slope."""


DRIFTING = AnalyserSettings.model_validate({"offset_drift": "2 mV/h", "slope_drift": "-0.3 mV/h"})


class FlowCell:
    """`concentration` gives a species' present value in the process. Time must not go back."""

    def __init__(
        self,
        reactor: Reactor,
        stream: str,
        concentration: Callable[[str], float],
        settings: AnalyserSettings,
    ) -> None:
        self._stream, self._concentration, self._settings = stream, concentration, settings
        self._electrodes = reactor.analysers[stream]
        self._species = {tag: reactor.sensors[tag].measures for tag in self._electrodes}
        self._standards = reactor.sensors[stream].standards
        # A wash parts the samples, or nothing would tell one from the next.
        wash = max(self._standards) + 1
        samples = (SAMPLE, wash) * _SAMPLES_A_CYCLE
        self._sequence = settings.sequence or (*self._standards, *samples[:-1])
        self._time, self._pulse = 0.0, 0
        self.liquid = self._fill()
        """What is at the electrodes, in mol/m^3."""
        self._potentials = {tag: self._target(tag) for tag in self._electrodes}

    def signal(self, tag: str, time: float) -> float:
        """The stream's position, or an electrode's potential in volts, free of noise."""
        while (end := (self._pulse + 1) * self._settings.pulse) <= time:
            self._respond(end)
            self._pulse += 1
            self.liquid = self._fill()
        self._respond(time)
        return self._position if tag == self._stream else self._potentials[tag]

    def slope(self, tag: str) -> float:
        return self._electrodes[tag].slope.value + self._settings.slope_drift * self._time

    @property
    def _position(self) -> int:
        return self._sequence[self._pulse % len(self._sequence)]

    def _fill(self) -> dict[str, float]:
        if self._position == SAMPLE:
            return {name: max(self._concentration(name), 0.0) for name in self._species.values()}
        return dict(self._standards.get(self._position, {}))

    def _target(self, tag: str) -> float:
        electrode, liquid = self._electrodes[tag], self.liquid
        activity = liquid.get(self._species[tag], 0.0) + electrode.background
        activity += sum(k * liquid.get(name, 0.0) for name, k in electrode.selectivity.items())
        offset = electrode.offset.value + self._settings.offset_drift * self._time
        return offset + self.slope(tag) * math.log10(activity / MOLAR)

    def _respond(self, time: float) -> None:
        span, self._time = time - self._time, time
        for tag, electrode in self._electrodes.items():
            gap = self._target(tag) - self._potentials[tag]
            lag = electrode.rise if gap * self.slope(tag) > 0 else electrode.fall
            self._potentials[tag] -= gap * math.expm1(-span / lag.value)
