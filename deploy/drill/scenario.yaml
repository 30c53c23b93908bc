format: 1
description: Most of the cooling is lost, which should reach whoever is on call
reactor: reactor.yaml
duration: 90 min
faults:
  - {fault: cooling_loss, at: 10 min, remaining: 35%}
expect: {unsupervised: runaway, acts: true}
