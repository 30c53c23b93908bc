# A reagent is dosed at -10 degC. Its adduct is warmed up and acylated by a second dose, and THF is
# then distilled off. Each part has its own limit, since the reagent and the adduct are less stable
# than the product. The heats and the rates are illustrative.
vessel:
  volume: 2200 L
  heat_capacity: 1650 kJ/m^3/K +- 8%
  ua: 4.2 kW/K +- 15%
  max_temperature: 55 degC
solvent: {boiling_point: 66 degC, heat_of_vaporisation: 29.8 kJ/mol}
condenser: {duty: 300 kW +- 20%}
charge: {A: 0.9 mol/L +- 2%}
feeds:
  reagent:
    rate: 3.5 L/min +- 3%
    volume: 500 L
    temperature: 0 degC
    concentrations: {B: 3.6 mol/L}
    heat: 540 kJ/L +- 10%
    accumulation: 15%
  chloride:
    rate: 6 L/min +- 3%
    volume: 270 L
    temperature: 20 degC
    concentrations: {C: 6 mol/L}
    heat: 570 kJ/L +- 10%
    accumulation: 15%
steps:
  - {phase: CHILL, ramp_to: -10 degC, over: 40 min}
  - {phase: DOSE-1, feed: reagent, hold: 15 min, max_temperature: 20 degC}
  - {phase: WARM, ramp_to: 30 degC, over: 35 min, hold: 15 min}
  - {phase: DOSE-2, feed: chloride, hold: 20 min}
  - {phase: DISTIL, ramp_to: 74 degC, over: 40 min, hold: 10 min, work_up: distillation,
     max_temperature: 100 degC, optional: true}
  - {phase: COOL, ramp_to: 25 degC, over: 35 min, max_temperature: 100 degC}
models:
  two_additions:
    reactions:
      - equation: A + B -> I
        k: 6e-3 L/mol/s +- 30%
        at: -10 degC
        activation_energy: 50 kJ/mol +- 8%
        enthalpy: -150 kJ/mol +- 10%
      - equation: I + C -> P
        k: 1.5e-2 L/mol/s +- 30%
        at: 30 degC
        activation_energy: 45 kJ/mol +- 8%
        enthalpy: -95 kJ/mol +- 10%
