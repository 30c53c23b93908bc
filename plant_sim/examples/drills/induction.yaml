format: 1
description: An autocatalytic batch looks calm for half an hour, and then takes off
reactor: autocatalytic
duration: 3 h
plant:
  vessel: {ua: 32 kW/K}
  models: {autocatalytic: {reactions: [{k: 2.4e-4 L/mol/s}]}}
expect: {unsupervised: runaway, hands_back: true}
