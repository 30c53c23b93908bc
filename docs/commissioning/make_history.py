"""Writes the tutorial's made-up export: python docs/commissioning/make_history.py

It has ten batches in a vessel that fouls. The set point of the seventh was entered 25 K too high.
"""

from datetime import datetime, timedelta
from pathlib import Path

from plant_sim.campaign.fault_sampler import make_fault
from plant_sim.loop import scans
from plant_sim.plant import Plant, Truth
from supervisor.config import parse_reactor

PLANT = """
name: truth
vessel: {{volume: 2200 L, heat_capacity: 1900 kJ/m^3/K, ua: {ua} kW/K, heat_loss: 30 W/K,
         stirrer_power: 1 kW, temperature: {start} degC, max_temperature: 80 degC}}
jacket: {{min: -5 degC, max: 110 degC, time_constant: 2 min}}
controller: {{gain: 4, integral_time: 25 min}}
charge: {{A: 2.2 mol/L}}
feeds:
  dose: {{rate: 6 L/min, volume: 600 L, temperature: 20 degC, concentrations: {{B: 6 mol/L}}}}
steps:
  - {{phase: HEAT, ramp_to: 55 degC, over: 45 min, hold: {wait} min}}
  - {{phase: DOSE, feed: dose}}
  - {{phase: AGE, hold: 45 min}}
  - {{phase: COOL, ramp_to: 25 degC, over: 45 min}}
models:
  truth:
    reactions:
      - {{equation: A + B -> P, k: {k} L/mol/s, at: 55 degC, activation_energy: 65 kJ/mol,
         enthalpy: -120 kJ/mol}}
sensors:
  TI-101: {{measures: temperature, unit: degC, noise: 0.05 K}}
  TI-102: {{measures: jacket_temperature, unit: degC, noise: 0.1 K}}
  TIC-101.SP: {{measures: batch_setpoint, unit: degC}}
  FI-103: {{measures: feed_rate, unit: L/min, noise: 0.05 L/min}}
  PHASE: {{measures: phase}}
  LOT: {{measures: batch_id}}
"""
TAGS = ("PHASE", "TI-101", "TI-102", "TIC-101.SP", "FI-103")

lines = [",".join(("Time", "LOT", *TAGS))]
for number in range(10):
    varied = {
        "start": 18 + 3 * number % 5,
        "wait": 8 + 7 * number % 12,
        "k": (18 + number % 4) / 1e4,
    }
    reactor = parse_reactor(PLANT.format(ua=4.0 - 0.08 * number, **varied))
    faults = (make_fault("wrong_setpoint", 5400.0, by=25.0),) * (number == 6)
    plant = Plant(
        Truth(reactor, reactor.models["truth"].reactions, faults, period=60.0, seed=number)
    )
    began = datetime(2026, 3, 2, 6) + timedelta(hours=12 * number)
    for samples in scans(plant, reactor.stages[-1].end - 1):
        values = {
            s.sensor: s.value if isinstance(s.value, str) else f"{s.value:.2f}" for s in samples
        }
        stamp = f"{began + timedelta(seconds=plant.time):%Y-%m-%d %H:%M}"
        lines.append(",".join((stamp, f"A-{2601 + number}", *(values[tag] for tag in TAGS))))
Path(__file__).with_name("history.csv").write_text("\n".join([*lines, ""]), "utf-8")
