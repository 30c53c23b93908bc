format: 1
description: One of two thermometers freezes, in a runaway
reactor: pair
duration: 90 min
faults:
  - {fault: freeze, sensor: TI-101A, at: 10 min}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
  blames: TI-101A
