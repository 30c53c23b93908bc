# The DCS ramps the batch up and holds it. The product decomposes if it gets hot.
format: 1
name: consecutive
vessel:
  volume: 6 m^3
  heat_capacity: 3200 kJ/m^3/K
  ua: 26 kW/K +- 20%
  temperature: 70 degC
  max_temperature: 125 degC
jacket:
  min: 25 degC
  max: 120 degC
  time_constant: 90 s
controller:
  setpoint:
    - 70 degC
    - {ramp_to: 90 degC, over: 30 min}
  gain: 2
  integral_time: 20 min
charge: {A: 4 mol/L +- 2%}
models:
  consecutive:
    reactions:
      - equation: A -> B
        k: 3.3e-4 1/s +- 25%
        at: 90 degC
        activation_energy: 75 kJ/mol +- 6%
        enthalpy: -125 kJ/mol +- 10%
      - equation: B -> C
        k: 5e-5 1/s +- 40%
        at: 120 degC
        activation_energy: 140 kJ/mol +- 6%
        enthalpy: -280 kJ/mol +- 15%
  parallel:
    reactions:
      - equation: A -> B
        k: 3.3e-4 1/s +- 25%
        at: 90 degC
        activation_energy: 75 kJ/mol +- 6%
        enthalpy: -125 kJ/mol +- 10%
      - equation: A -> C
        k: 5e-5 1/s +- 40%
        at: 120 degC
        activation_energy: 140 kJ/mol +- 6%
        enthalpy: -280 kJ/mol +- 15%
sensors:
  TI-301: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-302: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  AI-303: {measures: A, unit: mol/L, noise: 0.06 mol/L}
  XS-304: {measures: stirrer}
control:
  mode: closed_loop
