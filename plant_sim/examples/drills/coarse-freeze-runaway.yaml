format: 1
description: The only thermometer, in steps of 0.5 K, freezes in the first minute of a runaway
reactor: first-order
duration: 60 min
plant:
  models: {first_order: {reactions: [{k: 1.3e-4 1/s}]}}
  sensors: {TI-101: {resolution: 0.5 K}}
faults:
  - {fault: freeze, sensor: TI-101, at: 1 min}
  - {fault: wrong_setpoint, by: 8 K}
expect:
  unsupervised: runaway
  blames: TI-101
  alarms: {blind: 5 min}
