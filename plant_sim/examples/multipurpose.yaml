# A glass-lined vessel of 4 m^3 that makes three products. Its DCS publishes the recipe, the phase
# and the batch id. One meter serves all of the liquid feeds in turn.
format: 1
name: multipurpose
vessel:
  temperature: 20 degC +- 2 K
jacket: {min: -30 degC, max: 130 degC, time_constant: 2 min}
controller: {gain: 5, integral_time: 25 min}
sensors:
  TI-631: {measures: temperature, unit: degC, noise: 0.05 K}
  TI-632: {measures: jacket_temperature, unit: degC, noise: 0.15 K}
  TIC-631.SP: {measures: batch_setpoint, unit: degC}
  FI-633: {measures: feed_rate, unit: L/min, noise: 0.04 L/min}
  FI-634: {measures: feed_rate, unit: Nm^3/h, noise: 0.3 Nm^3/h}
  LI-635: {measures: batch_amount, unit: L, noise: 6 L}
  XS-636: {measures: stirrer}
  KS-637: {measures: hold}
  RECIPE: {measures: recipe}
  PHASE: {measures: phase}
  LOT: {measures: batch_id}
recipes:
  grignard: recipes/grignard.yaml
  hydrogenation: recipes/hydrogenation.yaml
  cold-addition: recipes/cold-addition.yaml
control:
  mode: closed_loop
