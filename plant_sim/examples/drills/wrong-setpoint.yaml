format: 1
description: The jacket is set 15 K too warm, and nobody puts that right
reactor: first-order
duration: 3 h
faults:
  - {fault: wrong_setpoint, at: 10 min, by: 15 K}
expect: {unsupervised: runaway, hands_back: false}
