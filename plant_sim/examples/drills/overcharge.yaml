format: 1
description: Half as much again is charged, and nobody knows
reactor: first-order
duration: 5 h
period: 10 s
faults:
  - {fault: overcharge, species: A, by: 2.2 mol/L}
expect: {unsupervised: runaway, hands_back: true}
