format: 1
description: A Grignard reaction does not start, and the DCS names the hydrogenation
reactor: multipurpose
recipe: grignard
duration: 2.5 h
period: 20 s
faults:
  - {fault: wrong_tag, sensor: RECIPE, shows: hydrogenation}
  - {fault: no_initiation, starts_after: 50%}
expect: {unsupervised: runaway, warns_by: 55 min, stops_feed: true}
