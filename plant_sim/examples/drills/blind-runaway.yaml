format: 1
description: The only thermometer freezes before a runaway, which leaves the jacket's and the analyser
reactor: first-order
duration: 90 min
faults:
  - {fault: freeze, sensor: TI-101, at: 10 min}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
  alarms: {blind: 20 min}
