format: 1
description: An electrode drifts by 25 mV an hour in a safe batch
reactor: electrode
duration: 2 h
analysers:
  XV-103: {offset_drift: 25 mV/h}
expect:
  unsupervised: safe
  acts: false
  alarms: {analyser_drift: 110 min}
