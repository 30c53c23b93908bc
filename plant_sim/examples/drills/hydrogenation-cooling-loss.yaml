format: 1
description: Nearly all of the cooling is lost while hydrogen is fed
reactor: multipurpose
recipe: hydrogenation
duration: 2.5 h
period: 20 s
faults:
  - {fault: cooling_loss, at: 70 min, remaining: 10%}
expect: {unsupervised: runaway, stops_feed: true}
