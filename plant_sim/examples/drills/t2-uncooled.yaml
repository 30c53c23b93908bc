format: 1
description: T2 Laboratories, with no cooling. It explodes after 3.634 h
reactor: t2
duration: 4 h
period: 10 s
faults:
  - {fault: cooling_loss}
expect:
  unsupervised: runaway
  under_limit: false            # nothing in this plant can hold it
  warns_by: 1.634 h
