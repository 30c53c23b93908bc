# The T2 Laboratories explosion of 2007, in the model of Fogler, "Elements of Chemical Reaction
# Engineering". The book takes R as 8.31 J/mol/K, so the activation energies are given as E/R.
# The limit, the instruments and each +- are ours.
format: 1
name: t2
vessel:
  volume: 4000 L
  heat_capacity: 1.26e7 J/K
  ua: 2.77e6 J/h/K +- 20%
  temperature: 422 K
  max_temperature: 500 K
jacket:                         # boiling water, so the supervisor has nothing colder to ask for
  setpoint: 373.15 K
  min: 373.15 K
charge: {A: 4.3 mol/L, B: 5.1 mol/L, S: 3 mol/L}
models:
  textbook:
    reactions:
      - equation: A + B -> P
        pre_exponential: 4e14 L/mol/h +- 10%
        activation_energy: 15403.129 K
        enthalpy: -45400 J/mol +- 5%
      - equation: S -> G        # the solvent decomposes
        pre_exponential: 1e84 1/h +- 30%
        activation_energy: 96269.555 K
        enthalpy: -3.2e5 J/mol
sensors:
  TI-1: {measures: temperature, unit: K, noise: 0.1 K}
  TI-2: {measures: jacket_temperature, unit: K, noise: 0.1 K}
control:
  mode: closed_loop
