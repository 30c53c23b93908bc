# B is dosed onto A while the DCS holds the temperature. Dosed too cold, B piles up.
format: 1
name: semi-batch
vessel:
  volume: 3 m^3
  heat_capacity: 3400 kJ/m^3/K
  ua: 12 kW/K +- 20%
  area_growth: 0.8
  temperature: 60 degC
  max_temperature: 85 degC
jacket:
  min: 15 degC
  max: 80 degC
  time_constant: 90 s
controller:
  setpoint: 60 degC
  gain: 4
  integral_time: 15 min
charge: {A: 4 mol/L +- 2%}
feeds:
  dosing:
    rate: 20 L/min +- 3%
    concentrations: {B: 8 mol/L}
    temperature: 25 degC
    start: 5 min
    volume: 1.4 m^3
models:
  second_order:
    reactions:
      - equation: A + B -> C
        k: 2.5e-4 L/mol/s +- 30%
        at: 60 degC
        activation_energy: 75 kJ/mol +- 6%
        enthalpy: -150 kJ/mol +- 10%
sensors:
  TI-401: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-402: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  AI-403: {measures: B, unit: mol/L, noise: 0.03 mol/L}
  XS-404: {measures: stirrer}
  FI-405: {measures: feed_rate, unit: L/min, noise: 0.2 L/min}
control:
  mode: closed_loop
