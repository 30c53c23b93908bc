"""Small reactor files and made-up records for testing the signal checks."""

import numpy as np

from supervisor import Sample
from supervisor.config.loading import parse_reactor
from supervisor.signals.screen import Screen
from supervisor.text import Wording

THERMOMETER = "{measures: temperature, unit: K, noise: 0.1 K}"
JACKET = "jacket: {setpoint: 320 K, min: 280 K}\n"
VESSEL = "volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 32 kW/K, temperature: 320 K"
REACTION = """charge: {A: 4 mol/L}
models:
  plain:
    reactions:
      - equation: A -> B
        k: 1e-4 1/s +- 35%
        at: 320 K
        activation_energy: 87 kJ/mol
        enthalpy: -115 kJ/mol
"""


def bare_reactor(sensors=None, more="", vessel=""):
    """No models, a limit of 360 K and, unless `more` sets one, a reaction time of 120 s."""
    lines = "".join(f"  {tag}: {text}\n" for tag, text in (sensors or {"T": THERMOMETER}).items())
    return parse_reactor(
        f"name: r\nvessel: {{max_temperature: 360 K, {vessel}}}\nsensors:\n{lines}{more}"
    )


def reacting(sensors):
    return bare_reactor(sensors, JACKET + REACTION, VESSEL)


def noise(count, sd=0.1, seed=0):
    return np.random.default_rng(seed).normal(0, sd, count)


def standing(screen):
    return {event.name: event.detail for event in screen.events}


class Screened:
    """What a screen makes of records, given by tag and sampled at `times`."""

    def __init__(self, records, reactor=None, times=None):
        reactor = reactor or bare_reactor(dict.fromkeys(records, THERMOMETER))
        self.screen, wording = Screen(reactor), Wording(reactor)
        self.readings, self.delays, self.first, self.details = [], [], {}, {}
        count = len(next(iter(records.values())))
        times = [float(t) for t in (range(count) if times is None else times)]
        for step, time in enumerate(times):
            samples = [Sample(tag, time, record[step]) for tag, record in records.items()]
            for reading in self.screen.admit(time, samples):
                self.readings.append(reading)
                self.delays.append(0 if reading.time == time else step - times.index(reading.time))
            for event, detail, *_ in self.screen.events:
                self.first.setdefault(event, time)
                self.details[event] = wording(detail)

    def heard_after(self, time):
        return {reading.sensor for reading in self.readings if reading.time > time}
