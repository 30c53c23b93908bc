"""A vessel with two recipes in steps, and a plant for it whose equations are written out here."""

import math
from random import Random

from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from tests.support import edited

FILE = """name: r630
vessel: {heat_capacity: 1800 kJ/m^3/K +- 5%, ua: 4 kW/K +- 15%, temperature: 20 degC}
jacket: {min: -25 degC, max: 140 degC, time_constant: 2 min}
controller: {gain: 5, integral_time: 30 min}
control: {mode: closed_loop}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.05 K}
  J: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  SP: {measures: batch_setpoint, unit: degC}
  F: {measures: feed_rate, unit: L/min}
  RECIPE: {measures: recipe}
  PHASE: {measures: phase}
  LOT: {measures: batch_id}
recipes:
  ester:
    vessel: {volume: 2600 L, max_temperature: 95 degC}
    feeds:
      dose: {rate: 10 L/min, volume: 600 L, temperature: 20 degC, heat: 600 kJ/L +- 10%,
             accumulation: 10%}
    steps:
      - {phase: HEAT, ramp_to: 40 degC, over: 30 min}
      - {phase: DOSE, feed: dose, max_temperature: 60 degC}
      - {phase: AGE, hold: 30 min}
      - {phase: STRIP, ramp_to: 76 degC, over: 30 min, optional: true}
  grignard:
    vessel: {volume: 2000 L, max_temperature: 75 degC}
    feeds:
      halide: {rate: 8 L/min, volume: 600 L, temperature: 20 degC, heat: 900 kJ/L +- 10%,
               accumulation: 5%}
      acid: {rate: 20 L/min, volume: 400 L, temperature: 20 degC, heat: 150 kJ/L +- 30%}
    steps:
      - {phase: HEAT, ramp_to: 45 degC, over: 30 min}
      - {phase: INIT, feed: halide, portion: 8%, initiation: true, hold: 15 min}
      - {phase: DOSE, feed: halide}
      - {phase: COOL, hold: 30 min, ramp_to: 25 degC, over: 30 min}
      - {phase: QUENCH, feed: acid, work_up: quench, max_temperature: 50 degC}
"""
KINETIC = """name: r640
vessel: {heat_capacity: 2 MJ/m^3/K, ua: 5 kW/K, temperature: 20 degC}
jacket: {min: -20 degC, max: 140 degC, time_constant: 2 min}
controller: {gain: 5, integral_time: 30 min}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.02 K}
  J: {measures: jacket_temperature, unit: degC, noise: 0.02 K}
  F: {measures: feed_rate, unit: L/h}
  PHASE: {measures: phase}
recipes:
  two_doses:
    vessel: {volume: 2 m^3, max_temperature: 90 degC}
    feeds:
      b: {rate: 500 L/h, volume: 500 L, temperature: 20 degC, concentrations: {B: 2 mol/L}}
      c: {rate: 500 L/h, volume: 500 L, temperature: 20 degC, concentrations: {C: 2 mol/L}}
    models:
      m:
        reactions:
          - {equation: B -> P, k: 1e-3 1/s, at: 20 degC, activation_energy: 0 kJ/mol,
             enthalpy: -100 kJ/mol}
          - {equation: C -> Q, k: 5e-4 1/s, at: 20 degC, activation_energy: 0 kJ/mol,
             enthalpy: -60 kJ/mol}
    steps:
      - {phase: ONE, feed: b, max_temperature: 50 degC}
      - {phase: HEAT, ramp_to: 60 degC, over: 1 h, hold: 30 min}
      - {phase: TWO, feed: c, hold: 1 h}
"""
ESTER = [("HEAT", 30, 40, 0), ("DOSE", 60, 40, 10), ("AGE", 30, 40, 0), ("STRIP", 30, 76, 0)]
GRIGNARD = [
    *[("HEAT", 30, 45, 0), ("INIT", 6, 45, 8), ("INIT", 15, 45, 0), ("DOSE", 69, 45, 8)],
    *[("COOL", 30, 25, 0), ("COOL", 30, 25, 0), ("QUENCH", 20, 25, 20)],
]
"""Each phase with its minutes, the set point at its end in °C, and its flow in L/min."""
KELVIN, SCAN = 273.15, 15


def reactor(*changes, without=()):
    lines = [line for line in FILE.splitlines() if line.split(":")[0].strip() not in without]
    return parse_reactor(edited("\n".join(lines), changes))


class Vessel:
    """A dose reacts in first order at `k` per second, whatever the temperature."""

    def __init__(self, file=None):
        self.supervisor = Supervisor(file or reactor())
        self.time, self.noise, self.status = 0.0, Random(0), None
        self.tags = {"RECIPE": "", "PHASE": "", "LOT": ""}
        self.silent = self.shows = None
        """A tag that sends nothing, and the value of a thermometer that is out of the batch."""
        self.charge(2.6, 600e6)

    def charge(self, volume, heat, **tags):
        """`heat` is that of the doses, in J/m³."""
        self.volume, self.heat, self.waiting, self.k, self.other_heat = (
            volume,
            heat,
            0.0,
            1 / 360,
            0.0,
        )
        self.temperature = self.jacket = self.setpoint = 20.0
        self.integral = 0.0
        self.tags |= tags

    def play(self, phases):
        return [status for phase in phases for status in self.run(*phase)]

    def run(self, phase, minutes, setpoint=None, flow=0.0):
        start, scans, statuses = self.setpoint, round(60 * minutes / SCAN), []
        self.tags["PHASE"] = phase
        for scan in range(1, scans + 1):
            self.setpoint = start if setpoint is None else start + (setpoint - start) * scan / scans
            command = self.status.command if self.status and self.status.in_control else None
            fed = 0.0 if command and command.stop_feed else flow
            for _ in range(SCAN):
                self._second(fed / 60e3, command and command.jacket_setpoint)
            statuses.append(self._scan(fed))
        return statuses

    def _second(self, flow, cap):
        error = self.setpoint - (self.shows or self.temperature)
        asked = min(max(self.setpoint + 5 * error + self.integral, -25), 140)
        asked = min(asked, cap - KELVIN) if cap else asked
        self.integral += (asked - self.setpoint - self.integral) / 1800
        released = self.waiting * -math.expm1(-self.k)
        self.waiting += self.heat * flow - released
        cooling = 4e3 * self.volume / self.filed_volume * (self.temperature - self.jacket)
        power = released + self.other_heat - cooling - flow * 1.8e6 * (self.temperature - 20)
        self.temperature += power / (1.8e6 * self.volume)
        self.jacket += (asked - self.jacket) / 120
        self.volume, self.time = self.volume + flow, self.time + 1

    @property
    def filed_volume(self):
        return 2.0 if self.heat != 600e6 else 2.6

    def _scan(self, flow):
        values = {
            "T": (self.shows or self.temperature) + self.noise.gauss(0, 0.05),
            "J": self.jacket + self.noise.gauss(0, 0.1),
            "SP": self.setpoint,
            "F": flow * self.noise.gauss(1, 0.005),
        }
        known = self.supervisor.reactor.sensors.keys() - {self.silent}
        samples = [Sample(t, self.time, v) for t, v in (values | self.tags).items() if t in known]
        self.status = self.supervisor.step(self.time, samples)
        return self.status


def ester(file=None, lot="L1"):
    vessel = Vessel(file)
    vessel.charge(2.6, 600e6, RECIPE="ester", LOT=lot)
    return vessel


def grignard(file=None, lot="L1"):
    vessel = Vessel(file)
    vessel.charge(2.0, 900e6, RECIPE="grignard", LOT=lot)
    return vessel


def alarms(statuses):
    return {alarm.name for status in statuses for alarm in status.alarms if alarm.active}


def acted(statuses):
    return any(status.command.acts for status in statuses)
