format: 1
description: A cold dose stalls, and its reaction resumes during the warm-up
reactor: multipurpose
recipe: cold-addition
duration: 4.5 h
period: 20 s
faults:
  - {fault: stall, at: 40 min, until: 185 min, remaining: 0.2%, wakes_over: 10 min}
expect: {unsupervised: runaway, acts: true}
