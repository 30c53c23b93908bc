format: 1
description: The DCS gives its permit only some minutes into a runaway
reactor: redundant
duration: 90 min
faults:
  - {fault: wrong_setpoint, at: 10 min, by: 18 K}
  - {fault: no_permit, until: 21 min}
expect:
  unsupervised: runaway
  alarms: {permit_missing: 21 min}
  sheds: false
