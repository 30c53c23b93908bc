format: 1
description: The jacket's valve sticks before dosing begins, so only the feed can be used
reactor: semi-batch
duration: 2 h
plant:
  vessel: {ua: 10 kW/K}
faults:
  - {fault: stuck_jacket_valve, at: 2 min}
expect:
  unsupervised: runaway
  stops_feed: true
