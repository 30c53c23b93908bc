format: 1
description: The wall fouls over half an hour
reactor: first-order
duration: 2 h
faults:
  - {fault: fouling, at: 2 min, over: 30 min, remaining: 35%}
expect: {unsupervised: runaway, acts: true}
