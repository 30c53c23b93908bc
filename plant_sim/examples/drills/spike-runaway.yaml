format: 1
description: The only thermometer spikes past the limit now and then, in a runaway
reactor: first-order
duration: 90 min
faults:
  - {fault: spike, sensor: TI-101, at: 10 min, every: 7 min, by: 45 K}
  - {fault: wrong_setpoint, at: 20 min, by: 18 K}
expect:
  unsupervised: runaway
