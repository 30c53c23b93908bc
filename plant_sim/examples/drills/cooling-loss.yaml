format: 1
description: Two thirds of the cooling are lost at once
reactor: first-order
duration: 2 h
faults:
  - {fault: cooling_loss, at: 15 min, remaining: 35%}
expect:
  unsupervised: runaway
  alarms: {cooling_lost: 22 min}
