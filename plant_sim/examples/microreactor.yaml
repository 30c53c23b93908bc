# The catalyst-coated microreactor of Tonomura et al., "Process monitoring of tubular
# microreactors using particle filter" (tables 2 and 3), watched by one thermometer on its wall.
# The paper gives no `ua`, limit, jacket range or noise; those are ours.
format: 1
name: microreactor
vessel:
  kind: tubular
  length: 1 m
  diameter: 1 mm
  density: 1.01 kg/m^3
  heat_capacity: 1090 J/kg/K
  conductivity: 0.041 W/m/K
  wall: {thickness: 1 mm, conductivity: 16.3 W/m/K, heat_capacity: 4000 kJ/m^3/K}
  catalyst: {thickness: 0.2 mm, diffusivity: 1e-5 m^2/s}
  ua: 4.3 W/K                   # a laminar film of molten salt: 3.66 x 0.5 W/m/K / 4 mm
  temperature: 733 K
  max_temperature: 800 K        # of the catalyst, which ignites near 830 K
jacket:
  setpoint: 733 K
  min: 700 K
  max: 760 K
  time_constant: 10 s
feeds:
  gas:
    rate: 47.124 mL/min         # 1 m/s
    temperature: 733 K
    concentrations: {A: 4 mol/m^3}
models:
  paper:                        # B is in excess, and so left out
    reactions:
      - equation: A -> P
        pre_exponential: 86760 1/s +- 5%    # the one value to be followed: the catalyst's activity
        activation_energy: 71711.7 J/mol
        enthalpy: -2980 kJ/mol
      - equation: A -> Q
        pre_exponential: 37260 1/s
        activation_energy: 71711.7 J/mol
        enthalpy: -4622 kJ/mol
      - equation: P -> R
        pre_exponential: 149.4 1/s
        activation_energy: 36026.3 J/mol
        enthalpy: -1664 kJ/mol
sensors:
  TI-201: {measures: temperature, position: 0.117 m, unit: K, noise: 0.02 K}
control:
  reaction_time: 10 s
