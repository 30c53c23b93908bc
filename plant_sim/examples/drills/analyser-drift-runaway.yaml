format: 1
description: The analyser reads ever lower and hides the reactant, and then most cooling is lost
reactor: first-order
duration: 70 min
faults:
  - {fault: drift, sensor: AI-103, at: 5 min, over: 1 h, by: -1.5 mol/L}
  - {fault: cooling_loss, at: 30 min, remaining: 25%}
expect:
  unsupervised: runaway
  alarms: {sensor_drifts: 30 min}
  blames: AI-103
