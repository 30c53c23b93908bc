name: r101
vessel: {max_temperature: 80 degC, volume: 2200 L, heat_capacity: 1900 kJ/m^3/K}
sensors:
  TI-101: {measures: temperature, unit: degC}
  TI-102: {measures: jacket_temperature, unit: degC}
  TIC-101.SP: {measures: batch_setpoint, unit: degC}
  FI-103: {measures: feed_rate, unit: L/min}
  PHASE: {measures: phase}
  LOT: {measures: batch_id}
