format: 1
description: Commands stop reaching the DCS during a recovery, and it must hold the cooling
reactor: redundant
duration: 90 min
dcs: {watchdog: 30 s, operator_returns_after: 10 min}
faults:
  - {fault: wrong_setpoint, at: 10 min, by: 18 K}
  - {fault: link_loss, at: 27 min, until: 32 min}
expect:
  unsupervised: runaway
  sheds: true
  alarms: {permit_missing: 29 min}
