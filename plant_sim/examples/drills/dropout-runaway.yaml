format: 1
description: One of two thermometers falls silent, in a runaway
reactor: pair
duration: 90 min
faults:
  - {fault: dropout, sensor: TI-101A, at: 10 min}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
  alarms: {sensor_lost: 13 min}
