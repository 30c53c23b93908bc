# The jacketed CSTR of Fitria and Arif: thiosulfate and hydrogen peroxide. It is meant to ignite,
# which it does within a minute, and then settles at 384 K. No sensor reads the jacket.
format: 1
name: cstr
vessel:
  volume: 100 L
  overflow: true
  heat_capacity: 4.2 kJ/L/K
  ua: 20 kW/K
  temperature: 275 K
  max_temperature: 430 K
jacket:
  setpoint: 250 K             # the coolant as it enters
  temperature: 250 K
  min: 230 K
  time_constant: 20 s         # 10 L of coolant, renewed at 0.5 L/s
  heat_capacity: 42 kJ/K
charge: {A: 1 mol/L}
feeds:
  reactants:
    rate: 2 L/s
    concentrations: {A: 1 mol/L}
    temperature: 275 K
models:
  second_order:
    filter: fuzzy
    reactions:
      - equation: 2 A -> B
        pre_exponential: 6.85e11 L/mol/s
        activation_energy: 76534.704 J/mol
        enthalpy: -1193.238 kJ/mol      # for two moles of A
sensors:
  TI-101: {measures: temperature, unit: K, noise: 0.1 K}
  AI-102: {measures: A, unit: mol/L, noise: 0.005 mol/L}
control:
  mode: closed_loop
