format: 1
description: The stirrer stops during dosing, and with it most of the heat transfer
reactor: semi-batch
duration: 2 h
faults:
  - {fault: stirrer_failure, at: 20 min, remaining: 25%}
expect:
  unsupervised: runaway
  stops_feed: true
  alarms: {stirring_lost: 21 min}
