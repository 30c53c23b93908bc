"""Small scenarios for the simulator's tests."""

from plant_sim.drills.scenario import load_scenario

INERT = """{format: 1, name: inert,
vessel: {volume: 1 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 4 kW/K, temperature: 350 K,
         max_temperature: 500 K},
jacket: {setpoint: 300 K, min: 280 K, max: 400 K},
charge: {A: 1 mol/L},
models: {only: {reactions: [{equation: A -> B, k: 1e-3 1/s, at: 350 K, activation_energy: 0 J/mol,
                             enthalpy: 0 J/mol}]}},
sensors: {T: {measures: temperature, unit: degC, noise: 1e-9 K}}}
"""
"""A makes B with no heat. Both that and the cooling have a time constant of 1000 s."""


def scenario(folder, text="", reactor=INERT):
    (folder / "reactor.yaml").write_text(reactor)
    (path := folder / "scenario.yaml").write_text(f"format: 1\nreactor: reactor.yaml\n{text}\n")
    return load_scenario(str(path))
