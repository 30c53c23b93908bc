"""A plant's history: semi-batch runs in a vessel that fouls, from a heat balance of its own."""

import random
from datetime import datetime, timedelta

REACTOR = """
name: r7
vessel: {mass: 3000 kg, density: 900 kg/m^3, heat_capacity: 1.9 kJ/kg/K +- 10%,
         ua: 5 kW/K +- 20%, temperature: 20 degC, max_temperature: 80 degC}
jacket: {min: -20 degC, max: 130 degC, time_constant: 3 min}
controller:
  setpoint: [20 degC, {ramp_to: 55 degC, over: 60 min}, {hold: 3 h}, {ramp_to: 25 degC, over: 1 h}]
feeds:
  dose: {mass: 900 kg, rate: 450 kg/h, start: 80 min, temperature: 20 degC,
         heat: 600 kJ/kg +- 10%, accumulation: 10%}
sensors:
  TI-1: {measures: temperature, unit: degC, noise: 0.05 K}
  TI-2: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  SP: {measures: batch_setpoint, unit: degC}
  FI-3: {measures: feed_rate, unit: kg/h}
"""
FIRST_DAY = datetime(2026, 1, 12, 6)
BATCH, CYCLE = 6 * 3600, 8 * 3600
_STEP = 10  # s


def _setpoint(time):
    minutes = time / 60
    heated = 20 + 35 * min(minutes / 60, 1)
    return heated - 30 * min(max(minutes - 240, 0) / 60, 1) if time < BATCH else 20


def _cycle(ua, cooling_fails, interval, rng):
    """Rows of one batch and of the wait after it."""
    batch = jacket = 20.0
    mass, unreacted, integral = 3000.0, 0.0, 0.0
    for time in range(0, CYCLE, _STEP):
        flow = 450 / 3600 * (80 * 60 <= time < 200 * 60)
        if time % interval == 0:
            readings = rng.gauss(batch, 0.05), rng.gauss(jacket, 0.1), _setpoint(time), 3600 * flow
            yield time, ",".join(f"{value:.2f}" for value in readings)
        error = _setpoint(time) - batch
        integral += error * _STEP / 1800
        asked = min(max(_setpoint(time) + 5 * (error + integral), -20), 130)
        failed = cooling_fails and 100 * 60 <= time < 220 * 60
        integral *= not failed
        jacket += _STEP * ((batch if failed else asked) - jacket) / 180
        reacted = unreacted / 600
        power = 600e3 * reacted + ua * (jacket - batch) + flow * 1900 * (20 - batch)
        batch += _STEP * power / (1900 * mass)
        mass, unreacted = mass + _STEP * flow, unreacted + _STEP * (flow - reacted)


def write_export(path, uas, *, interval=120, failures=(), lots=False):
    """A batch for each of `uas`, in W/K. Those numbered in `failures` lose their cooling."""
    rng = random.Random(0)
    with path.open("w") as file:
        file.write("Time,TI-1,TI-2,SP,FI-3" + ",Lot" * lots + "\n")
        for number, ua in enumerate(uas, start=1):
            for time, cells in _cycle(ua, number in failures, interval, rng):
                date = FIRST_DAY + timedelta(seconds=(number - 1) * CYCLE + time)
                lot = f",L-{number}" if time < BATCH else ","
                file.write(f"{date},{cells}{lot * lots}\n")
    return path
