"""The thresholds and priors behind the events, each with its unit and where it comes from.

The policies and `forecast/urgency.py` keep their own weights. Numerical settings, and the small
process noises of the filters, stand beside their equations.

The reaction time is `control.reaction_time`. "Judgement" marks a number that no physics fixes.
"""

SURE, VERY_SURE = 2.0, 3.0
"""Standard deviations of an estimate. Chance exceeds them once in 44 times and once in 740."""
NOTICE = 15.0
"""Reaction times of notice that justify an alarm or an action: half an hour by default.
Judgement."""

# --- Trips ---

TRIP_GAP = 2.0
"""The default trip lies this many K under the limit, or half the margin if that is less.
Judgement."""
RATE_TRIP_ZONE = 4.5
"""The default rate trip works within this many K of the limit. Further down, a good batch may rise
fast."""
RATE_SPAN = 0.8
"""K of rise over which a rate is timed: eight times a usual thermometer's noise."""
NOISE_BAND = 4.0
"""A change must exceed this many standard deviations to count. Noise does so once in 30,000
samples."""
JUMP = 5.0
"""A sample that is this many K from the expected value has jumped. No noise or display step is so
large."""
STEP_GROWTH = 3.0
"""The factor by which one step of a reading may exceed the last. A rate triples in about 12 K at 80
kJ/mol."""
OUT_OF_DATE = 5.0
"""Reaction times after which a silent sensor is ignored if others still report. No scan is so
slow."""


# --- Model-free watch ---

BAND = 0.5
"""K of rise over which readings are averaged: five times a usual thermometer's noise."""
FALL_BANDS = 4.0
"""A rise has ended when the thermometer has fallen by this many bands. It is more than a control
loop oscillates. Judgement."""
JUDGED_RISE = 15.0
"""At most this many K of the newest rise are judged. A reaction's rate about triples over them."""
JUDGED_SHARE = 0.8
"""The share of that rise which is used. Any rise from rest accelerates at first, so its beginning
is left out."""
SIGNIFICANT_RISE = 12.0
"""K of rise after which the lags of jacket, wall and thermowell no longer accelerate a heat-up."""
SIGNIFICANT_SHARE = 0.16
"""This share of the span from the start of a rise to the margin is enough where 12 K would be too
late. It was set on the made-up vessels of tests/support/vessels.py."""
LEAST_ACTIVATION_TEMPERATURE = 4800.0
"""K, as E / R: 40 kJ/mol, at the low end for reactions in liquids."""
STEEPEST_GROWTH = 0.25
"""In 1/K, about 200 kJ/mol at 40 °C. A rate that grows faster shows that something was switched
on."""
LASTING_GROWTH = 0.7
"""The newest growth must be this share of the steepest. Growth that is due to a lag falls at least
as fast as 1 / rise."""
SELF_HEATED_SHARE = 0.4
"""Once a rise has covered this share of the span, self-heating is acted on however slow it is.
Judgement."""
FAST_RISE_SHARE = 0.6
"""Until it has covered this share of the span, a rise that is merely fast may be a heat-up.
Judgement."""
WALL_LAG = 1.5
"""Reaction times for which wall and thermowell still pass on the heat of a hot jacket."""
TRUSTED_COOLING = 0.6
"""Of the further cooling that the file promises; the wall may be fouled. Judgement."""


# --- Heat balance ---

KEEPS_UP = 0.65
"""A reaction lags if it gives less than this share of the heat that is due. Heat, heat capacity and
`ua` are each known to about 10 %, and this is two standard deviations of them together."""
OVERDUE_HEAT = 5.0
"""The least lag that counts, in K of adiabatic rise. A quick reaction holds about this much as it
starts."""
USUAL_ACCUMULATION = 0.25
"""Share of a dose's heat that comes after its end, where the file does not say. Judgement."""
MARGIN_TO_RESUME = 5.0
"""A stopped feed resumes only if the MTSR is this many K under the limit's margin. Judgement."""
COLD_DOSE = 15.0
"""K under its recipe at which a dose reacts about three times as slowly, and so builds up."""
PORTION = 0.25
"""Share of a dose that may go in at once, ahead of the recipe's rate, as a portion. Judgement."""
STARTED = 0.2
"""Share of the dosed heat that must have shown before a reaction is said to have started."""
BALANCE_ERROR = 0.15
"""The error of the balance over one reaction time, in K. It comes from a thermometer's noise and
lag."""
LEAST_SPREAD = 0.05
"""Share to which any heat, heat capacity or `ua` is known at best: a good calorimeter's error."""
UA_OVER_BATCH = 0.2
"""The share by which `ua` departs from its value in the heat-up, as level and viscosity change."""
COOLANT_OFFSET = 0.2
"""K by which the coolant's two thermometers differ: the tolerance of a class A Pt100."""
UA_UNSTIRRED = 0.25
"""Share of `ua` that free convection leaves. Judgement."""


# --- Guards and the latch ---

DEVIATION, DEVIATION_AHEAD = 8.0, 5.0
"""A plant's interlock is usually set this many K above the recipe. The rise is extrapolated by this
many reaction times to see whether it levels off. Judgement."""
AT_REST = 0.2
"""A batch that gains less than this many K in a reaction time neither rises nor makes heat. It is
0.1 K/min by default, which is more than a stirrer gives."""
HEAT_RELEASE_LASTS = 30.0
"""The present heat release is taken to last at least this many reaction times: an hour.
Judgement."""
HELD_BELOW, HOLD_GAIN = 15.0, 4.0
"""A batch that has overheated is held up to this many K under its recipe, which slows a reaction to
about a third. The gain is in K of jacket for each K that it is warmer than that."""
USUAL_COOLING_TIME = 15.0
"""Heat capacity over `ua` in reaction times, where the file gives no `ua`: half an hour, as for a
few cubic metres."""
CLEAR_DRIVING_FORCE = 10.0
"""K by which a jacket must be colder than the batch before its effect is judged."""
COOLING_TAKES_HOLD, COOLING_IS_BACK = 2.5, 0.5
"""The reaction times in which full cooling must have stopped a rise, and the share of the file's
`ua` that a falling batch must show before lost cooling counts as restored. Judgement."""
HEAT_TRANSFER_LOST = 0.6
"""Share of its value before the dose under which `ua` is lost, if the batch also runs warm. It is
two standard deviations of the usual change over a batch."""
DOSE_HEAT_AT_MOST = 1.3
"""A dose that keeps up gives at most this multiple of its filed heat: three standard deviations of
10 %."""
OVERDOSE = 0.1
"""Share by which a dose may exceed the file's: three standard deviations of a usual flow meter."""
LEAST_HEAT_TRANSFER, MOST_LOSSES = 0.4, 0.1
"""The least share of the file's `ua` that a vessel has, which is three standard deviations of 20 %.
And the share of the batch's excess over ambient that the jacket may need just to cover the
losses."""
IMPOSSIBLE_SHORTFALL, UNSEEN_ADDITION = 6.0, 12.0
"""A reading that lags the heat balance by this many K is false. The second value applies where no
level would show cold solvent: it is what a fifth of the charge does if it is 60 K colder.
Judgement."""
RESPONSE = 3.0
"""K by which a reading must rise to count as responding, or lag if it stands still. Judgement."""
LEVEL_STEP = 0.02
"""Share of the charge by which the level must move to count: four times a usual gauge's noise."""
LONG_STANDSTILL = 10.0
"""Reaction times for which a reacting batch without a controller may show one value without an
alarm. Judgement."""
LONG_BLINDNESS = 5.0
"""Reaction times of blindness after which a batch with heat left is cooled, whatever a model says.
Judgement."""
IN_ADVANCE, PREDICTED_WITHIN = 3.0, (2.0, 0.4)
"""A forecast has predicted a rise if it was made this many reaction times earlier, and its peak is
passed by no more than this many K or this share of its distance from the limit. Judgement."""

# --- Recognising a new batch ---

EMPTIED = 0.15
"""Share of the filed charge under which a vessel counts as empty."""
COOLED_DOWN = 15.0
"""K by which a batch must have cooled before a heat-up is another batch's. Judgement."""
TURN_ROUND, LONGEST_PAUSE = 10.0, 60.0
"""The least time without a dose or heat between two batches, and the longest pause in a dose. They
are in reaction times: 20 minutes and two hours. Judgement."""
MOSTLY, NEARLY_ALL = 0.5, 0.7
"""Shares of a dose, of its rate or of its heat. Judgement."""

# --- Recipes in steps ---

MISMATCH_LASTS = 2.0
"""Reaction times for which a batch must differ from its recipe before that is an alarm. A set point
and a phase tag do not change in the same scan. Judgement."""
WORK_UP_HEAT = 1.0
"""K by which unfiled heat may move a batch between two updates of the bank, in a work-up step.
It is 4 K/min, which is more than a jacket can do."""
INITIATED = 0.4
"""Share of a first portion's heat that must have shown before more is dosed. It is twice the error
of a small portion's heat balance. Judgement."""

# --- Normal ranges and fouling ---

DEPARTURE_LASTS = {"temperature": 1.0, "heat_release": 1.5, "dosing": 2.0, "jacket": 8.0}
"""Reaction times for which each quantity must be outside its normal range. A jacket swings for
about a quarter of an hour after cold solvent has been added. Judgement."""
COOLING_DOWN = 1.0
"""K in a reaction time. A batch that falls faster is being cooled down, and not held at its set
point. Judgement."""
SHOWS_UA = 10.0
"""K by which a jacket must have moved a batch to show `ua`. Lags then matter little."""
CLEANED = 1.2
"""A `ua` that rises by this factor from one batch to the next shows that the vessel was cleaned."""
FEW_BATCHES = 3
"""With no more than this many batches left before the vessel must be cleaned, fouling is an alarm.
Judgement."""

# --- Assumed kinetics ---

ASSUMED_ACTIVATION_ENERGY, ASSUMED_ENERGY_SPREAD = 80e3, 0.2
"""J/mol, and its standard deviation as a share. Most syntheses lie between 50 and 110 kJ/mol."""
ASSUMED_COOLING_LOAD, ASSUMED_RATE_SPREAD = 1 / 3, 0.8
"""Share of full cooling that a sound recipe needs, and the standard deviation of the rate that
follows from it, which is about a factor of two. Judgement."""


# --- Signals ---

OVERDUE_SCAN = 1.5
"""After this many of its own intervals, a sensor's value is too old to justify lowering an
action."""
MISSED_SCANS, SHORTEST_TIMEOUT = 4.5, 0.125
"""A silent sensor is lost after this many of its own intervals, and at least this many reaction
times. Judgement."""
FIRST_TIMEOUT, FIRST_ANALYSIS = 150.0, 15.0
"""The timeout until a sensor's interval is known. It is in seconds, to allow one scan a minute, and
for an analyser in reaction times."""
SPIKE_GATE = 4.5
"""A sample that is this many standard deviations from its trend is held back. That happens to one
clean sample in 150,000."""
GUESSED_NOISE = 0.02
"""The noise that `auto` starts from, as a share of the sensor's scale: 0.2 K, twice that of a usual
thermometer."""
COARSEST_STEP = 0.105
"""The largest display step, as a share of the sensor's scale: a whole degree. A larger change is a
jump, unless the file declares it."""
REPEAT_INTERVAL = 0.25
"""Reaction times after which a steady value is passed to the filters again. Judgement."""
FALSE_FREEZE = 1e-9
"""Chance that noise makes a run long enough to count as frozen: once in years of samples."""
FREEZE_REPEATS, FREEZE_RUN_FACTOR = 12, 5
"""Such a run has at least this many repeats, and is this many times as long as any recent run.
Judgement."""
EXPECTED_MOVE, EXPECTED_STEPS = 1.5, 4.0
"""A thermometer is frozen if the batch should have moved by this many K and this many display
steps. The top of a rise can stay within four steps."""
RATE_LASTS = 6.0
"""Reaction times over which an unseen batch is expected to keep its rate: about a vessel's cooling
time."""
FREEZE_SUSPECTED = 1 / 3
"""From this share of the evidence for a freeze on, repeated values are withheld from the
filters."""
DISAGREEMENT = 2.0
"""K by which redundant thermometers may differ: two class B Pt100s at 140 °C (IEC 60751)."""
APART, TOGETHER = 2.5, 0.5
"""Two thermometers are no longer used together when they differ by the first number of standard
deviations, and are again within the second."""
ROUGHNESS_RATIO = 4.0
"""One of a pair is at fault if its record is this many times as rough as the other's plus the
noise. Noise alone gives about 0.5."""


# --- The vessel ---
# Each is one standard deviation around zero, so steel and losses count only once they show.
# Without these states, ordinary drifts pass for faults, and an overcharge is seen too late.

SURFACE = 5.5
"""The batch's surface over its volume to the power 2/3, as for a cylinder that is as high as it is
wide."""
STEEL = 80e3
"""J/K for each m² of the batch's surface: 20 mm of steel, which allows for stirrer and baffles."""
MOST_STEEL = 0.25
"""The most steel, as a share of the charge's heat capacity, since small vessels have thinner
walls."""
HEAT_LOSS = 5.0
"""W/m²/K: between a lagged wall (1) and a bare one (10)."""
STRAY_HEAT = 0.01 / 60
"""K/s: a stirrer of 0.5 kW/m³ in a liquid of 3 MJ/m³/K."""
UNUSUAL_HEAT = 3 * STRAY_HEAT
"""K/s beyond which stray heat is no stirrer's."""
STRAY_HEAT_LASTS = 60.0
"""Reaction times for which stray heat lasts. It changes with the steps of a recipe. Judgement."""
LATENT_HEAT_LASTS = 8.0
"""The same for stray heat that is far larger, such as that of crystallising. Judgement."""
THERMOWELL = 1 / 6
"""Reaction times of lag that a file may leave unstated: 20 s, as for a probe in a pocket."""
IF_UA_IS_EXACT = 0.1
"""Share of the unstated lags and of the moves of `ua` that is left if `ua` has no +-."""
UA_BY_TEMPERATURE = 0.005
"""1/K. Viscosity falls by about 1.5 % a kelvin, and the film goes as its cube root."""
UA_BY_CONVERSION, UA_TREND = 0.08, 0.15
"""Shares by which `ua` moves over the whole reaction, at random and one way. The second is what a
viscosity that changes by half does to the film."""
K_BY_CONVERSION = 0.3
"""Share of its `+-` by which a rate constant moves over the whole reaction. Judgement."""
ORDER_ERROR = 0.15
"""The standard deviation of the main reaction's orders, if its `k` has a `+-`. Fitted orders tend
to be rounded to a half."""

# --- Pressure and boiling ---

PRESSURE_SCALE = 33.0
"""K that count as a factor of e in pressure, as for a solvent near its boiling point. The default
margin is then 9 %, about the usual gap under a relief's setting. Where the limit is under e times
the start, these kelvins span the two."""
PRESSURE_STRETCH = 0.08
"""The rise over which a pressure's rate is timed, as a share of the way from the start to the
limit."""
PRESSURE_GROWTH = (1.05, 4.0)
"""Factors by which that rate grows from stretch to stretch in a runaway. Less is a steady supply,
and more is a valve that opens. Judgement."""
WARMING_PER_STRETCH = 0.3
"""K by which the batch must warm in each stretch: three times a usual thermometer's noise."""
PRESSURE_NOTICE = 3.0
"""Such a rise trips this many reaction times before the limit. That allows for a jacket's lag and
for the rise's own growth."""
AIR_PRESSURE_RANGE = 6e3
"""Pa by which the air's pressure may differ from one atmosphere, up to 500 m above the sea."""
ADDED_GAS_STAYS = 5.0
"""Reaction times after the last move of a valve, from which gas that was let in counts as there to
stay. Judgement: an inerting cycle holds its pressure for a few minutes."""
BOILING_POINT_SD, BOILING_POINT_RANGE = 2.0, 12.0
"""K by which a batch's boiling point is off the pure solvent's, and at most. By Raoult's law, 7 mol
% of solutes raise it by 2 K, and a third by 12 K."""
BOILING_POINT_WANDER = 0.02
"""K in one reaction time: half a millibar, as the weather and the plant's vent header change.
Judgement."""
EXPANSION = 7e-4
"""1/K, standard deviation of a liquid's unstated expansion: water has 0.0005 at 60 °C, methanol
0.0012."""
GAS_YIELD = 0.1
"""Standard deviation of the gas that reaches the head space, as a share; some dissolves.
Judgement."""
HEAD_SPACE_ERROR = 0.05
"""Share of the pressure's change in one reaction time that is noise: the lid is colder than the
liquid."""
UNKNOWN_GAS = 0.003
"""A new source of gas, as a share of the limit in one reaction time. It would fill the vessel
within a shift. Judgement."""
CATALYSED = 2.0
"""Mean and standard deviation by which a contaminant raises a decomposition's ln k: what 15 K would
do."""
CONDENSER_ERROR = 0.1
"""Share to which a measured duty is known: 0.2 K on each end of a coolant's rise of some 3 K."""
OVERLOADED = 2.0
"""An open vessel that is this many K above its boiling point has overloaded its condenser: 70
mbar."""

# --- Fault modes ---
# Nobody knows a plant's failure rates, so all faults are equally likely, and the readings choose.

FAULT_CHANCE = 1e-3
"""The chance of each fault within one reaction time: about once in a day and a half."""
OPERATION_CHANCE = 1e-2
"""The same for what operators and batches do in the ordinary way, such as pausing a dose."""
REPAIR_CHANCE = 0.05
"""The chance that a fault or a pause ends within one reaction time."""
ON_TIME = 3.0
"""Odds that a dose without a meter begins when the recipe says. Judgement."""
MISCHARGE_CHANCE = 0.05
"""The chance of each mistake in charging a batch. It is about the error rate of an unchecked manual
step."""
RATE_CHANGE = 0.7
"""Standard deviation of a changed ln k: a factor of two, which is what 10 K would do."""
STALL = 4.0
"""The fall in ln k when a reaction stalls. It leaves a fiftieth of the rate, which looks like none
at all."""
AMOUNT_CHANGE = 0.25
"""Standard deviation of the volume of a part batch, as a share: one drum in four."""
TRANSFER, TRANSFER_LASTS = 0.05, 3.0
"""Share of the charge that is poured in by hand in one reaction time, and reaction times for which
it goes on: a drum into 4 m³ in two minutes, and a few drums. A pump that empties the vessel is
twice as fast."""
EMPTY = 0.1
"""Share of the charge under which a vessel is empty: its stirrer and thermowell are dry."""
CHARGE_ERROR = 0.5
"""Standard deviation of a wrong charge, as a share, so that a double charge is within two."""
TEMPERATURE_CHANGE = 10.0
"""K, standard deviation of a set point that is moved, or of a step in the reading."""
HEAT_CHANGE = 0.2 / 60
"""K/s, standard deviation of a new source of heat: 200 kJ/L over a few hours."""
UNKNOWN_ACTIVATION_ENERGY = 100e3
"""J/mol, of a reaction that no mechanism lists: usual for a decomposition."""
UNSTIRRED, UNSTIRRED_SD = 0.4, 0.2
"""Share of `ua` that the filters expect once the stirrer's tag is off. Judgement."""
SUDDEN_LOSS = 0.7
"""Share of `ua` under which a sudden loss is `cooling_lost`. Above it, `ua` moves in any batch."""
COLLAPSED = 0.35
"""The same, however slowly it was lost."""
FOULING = 0.025
"""Share of `ua` that fouling takes in one reaction time: half within 40 minutes. Slower is ordinary
drift."""
FOULING_LASTS, TREND_LASTS = 30.0, 15.0
"""Reaction times for which fouling, and an unexplained reaction or drift, are expected to go on.
Judgement."""
ANALYSER_DRIFT = 0.005
"""Share of the concentration's scale in one reaction time. Slower drift does not matter within a
batch."""

# --- Recipe and jacket ---

READ_BACK_DELAY = 0.25
"""Reaction times for a write to show in its read-back. Judgement."""
FOLLOWED_WITHIN = 1.0
"""K by which the read-back may be over the command: a set point in whole degrees."""
IDLE_FLOW = 0.05
"""A flow under this share of the recipe's rate counts as none. It is a meter's usual low-flow cut-
off."""
ON_RECIPE = 5.0
"""K by which a set point may differ from the recipe's, or a jacket from its set point."""
COOLANT_WARMS = 0.1, 0.07
"""Mean and standard deviation of the share of the driving force that is lost as the coolant warms.
A jacket is sized for a rise of about 10 K under 50 K of it, and is on average half that above its
inlet."""
JACKET_LOAD = 0.2
"""Share of the batch's excess that a sound jacket may take on. Judgement."""
JACKET_STILL = 1.5
"""K within which a jacket counts as standing still: well above its thermometer's noise."""
STUCK_DEMAND = 8.0
"""K that a controller must have asked of a still jacket before it counts as stuck."""

# --- Estimation ---

MODEL_ERROR = 0.003
"""Share of each term of a balance that the filters take as noise in one reaction time.
Judgement."""
ESTIMATE_PERIOD = 0.125
"""Reaction times between two updates of the bank."""
SUDDEN = 0.05
"""Share of a sensor's scale by which a reading must move to bring an update forward: 0.5 K."""
FAULT_MEMORY = 10.0
"""A fault hypothesis accumulates at most this many reaction times' worth of its prior chance.
Otherwise a fault that leaves no trace would become likely just by waiting."""
PRUNED_BELOW = 3e-4
"""A hypothesis with less than this share of the leader's weight is dropped. It is no more likely
than a fresh fault."""
CUSUM_ALLOWANCE, CUSUM_THRESHOLD = 0.6, 11.0
"""In standard deviations. By Siegmund's approximation they give one false alarm in about a million
readings."""
EVIDENCE_FLOOR = -12.0
"""No mechanism's ln Bayes factor falls under this, so that it can still win later. Judgement."""

# --- Diagnosis ---

MAJORITY, UNANIMITY, RIVAL = 0.6, 0.97, 0.1
"""The shares of the hypotheses that are needed to name a fault, to blame an analyser, and to
mention another explanation. Judgement."""
NOTABLE_LOSS = 0.9
"""A rate, a flow or `ua` is reported when it is under this share of its highest value in this
batch. Judgement."""
SETTLING = 4.0
"""For this many reaction times after a fault, an estimate is too unsteady to count as that highest
value. Judgement."""
FAULTS_OF_A_MISFIT, MISFIT_WITHIN = 4, 10.0
"""This many faults within this many reaction times show a wrong model, and not bad luck.
Judgement."""
IMPLAUSIBLE, HEAT_NEVER_EXACT = 3.5, 0.1
"""Standard deviations by which a heat of reaction contradicts the file's, and the least such
standard deviation."""

# --- Clocks, switches and blindness ---

CLOCK_JITTER = 0.05
"""The caller's time may go back by this many reaction times without that being a jump.
Judgement."""
GAP = 10.0
"""A gap of this many times the usual interval, and of at least five reaction times, may be a jump
of the clock. Judgement."""
BATCH_TAG_DELAY = 0.5
"""Reaction times for which the batch tag must be off, and at least two and a half scans.
Judgement."""
SHORT_BLINDNESS = 1.5
"""For this many reaction times, blindness only stops the feed. That is long enough to restart a
gateway. Judgement."""
COOLING_LEFT_ANALYSED = 0.5
"""Share of its heat transfer that an unseen batch is assumed to have kept, if an analyser would
soon show a larger loss. Without one it is what a stopped stirrer leaves."""

# --- Forecast and recovery ---

CYCLE_URGENT, CYCLE_UNSETTLED, CYCLE_THREATENED, CYCLE_ROUTINE = 0.125, 0.25, 0.5, 2.0
"""Reaction times between forecast cycles. Even the longest is short compared with `NOTICE`.
Judgement."""
STALE_AFTER, UNSETTLED = 1.5, 2.0
"""A change of this many K in the batch brings a cycle forward. A new hypothesis or set point
shortens the cycle for this many reaction times."""
LEARNING = 2.5
"""For this many reaction times after the start or a fault, an estimate is uncertain only for lack
of readings."""
PATIENCE_TO_WARN, SAME_UPSET = 0.6, 3.0
"""One mechanism alone may warn once less than this share of that time remains. Faults within this
many reaction times of each other are one upset."""
NO_RETURN_NEAR = 5.0
"""Reaction times before the point of no return at which it is an alarm: time for an operator to
act."""
QUENCH_AHEAD = 2.0
"""Reaction times before a limit that cooling cannot avoid, at which a quench is requested.
Judgement."""
LARGEST_LEAD = 20.0
"""No sound estimate is this many K above a working thermometer: a minute's lag at 20 K/min."""
SLOW_VESSEL = 0.02
"""A recovery must afford this share of a slow vessel's cooling time, if that is more than a
reaction time."""
TOLERATED_RISK = 0.01
"""The tail that a worst case leaves out, and the chance under which a threat counts as none."""
LIKELY, CONSENSUS, BEYOND_RECOVERY = 0.8, 0.9, 0.97
"""Three chances. At the first, one mechanism alone gives a warning. At the second, a limit gives a
warning however far off it is. At the third, a limit that is passed despite full cooling gives
`unrecoverable`. Judgement."""
PLAUSIBLE, IGNORED = 0.05, 0.004
"""The weights from which a hypothesis counts in the reported figures, and is forecast at all.
Judgement."""
LEAST_SHARE = 0.035
"""A hypothesis with less than this share of its mechanism is not forecast. Some faults have nearly
as much from their priors alone."""
COOLING_RESERVE = 0.1
"""Share of the estimated cooling that a recovery must not need."""
TREND_MAY_CHANGE = 0.5
"""The standard deviation of the future rate of fouling or of unexplained heat, as a share.
Judgement."""
HELD_WITHIN = 3.0
"""K above the recipe's own peak at which a recovery holds the batch. Judgement."""
SPENT = 10.0
"""With less than this many K of adiabatic rise left, a batch has no exotherm to hold. Stoessel's
"low" severity ends at 50 K."""
