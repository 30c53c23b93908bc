"""What every layer returns. The table in `core/events.py` says what follows from each name."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, cast

from supervisor.text import Words

# fmt: off
Name = Literal[
    "temperature_trip", "rate_trip", "limit_passed", "quench_requested",
    "pressure_trip", "pressure_rate_trip", "pressure_limit_passed",
    "condenser_overloaded", "unexplained_gas",
    "feed_accumulates", "not_initiated", "heat_up_unsafe", "recipe_unknown", "recipe_mismatch",
    "above_normal", "dose_above_normal", "outside_normal", "vessel_fouling", "cooling_insufficient",
    "self_heating", "model_free_runaway",
    "temperature_deviation", "dose_exceeded", "dose_unguarded", "heating_without_cooling",
    "sensor_unresponsive", "sensor_unconfirmed", "blind_heating", "recovery_held",
    "divergence_positive", "runaway_forecast", "no_return_near", "unrecoverable",
    "cooling_lost", "off_recipe", "stirring_lost", "heat_transfer_fouled",
    "catalyst_activity_lost", "flow_blocked", "unexplained_heat", "no_model_fits",
    "recovery_active", "command_not_followed", "permit_missing",
    "blind", "blind_at_risk", "sensor_lost", "sensor_frozen", "sensor_disagrees", "sensor_drifts",
    "sensor_saturated", "unknown_sensor", "reading_too_old", "analyser_drift",
    "estimator_failed", "forecast_failed", "policy_failed", "supervisor_failed",
    "broker_lost", "command_undelivered", "source_ambiguous", "messages_lost", "status_abridged",
    "clock_jumped", "journal_failed", "log_blocked", "messages_dropped",
    "other_instance", "reactor_file_changed", "recovery_inherited",
    "past_unknown", "supervisor_late", "readings_late", "reactor_file_refused",
    "plc_lost", "status_unsent",
]
# fmt: on


class Event(NamedTuple):
    name: Name
    detail: Words = ""
    """Its numbers and thresholds."""
    note: bool = False
    """It threatens nothing just now, so it raises no alarm and causes no action."""
    estimated: bool = False
    """It comes from the models, and not from a reading."""


def events_from(details: Mapping[str, str]) -> list[Event]:
    return [Event(cast(Name, name), detail) for name, detail in details.items()]
