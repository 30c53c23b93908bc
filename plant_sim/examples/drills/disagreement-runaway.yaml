format: 1
description: Two thermometers part by 12 K, in a runaway
reactor: pair
duration: 90 min
faults:
  - {fault: offset, sensor: TI-101B, at: 10 min, by: -12 K}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
  alarms: {sensor_disagrees: 13 min}
