"""The arbiter's tables: each event's words, alarm, level and action, and the few exceptions."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Literal, NamedTuple

from supervisor.core.status import Level


class Action(IntEnum):
    """What an event demands, whatever the policy says. Each includes those before it."""

    NONE = 0
    STOP_FEED = 1
    STOP_HEATING = 2
    FULL_COOLING = 3
    QUENCH = 4


@dataclass(frozen=True)
class Rule:
    words: str
    priority: Literal["low", "high", "critical"]
    level: Level = Level.NORMAL
    """The least level while its alarm is active."""
    action: Action = Action.NONE
    latches: bool = False
    on_delay: float = 0.0
    off_delay: float = 0.25
    """Both in reaction times, so that they suit a quick reactor as well as a slow one."""


_WARNING, _EMERGENCY = Level.WARNING, Level.EMERGENCY
_STOP, _COOL, _QUENCH = Action.STOP_FEED, Action.FULL_COOLING, Action.QUENCH

EVENTS = {
    # The trips
    "quench_requested": Rule(
        "A quench is requested", "critical", _EMERGENCY, _QUENCH, latches=True
    ),
    "limit_passed": Rule("The temperature limit is passed", "critical", _EMERGENCY, _COOL),
    "pressure_limit_passed": Rule("The pressure limit is passed", "critical", _EMERGENCY, _COOL),
    "temperature_trip": Rule("High temperature trip", "critical", action=_COOL, off_delay=1),
    "rate_trip": Rule("Rate of rise trip", "critical", action=_COOL, off_delay=1),
    "pressure_trip": Rule("High pressure trip", "critical", action=_COOL, off_delay=1),
    "pressure_rate_trip": Rule("Rate of pressure rise trip", "critical", action=_COOL, off_delay=1),
    # The heat balance
    "feed_accumulates": Rule("Unreacted feed builds up", "critical", _WARNING, _STOP),
    "not_initiated": Rule("The reaction has not been seen to start", "critical", _WARNING, _STOP),
    "heat_up_unsafe": Rule(
        "Too much has not reacted for the heat-up", "critical", _WARNING, Action.STOP_HEATING
    ),
    # The recipe
    "recipe_unknown": Rule("The recipe or its phase is unknown", "high", _WARNING),
    "recipe_mismatch": Rule("The batch does not match its recipe", "high", _WARNING),
    # The guards
    "temperature_deviation": Rule(
        "The batch is far above its recipe", "critical", _WARNING, _COOL, off_delay=1
    ),
    "above_normal": Rule(
        "The batch is above its normal range", "critical", _WARNING, Action.STOP_HEATING
    ),
    "dose_above_normal": Rule("The feed is faster than normal", "critical", _WARNING, _STOP),
    "outside_normal": Rule("The batch is outside its normal range", "low"),
    "dose_exceeded": Rule("More has been dosed than the file states", "critical", _WARNING, _STOP),
    "dose_unguarded": Rule("A signal that guards the dose is lost", "critical", _WARNING, _STOP),
    # The temperature record
    "self_heating": Rule("The temperature record shows self-heating", "high", _WARNING),
    "model_free_runaway": Rule(
        "The temperature record shows a runaway", "critical", action=_COOL, off_delay=1
    ),
    # The forecast
    "unrecoverable": Rule("Cooling cannot hold the batch", "critical", _EMERGENCY, _COOL),
    "no_return_near": Rule("The point of no return is near", "critical", _WARNING, off_delay=1),
    "runaway_forecast": Rule(
        "The batch may reach its limit if left alone", "high", _WARNING, off_delay=1
    ),
    "divergence_positive": Rule("The divergence is positive", "high", _WARNING),
    "recovery_active": Rule("A recovery is under way", "high", off_delay=0),
    "recovery_held": Rule("The action is held", "high", on_delay=1, off_delay=0),
    # The equipment
    "stirring_lost": Rule("Stirring is lost", "critical", _WARNING, _STOP),
    "cooling_lost": Rule("Cooling is lost", "critical", _WARNING, _STOP, off_delay=2),
    "heating_without_cooling": Rule(
        "The batch is heated although its cooling is lost",
        "critical",
        _WARNING,
        Action.STOP_HEATING,
    ),
    "condenser_overloaded": Rule(
        "The condenser does not take all of the vapour", "critical", _WARNING, _COOL, off_delay=2
    ),
    "off_recipe": Rule(
        "The jacket or its set point is warmer than the recipe", "high", _WARNING, off_delay=2
    ),
    "heat_transfer_fouled": Rule("Heat transfer is fouled", "low", on_delay=1, off_delay=2),
    "vessel_fouling": Rule("The vessel is fouling from batch to batch", "low", off_delay=10),
    "cooling_insufficient": Rule(
        "The fouled vessel cannot cool this recipe", "high", _WARNING, off_delay=10
    ),
    "catalyst_activity_lost": Rule("Catalyst activity is lost", "low", on_delay=1, off_delay=2),
    "flow_blocked": Rule("The flow is blocked", "high", on_delay=1, off_delay=2),
    "command_not_followed": Rule(
        "The plant does not follow the command", "critical", _WARNING, _COOL
    ),
    "permit_missing": Rule("Action is needed, but the DCS gives no permit", "critical", _WARNING),
    # The instruments
    "blind_at_risk": Rule(
        "The batch could be running away unseen", "critical", _WARNING, _COOL, off_delay=0
    ),
    "blind_heating": Rule(
        "The jacket could overheat the batch unseen", "critical", _WARNING, Action.STOP_HEATING
    ),
    "sensor_unresponsive": Rule(
        "The thermometer does not respond to the jacket", "critical", _WARNING, off_delay=0
    ),
    "sensor_unconfirmed": Rule("The thermometer may be frozen", "high", _WARNING),
    "blind": Rule("The supervisor is blind", "critical", _WARNING, _STOP, off_delay=0),
    "sensor_lost": Rule("A sensor gives no usable reading", "high", off_delay=0),
    "sensor_frozen": Rule("A sensor is frozen", "high"),
    "sensor_disagrees": Rule("Redundant sensors disagree", "high"),
    "sensor_drifts": Rule("A sensor disagrees with the balances", "high", on_delay=1, off_delay=2),
    "sensor_saturated": Rule("A sensor is pinned at the top of its range", "high", _WARNING),
    "unknown_sensor": Rule("Samples name an unknown sensor", "high", off_delay=1),
    "reading_too_old": Rule("A reading came too late to be used", "low", off_delay=1),
    "analyser_drift": Rule("An analyser has drifted too far", "low"),
    # The supervisor
    "no_model_fits": Rule("No mechanism explains the readings", "high", _WARNING, off_delay=2),
    "unexplained_heat": Rule(
        "Heat is released that no mechanism explains", "high", _WARNING, off_delay=2
    ),
    "unexplained_gas": Rule(
        "Gas builds up that no mechanism explains", "high", _WARNING, off_delay=2
    ),
    "estimator_failed": Rule("A filter failed and was restarted", "high", _WARNING, off_delay=1),
    "forecast_failed": Rule("The forecast failed, which counts as danger", "critical", _WARNING),
    "policy_failed": Rule("The policy failed", "critical", action=_COOL, off_delay=1),
    # The service around it
    "broker_lost": Rule("The broker cannot be reached", "critical", _WARNING, off_delay=0),
    "plc_lost": Rule("The PLC gives no readings", "critical", _WARNING, off_delay=0),
    "status_unsent": Rule(
        "The broker cannot be reached, but the link to the PLC does not need it",
        "high",
        off_delay=0,
    ),
    "command_undelivered": Rule("Commands do not arrive", "critical", _WARNING, off_delay=0),
    "source_ambiguous": Rule("A tag has more than one source", "high", _WARNING, off_delay=0),
    "messages_lost": Rule("Messages from the gateway were lost", "low"),
    "status_abridged": Rule("The status is too large for the broker, and is cut", "low"),
    "clock_jumped": Rule("The readings' clock jumped", "low"),
    "journal_failed": Rule("The journal is not being written", "high"),
    "log_blocked": Rule("The log is not being written", "low"),
    "messages_dropped": Rule("Messages arrive faster than they can be used", "low"),
    "other_instance": Rule("Another instance supervises this reactor", "high"),
    "reactor_file_changed": Rule("The reactor file changed mid-batch", "high", latches=True),
    "recovery_inherited": Rule("An action was taken over from an earlier run", "critical"),
    "reactor_file_refused": Rule("The changed reactor file is refused", "high", off_delay=0),
    "past_unknown": Rule("It is not known what the DCS holds", "high", _WARNING, off_delay=0),
    "readings_late": Rule("The readings arrive late", "high", on_delay=0.05),
    "supervisor_late": Rule(
        "Only the trips and the held action work", "high", _WARNING, off_delay=0
    ),
    "supervisor_failed": Rule("The supervisor failed", "critical", _WARNING, _COOL),
}

BLOCK_RELEASE = (
    *(name for name, rule in EVENTS.items() if rule.action and name != "command_not_followed"),
    *("self_heating", "runaway_forecast", "no_return_near", "forecast_failed", "off_recipe"),
    *("unexplained_heat", "unexplained_gas", "sensor_unconfirmed"),
)
"""The causes. While one of them stands, no action is released."""

OVERHEATING = (
    *("limit_passed", "temperature_trip", "rate_trip", "temperature_deviation"),
    *("pressure_limit_passed", "pressure_trip", "pressure_rate_trip", "model_free_runaway"),
)
"""After one of these, the batch is held colder than its recipe."""


class Condition(Enum):
    RISE_PREDICTED = auto()
    DOSE_EXPLAINS_RISE = auto()
    WORK_UP = auto()
    ESTIMATE_UNCONFIRMED = auto()
    NO_THREAT = auto()
    SAFE_CONTINUOUS_FEED = auto()


class ExceptionRule(NamedTuple):
    events: tuple[str, ...]
    when: Condition
    words: str
    estimated: bool = False
    """It applies only to what the models report."""
    keeps_alarm: bool = False
    """Only the action is dropped. Otherwise the event becomes a note."""


_RISES = ("self_heating", "model_free_runaway")
EXCEPTIONS = (
    ExceptionRule(
        (*_RISES, "temperature_deviation"),
        Condition.RISE_PREDICTED,
        "the models predicted this rise, and a harmless peak",
    ),
    ExceptionRule(
        _RISES,
        Condition.DOSE_EXPLAINS_RISE,
        "a dose that keeps up accounts for all of its heat",
    ),
    ExceptionRule(_RISES, Condition.WORK_UP, "this step is a work-up, and keeps to its set point"),
    # A quench cannot be undone, so no estimate may ask for one on what may be an error code.
    ExceptionRule(
        ("quench_requested",),
        Condition.ESTIMATE_UNCONFIRMED,
        "the thermometers do not confirm it",
        estimated=True,
    ),
    # A DCS that clamps full cooling would otherwise keep that action up for ever.
    ExceptionRule(
        ("command_not_followed",), Condition.NO_THREAT, "no runaway threatens", keeps_alarm=True
    ),
    # A continuous reactor runs for months, and its feed may be what cools it.
    ExceptionRule(
        ("cooling_lost", "heating_without_cooling"),
        Condition.SAFE_CONTINUOUS_FEED,
        "the feed is continuous, and the forecast is safe",
        keeps_alarm=True,
    ),
)
"""The only cases in which an event does not have its effect."""

_FAULTS: tuple[str, ...]
_FAULTS = ("stirring_lost", "cooling_lost", "off_recipe", "feed_accumulates", "unexplained_heat")
_FAULTS += ("condenser_overloaded", "unexplained_gas", "dose_exceeded")
_FAULTS += ("not_initiated", "heat_up_unsafe", "dose_above_normal")
_PASSED = ("limit_passed", "pressure_limit_passed")
_THREATS: tuple[str, ...]
_THREATS = (*_FAULTS, *_PASSED, "unrecoverable", "blind", "model_free_runaway")
_THREATS += ("temperature_deviation", "above_normal")
_TRIPS = ("temperature_trip", "rate_trip", "pressure_trip", "pressure_rate_trip")
CAUSES = {
    "feed_accumulates": ("stirring_lost", "cooling_lost", "not_initiated"),
    "heat_up_unsafe": ("stirring_lost", "cooling_lost", "not_initiated", "feed_accumulates"),
    "cooling_lost": ("stirring_lost",),
    "above_normal": (*_PASSED, "stirring_lost", "cooling_lost", "temperature_deviation"),
    "vessel_fouling": ("cooling_insufficient",),
    "off_recipe": ("cooling_lost", "recipe_mismatch"),
    "heating_without_cooling": ("stirring_lost", "cooling_lost"),
    "unexplained_heat": ("feed_accumulates",),
    "flow_blocked": ("feed_accumulates",),
    "heat_transfer_fouled": _FAULTS,
    "catalyst_activity_lost": _FAULTS,
    "no_model_fits": _FAULTS,
    "self_heating": _THREATS,
    "runaway_forecast": _THREATS,
    "divergence_positive": (*_THREATS, "runaway_forecast"),
    "no_return_near": _THREATS,
    "recovery_active": (*_THREATS, *_TRIPS, "runaway_forecast", "dose_unguarded"),
    "temperature_deviation": (*_PASSED, "stirring_lost", "cooling_lost"),
    "recovery_held": _FAULTS,
    "rate_trip": ("limit_passed", "temperature_trip"),
    "temperature_trip": ("limit_passed",),
    "pressure_rate_trip": ("pressure_limit_passed", "pressure_trip"),
    "pressure_trip": ("pressure_limit_passed",),
    "unexplained_gas": ("unexplained_heat",),
    "blind_at_risk": ("blind",),
    "blind_heating": ("blind",),
    "dose_unguarded": ("blind",),
    "sensor_unconfirmed": ("blind",),
    "sensor_lost": ("broker_lost", "plc_lost", "blind", "dose_unguarded"),
    "sensor_frozen": ("blind",),
    "blind": ("broker_lost", "plc_lost", "supervisor_failed", "sensor_unresponsive"),
    "command_undelivered": ("broker_lost", "plc_lost"),
}
"""An alarm is folded under the first of its causes that is active and at least as urgent."""
