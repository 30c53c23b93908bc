format: 1
description: Both thermometers stay silent for so long that the batch is cooled unseen
reactor: pair
duration: 5 h
period: 10 s
faults:
  - {fault: dropout, sensor: TI-101A, at: 20 min, until: 45 min}
  - {fault: dropout, sensor: TI-101B, at: 20 min, until: 45 min}
expect:
  unsupervised: safe
  acts: true
  alarms: {blind: 22 min, blind_at_risk: 40 min}
  hands_back: true
