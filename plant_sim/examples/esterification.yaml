# From a batch sheet: dose the anhydride at 40 degC over 2 h, stir out, and heat to 75 degC.
# The dose runs 35 K under the recipe's highest temperature.
format: 1
name: esterification
vessel:
  volume: 1600 L
  density: 900 kg/m^3
  heat_capacity: 2.1 kJ/kg/K +- 10%
  ua: 2.6 kW/K +- 20%
  temperature: 20 degC +- 3 K
  max_temperature: 92 degC
jacket: {min: -5 degC, max: 115 degC, time_constant: 2 min}
controller:
  setpoint:
    - 20 degC
    - {ramp_to: 40 degC, over: 25 min}
    - {hold: 160 min}
    - {ramp_to: 75 degC, over: 30 min}
  gain: 4
  integral_time: 30 min
charge: {A: 2.6 mol/L +- 2%}
feeds:
  anhydride:
    rate: 4.75 L/min +- 3%
    concentrations: {B: 7 mol/L}
    temperature: 20 degC
    start: 35 min
    volume: 570 L
models:
  second_order:
    reactions:
      - equation: A + B -> P
        k: 5e-4 L/mol/s +- 30%
        at: 40 degC
        activation_energy: 62 kJ/mol +- 8%
        enthalpy: -105 kJ/mol +- 10%
sensors:
  TI-571: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-572: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  FI-573: {measures: feed_rate, unit: L/min, noise: 0.05 L/min}
  XS-574: {measures: stirrer}
  TIC-571.SP: {measures: batch_setpoint, unit: degC}
  LI-575: {measures: batch_amount, unit: L, noise: 8 L}
  KS-576: {measures: hold}
control:
  mode: closed_loop
