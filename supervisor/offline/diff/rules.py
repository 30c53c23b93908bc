"""The rule for every key of a reactor file.

Only a setting can strengthen protection. A figure that describes the plant weakens it if it
becomes more optimistic, and otherwise needs review, since it protects only if it is true.
A key that holds entries by name has one rule for each entry.
"""

from supervisor.config import Reactor
from supervisor.config.analyser import Electrode
from supervisor.config.chemistry import Mechanism, RateLaw, Reaction
from supervisor.config.control import Control
from supervisor.config.decomposition import Decomposition
from supervisor.config.equipment import (
    Controller,
    Coolant,
    Exchanger,
    Feed,
    Jacket,
    Reference,
    Tube,
    Vessel,
)
from supervisor.config.fields import Section
from supervisor.config.gateway import Gateway, JsonMapping, Write
from supervisor.config.gateway_plc import Constant
from supervisor.config.normal import Normal, NormalRow
from supervisor.config.sensors import Sensor
from supervisor.config.solvent import Antoine, Condenser, Solvent
from supervisor.config.steps import Repeat, Step
from supervisor.config.tube import Catalyst, Wall
from supervisor.offline.diff.effects import UNCLASSIFIED, Move, Rule
from supervisor.offline.diff.values import DIFFERENCE, DURATION, PRESSURE, TEMPERATURE

HIGHER, LOWER, ADDED, REMOVED = Move.HIGHER, Move.LOWER, Move.ADDED, Move.REMOVED

RESTATED = Rule(review="It is compared as part of another key.")
"""For a key that `meaning.py` turns into others, such as a mass into a volume."""

_HARMLESS, _PLAIN = Rule(harmless=True), Rule()
_MORE_COOLING = "The forecast counts on more cooling, so it acts later."
_ABSORBS_MORE = "The same heat is taken to warm the batch less."
_LESS_HEAT = "Less heat is expected, so a dangerous batch is taken for a safer one."
_HOTTER = "The batch may become hotter before it counts as deviating from its recipe."
_LINK = Rule(review="It changes what is read or written; run 'exoguard loopcheck'.")
_FOR_CHECK = "It changes the criticality that 'exoguard check' gives, and no live decision."
_LIMIT = Rule(TEMPERATURE, HIGHER, "The trips and the forecast allow a hotter batch.", LOWER)
_SETPOINT = Rule(TEMPERATURE, HIGHER | REMOVED, _HOTTER)
_HEAT = Rule("kJ/L", LOWER | REMOVED, _LESS_HEAT)
_COOLANT = Rule("", REMOVED, "The coolant's tags no longer measure the heat that is removed.")
_DECOMPOSITION = Rule(review=_FOR_CHECK)


def _output(lost: str) -> Rule:
    return _LINK._replace(weaker=REMOVED, because=lost)


def _trip(unit: str, stronger: Move = LOWER | ADDED) -> Rule:
    return Rule(unit, HIGHER | REMOVED, "The trip comes later, or not at all.", stronger)


def _range(unit: str) -> Rule:
    return Rule(unit, Move.WIDER, "An unusual batch is noticed later.", Move.LOWER)


RULES: dict[type[Section], dict[str, Rule]] = {
    Reactor: {
        "format": _HARMLESS,
        "name": Rule(review="Its topics change, and it loses its journal and any held action."),
        "revision": _HARMLESS,
        "approved_by": _HARMLESS,
        "vessel": _PLAIN,
        "jacket": Rule("", REMOVED, "exoguard can no longer cool the batch."),
        "exchanger": Rule("", ADDED, _MORE_COOLING),
        "controller": _PLAIN,
        "molar_masses": Rule("g/mol"),
        "charge": Rule("mol/L"),
        "heat_capacities": Rule("J/mol/K", HIGHER | ADDED, _ABSORBS_MORE),
        "feeds": Rule("", REMOVED, "The heat of this feed is no longer expected or balanced."),
        "models": Rule("", REMOVED, "The forecast no longer considers this mechanism."),
        "steps": Rule(
            "",
            REMOVED,
            "The limit and the checks of this step no longer apply.",
            review="Review it with 'exoguard check'.",
        ),
        "recipes": Rule(
            "",
            REMOVED,
            "A batch of it has only the trips and the layers that need no recipe.",
            review="Review all of it with 'exoguard check'.",
        ),
        "normal": Rule("", REMOVED, "Batches are no longer compared with good ones.", ADDED),
        "decomposition": _DECOMPOSITION,
        "solvent": Rule("", REMOVED, "Boiling and vapour pressure are no longer forecast."),
        "gases": Rule("", REMOVED, "This gas no longer counts towards the pressure."),
        "condenser": Rule("", ADDED, _MORE_COOLING),
        "sensors": Rule(
            "",
            REMOVED,
            "Whatever only this sensor shows goes unnoticed.",
            review="Check that the gateway sends it, since no action is released without it.",
        ),
        "control": _PLAIN,
        "gateway": _LINK,
    },
    Vessel: {
        "kind": _PLAIN,
        "volume": Rule("L"),
        "mass": RESTATED,
        "density": Rule("kg/m³"),
        "heat": _HEAT,
        "heat_capacity": Rule("kJ/m³/K", HIGHER, _ABSORBS_MORE),
        "ua": Rule("kW/K", HIGHER, _MORE_COOLING),
        "area_growth": Rule("", HIGHER, _MORE_COOLING),
        "wall_capacity": Rule("kJ/K", HIGHER, _ABSORBS_MORE),
        "heat_loss": Rule("W/K", HIGHER, _MORE_COOLING),
        "ambient": Rule(TEMPERATURE),
        "stirrer_power": Rule("kW"),
        "overflow": _PLAIN,
        "temperature": Rule(TEMPERATURE),
        "max_temperature": _LIMIT,
        "boiling_point": Rule(TEMPERATURE),
        "capacity": Rule("L", HIGHER, "The pressure is forecast to rise more slowly."),
        "vent": Rule("", LOWER, "No rise in pressure is forecast.", order=("open", "closed")),
        "pressure": Rule(PRESSURE),
        "max_pressure": Rule(
            PRESSURE, HIGHER | REMOVED, "A higher pressure is allowed.", LOWER | ADDED
        ),
    },
    Tube: {
        "length": Rule("mm"),
        "diameter": Rule("mm"),
        "conductivity": Rule("W/m/K", HIGHER, _MORE_COOLING),
        "wall": _PLAIN,
        "catalyst": _PLAIN,
        "points": Rule("", LOWER, "A hot spot is resolved less well."),
    },
    Wall: {
        "thickness": Rule("mm"),
        "conductivity": Rule("W/m/K", HIGHER, _MORE_COOLING),
        "heat_capacity": Rule("kJ/m³/K", HIGHER, _ABSORBS_MORE),
    },
    Catalyst: {
        "thickness": Rule("mm", LOWER, _LESS_HEAT),
        "diffusivity": Rule("m²/s"),
        "contact": Rule("W/m²/K", HIGHER, _MORE_COOLING),
    },
    Jacket: {
        "setpoint": _SETPOINT,
        "min": Rule(
            TEMPERATURE,
            HIGHER,
            "Full cooling is less cold.",
            review="The forecast counts on it; check that the coolant is that cold.",
        ),
        "max": Rule(TEMPERATURE),
        "time_constant": Rule(DURATION, LOWER, "The jacket is taken to cool sooner."),
        "heat_capacity": Rule("kJ/K"),
        "temperature": Rule(TEMPERATURE),
        "coolant": _COOLANT,
    },
    Coolant: {"heat_capacity": Rule("kJ/kg/K"), "density": Rule("kg/m³")},
    Exchanger: {
        "ua": Rule("kW/K", HIGHER, _MORE_COOLING),
        "flow": Rule("L/min", HIGHER, _MORE_COOLING),
    },
    Controller: {"setpoint": _SETPOINT, "gain": _PLAIN, "integral_time": Rule(DURATION)},
    Feed: {
        "rate": Rule("L/min", HIGHER, "A faster dose counts as normal, and accumulates more."),
        "concentrations": Rule("mol/L"),
        "temperature": Rule(TEMPERATURE),
        "start": Rule(DURATION),
        "volume": Rule("L", HIGHER | REMOVED, "More may be dosed before the feed is stopped."),
        "mass": RESTATED,
        "density": Rule("kg/m³"),
        "heat_capacity": Rule("kJ/m³/K"),
        "heat": _HEAT,
        "accumulation": Rule(
            "%",
            HIGHER,
            "More unreacted feed counts as normal, so a stall is noticed later.",
            review="The MTSR follows from it; check it against the calorimeter's report.",
        ),
        "reference": _PLAIN,
    },
    Reference: {"temperature": Rule(TEMPERATURE), "pressure": Rule(PRESSURE)},
    Mechanism: {
        "reactions": Rule("", REMOVED, "The forecast no longer considers this reaction."),
        "prior": Rule("%"),
        "filter": _PLAIN,
        "members": Rule("", LOWER, "The filter is coarser."),
    },
    RateLaw: {
        "k": _PLAIN,
        "at": Rule(TEMPERATURE),
        "pre_exponential": _PLAIN,
        "activation_energy": Rule("kJ/mol"),
        "orders": _PLAIN,
    },
    Reaction: {
        "equation": _PLAIN,
        "enthalpy": Rule("kJ/mol", HIGHER, _LESS_HEAT),
        "reverse": _PLAIN,
    },
    Step: {
        "phase": Rule(review="Check that the DCS uses this name."),
        "setpoint": Rule(TEMPERATURE, HIGHER, _HOTTER),
        "ramp_to": Rule(TEMPERATURE, HIGHER, _HOTTER),
        "over": Rule(DURATION),
        "feed": _PLAIN,
        "portion": Rule("%", HIGHER, "More is dosed in this step."),
        "initiation": Rule(
            "", LOWER, "The dose no longer waits for the reaction to start.", HIGHER
        ),
        "hold": Rule(DURATION),
        "max_temperature": _LIMIT,
        "decomposition": _DECOMPOSITION,
        "boiling_point": Rule(TEMPERATURE, review=_FOR_CHECK),
        "work_up": Rule(
            "", ADDED, "The heat balance and the thermometer check pause in it.", REMOVED
        ),
        "optional": Rule("", HIGHER, "A batch may skip this step without delay."),
        "repeat": RESTATED,
    },
    Repeat: {"repeat": RESTATED, "steps": RESTATED},
    Normal: {
        "batches": _HARMLESS,
        "recipe_digest": _HARMLESS,
        "cooling_load": Rule("%", LOWER | REMOVED, "Fouling is warned of later.", HIGHER | ADDED),
        "ranges": RESTATED,
    },
    NormalRow: {
        "at": RESTATED,
        "temperature": _range(TEMPERATURE),
        "jacket": _range(TEMPERATURE),
        "dosing": _range("%"),
        "heat_release": _range("kW"),
    },
    Decomposition: {
        "heat": Rule("kJ/L", review=_FOR_CHECK),
        "td24": Rule(TEMPERATURE, review=_FOR_CHECK),
        "onset": Rule(TEMPERATURE, review=_FOR_CHECK),
        "sensitivity": Rule("W/kg", review=_FOR_CHECK),
        "activation_energy": Rule("kJ/mol", review=_FOR_CHECK),
    },
    Solvent: {
        "boiling_point": Rule(TEMPERATURE),
        "heat_of_vaporisation": Rule("kJ/mol"),
        "antoine": _PLAIN,
        "expansion": Rule("1/K", LOWER | REMOVED, "A lower pressure is forecast."),
    },
    Antoine: dict.fromkeys(("a", "b", "c", "pressure_unit", "temperature_unit"), _PLAIN),
    Condenser: {"duty": Rule("kW", HIGHER, _MORE_COOLING), "coolant": _COOLANT},
    Sensor: {
        "measures": _PLAIN,
        "unit": Rule(review="Every reading now means another value; check it against the DCS."),
        "noise": Rule("", HIGHER, "A real change is taken for noise for longer."),
        "resolution": Rule("", HIGHER, "A frozen reading is noticed later."),
        "range": Rule("", REMOVED, "A failed or saturated transmitter is believed."),
        "error_codes": Rule("", ADDED, "A true reading of this value is ignored, even by trips."),
        "tolerance": Rule("", HIGHER, "Thermometers may differ by more before that is noticed."),
        "lag": Rule(DURATION, LOWER, "The batch may be further ahead of its reading than assumed."),
        "timeout": Rule(DURATION, HIGHER, "A silent sensor is noticed later.", LOWER),
        "frozen_after": Rule(
            DURATION, HIGHER | REMOVED, "A frozen thermometer is noticed later, or not at all."
        ),
        "feed": _PLAIN,
        "position": Rule("mm"),
        "laboratory": Rule("", HIGHER, "Its silence is no longer a fault."),
        "electrode": _PLAIN,
        "standards": Rule("mol/L"),
        "sample_age": Rule(DURATION),
    },
    Electrode: {
        "stream": _PLAIN,
        "offset": Rule("mV"),
        "slope": Rule("mV"),
        "rise": Rule(DURATION),
        "fall": Rule(DURATION),
        "selectivity": _PLAIN,
        "background": Rule("mol/L"),
        "drift": Rule("mV/h"),
        "max_drift": Rule("mV", HIGHER, "A drifting electrode is noticed later.", LOWER),
    },
    Control: {
        "mode": Rule(
            "",
            LOWER,
            "No command reaches the plant any more.",
            review="Commands now reach the plant; test the logic in the DCS first.",
            order=("advisory", "closed_loop"),
        ),
        "policy": Rule(review="It changes how a batch is recovered; run your drills again."),
        "margin": Rule(DIFFERENCE, LOWER, "The batch may come closer to its limit.", HIGHER),
        "reaction_time": Rule(
            DURATION,
            LOWER,
            "A recovery allows for less delay, so it begins later.",
            review="A recovery begins earlier, but the guards wait longer.",
        ),
        "horizon": Rule(DURATION, LOWER, "The forecast looks less far ahead.", HIGHER),
        "step": Rule(DIFFERENCE, LOWER, "The policy 'step' lowers the jacket by less."),
        "trip_temperature": _trip(TEMPERATURE),
        "trip_rate": _trip("K/min", LOWER)._replace(
            review="It replaces the default trip on the rate near the limit."
        ),
        "trip_pressure": _trip(PRESSURE),
        "trip_pressure_rate": _trip("bar/min"),
        "valid_for": Rule(
            DURATION,
            HIGHER,
            "An old command counts for longer, and a lost one is noticed later.",
            review="Check it against the watchdog in the DCS and the delay of the link.",
        ),
        "history": Rule(DURATION, LOWER, "A late result is discarded sooner."),
    },
    Gateway: {
        **dict.fromkeys(("profile", "topic", "tags", "source", "sources", "mapping"), _LINK),
        "unit": Rule(review="The set point is written in another unit; check it against the DCS."),
        "report_by_exception": _LINK._replace(
            weaker=HIGHER, because="A tag that falls silent is taken to be unchanged."
        ),
        "heartbeat": _output("It no longer shows that the source is alive."),
        "write": _output("Commands no longer reach the DCS through the gateway."),
        "read_back": _output("It is no longer checked that the DCS has received this."),
        **dict.fromkeys(("url", "username", "password_file", "device", "byte_order"), _LINK),
        "security": Rule(
            "",
            LOWER,
            "The connection is less well protected.",
            order=("none", "sign", "sign_and_encrypt"),
        ),
        "poll": Rule(DURATION, HIGHER, "A reading is older when it is used."),
        "constant": _output("A wrong byte order is no longer noticed."),
        "quality": _output("A reading of bad quality is believed."),
        "clock": _LINK,
        "simulated": _output("Simulated readings are taken for the plant's."),
    },
    Constant: {"tag": _LINK, "value": _LINK},
    JsonMapping: {
        **dict.fromkeys(("records", "tag", "value", "time_unit"), _LINK),
        "time": _output("An old reading counts as new."),
        "quality": _output("A reading of bad quality is believed."),
        "good": _LINK._replace(weaker=ADDED, because="Readings of another quality are believed."),
    },
    Write: {
        "jacket_setpoint": _output("exoguard can no longer cool the batch."),
        "active": _output("exoguard can no longer cool the batch."),
        "stop_feed": _output("exoguard can no longer stop the feed."),
        "quench": _output("exoguard can no longer request a quench."),
        "heartbeat": _output("The DCS can no longer tell that exoguard has stopped."),
        "echo": _output("The PLC can no longer tell how old a command's readings are."),
        **dict.fromkeys(("topic", "template", "node", "group", "step"), _LINK),
    },
}


def rule_for(section: type, key: str) -> Rule:
    return next((RULES[s][key] for s in section.__mro__ if key in RULES.get(s, ())), UNCLASSIFIED)
