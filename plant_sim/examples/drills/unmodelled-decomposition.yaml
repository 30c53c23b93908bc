format: 1
description: The product decomposes, which the file does not say
reactor: first-order
duration: 2 h
plant:
  models:
    first_order:
      reactions:
        - {}
        - equation: B -> C
          k: 1.5e-4 1/s
          at: 60 degC
          activation_energy: 110 kJ/mol
          enthalpy: -200 kJ/mol
expect: {unsupervised: runaway, acts: true}
