"""The thresholds and priors behind the events, each with its unit and where it comes from.

The policies keep their own weights. Numerical settings, and the small noises that keep a filter
awake, stand beside their equations.

W is the reaction time, `control.reaction_time`. "Judgement" marks a number that no physics fixes.
"""

SURE, VERY_SURE = 2.0, 3.0
"""Deviations of an estimate, which chance passes once in 44 times and once in 740."""
NOTICE = 15.0
"""W of notice that are worth an alarm or an action: half an hour by default. Judgement."""

# --- Trips ---

TRIP_GAP = 2.0
"""K under the limit: the default trip, where half the margin is more than this. Judgement."""
RATE_TRIP_ZONE = 4.5
"""K under the limit, in which the default rate trip counts. Lower, a good batch may rise fast."""
RATE_SPAN = 0.8
"""K of rise over which a rate is timed: eight times a usual thermometer's noise."""
NOISE_BAND = 4.0
"""Deviations that a change must exceed, to be no noise. One sample in 30,000 does by chance."""
JUMP = 5.0
"""K by which a sample may leave the last one's course. Above any noise or display step."""
STEP_GROWTH = 3.0
"""Times the last step that the next may be: a rate triples in some 12 K at 80 kJ/mol."""
OUT_OF_DATE = 5.0
"""W of silence, after which a thermometer yields to those that speak. Longer than any scan."""


# --- Model-free watch ---

BAND = 0.5
"""K of rise over which readings are averaged: five times a usual thermometer's noise."""
FALL_BANDS = 4.0
"""Bands by which a thermometer must fall to end a rise. Judgement: more than a loop's ripple."""
JUDGED_RISE = 15.0
"""K of the newest rise that are judged, at most. A reaction's rate about triples in it."""
JUDGED_SHARE = 0.8
"""Of those. A rise from rest begins steeply whatever drives it, so its foot is left out."""
TELLING_RISE = 12.0
"""K, by which the lags of jacket, wall and thermowell have stopped speeding up a heat-up."""
TELLING_SHARE = 0.16
"""Of the span from the foot of a rise to the margin: enough, where 12 K would be too late.
Set on the made-up vessels of tests/support/vessels.py."""
LEAST_ACTIVATION_TEMPERATURE = 4800.0
"""K, as E / R: 40 kJ/mol, at the low end for reactions in liquids."""
STEEPEST_GROWTH = 0.25
"""1/K, about 200 kJ/mol at 40 °C. A steeper growth is something being switched on."""
LASTING_GROWTH = 0.7
"""Of the steepest growth, that the newest must keep. A lag's falls as 1 / rise, or faster."""
SELF_HEATED_SHARE = 0.4
"""Of the span, at which self-heating is acted on however slow it is. Judgement."""
FAST_RISE_SHARE = 0.6
"""Of the span, before which a rise that is only fast may be a heat-up. Judgement."""
JACKET_LINGERS = 1.5
"""Reaction times for which wall and thermowell still pass on the heat of a hot jacket."""
TRUSTED_COOLING = 0.6
"""Of the further cooling that the file promises; the wall may be fouled. Judgement."""


# --- Heat balance ---

KEEPS_UP = 0.65
"""Share of the heat that is due, under which a reaction lags. Heat, heat capacity and `ua` are
each known to some 10 %, and this is two deviations of them together."""
OVERDUE_HEAT = 5.0
"""K of adiabatic rise by which it must lag: about what a quick reaction holds as it starts."""
USUAL_ACCUMULATION = 0.25
"""Share of a dose's heat that comes after its end, where the file does not say. Judgement."""
ROOM_TO_RESUME = 5.0
"""K that must be free under the limit's margin before a feed goes on. Judgement."""
COLD_DOSE = 15.0
"""K under its recipe at which a dose reacts about three times as slowly, and so builds up."""
PORTION = 0.25
"""Share of a dose that may go in at once, ahead of the recipe's rate, as a portion. Judgement."""
STARTED = 0.2
"""Share of the dosed heat that must have shown before a reaction is said to have started."""
BALANCE_ERROR = 0.15
"""K by which the balance goes astray in one W: a thermometer's noise and lag."""
LEAST_SPREAD = 0.05
"""Share to which any heat, heat capacity or `ua` is known at best: a good calorimeter's error."""
UA_OVER_BATCH = 0.2
"""Share by which `ua` leaves that of the heat-up, as level, viscosity and direction change."""
COOLANT_OFFSET = 0.2
"""K by which the coolant's two thermometers differ: the tolerance of a class A Pt100."""
UA_UNSTIRRED = 0.25
"""Share of `ua` that free convection leaves. Judgement."""


# --- Guards and the latch ---
# Times are in reaction times.

DEVIATION, DEVIATION_AHEAD = 8.0, 5.0
"""K above the recipe at which a plant's interlock is usually set, and how far ahead the rise is
carried to see whether it levels off. Judgement."""
AT_REST = 0.2
"""K in one reaction time under which a batch neither rises nor makes heat. It is 0.1 K/min by
default, which is more than a stirrer gives."""
HEAT_RELEASE_LASTS = 30.0
"""For how long the present heat release is taken to go on, at least: an hour. Judgement."""
HELD_BELOW, HOLD_GAIN = 15.0, 4.0
"""K under its recipe at which a batch that has overheated is held, which slows a reaction to about
a third; and K of jacket for each K that it is warmer than that."""
USUAL_COOLING_TIME = 15.0
"""Heat capacity over `ua`, where the file gives none: half an hour, as for a few cubic metres."""
CLEAR_DRIVING_FORCE = 10.0
"""K by which a jacket must be colder than the batch before its effect is judged."""
COOLING_TAKES_HOLD, COOLING_IS_BACK = 2.5, 0.5
"""The time in which full cooling must have turned the batch, and the share of the file's `ua` that
a falling batch must show before lost cooling counts as restored. Judgement."""
HEAT_TRANSFER_LOST = 0.6
"""Share of its value before the dose under which `ua` is lost, if the batch also runs warm. It is
two deviations of the usual change over a batch."""
DOSE_HEAT_AT_MOST = 1.3
"""Times its filed heat that a dose can give while it keeps up: three deviations of 10 %."""
OVERDOSE = 0.1
"""Share by which a dose may exceed the file's: three deviations of a usual flow meter."""
LEAST_HEAT_TRANSFER, MOST_LOSSES = 0.4, 0.1
"""Share of the file's `ua` that a vessel has at least, which is three deviations of 20 %; and share
of the batch's lead over the room that the jacket may need just to cover the losses."""
IMPOSSIBLE_SHORTFALL, UNSEEN_ADDITION = 6.0, 12.0
"""K by which a reading must lag the heat balance to be false. Where no level would show cold
solvent, it is what a fifth of the charge does if it is 60 K colder. Judgement."""
RESPONSE = 3.0
"""K by which a reading must rise to count as responding, or lag if it stands still. Judgement."""
LEVEL_STEP = 0.02
"""Share of the charge by which the level must move to count: four times a usual gauge's noise."""
LONG_STANDSTILL = 10.0
"""For how long a reacting batch without a controller may show one value unremarked. Judgement."""
LONG_BLINDNESS = 5.0
"""The outage after which a batch with heat left is cooled, whatever a model says. Judgement."""
IN_ADVANCE, PREDICTED_WITHIN = 3.0, (2.0, 0.4)
"""How much earlier a forecast must have been made to have predicted a rise; and by how many K, or
by what share of its distance from the limit, its peak may be passed. Judgement."""

# --- Recognising a new batch ---

EMPTIED = 0.15
"""Share of the filed charge under which a vessel counts as empty."""
COOLED_DOWN = 15.0
"""K by which a batch must have cooled before a heat-up is another batch's. Judgement."""
TURN_ROUND, LONGEST_PAUSE = 10.0, 60.0
"""Reaction times without a dose or heat that lie between two batches at least, and for which a dose
is paused at most: 20 minutes and two hours. Judgement."""
MOSTLY, NEARLY_ALL = 0.5, 0.7
"""Shares of a dose, of its rate or of its heat. Judgement."""

# --- Assumed kinetics ---

ASSUMED_ACTIVATION_ENERGY, ASSUMED_ENERGY_SPREAD = 80e3, 0.2
"""J/mol, and its deviation as a share. Most syntheses lie between 50 and 110 kJ/mol."""
ASSUMED_COOLING_LOAD, ASSUMED_RATE_SPREAD = 1 / 3, 0.8
"""Share of full cooling that a sound recipe needs, and the deviation of the rate that follows from
it, which is about a factor of two. Judgement."""


# --- Signals ---

OVERDUE_SCAN = 1.5
"""Of its own intervals, after which a sensor's value is too old to lower an action on."""
MISSED_SCANS, SHORTEST_TIMEOUT = 4.5, 0.125
"""Of its own intervals, and W at least, after which a silent sensor is lost. Judgement."""
FIRST_TIMEOUT, FIRST_ANALYSIS = 150.0, 15.0
"""Until its interval is known: s, for a scan a minute; and W for an analyser, half an hour."""
SPIKE_GATE = 4.5
"""Deviations from its trend at which a sample is held. One clean sample in 150,000 is."""
GUESSED_NOISE = 0.02
"""Of a sensor's scale, until `auto` has learnt its noise: 0.2 K, twice a usual thermometer's."""
COARSEST_STEP = 0.105
"""Of a sensor's scale: a whole degree. A larger change is a jump, unless the file declares it."""
RENEWAL = 0.25
"""W after which a steady value is passed to the filters again. Judgement."""
FALSE_FREEZE = 1e-9
"""Chance that noise makes a run long enough to count as frozen: once in years of samples."""
FREEZE_REPEATS, BEYOND_HABIT = 12, 5
"""That run's least length, and its least multiple of the longest recent run. Judgement."""
OVERDUE, OVERDUE_STEPS = 1.5, 4.0
"""K and steps, both, by which a batch must have left a stuck thermometer. A crest can fake 4."""
RATE_LASTS = 6.0
"""W over which an unseen batch is expected to keep its rate: about a vessel's cooling time."""
WITHHELD = 1 / 3
"""Share of the evidence for a freeze at which repeats are withheld, which costs little."""
DISAGREEMENT = 2.0
"""K by which redundant thermometers may differ: two class B Pt100s at 140 °C (IEC 60751)."""
APART, TOGETHER = 2.5, 0.5
"""Deviations of their difference at which they are no longer heard together, and are again."""
ROUGHER = 4.0
"""Times its twin's misfit, and noise's, that blames one of a pair. Noise alone gives about 0.5."""


# --- The vessel ---
# Each is one standard deviation about nothing: steel and losses get no credit until they show.

SURFACE = 5.5
"""Of the batch, times its volume to the power 2/3: a cylinder as high as it is wide."""
STEEL = 80e3
"""J/K for each m² of the batch's surface: 20 mm of steel, which allows for stirrer and baffles."""
MOST_STEEL = 0.25
"""Of the charge's heat capacity, since small vessels have thinner walls."""
HEAT_LOSS = 5.0
"""W/m²/K: between a lagged wall (1) and a bare one (10)."""
STRAY_HEAT = 0.01 / 60
"""K/s: a stirrer of 0.5 kW/m³ in a liquid of 3 MJ/m³/K."""
UNUSUAL_HEAT = 3 * STRAY_HEAT
"""K/s beyond which stray heat is no stirrer's."""
STRAY_HEAT_LASTS = 60.0
"""W. Judgement: it changes with the steps of a recipe."""
LATENT_HEAT_LASTS = 8.0
"""W for which stray heat far beyond that lasts, as of crystallising. Judgement."""
THERMOWELL = 1 / 6
"""W of lag that a file may leave unstated: 20 s, as for a probe in a pocket."""
IF_EXACT = 0.1
"""Share of the unstated lags and of the moves of `ua` that is left if `ua` has no +-."""
UA_BY_TEMPERATURE = 0.005
"""1/K. Viscosity falls by about 1.5 % a kelvin, and the film goes as its cube root."""
UA_BY_CONVERSION, UA_TREND = 0.08, 0.15
"""Shares by which `ua` moves over the whole reaction, at random and one way. The second is what
a viscosity that changes by half does to the film."""
K_BY_CONVERSION = 0.3
"""Share of its `+-` by which a rate constant moves over the whole reaction. Judgement."""
ORDER_ERROR = 0.15
"""Of the main reaction's orders, if its `k` has a `+-`. Fitted orders get rounded to a half."""

# --- Pressure and boiling ---

PRESSURE_SCALE = 33.0
"""K that count as a factor of e in pressure, as for a solvent near its boiling point. The default
margin is then 9 %, about the usual gap under a relief's setting. Where the limit is under e times
the start, these kelvins span the two."""
PRESSURE_STRETCH = 0.08
"""Of the way from the start to the limit: the rise over which a pressure's rate is timed."""
PRESSURE_GROWTH = (1.05, 4.0)
"""Factors by which that rate grows from stretch to stretch in a runaway. Less is a steady supply,
and more is a valve that opens. Judgement."""
WARMS_WITH_IT = 0.3
"""K by which the batch must warm in each stretch: three times a usual thermometer's noise."""
PRESSURE_NOTICE = 3.0
"""W from the limit at which such a rise trips: a jacket's lag, and the rise's own growth."""
WEATHER = 6e3
"""Pa by which the air's pressure may differ from one atmosphere, up to 500 m above the sea."""
HAND_GAS_STAYS = 5.0
"""W after the last move of a valve, from which gas that was let in counts as there to stay.
Judgement: an inerting cycle holds its pressure for a few minutes."""
BOILING_POINT_SD, BOILING_POINT_RANGE = 2.0, 12.0
"""K by which a batch's boiling point is off the pure solvent's, and at most. By Raoult's law,
7 mol % of solutes raise it by 2 K, and a third by 12 K."""
BOILING_POINT_WANDER = 0.02
"""K in one W: half a millibar, as the weather and the plant's vent header change. Judgement."""
EXPANSION = 7e-4
"""1/K, deviation of a liquid's unstated expansion: water has 0.0005 at 60 °C, methanol 0.0012."""
GAS_YIELD = 0.1
"""Deviation of the gas that reaches the head space, as a share; some dissolves. Judgement."""
HEAD_SPACE_ERROR = 0.05
"""Share of the pressure's change in one W that is noise: the lid is colder than the liquid."""
UNKNOWN_GAS = 0.003
"""Of the limit in one W: a new source of gas that fills the vessel within a shift. Judgement."""
CATALYSED = 2.0
"""Mean and deviation by which a contaminant raises a decomposition's ln k: what 15 K would do."""
CONDENSER_ERROR = 0.1
"""Share to which a measured duty is known: 0.2 K on each end of a coolant's rise of some 3 K."""
COLD_ADDITION = 0.8 / 60
"""K/s that a drum of solvent takes from a boiling batch: 5 % of it, 50 K colder, in 3 minutes."""
OVERLOADED = 2.0
"""K above its boiling point at which an open vessel has outrun its condenser: 70 mbar."""

# --- Fault modes ---
# Nobody knows a plant's failure rates, so all faults are equally likely, and the readings choose.

FAULT_CHANCE = 1e-3
"""Of each fault within one W: about once in a day and a half."""
OPERATION_CHANCE = 1e-2
"""The same for what operators and batches do in the ordinary way, such as pausing a dose."""
REPAIR_CHANCE = 0.05
"""Within one W, that a fault or a pause ends."""
ON_TIME = 3.0
"""Odds that a dose without a meter begins when the recipe says. Judgement."""
MISCHARGE_CHANCE = 0.05
"""Of each mistake in charging a batch: the order of an unchecked manual step's error rate."""
RATE_CHANGE = 0.7
"""Deviation of a changed ln k: a factor of two, which is what 10 K would do."""
STALL = 4.0
"""By which ln k falls when a reaction stalls: to a fiftieth, which looks like none at all."""
AMOUNT_CHANGE = 0.25
"""Deviation of the volume of a part batch, as a share: one drum in four."""
TRANSFER, TRANSFER_LASTS = 0.05, 3.0
"""Share of the charge that is poured in by hand in one W, and W for which it goes on: a drum into
4 m³ in two minutes, and a few drums. A pump that empties the vessel is twice as fast."""
EMPTY = 0.1
"""Share of the charge under which a vessel is empty: its stirrer and thermowell are dry."""
CHARGE_ERROR = 0.5
"""Deviation of a wrong charge, as a share, so that a double charge is within two."""
TEMPERATURE_CHANGE = 10.0
"""K, deviation of a set point that is moved, or of a step in the reading."""
HEAT_CHANGE = 0.2 / 60
"""K/s, deviation of a new source of heat: 200 kJ/L over a few hours."""
UNKNOWN_ACTIVATION_ENERGY = 100e3
"""J/mol, of a reaction that no mechanism lists: usual for a decomposition."""
UNSTIRRED, UNSTIRRED_SD = 0.4, 0.2
"""Share of `ua` that the filters expect once the stirrer's tag is off. Judgement."""
SUDDEN_LOSS = 0.7
"""Share of `ua` under which a sudden loss is `cooling_lost`. Above it, `ua` moves in any batch."""
COLLAPSED = 0.35
"""The same, however slowly it was lost."""
FOULING = 0.025
"""Share of `ua` that fouling takes in one W: half within 40 minutes. Slower is ordinary drift."""
FOULING_LASTS, TREND_LASTS = 30.0, 15.0
"""W for which fouling, and an unexplained reaction or drift, are expected to go on. Judgement."""
ANALYSER_DRIFT = 0.005
"""Share of the concentration's scale in one W. Slower drift does not matter within a batch."""

# --- Recipe and jacket ---

READ_BACK_DELAY = 0.25
"""W for a write to show in its read-back. Judgement."""
FOLLOWED_WITHIN = 1.0
"""K by which the read-back may be over the command: a set point in whole degrees."""
IDLE_FLOW = 0.05
"""Of the recipe's rate: a meter's usual low-flow cut-off."""
ON_RECIPE = 5.0
"""K by which a set point may differ from the recipe's, or a jacket from its set point."""
COOLANT_WARMS = 0.1, 0.07
"""Mean and deviation of the share of the driving force that is lost as the coolant warms. A jacket
is sized for a rise of about 10 K under 50 K of it, and is on average half that above its inlet."""
JACKET_LOAD = 0.2
"""Share of the batch's excess that a sound jacket may take on. Judgement."""
JACKET_STILL = 1.5
"""K within which a jacket counts as standing still: well above its thermometer's noise."""
STUCK_DEMAND = 8.0
"""K that a controller must have asked of a still jacket before it counts as stuck."""

# --- Estimation ---

MODEL_ERROR = 0.003
"""Share of each term of a balance that the filters take as noise in one W. Judgement."""
ESTIMATE_PERIOD = 0.125
"""Reaction times between two updates of the bank."""
SUDDEN = 0.05
"""Share of a sensor's scale by which a reading must move to bring an update forward: 0.5 K."""
FAULT_MEMORY = 10.0
"""W of its chance that a fault gathers at most, or one without a trace would grow likely by age."""
PRUNED_BELOW = 3e-4
"""Of the leading hypothesis's weight. A lighter one is no likelier than a fresh fault."""
CUSUM_ALLOWANCE, CUSUM_THRESHOLD = 0.6, 11.0
"""Deviations: by Siegmund's approximation, one false alarm in about a million readings."""
EVIDENCE_FLOOR = -12.0
"""The ln Bayes factor under which no mechanism sinks, so that it can win again. Judgement."""

# --- Diagnosis ---

MAJORITY, UNANIMITY, RIVAL = 0.6, 0.97, 0.1
"""Shares of the hypotheses: to name a fault, to blame an analyser, to name a rival. Judgement."""
NOTABLE_LOSS = 0.9
"""Share of its best in this batch, under which a rate, a flow or `ua` is noted. Judgement."""
SETTLING = 4.0
"""W after a fault, in which estimates swing too much to count as that best. Judgement."""
FAULTS_OF_A_MISFIT, MISFIT_WITHIN = 4, 10.0
"""Faults, within so many W, that show a wrong model rather than bad luck. Judgement."""
IMPLAUSIBLE, HEAT_NEVER_EXACT = 3.5, 0.1
"""Deviations by which a heat of reaction contradicts the file's, and the least such deviation."""

# --- Clocks, switches and blindness ---

CLOCK_JITTER = 0.05
"""W by which the caller's time may go back without that being a jump. Judgement."""
GAP = 10.0
"""Times the usual interval, and W/2: a longer gap may be a jump of the clock. Judgement."""
BLINK = 0.5
"""W for which the batch tag must be off, and at least two and a half scans. Judgement."""
SHORT_BLINDNESS = 1.5
"""W of blindness that only stop the feed: long enough to restart a gateway. Judgement."""
COOLING_LEFT_ANALYSED = 0.5
"""Share of its heat transfer that an unseen batch is assumed to have kept, if an analyser would
soon show a larger loss. Without one it is what a stopped stirrer leaves."""

# --- Forecast and recovery ---

PRESSED, UNSURE, THREATENED, SAFE = 0.125, 0.25, 0.5, 2.0
"""W between forecast cycles. Even the longest is short against `NOTICE`. Judgement."""
STALE_AFTER, UNSETTLED = 1.5, 2.0
"""K of change in the batch that bring a cycle forward, and W for which news keeps it `UNSURE`."""
LEARNING = 2.5
"""W after the start or a fault, in which an estimate is wide only for want of readings."""
HALF_LEARNT, ONE_TROUBLE = 0.6, 3.0
"""Share of that still to go, from which one mechanism may warn; W between faults that are one."""
NO_RETURN_NEAR = 5.0
"""W before the point of no return at which it is an alarm: time for an operator to act."""
QUENCH_AHEAD = 2.0
"""W before a limit that cooling cannot avoid, at which a quench is requested. Judgement."""
BEYOND_LAG = 20.0
"""K by which no sound estimate leads a working thermometer: a minute's lag at 20 K/min."""
SLOW_VESSEL = 0.02
"""Share of a slow vessel's cooling time that a recovery must afford, if that is over W."""
TOLERATED_RISK = 0.01
"""The tail that a worst case leaves out, and the chance under which a threat counts as none."""
LIKELY, CONSENSUS, HOPELESS = 0.8, 0.9, 0.97
"""Chances: by any one mechanism, for a warning; of passing the limit, for one however far off that
is; and of passing it despite full cooling, for `unrecoverable`. Judgement."""
PLAUSIBLE, IGNORED = 0.05, 0.004
"""Weights from which a hypothesis speaks in the figures, and is forecast at all. Judgement."""
FAR_FETCHED = 0.035
"""Share of its mechanism under which a hypothesis is not forecast: some faults' bare priors."""
COOLING_RESERVE = 0.1
"""Share of the estimated cooling that a recovery must not need."""
TREND_MAY_CHANGE = 0.5
"""Deviation of the future pace of fouling or of unexplained heat, as a share. Judgement."""
HELD_WITHIN = 3.0
"""K above the recipe's own peak at which a recovery holds the batch. Judgement."""
SPENT = 10.0
"""K of adiabatic rise, under which a batch has no exotherm left to hold. Stoessel's "low" is 50."""
