format: 1
description: Dosing runs 30 K too cold, so reactant piles up until the mistake is put right
reactor: semi-batch
duration: 3 h
faults:
  - {fault: wrong_setpoint, until: 60 min, by: -30 K}
expect: {unsupervised: runaway, stops_feed: true}
