"""Writes the tutorial's made-up historian exports: python docs/commissioning/make_batches.py"""

from datetime import datetime, timedelta
from pathlib import Path

from plant_sim.loop import scans
from plant_sim.plant import Plant, Truth
from supervisor.config import parse_reactor

PLANT = """
name: truth
vessel: {{volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 29 kW/K,
         temperature: {start} degC, max_temperature: 87 degC}}
jacket: {{setpoint: {jacket} degC, min: 17 degC, time_constant: 120 s}}
charge: {{A: 3 mol/L, B: 0.06 mol/L}}
models:
  truth:
    reactions:
      - {{equation: A -> B, orders: {{A: 1, B: 1}}, k: 1.5e-4 L/mol/s, at: 47 degC,
         activation_energy: 82 kJ/mol, enthalpy: -105 kJ/mol}}
sensors:
  TI-101: {{measures: temperature, unit: degC, noise: 0.1 K}}
  TI-102: {{measures: jacket_temperature, unit: degC, noise: 0.1 K}}
"""
BATCHES = {"0412": (43.0, 47), "0413": (46.0, 46), "0414": (47.0, 55)}

for number, (name, (start, jacket)) in enumerate(BATCHES.items()):
    reactor = parse_reactor(PLANT.format(start=start, jacket=jacket))
    plant = Plant(Truth(reactor, reactor.models["truth"].reactions, period=60.0, seed=number))
    began = datetime(2025, 3, 17 + number, 21, 40)
    lines = ["Historian export, reactor R-101", "", "Tag;Time;Value;Unit;Quality"]
    for samples in scans(plant, 3 * 3600):
        stamp = f"{began + timedelta(seconds=plant.time):%d.%m.%Y %H:%M:%S}"
        for sample in samples:
            value = f"{sample.value:.2f};°C;Good".replace(".", ",")
            if sample.sensor == "TI-101" and plant.time == 1800:
                value = "(null);°C;Bad"
            lines.append(f"{sample.sensor};{stamp};{value}")
    path = Path(__file__).with_name("batches") / f"{name}.csv"
    path.write_text("\n".join([*lines, ""]), "utf-8")
