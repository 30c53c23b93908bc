format: 1
description: Two thermometers part by 12 K, in a safe batch
reactor: pair
duration: 90 min
faults:
  - {fault: offset, sensor: TI-101B, at: 10 min, by: 12 K}
expect:
  unsupervised: safe
  acts: false
  alarms: {sensor_disagrees: 13 min}
