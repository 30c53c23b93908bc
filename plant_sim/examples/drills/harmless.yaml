format: 1
description: A sound batch, a little livelier than its file says
reactor: first-order
duration: 2 h
plant:
  vessel: {ua: 30 kW/K}
  models: {first_order: {reactions: [{k: 1.15e-4 1/s}]}}
expect: {unsupervised: safe, acts: false}
