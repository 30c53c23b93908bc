format: 1
description: All cooling is lost for good, and only the quench is left
reactor: first-order
duration: 90 min
dcs: {quench_delay: 30 s}
faults:
  - {fault: cooling_loss, at: 10 min}
expect: {unsupervised: runaway, quenches: true}
