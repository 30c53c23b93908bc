# The first-order batch with an ion-selective electrode, which calibrates itself on two standards.
format: 1
name: electrode
vessel:
  volume: 4 m^3
  heat_capacity: 4000 kJ/m^3/K
  ua: 32 kW/K +- 20%
  temperature: 47 degC
  max_temperature: 87 degC
jacket:
  setpoint: 47 degC
  min: 12 degC
  max: 120 degC
  time_constant: 120 s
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
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-102: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  XV-103:
    measures: analyser_stream
    standards: {1: {A: 0.5 mol/L}, 2: {A: 5 mol/L}}
  AE-103:
    measures: A
    unit: mV
    noise: 0.2 mV
    electrode: {offset: 100 mV, slope: 56 mV, rise: 10 s, fall: 20 s}
control:
  mode: closed_loop
