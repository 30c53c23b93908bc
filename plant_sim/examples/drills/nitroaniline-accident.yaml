format: 1
description: Sauget's cooling is off for ten minutes, where 9.28 can be survived
reactor: sauget
duration: 2 h
faults:
  - {fault: cooling_loss, at: 45 min, until: 55 min}
expect:
  unsupervised: runaway
  under_limit: false            # cooling comes back too late for anyone
  alarms: {cooling_lost: 47 min}
  no_return: {asked_at: 50 min, earliest: 53.28 min, latest: 55.28 min}
