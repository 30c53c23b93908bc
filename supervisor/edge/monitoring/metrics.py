"""Prometheus metrics, read from the latest snapshots at each scrape: unknown means no series."""

import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

from prometheus_client import CollectorRegistry, PlatformCollector, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from supervisor.config import Reactor
from supervisor.config.steps import label_key
from supervisor.core import Level, Status
from supervisor.edge.monitoring.health import STALLED_AFTER
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import STEP_BUCKETS
from supervisor.edge.monitoring.web import Headers, Page, Response
from supervisor.edge.recipes import recipe_named
from supervisor.edge.version import VERSION

_LEVELS = list(Level)
_BOUNDS = (*map(str, STEP_BUCKETS), "+Inf")
_NOT_IN_THE_FILE = "(other)"
_EXACT_DIGITS = 15


class _Family(NamedTuple):
    name: str
    help: str
    read: Callable[..., Any]
    """Gives the value or, with labels, rows of the labels' values and then the value."""
    labels: tuple[str, ...] = ()


def _field(name: str) -> Callable[[Status, Reactor], Any]:
    return lambda status, _: getattr(status, name)


def _alarms(test: Callable[[Any], bool]) -> Callable[[Status, Reactor], Any]:
    return lambda status, _: [(a.name, a.priority, test(a)) for a in status.alarms]


def _sensors(name: str) -> Callable[[Status, Reactor], Any]:
    return lambda status, _: [(tag, getattr(h, name)) for tag, h in status.sensors.items()]


def _parameters(name: str) -> Callable[[Status, Reactor], Any]:
    return lambda status, _: [
        (model, key, getattr(estimate, name))
        for model, estimates in status.parameters.items()
        for key, estimate in estimates.items()
    ]


def _normal(name: str) -> Callable[[Status, Reactor], Any]:
    return lambda status, _: [(e, getattr(status, f"normal_{name}_{e}")) for e in ("low", "high")]


def _readings(status: Status, reactor: Reactor) -> list[tuple[str, str, float | None]]:
    working = [(tag, health) for tag, health in status.sensors.items() if health.working]
    return [(tag, reactor.sensors[tag].measures, health.value) for tag, health in working]


def _read_back(status: Status, reactor: Reactor) -> float | None:
    return next((v for _, role, v in _readings(status, reactor) if role == "jacket_setpoint"), None)


def _innovations(status: Status, _: Reactor) -> list[tuple[str, float]]:
    return [(tag, size) for tag, size in status.innovations.items() if status.sensors[tag].working]


def _step(status: Status, reactor: Reactor) -> list[tuple[str, str, int]]:
    """Only the file's own names become labels, so that a tag cannot add series without bound."""

    def filed(text: str | None, names: Iterable[str]) -> str:
        known = (name for name in names if label_key(name) == label_key(text or ""))
        return next(known, _NOT_IN_THE_FILE) if text else ""

    phases = (stage.phase for stage in recipe_named(reactor, status.recipe).stages)
    recipe, phase = filed(status.recipe, reactor.recipes), filed(status.phase, phases)
    return [(recipe, phase, 1)] if recipe or phase else []


def _batch_id_digits(status: Status, _: Reactor) -> int | None:
    """As a label, each batch id would be a new series."""
    digits = re.sub("[^0-9]", "", status.batch_id or "")
    return int(digits[-_EXACT_DIGITS:]) if digits else None


_ALARM, _SENSOR, _PARAMETER = ("alarm", "priority"), ("sensor",), ("model", "parameter")

# fmt: off
_OF_THE_STATUS = [
    _Family("level", "0 normal, 1 warning, 2 recovering, 3 emergency.",
            lambda s, _: _LEVELS.index(s.level)),
    _Family("blind", "1 while nothing usable is read.", _field("blind")),
    _Family("in_control", "1 while commands reach the plant and are permitted.",
            _field("in_control")),
    _Family("batch", "Number of the batch.", _field("batch")),
    _Family("batch_time_seconds", "Time since the batch began.", _field("batch_time")),
    _Family("batch_id_digits", "The last 15 digits of the batch id: 270412 for `L27-0412`.",
            _batch_id_digits),
    _Family("step_info", "1 for the present recipe and phase. A name that the file lacks is "
            f"`{_NOT_IN_THE_FILE}`.", _step, ("recipe", "phase")),
    _Family("alarm_active", "1 while the alarm is active.", _alarms(lambda a: a.active), _ALARM),
    _Family("alarm_acknowledged", "1 once acknowledged.",
            _alarms(lambda a: a.acknowledged), _ALARM),
    _Family("alarm_shelved", "1 while shelved.",
            _alarms(lambda a: a.shelved_until is not None), _ALARM),
    _Family("alarm_folded", "1 while it is a consequence of the alarm `cause`.",
            lambda s, _: [(a.name, a.priority, a.folded_under, 1)
                          for a in s.alarms if a.folded_under], (*_ALARM, "cause")),
    _Family("note_active", "1 while the note is active.",
            lambda s, _: {note.name: 1 for note in s.notes}.items(), ("note",)),
    _Family("temperature_kelvin", "Estimated temperature.", _field("temperature")),
    _Family("temperature_limit_kelvin", "The limit in force.", _field("limit")),
    _Family("jacket_temperature_kelvin", "Estimated jacket temperature.",
            _field("jacket_temperature")),
    _Family("recipe_jacket_kelvin", "What the recipe asks of the jacket.", _field("recipe_jacket")),
    _Family("concentration_moles_per_cubic_meter", "Estimated concentration.",
            lambda s, _: s.concentrations.items(), ("species",)),
    _Family("divergence_per_second", "Divergence; positive warns.", _field("divergence")),
    _Family("divergence_deviation_per_second", "Its standard deviation.", _field("divergence_sd")),
    _Family("model_probability", "Probability of the mechanism.",
            lambda s, _: s.probabilities.items(), ("model",)),
    _Family("parameter", "Fitted value, in SI.", _parameters("value"), _PARAMETER),
    _Family("parameter_deviation", "Its standard deviation.", _parameters("sd"), _PARAMETER),
    _Family("peak_temperature_kelvin", "Expected peak if the supervisor does nothing.",
            _field("peak_temperature")),
    _Family("limit_probability", "Chance of passing the limit if the supervisor does nothing.",
            _field("limit_probability")),
    _Family("time_to_no_return_seconds", "Time left to start a recovery.",
            _field("time_to_no_return")),
    _Family("mtsr_kelvin", "Maximum temperature of the synthesis reaction.", _field("mtsr")),
    _Family("time_to_maximum_rate_seconds", "Time to the maximum rate without cooling.",
            _field("time_to_maximum_rate")),
    _Family("heat_release_watts", "Heat release, by the heat balance.", _field("heat_release")),
    _Family("heat_release_deviation_watts", "Its standard deviation.", _field("heat_release_sd")),
    _Family("thermal_conversion", "Share of the batch's heat that has been released.",
            _field("thermal_conversion")),
    _Family("accumulation_kelvin", "Heat not yet released, as an adiabatic rise.",
            _field("accumulation")),
    _Family("accumulation_deviation_kelvin", "Its standard deviation.", _field("accumulation_sd")),
    _Family("cooling_failure_temperature_kelvin", "Temperature plus accumulation.",
            _field("cooling_failure_temperature")),
    _Family("cooling_reserve_watts", "What the coldest jacket would take beyond the heat release.",
            _field("cooling_reserve")),
    _Family("ua_watts_per_kelvin", "The newest measured `ua` of a batch.",
            _field("ua")),
    _Family("least_cooling_reserve_watts", "The least reserve of that batch.",
            _field("least_cooling_reserve")),
    _Family("batches_left", "How many more batches a fouling vessel can cool.",
            _field("batches_left")),
    _Family("normal_temperature_kelvin", "The `low` and `high` edge of the good batches' range.",
            _normal("temperature"), ("edge",)),
    _Family("normal_jacket_kelvin", "The same for the jacket.", _normal("jacket"), ("edge",)),
    _Family("pressure_pascals", "Absolute pressure: the highest gauge, or else the estimate.",
            _field("pressure")),
    _Family("pressure_limit_pascals", "Absolute pressure never to be passed.",
            _field("pressure_limit")),
    _Family("peak_pressure_pascals", "Expected absolute peak if the supervisor does nothing.",
            _field("peak_pressure")),
    _Family("first_limit", "1 for the limit, temperature or pressure, that comes first.",
            lambda s, _: [(s.first_limit, 1)] if s.first_limit else [], ("limit",)),
    _Family("boiling_point_kelvin", "Boiling point of an open vessel.",
            _field("boiling_point")),
    _Family("condenser_duty_watts", "Heat that the condenser takes: measured, or else estimated.",
            _field("condenser_duty")),
    _Family("command_jacket_setpoint_kelvin", "Set point decided on, while there is one.",
            lambda s, _: s.command.jacket_setpoint),
    _Family("command_stop_feed", "1 while the feed is to stop.", lambda s, _: s.command.stop_feed),
    _Family("command_quench", "1 while a quench is asked for.", lambda s, _: s.command.quench),
    _Family("readback_jacket_setpoint_kelvin", "Set point that the DCS reports.", _read_back),
    _Family("sensor_value", "Newest accepted reading, in SI.", _readings, ("sensor", "measures")),
    _Family("sensor_working", "1 while it gives usable readings.", _sensors("working"), _SENSOR),
    _Family("sensor_age_seconds", "Age of its newest accepted reading.", _sensors("age"), _SENSOR),
    _Family("sensor_innovation", "Its newest reading less the prediction, in deviations.",
            _innovations, _SENSOR),
    _Family("sensor_rejections_total", "Readings refused.", _sensors("rejected"), _SENSOR),
]
_OF_THE_SESSION = [
    _Family("build_info", "Version, mode and policy.",
            lambda s: [(VERSION, s.reactor.control.mode, s.reactor.control.policy, 1)],
            ("version", "mode", "policy")),
    _Family("broker_connected", "1 while connected and subscribed.", lambda s: s.connected),
    _Family("broker_connections_total", "Connections made.", lambda s: s.connections),
    _Family("standby", "1 while another instance commands.", lambda s: s.standby),
    _Family("cycle_age_seconds", "Time since the last finished cycle.",
            lambda s: time.monotonic() - s.cycled_at),
    _Family("lag_seconds", "How long the newest cycle's message waited.", lambda s: s.lag),
    _Family("messages_total", "Messages from the gateway and operators.",
            lambda s: s.tally.messages),
    _Family("bad_messages_total", "Messages refused, whole or in part.", lambda s: s.tally.bad),
    _Family("unread_messages_total", "Well-formed messages that gave no reading.",
            lambda s: s.tally.unread),
    _Family("retained_messages_total", "Retained readings, never taken as fresh.",
            lambda s: s.tally.retained),
    _Family("dropped_messages_total", "Messages dropped for newer ones.",
            lambda s: s.tally.dropped),
    _Family("queued_messages", "Messages waiting to be used.", lambda s: s.queued),
    _Family("commands_total", "Commands published.", lambda s: s.tally.commands),
    _Family("operator_commands_total", "Operators' commands.",
            lambda s: [("accepted", s.tally.orders_accepted), ("refused", s.tally.orders_refused)],
            ("outcome",)),
]
# fmt: on
_STEP_TIME, _STEP_HELP = "step_duration_seconds", "Time taken by a step."
_REFUSED = "exoguard_file_refused"
_REFUSED_HELP = "1 while a reactor file cannot be loaded. This metric has no label `reactor`."
CATALOGUE = {
    **{f"exoguard_{f.name}": (f.labels, f.help) for f in _OF_THE_STATUS + _OF_THE_SESSION},
    f"exoguard_{_STEP_TIME}": ((), _STEP_HELP),
    _REFUSED: (("file",), _REFUSED_HELP),
}
"""Each metric's labels, apart from `reactor`, and its meaning."""
NAMES = list(CATALOGUE)


Snapshots = Callable[[], Sequence[Snapshot]]
RefusedFiles = Callable[[], Sequence[str]]


class ReactorCollector(Collector):
    """Runs in a scrape's thread, and touches nothing that the control thread changes."""

    def __init__(self, snapshots: Snapshots, refused: RefusedFiles) -> None:
        self._snapshots, self._refused = snapshots, refused

    def collect(self) -> Iterator[Metric]:
        """It rests as long as it works, so the cycles get the interpreter during a long scrape."""
        rested_at = time.thread_time()
        refused = GaugeMetricFamily(_REFUSED, _REFUSED_HELP, labels=("file",))
        for path in self._refused():
            refused.add_metric((path,), 1.0)
        for family in chain([refused], _families(self._snapshots())):
            if family.samples:
                yield family
            time.sleep(time.thread_time() - rested_at)
            rested_at = time.thread_time()


def page(snapshots: Snapshots, refused: RefusedFiles = tuple) -> Page:
    """In Prometheus's text format, or in OpenMetrics for a scraper that asks for it."""
    registry = CollectorRegistry()
    registry.register(ReactorCollector(snapshots, refused))
    ProcessCollector(registry=registry)
    PlatformCollector(registry=registry)

    def respond(headers: Headers) -> Response:
        encode, content_type = choose_encoder(headers.get("Accept", ""))
        return Response(200, encode(registry), content_type)

    return respond


def _families(snapshots: Sequence[Snapshot]) -> Iterator[Metric]:
    now = time.monotonic()
    current = [
        (snapshot.reactor.name, (snapshot.status, snapshot.reactor))
        for snapshot in snapshots
        if snapshot.status and now - snapshot.cycled_at < STALLED_AFTER
    ]
    everyone = [(snapshot.reactor.name, (snapshot,)) for snapshot in snapshots]
    yield from (_gather(family, current) for family in _OF_THE_STATUS)
    yield from (_gather(family, everyone) for family in _OF_THE_SESSION)
    yield _step_times(snapshots)


def _gather(family: _Family, sources: Iterable[tuple[str, tuple[object, ...]]]) -> Metric:
    name, meaning, read, labels = family
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"exoguard_{name}", meaning, labels=("reactor", *labels))
    for reactor, source in sources:
        for *values, value in read(*source) if labels else [(read(*source),)]:
            if value is not None and math.isfinite(value):
                metric.add_metric((reactor, *values), float(value))
    return metric


def _step_times(snapshots: Sequence[Snapshot]) -> Metric:
    name = f"exoguard_{_STEP_TIME}"
    metric = HistogramMetricFamily(name, _STEP_HELP, labels=("reactor",))
    for snapshot in snapshots:
        buckets = list(zip(_BOUNDS, accumulate(snapshot.tally.steps), strict=True))
        metric.add_metric((snapshot.reactor.name,), buckets, snapshot.tally.step_seconds)
    return metric
