format: 1
description: One of two thermometers falls silent, in a safe batch
reactor: pair
duration: 90 min
faults:
  - {fault: dropout, sensor: TI-101A, at: 10 min}
expect:
  unsupervised: safe
  acts: false
  alarms: {sensor_lost: 13 min}
