"""One instrument, which adds lag, noise, quantisation, faults and delay to the true value."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from random import Random

from plant_sim.plant.faults import Share
from plant_sim.plant.sensor_faults import SensorFault
from supervisor.config.fields import Duration, Section
from supervisor.config.sensors import SWITCHES, THERMOMETERS, Sensor
from supervisor.signals.readings import Sample

_USUAL_NOISE = 0.1  # K, for a thermometer whose file states none
_SPIKE_SIZES = (10.0, 300.0)  # standard deviations of the noise, drawn log-uniformly
_LABORATORY_PERIOD = 1800.0
_UNDER_RANGE, _OVER_RANGE = 0.0125, 0.03125  # of the span: 3.8 and 20.5 mA, as in NAMUR NE 43


class Transmission(Section):
    """How a sensor's values reach the supervisor. The rest is in the reactor file."""

    period: Duration = 0.0
    """The time between samples. Zero means every scan, or 30 min for a laboratory."""
    delay: Duration = 0.0
    """The time from taking a sample to delivering it."""
    spikes: Share = 0.0
    """The share of samples that are wrong by 10 to 300 standard deviations of the noise."""
    lost: Share = 0.0
    """The share of samples that never arrive."""


class Transmitter:
    def __init__(
        self,
        tag: str,
        sensor: Sensor,
        truth: Callable[[], float],
        transmission: Transmission,
        faults: Sequence[SensorFault],
        seed: int,
    ) -> None:
        self._tag, self._sensor, self._truth = tag, sensor, truth
        self._transmission = transmission
        self._element_faults = [fault for fault in faults if fault.keeps_noise]
        self._faults = [fault for fault in faults if not fault.keeps_noise]
        # Each sensor has its own random numbers, so its noise does not depend on the others.
        self._random = Random(f"{seed} {tag}")
        thermometer = sensor.measures in THERMOMETERS
        self._noise = sensor.noise if sensor.noise is not None else _USUAL_NOISE * thermometer
        self._period = transmission.period or _LABORATORY_PERIOD * sensor.laboratory
        self._due = -math.inf
        self._lag_state: tuple[float, float, float] | None = None
        self._previous = self._sensed = (-math.inf, math.nan)
        self._in_transit: deque[Sample] = deque()

    def read(self, time: float) -> list[Sample]:
        lags = self._sensor.lag and self._sensor.measures not in SWITCHES
        value = self._lagged(time) if lags else None
        if time >= self._due:
            self._due = time + self._period - 1e-6
            self._send(time, self._truth() if value is None else value)
        arrived, queue = [], self._in_transit
        while queue and queue[0].time + self._transmission.delay <= time:
            arrived.append(queue.popleft())
        return arrived

    def _lagged(self, time: float) -> float:
        """A first-order lag, which is exact if the true value is linear between two scans."""
        true = lagged = self._truth()
        if self._lag_state:
            then, was, lagged = self._lag_state
            if span := (time - then) / self._sensor.lag:
                ramp_error = (true - was) / span
                lagged = true - ramp_error + (lagged - was + ramp_error) * math.exp(-span)
        self._lag_state = (time, true, lagged)
        return lagged

    def _send(self, time: float, value: float) -> None:
        random, transmission = self._random, self._transmission
        for fault in self._element_faults:
            if fault.is_active(time):
                sensed = fault.distort(value, time, self._sensed)
                value = value if sensed is None else sensed
        self._sensed = (time, value)
        value += random.gauss(0.0, self._noise)
        if transmission.spikes and random.random() < transmission.spikes:
            least, most = _SPIKE_SIZES
            size = least * (most / least) ** random.random()
            value += random.choice((-size, size)) * self._noise
        lost = bool(transmission.lost) and random.random() < transmission.lost
        for fault in self._faults:
            if fault.is_active(time):
                distorted = fault.distort(value, time, self._previous)
                lost, value = (True, value) if distorted is None else (lost, distorted)
        if self._sensor.range:
            bottom, top = self._sensor.range
            span = top - bottom
            value = min(max(value, bottom - _UNDER_RANGE * span), top + _OVER_RANGE * span)
        self._previous = (time, value)
        if lost:
            return
        unit = self._sensor.unit
        shown = value if self._sensor.measures in SWITCHES else unit.from_si(value)
        if step := (self._sensor.resolution or 0.0) / unit.scale:
            shown = round(shown / step) * step
        self._in_transit.append(Sample(self._tag, time, shown))
