"""A vessel that fouls from batch to batch. Its readings come from a heat balance of its own."""

import random

from supervisor.config import parse_reactor
from supervisor.config.normal import recipe_digest

_VESSEL = """name: fouling
vessel: {volume: 2 m^3, heat_capacity: 2000 kJ/m^3/K +- 2%, ua: 4 kW/K +- 20%,
         temperature: 20 degC, max_temperature: 110 degC}
jacket: {min: 0 degC, max: 130 degC, time_constant: 1 min}
controller: {setpoint: [20 degC, {ramp_to: 50 degC, over: 30 min}], gain: 8, integral_time: 20 min}
feeds:
  dose: {volume: 20 L, rate: 1 L/min, start: 45 min, temperature: 50 degC,
         heat: 7000 kJ/L +- 5%, accumulation: 5%}
sensors:
  TI-1: {measures: temperature, unit: degC, noise: 0.05 K}
  TI-2: {measures: jacket_temperature, unit: degC, noise: 0.05 K}
  FI-3: {measures: feed_rate, unit: L/min}
  RUN: {measures: batch}
"""
_RANGES = """  ranges:
    - {at: 0 min, temperature: [15 degC, 38 degC], jacket: [15 degC, 90 degC]}
    - {at: 15 min, temperature: [28 degC, 56 degC], jacket: [45 degC, 110 degC]}
    - {at: 30 min, temperature: [42 degC, 60 degC], jacket: [0 degC, 110 degC]}
"""
UAS = (4000.0, 3750.0, 3500.0, 3250.0)
SCAN, BATCH, TURN_ROUND = 20, 4800, 2400  # s


def fouling_file():
    reactor = parse_reactor(_VESSEL)
    digest = recipe_digest(reactor.setpoint, reactor.feeds)
    return f"{_VESSEL}normal:\n  batches: 10\n  recipe_digest: '{digest}'\n{_RANGES}"


def fouling_scans(start=0.0):
    """The time and the values of each scan, of one batch for each of `UAS`."""
    noise = random.Random(0)
    for number, ua in enumerate(UAS):
        batch, jacket, integral, unreacted = 20.0, 20.0, 0.0, 0.0
        for age in range(BATCH + TURN_ROUND):
            flow, running = float(2700 <= age < 3900), age < BATCH
            if not age % SCAN:
                values = {"TI-1": batch, "TI-2": jacket}
                values = {tag: value + noise.gauss(0, 0.05) for tag, value in values.items()}
                time = start + number * (BATCH + TURN_ROUND) + age
                yield time, values | {"FI-3": flow, "RUN": float(running)}
            setpoint = min(20 + age / 60, 50.0) if running else 20.0
            wanted = setpoint + 8 * (setpoint - batch + integral / 1200)
            integral += (setpoint - batch) * (0 < wanted < 130)
            power = unreacted / 60
            unreacted += flow / 60 * 7e6 - power
            batch += (power + ua * (jacket - batch)) / 4e6
            jacket += (min(max(wanted, 0.0), 130.0) - jacket) / 60
