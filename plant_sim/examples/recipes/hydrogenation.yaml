# A nitroarene is reduced over a catalyst, under flow control of the hydrogen. The amine is then
# crystallised, and the vessel may be cleaned. A nitro group releases about 540 kJ/mol, which is
# 8 MJ for each Nm^3 of hydrogen. The rate is illustrative.
vessel:
  volume: 2800 L
  heat_capacity: 2100 kJ/m^3/K +- 8%
  ua: 4.5 kW/K +- 15%
  max_temperature: 90 degC
charge: {ArNO2: 0.65 mol/L +- 2%}
feeds:
  hydrogen:
    reference: {temperature: 0 degC, pressure: 1.01325 bar}
    rate: 60 Nm^3/h +- 3%
    volume: 118 Nm^3
    concentrations: {H2: 100%}
    heat: 8030 kJ/Nm^3 +- 8%
    accumulation: 2%
steps:
  - {phase: HEAT, ramp_to: 60 degC, over: 40 min, hold: 15 min}
  - {phase: HYDROGENATE, feed: hydrogen}
  - {phase: AGE, hold: 20 min}
  - {phase: CRYSTALLISE, ramp_to: 15 degC, over: 50 min, hold: 15 min, work_up: crystallisation}
  - {phase: CLEAN, ramp_to: 75 degC, over: 30 min, hold: 15 min, work_up: cleaning,
     max_temperature: 110 degC, optional: true}
models:
  hydrogen_limited:
    reactions:
      - equation: ArNO2 + 3 H2 -> ArNH2
        orders: {H2: 1, ArNO2: 0}
        k: 3e-3 1/s +- 30%
        at: 60 degC
        activation_energy: 35 kJ/mol +- 10%
        enthalpy: -540 kJ/mol +- 8%
