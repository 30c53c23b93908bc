# From a batch sheet: cool to 15 degC, dose the bromine over 145 min, and finish at 60 degC.
# The dose runs 45 K under the recipe's highest temperature.
format: 1
name: bromination
vessel:
  volume: 3000 L
  density: 1100 kg/m^3
  heat_capacity: 1.7 kJ/kg/K +- 10%
  ua: 5 kW/K +- 20%
  temperature: 20 degC +- 2 K
  max_temperature: 78 degC
jacket: {min: -20 degC, max: 100 degC, time_constant: 150 s}
controller:
  setpoint:
    - 20 degC
    - {ramp_to: 15 degC, over: 15 min}
    - {hold: 180 min}
    - {ramp_to: 60 degC, over: 50 min}
  gain: 4
  integral_time: 25 min
charge: {A: 1.6 mol/L +- 2%}
feeds:
  bromine:
    rate: 4 L/min +- 3%
    concentrations: {B: 8 mol/L}
    temperature: 20 degC
    start: 25 min
    volume: 580 L
models:
  second_order:
    reactions:
      - equation: A + B -> P
        k: 9e-4 L/mol/s +- 30%
        at: 15 degC
        activation_energy: 55 kJ/mol +- 8%
        enthalpy: -155 kJ/mol +- 10%
sensors:
  TI-561: {measures: temperature, unit: degC, noise: 0.05 K}
  TI-562: {measures: jacket_temperature, unit: degC, noise: 0.15 K}
  FI-563: {measures: feed_rate, unit: L/min, noise: 0.04 L/min}
  XS-564: {measures: stirrer}
  TIC-561.SP: {measures: batch_setpoint, unit: degC}
  WI-565: {measures: batch_amount, unit: kg, noise: 6 kg}
  KS-566: {measures: hold}
control:
  mode: closed_loop
