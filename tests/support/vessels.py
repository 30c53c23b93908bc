"""Made-up records of a steel vessel with a lagging thermowell, harmless or running away."""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from supervisor import Sample, Supervisor
from tests.support.signals import bare_reactor

LIMIT = 360.0
HARMLESS = ("step", "ramp", "heater", "dose", "hunting", "wash", "s-curve")
RUNAWAYS = ("adiabatic", "cooled", "cooling-lost")
FILES = ("bare", "jacket", "ua")


class Record(NamedTuple):
    times: np.ndarray
    truth: np.ndarray
    batch: np.ndarray
    jacket: np.ndarray
    noise: float
    cooling_time: float


def reactor_for(record, file):
    """Knows the limit alone, a jacket's thermometer too, or `ua` as well."""
    sensors = {"T": f"{{measures: temperature, unit: K, noise: {record.noise} K}}"}
    if file == "bare":
        return bare_reactor(sensors)
    sensors["J"] = "{measures: jacket_temperature, unit: K, noise: 0.1 K}"
    ua = f"volume: 1 m^3, heat_capacity: 4000 kJ/K, ua: {4000 / record.cooling_time} kW/K"
    vessel = "temperature: 300 K, " + ua * (file == "ua")
    return bare_reactor(sensors, "jacket: {min: 280 K}\n", vessel)


def first_alarms(record, file):
    """The row at which a supervisor first warns or acts, by alarm. It stops at the first action."""
    supervisor, first = Supervisor(reactor_for(record, file)), {}
    rows = np.c_[record.times, record.batch, record.jacket].tolist()
    for row, (time, batch, jacket) in enumerate(rows):
        samples = [Sample("T", time, batch), Sample("J", time, jacket)]
        status = supervisor.step(time, samples[: 1 if file == "bare" else 2])
        first = {alarm.name: row for alarm in status.alarms} | first
        if status.command.acts:
            break
    return first


def harmless(kind, seed):
    """One that peaks at least 8 K under the limit."""
    random = Random(f"{kind} {seed}")
    while (record := _harmless(kind, random)).truth.max() > LIMIT - 8:
        pass
    return record


def runaway(kind, seed):
    """One that passes the limit, after half an hour at least."""
    random = Random(f"{kind} {seed}")
    while (record := _runaway(kind, random)).truth[-1] < LIMIT or record.times[-1] < 1800:
        pass
    return record


def _between(random, low, high):
    return low * (high / low) ** random.random()


def _harmless(kind, random):
    start, tau = random.uniform(288, 305), _between(random, 600, 4000)
    end, span = random.uniform(start + 10, LIMIT - 10), _between(random, 1500, 10000)
    gain, reset = random.uniform(2, 6), tau * random.uniform(0.3, 2)
    rise, integral = random.uniform(3, 40), 0.0

    def loop(setpoint, batch, dt):
        nonlocal integral
        wanted = setpoint + gain * (setpoint - batch + integral / reset)
        if 280 < wanted < 375:
            integral += (setpoint - batch) * dt
        return min(max(wanted, 280), 375)

    def drive(t, batch, jacket, dt):
        if kind == "step":
            return end, 0.0
        if kind == "ramp":
            return loop(start + (end - start) * min(t / span, 1), batch, dt), 0.0
        if kind == "heater":  # immersed, with a thermostat; the jacket only follows
            return batch - 1, (end - start) / span * (batch < end)
        if kind == "dose":  # what is fed reacts with a delay
            made = rise / tau * -math.expm1(-t / (0.1 * span))
            return loop(start, batch, dt) if gain > 4 else start, made * (t < span)
        if kind == "hunting":
            return end - 10 + rise * math.sin(2 * math.pi * t / (0.4 * span)), 0.0
        if kind == "wash":  # hot water runs in, and the jacket is left cold
            return start, (end - batch) / (0.15 * span)
        share = 1 / (1 + math.exp(min(8 - 16 * t / span, 50)))
        return batch, rise / 3 * 16 / span * share * (1 - share)

    return _simulate(random, start, tau, 1.5 * span + 2000, drive)


def _runaway(kind, random):
    start, tau = random.uniform(305, 335), _between(random, 600, 4000)
    energy, rise = random.uniform(7000, 14000), random.uniform(80, 250)
    efold, left = start**2 / energy, 1.0
    rate = efold / _between(random, 1500, 40000)
    if kind == "cooled":  # over Semenov's critical heat release
        rate = efold / (math.e * tau) * random.uniform(1.2, 2.5)

    def drive(t, batch, jacket, dt):
        nonlocal left
        made = rate * left * math.exp(energy * (1 / start - 1 / batch))
        left -= made * dt / rise
        if kind == "cooled":
            return start, made
        if kind == "cooling-lost" and t < 1000:
            return start - rate * tau, made
        return batch, made

    return _simulate(random, start, tau, 2.5 * efold / rate + 4 * tau, drive, kind == "adiabatic")


def _simulate(random, start, tau, duration, drive, adiabatic=False):
    jacket_lag, well = _between(random, 60, 400), _between(random, 10, 60)
    heat_lag, noise = _between(random, 10, 120), random.choice((0.02, 0.05, 0.1, 0.2))
    scan, dt = random.choice((1, 2, 6)), 5.0
    batch = jacket = shown = start
    heat, rows = 0.0, []
    for time in np.arange(0, duration, dt).tolist():
        rows.append((time, batch, shown, jacket))
        if batch > LIMIT:
            break
        wanted, made = drive(time - 600, batch, jacket, dt) if time > 600 else (start, 0.0)
        heat += (made - heat) * dt / heat_lag
        jacket = batch if adiabatic else jacket + (wanted - jacket) * dt / jacket_lag
        batch += (heat + (jacket - batch) / tau) * dt
        shown += (batch - shown) * dt / well
    times, truth, shown, jackets = np.array(rows[::-scan][::-1]).T
    errors = np.random.default_rng(random.getrandbits(32)).normal(size=(2, len(times)))
    return Record(times, truth, shown + noise * errors[0], jackets + 0.1 * errors[1], noise, tau)
