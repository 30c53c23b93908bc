# Two ion-selective electrodes follow the batch, and calibrate themselves on two standards.
format: 1
name: electrodes
vessel: {volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 32 kW/K +- 20%, temperature: 47 degC,
         max_temperature: 87 degC}
jacket: {setpoint: 47 degC, min: 12 degC, max: 120 degC, time_constant: 120 s}
charge: {A: 4 mol/L +- 2%, B: 0.2 mol/L}
models:
  first_order:
    reactions:
      - {equation: A -> B, k: 1e-4 1/s +- 30%, at: 47 degC, activation_energy: 80 kJ/mol +- 6%,
         enthalpy: -100 kJ/mol +- 10%}
sensors:
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-102: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  XV-301:
    measures: analyser_stream
    standards:
      1: {A: 0.4 mol/L, B: 0.4 mol/L}
      2: {A: 4 mol/L, B: 4 mol/L}
  AE-301:
    measures: A
    unit: mV
    noise: 0.1 mV
    electrode: {offset: 100 mV, slope: 56 mV, rise: 90 s, fall: 150 s, selectivity: {B: 0.2}}
  AE-302:
    measures: B
    unit: mV
    noise: 0.1 mV
    electrode: {offset: 100 mV, slope: 56 mV, rise: 110 s, fall: 20 s, selectivity: {A: 0.01}}
control:
  mode: closed_loop
