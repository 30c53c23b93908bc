# One vessel that makes several products, each by a recipe in steps. The numbers are an example.
#
#   exoguard check  THIS_FILE                       is it valid, and how safe is each step?
#   exoguard check  THIS_FILE --recipe ester        the same for one recipe
#   exoguard replay THIS_FILE BATCHES --out DIR     what would the supervisor have done?
#
# Every quantity has a unit, by mass or by volume. "+-" is one standard deviation.

format: 1
name: r301                        # appears in MQTT topics and metrics

# The top-level sections hold what all recipes share.
vessel:
  ua: 4 kW/K +- 20%               # a guess will do: each heat-up improves it
  temperature: 20 degC            # at the start of a batch

jacket:
  min: -20 degC                   # the coldest that it reaches on the worst day of summer
  max: 140 degC
  time_constant: 2 min            # how slowly it follows a new set point

controller:                       # the DCS's loop on the batch; the steps give its set point
  gain: 5
  integral_time: 30 min

sensors:                          # by the plant's tags, in the units that the plant sends
  TI-301: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-302: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  TIC-301.SP: {measures: batch_setpoint, unit: degC}
  FI-303: {measures: feed_rate, unit: kg/h}       # meters whichever liquid the current step doses
  FI-304: {measures: feed_rate, unit: Nm^3/h}     # and this one meters a gas
  RECIPE: {measures: recipe}      # these three carry text or a number;
  PHASE: {measures: phase}        # empty text means that no batch is running
  LOT: {measures: batch_id}       # a new value begins a new batch

control:
  mode: advisory                  # decides and reports; only closed_loop commands the plant

# Each recipe has the name that the RECIPE tag gives. It is merged, key by key, over the sections
# above. Each step has the name that the PHASE tag gives.
recipes:
  # resin: recipes/resin.yaml     # a recipe can be a file, which several vessels can share

  ester:
    vessel:
      mass: 2400 kg               # of the contents before the first dose; or 'volume'
      density: 950 kg/m^3
      heat_capacity: 1.9 kJ/kg/K +- 10%
      max_temperature: 90 degC    # never to be passed, in any step without a limit of its own
      boiling_point: 110 degC     # with a decomposition, it gives the Stoessel class
    feeds:
      anhydride:
        mass: 600 kg
        rate: 400 kg/h
        temperature: 20 degC
        heat: 650 kJ/kg +- 10%    # released for each kilogram of feed, solvent included
        accumulation: 12%         # of that heat, released after the dose's end
    decomposition: {heat: 400 kJ/kg, td24: 130 degC}    # of any step without one of its own
    steps:
      - {phase: HEAT, ramp_to: 45 degC, over: 30 min}
      - {phase: DOSE, feed: anhydride, max_temperature: 75 degC}
      - {phase: AGE, hold: 90 min}
      - phase: STRIP
        ramp_to: 110 degC
        over: 1 h
        hold: 1 h                 # after the ramp
        work_up: distillation     # the heat of boiling is expected, and is no fault
        max_temperature: 120 degC
        decomposition: {heat: 650 kJ/kg, td24: 125 degC}    # of the concentrate
        optional: true            # some batches leave it out

  grignard:
    vessel: {mass: 1800 kg, density: 890 kg/m^3, heat_capacity: 1.8 kJ/kg/K +- 10%,
             max_temperature: 65 degC, boiling_point: 66 degC}
    feeds:
      halide: {mass: 700 kg, rate: 250 kg/h, temperature: 20 degC, heat: 1100 kJ/kg +- 10%,
               accumulation: 4%}
      acid: {mass: 500 kg, rate: 500 kg/h, temperature: 20 degC, heat: 400 kJ/kg +- 20%,
             accumulation: 2%}
    decomposition: {heat: 300 kJ/kg, td24: 140 degC}
    steps:
      - {phase: HEAT, ramp_to: 40 degC, over: 30 min}
      # The main dose is held until the heat of this first portion has shown.
      - {phase: INITIATE, feed: halide, portion: 6%, initiation: true, hold: 15 min}
      - {phase: DOSE, feed: halide, hold: 30 min}         # the rest of the halide
      - {phase: COOL, ramp_to: 20 degC, over: 45 min}
      - {phase: QUENCH, feed: acid, work_up: quench, max_temperature: 50 degC}

  amine:
    vessel: {mass: 2200 kg, density: 850 kg/m^3, heat_capacity: 2.4 kJ/kg/K +- 10%,
             max_temperature: 75 degC, boiling_point: 78 degC}
    feeds:
      hydrogen:                   # a gas adds heat and no volume
        volume: 150 Nm^3
        rate: 50 Nm^3/h
        heat: 8 MJ/Nm^3 +- 10%
        accumulation: 3%
        reference: {temperature: 0 degC, pressure: 1.01325 bar}    # of those cubic metres
    decomposition: {heat: 700 kJ/kg, td24: 115 degC}
    steps:
      - {phase: HEAT, ramp_to: 50 degC, over: 40 min}
      - repeat: 2                 # the repeats share the feed equally
        steps:
          - {phase: HYDROGENATE, feed: hydrogen}
          - {phase: SAMPLE, hold: 20 min}
      - {phase: COOL, ramp_to: 25 degC, over: 1 h}
