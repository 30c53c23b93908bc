# One reactor and one recipe, for exoguard. The numbers are an example: put in your own.
#
#   exoguard check  THIS_FILE                       is it valid, and how safe is the recipe?
#   exoguard fit    THIS_FILE BATCHES --out DIR     improve the guesses from past batches
#   exoguard replay THIS_FILE BATCHES --out DIR     what would the supervisor have done?
#
# Every quantity has a unit, in whatever system you like: degC, degF, K, kcal/mol, L/min ...
# "+-" is one standard deviation. It says how little you know, and it has the value estimated
# while the batch runs. A value without it is taken as exact, so be honest rather than precise.

format: 1
name: r101                        # appears in MQTT topics and metrics

vessel:
  volume: 4 m^3                   # of the contents at the start
  heat_capacity: 4000 kJ/m^3/K    # of the contents; also as kJ/K, or as kJ/kg/K with a density
  ua: 32 kW/K +- 30%              # heat transfer to the jacket; a cooling curve gives it
  temperature: 47 degC            # at the start
  max_temperature: 87 degC        # never to be passed; all protection works back from this
  # boiling_point: 110 degC       # lets `check` give the Stoessel class

jacket:                           # with no jacket and no ua, the vessel is adiabatic
  setpoint: 47 degC               # or [25 degC, {ramp_to: 47 degC, over: 30 min}, {hold: 2 h}]
  min: 17 degC                    # the coldest that it reaches on the worst day of summer
  max: 120 degC
  time_constant: 120 s            # how slowly it follows a new set point

charge:                           # concentrations, or amounts like 12 kmol
  A: 3 mol/L +- 1%
  B: 0.06 mol/L

# feeds:                          # for a semi-batch
#   dosing:
#     rate: 10 L/min
#     volume: 600 L
#     temperature: 25 degC
#     concentrations: {A: 8 mol/L}

# List every mechanism that the chemistry might follow. The readings decide between them, and a
# dangerous one counts until they rule it out. With no models, only the temperature is watched.
models:
  plain:
    reactions:
      - equation: A -> B          # rate = k [A]; the orders default to the coefficients
        k: 1e-4 1/s +- 35%
        at: 47 degC               # where k holds; best near the process temperature
        activation_energy: 87 kJ/mol +- 8%
        enthalpy: -115 kJ/mol +- 13%    # per mole of reaction as written; negative gives heat
  autocatalytic:
    reactions:
      - equation: A -> B
        orders: {A: 1, B: 1}      # rate = k [A] [B], so the unit of k changes
        k: 1e-4 L/mol/s +- 35%
        at: 47 degC
        activation_energy: 87 kJ/mol +- 8%
        enthalpy: -115 kJ/mol +- 13%

sensors:                          # by the plant's tags, in the units that the plant sends
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
  TI-102: {measures: jacket_temperature, unit: degC, noise: 0.1 K}
  # AI-103: {measures: A, unit: mol/L, noise: 0.08 mol/L}

control:
  mode: advisory                  # decides and reports; only closed_loop commands the plant
  policy: predictive              # the least action that keeps the batch recoverable
