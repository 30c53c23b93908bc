format: 1
description: An electrode drifts by 50 mV, which its standards reveal
reactor: electrodes
duration: 2 h
faults:
  - {fault: drift, sensor: AE-301, at: 20 min, over: 90 min, by: 50 mV}
expect:
  unsupervised: safe
  acts: false
  alarms: {analyser_drift: 110 min}
