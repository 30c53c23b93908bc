# The broker's ACL lets the simulator play a reactor of this name, and no other.
format: 1
name: drill
vessel: {volume: 2 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 16 kW/K +- 20%, temperature: 47 degC,
         max_temperature: 87 degC}
jacket: {setpoint: 47 degC, min: 12 degC, max: 120 degC, time_constant: 120 s}
charge: {A: 4 mol/L +- 2%}
models:
  first_order:
    reactions:
      - {equation: A -> B, k: 1e-4 1/s +- 30%, at: 47 degC, activation_energy: 80 kJ/mol +- 6%,
         enthalpy: -100 kJ/mol +- 10%}
sensors:
  TI-1: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-2: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  SP-3: {measures: jacket_setpoint, unit: degC}
control:
  mode: closed_loop
