format: 1
description: One of three thermometers drifts downwards, in a runaway
reactor: redundant
duration: 90 min
faults:
  - {fault: drift, sensor: TI-101B, at: 10 min, over: 1 h, by: -30 K}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
  blames: TI-101B
