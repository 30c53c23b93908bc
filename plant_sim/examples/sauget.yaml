# The charge that exploded at Sauget in 1969, in the model of Fogler,
# "Elements of Chemical Reaction Engineering". A is o-nitrochlorobenzene and B ammonia. The book
# takes R as 1.987 cal/mol/K, so the activation energy is given as E/R. The limit, the controller's
# tuning, the instruments and each +- are ours.
format: 1
name: sauget
vessel:
  volume: 5.119 m^3
  ua: 35.85 kcal/min/K +- 5%
  temperature: 448 K
  max_temperature: 300 degC
jacket: {min: 298 K, max: 448 K, temperature: 333.3 K}
controller: {setpoint: 448 K, gain: 50, integral_time: 5 min}
charge: {A: 9.044 kmol, B: 33 kmol, water: 103.7 kmol}
heat_capacities:                # the products keep the heat capacity of what made them
  {A: 40 cal/mol/K, B: 8.38 cal/mol/K, water: 18 cal/mol/K, P: 56.76 cal/mol/K}
models:
  textbook:
    reactions:
      - equation: A + 2 B -> P
        orders: {A: 1, B: 1}
        k: 1.7e-4 m^3/kmol/min +- 5%
        at: 461 K
        activation_energy: 5673.377 K
        enthalpy: -5.9e5 kcal/kmol
sensors:
  TI-1: {measures: temperature, unit: K, noise: 0.1 K}
  TI-2: {measures: jacket_temperature, unit: K, noise: 0.1 K}
control:
  mode: closed_loop
