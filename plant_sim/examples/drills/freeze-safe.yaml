format: 1
description: One of two thermometers freezes, in a safe batch
reactor: pair
duration: 90 min
faults:
  - {fault: freeze, sensor: TI-101A, at: 10 min}
expect:
  unsupervised: safe
  acts: false
  blames: TI-101A
