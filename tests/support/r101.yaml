format: 1
name: r101
vessel:
  volume: 4 m^3
  heat_capacity: 4000 kJ/m^3/K
  ua: 32 kW/K +- 30%
  temperature: 47 degC
  max_temperature: 87 degC
jacket:
  setpoint: 47 degC
  min: 17 degC
  max: 120 degC
  time_constant: 120 s
charge: {A: 4 mol/L +- 1%, B: 0.08 mol/L}
models:
  plain:
    reactions:
      - equation: A -> B
        k: 1e-4 1/s +- 35%
        at: 47 degC
        activation_energy: 87 kJ/mol +- 8%
        enthalpy: -115 kJ/mol +- 13%
  autocatalytic:
    reactions:
      - equation: A -> B
        orders: {A: 1, B: 1}
        k: 1e-4 L/mol/s +- 35%
        at: 47 degC
        activation_energy: 87 kJ/mol
        enthalpy: -115 kJ/mol
sensors:
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-102: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  AI-103: {measures: A, unit: mol/L, noise: 0.08 mol/L}
control:
  mode: closed_loop
  policy: predictive
