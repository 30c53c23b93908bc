# The first-order batch as a plant would wire it: three thermometers, and the DCS's own tags.
format: 1
name: redundant
vessel:
  volume: 4 m^3
  heat_capacity: 4000 kJ/m^3/K
  ua: 32 kW/K +- 20%
  temperature: 47 degC
  max_temperature: 87 degC
jacket: {setpoint: 47 degC, min: 12 degC, max: 120 degC, time_constant: 120 s}
charge: {A: 4 mol/L +- 2%}
models:
  first_order:
    reactions:
      - equation: A -> B
        k: 1e-4 1/s +- 30%
        at: 47 degC
        activation_energy: 80 kJ/mol +- 6%
        enthalpy: -100 kJ/mol +- 10%
sensors:
  TI-101A: {measures: temperature, unit: degC, noise: 0.1 K, lag: 5 s}
  TI-101B: {measures: temperature, unit: degC, noise: 0.1 K, lag: 5 s}
  TI-101C: {measures: temperature, unit: degC, noise: 0.1 K, lag: 5 s}
  TI-102: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  TIC-102.SP: {measures: jacket_setpoint, unit: degC}
  XS-104: {measures: stirrer}
  XS-105: {measures: permit}
  XS-106: {measures: batch}
control:
  mode: closed_loop
