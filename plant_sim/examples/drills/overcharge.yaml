format: 1
description: Half as much again is charged, and nobody knows
reactor: first-order
duration: 2 h
faults:
  - {fault: overcharge, species: A, by: 2.2 mol/L}
expect: {unsupervised: runaway, hands_back: true}
