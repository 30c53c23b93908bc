format: 1
description: A Grignard reaction does not start until half of the bromide is in
reactor: multipurpose
recipe: grignard
duration: 2.5 h
period: 20 s
faults:
  - {fault: no_initiation, starts_after: 50%}
expect:
  unsupervised: runaway
  stops_feed: true
  alarms: {not_initiated: 55 min}
