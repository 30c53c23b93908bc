# The product catalyses its own making, so the batch looks calm for a long while.
format: 1
name: autocatalytic
vessel:
  volume: 4 m^3
  heat_capacity: 4000 kJ/m^3/K
  ua: 40 kW/K +- 20%
  temperature: 60 degC
  max_temperature: 100 degC
jacket:
  setpoint: 60 degC
  min: 15 degC
  max: 130 degC
  time_constant: 120 s
charge: {A: 3 mol/L +- 2%, B: 0.06 mol/L +- 10%}
models:
  autocatalytic:
    reactions:
      - equation: A -> B
        orders: {A: 1, B: 1}
        k: 1.7e-4 L/mol/s +- 25%
        at: 60 degC
        activation_energy: 80 kJ/mol +- 6%
        enthalpy: -125 kJ/mol +- 10%
  plain:
    reactions:
      - equation: A -> B
        k: 2e-5 1/s +- 50%
        at: 60 degC
        activation_energy: 80 kJ/mol +- 6%
        enthalpy: -125 kJ/mol +- 10%
sensors:
  TI-201: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-202: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  AI-203: {measures: A, unit: mol/L, noise: 0.06 mol/L}
  XS-204: {measures: stirrer}
control:
  mode: closed_loop
