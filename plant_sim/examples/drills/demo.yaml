format: 1
description: An autocatalytic batch loses over half of its cooling after 15 minutes, and nobody is told
reactor: autocatalytic
duration: 2 h
period: 10 s
plant:
  models: {autocatalytic: {reactions: [{k: 1.9e-4 L/mol/s}]}}
instruments:
  AI-203: {period: 60 s}
faults:
  - {fault: cooling_loss, at: 15 min, remaining: 45%}
expect: {unsupervised: runaway, acts: true}
