format: 1
description: An autocatalytic batch loses half of its cooling as it speeds up, for 50 minutes
reactor: autocatalytic
duration: 140 min
period: 10 s
plant:
  models: {autocatalytic: {reactions: [{k: 2e-4 L/mol/s}]}}
instruments:
  AI-203: {period: 60 s}
faults:
  - {fault: cooling_loss, at: 50 min, until: 100 min, remaining: 50%}
expect: {unsupervised: runaway, acts: true, hands_back: true}
