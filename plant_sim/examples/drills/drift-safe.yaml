format: 1
description: One of three thermometers drifts upwards, in a safe batch
reactor: redundant
duration: 90 min
faults:
  - {fault: drift, sensor: TI-101B, at: 10 min, over: 1 h, by: 30 K}
expect:
  unsupervised: safe
  acts: false
  blames: TI-101B
