# An aryl bromide is dosed to magnesium in THF, and the reagent is then quenched with aqueous acid.
# A first portion must be seen to react before the rest follows. The whole dose holds an adiabatic
# rise of about 130 K. The heats are typical of these reactions, and the rates are illustrative.
vessel:
  volume: 2000 L
  heat_capacity: 1600 kJ/m^3/K +- 8%
  ua: 3.6 kW/K +- 15%
  max_temperature: 64 degC          # THF boils at 66 degC
charge: {Mg: 0.95 mol/L +- 2%}
feeds:
  bromide:
    rate: 5.5 L/min +- 3%
    volume: 660 L
    temperature: 20 degC
    concentrations: {ArBr: 2.5 mol/L}
    heat: 850 kJ/L +- 10%
    accumulation: 3%
  acid:
    rate: 9 L/min +- 3%
    volume: 500 L
    temperature: 15 degC
    heat_capacity: 3800 kJ/m^3/K
    concentrations: {HCl: 3.6 mol/L}
    heat: 660 kJ/L +- 20%
    accumulation: 3%
steps:
  - {phase: HEAT, ramp_to: 40 degC, over: 25 min}
  - {phase: INITIATE, feed: bromide, portion: 6%, initiation: true, hold: 15 min}
  - {phase: DOSE, feed: bromide}
  - {phase: AGE, hold: 20 min}
  - {phase: COOL, ramp_to: 20 degC, over: 25 min}
  - {phase: QUENCH, feed: acid, hold: 10 min, work_up: quench, max_temperature: 50 degC}
models:
  surface_reaction:
    reactions:
      - equation: ArBr + Mg -> ArMgBr
        orders: {ArBr: 1, Mg: 0}
        k: 6e-3 1/s +- 30%
        at: 40 degC
        activation_energy: 40 kJ/mol +- 10%
        enthalpy: -340 kJ/mol +- 10%
      - equation: ArMgBr + HCl -> ArH
        k: 5e-2 L/mol/s +- 30%
        at: 20 degC
        activation_energy: 15 kJ/mol +- 10%
        enthalpy: -200 kJ/mol +- 15%
