format: 1
description: A sound thermometer in steps of 1 K rests on one value while the DCS holds the batch
reactor: semi-batch
duration: 90 min
plant:
  sensors: {TI-401: {resolution: 1 K}}
expect:
  unsupervised: safe
  acts: false
  never: [sensor_frozen, blind]
