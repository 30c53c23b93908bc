"""The three diagnosis alarms, through the supervisor, on a simulated stirred tank with overflow."""

import re

import pytest

from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from supervisor import Supervisor
from supervisor.config import parse_reactor

# Steady from the start: k tau = 1, so half of A is left, and its 100 kW pass 5 kW/K at 20 K.
TANK = parse_reactor("""
name: tank
vessel:
  volume: 1 m^3
  heat_capacity: 2000 kJ/m^3/K
  ua: 5 kW/K +- 10%
  overflow: true
  temperature: 330 K
  max_temperature: 400 K
jacket: {setpoint: 310 K, min: 280 K, time_constant: 60 s}
charge: {A: 1 mol/L, B: 1 mol/L}
feeds:
  main: {rate: 1 L/s, temperature: 330 K, concentrations: {A: 2 mol/L}}
models:
  plain:
    reactions:
      - {equation: A -> B, k: 1e-3 1/s +- 10%, at: 330 K, activation_energy: 40 kJ/mol,
         enthalpy: -100 kJ/mol}
sensors:
  TI-1: {measures: temperature, unit: K, noise: 0.05 K}
  TI-2: {measures: jacket_temperature, unit: K, noise: 0.05 K}
  AI-3: {measures: A, unit: mol/L, noise: 0.01 mol/L}
""")
ONSET, END = 3600, 9000
DIAGNOSES = {"catalyst_activity_lost", "heat_transfer_fouled", "flow_blocked"}


def diagnoses(*faults, seed=0):
    """Time -> the diagnosis alarms that are active then, with their messages."""
    faults = tuple(EQUIPMENT_FAULTS[f["fault"]].model_validate(f) for f in faults)
    plant = Plant(Truth(TANK, TANK.models["plain"].reactions, faults, period=10.0, seed=seed))
    return {
        status.time: {a.name: a.message for a in status.alarms if a.active and a.name in DIAGNOSES}
        for status, _ in supervise(plant, Supervisor(TANK), END)
    }


def test_a_healthy_tank_gets_no_diagnosis():
    assert not any(diagnoses().values())


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        ({"fault": "changed_activity", "to": "70%"}, "catalyst_activity_lost"),
        ({"fault": "fouling", "remaining": "70%", "over": "30 min"}, "heat_transfer_fouled"),
        ({"fault": "wrong_feed_rate", "to": "70%"}, "flow_blocked"),
    ],
)
def test_a_fault_is_named_with_its_size_and_confidence(fault, alarm):
    found = diagnoses(fault | {"at": f"{ONSET} s"})
    assert not any(alarms for time, alarms in found.items() if time <= ONSET)
    assert {name for alarms in found.values() for name in alarms} == {alarm}
    size, sure = re.search(r"at (\d+)% ± \d+% of normal, ([\d.]+)%", found[END][alarm]).groups()
    assert float(size) == pytest.approx(70, abs=5)
    assert float(sure) > 95
