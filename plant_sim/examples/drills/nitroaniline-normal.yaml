format: 1
description: The same outage with Sauget's usual charge
reactor: sauget-normal
duration: 2 h
faults:
  - {fault: cooling_loss, at: 45 min, until: 55 min}
expect:
  unsupervised: safe
  no_return: {asked_at: 50 min, earliest: 55 min}
