"""What the page and `watch` are sent: texts ready to show, and curves in the plant's units."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from supervisor.config.scales import Thermometer
from supervisor.config.sensors import SWITCHES, TEMPERATURES, Sensor
from supervisor.config.units import duration
from supervisor.core import Status
from supervisor.edge.monitoring.facts import NO_STATUS, UNKNOWN, Facts, conductance, sensor_state
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.trend import COLUMNS, POINTS, Trend
from supervisor.forecast.curves import Curves
from supervisor.guards.fouling import BatchRecord

_STALE_AFTER = 5.0  # s without a cycle, of which there is one a second
_BATCHES_DRAWN = 40

View = dict[str, Any]


def facts_of(snapshot: Snapshot) -> Facts | None:
    """None rather than what is old."""
    age = time.monotonic() - snapshot.cycled_at
    if snapshot.status is None or age > _STALE_AFTER:
        return None
    return Facts(snapshot.status, snapshot.display, time.time() - age)


def row(snapshot: Snapshot, facts: Facts | None) -> View:
    name = snapshot.reactor.name
    if facts is None:
        age = duration(round(time.monotonic() - snapshot.cycled_at))
        why = f"No cycle has finished for {age}" if snapshot.status else "Waiting for a reading"
        return absent(name, why)
    return summary(name, facts) | ({"mode": "standby"} if snapshot.standby else {})


def absent(name: str, why: str, word: str = NO_STATUS.word) -> View:
    state = NO_STATUS._replace(word=word)._asdict()
    return {"name": name, **state, "headline": why, "seconds_left": None}


def summary(name: str, facts: Facts) -> View:
    return {
        "name": name,
        **facts.state._asdict(),
        **facts.brief,
        "mode": facts.mode,
        "batch": facts.batch,
        **facts.names,
        "headline": facts.headline,
        "priority": facts.priority,
        "silence": facts.silence,
        "marks": facts.marks,
        "seconds_left": facts.status.time_to_no_return,
    }


def worst_first(one: View) -> tuple[int, float, bool, str]:
    left = one["seconds_left"] if one["rank"] else None
    lesser = one.get("priority") != "critical"
    return -one["rank"], math.inf if left is None else left, lesser, one["name"]


def detail(facts: Facts) -> View:
    status, trace = facts.status, facts.status.trace
    return {
        "clock": status.time + facts.offset,
        "action": facts.action,
        "reason": facts.reason,
        "release": facts.release,
        "threat": facts.threat,
        "figures": [figure._asdict() for figure in facts.figures],
        "vessel": [figure._asdict() for figure in facts.vessel],
        "alarms": facts.alarms,
        "notes": [note.message for note in status.notes],
        "trace": trace
        and {
            "at": trace.time + facts.offset,
            "into": facts.into_batch(trace.time),
            "why": facts.why,
        },
        "mechanisms": facts.mechanisms,
    }


def history(status: Status, batches: Sequence[BatchRecord]) -> View | None:
    """The `ua` of the last batches of one recipe, since each recipe wets another area."""
    measured = [(record, record.ua) for record in batches if record.ua]
    if not measured:
        return None
    newest = measured[-1][0]
    recipe = newest.recipe if status.ua in (newest.ua, None) else status.recipe
    bars = [
        {"ua": ua, "words": conductance(ua), "batch": record.batch_id or f"batch {record.number}"}
        for record, ua in measured
        if record.recipe == recipe
    ]
    return {"recipe": recipe, "bars": bars[-_BATCHES_DRAWN:]} if bars else None


def sensors(snapshot: Snapshot, facts: Facts) -> list[View]:
    """The bad ones first."""
    found = []
    for tag, health in facts.status.sensors.items():
        sensor = snapshot.reactor.sensors[tag]
        state, live = sensor_state(health, facts.silent_for)
        value = _reading(sensor, health.value) if live and health.value is not None else UNKNOWN
        measures, bad = sensor.measures.replace("_", " "), not (live or sensor.laboratory)
        found.append({"tag": tag, "measures": measures, "value": value, "state": state, "bad": bad})
    return sorted(found, key=lambda one: not one["bad"])


def _reading(sensor: Sensor, value: float) -> str:
    if sensor.measures in SWITCHES:
        return f"{value:g}" if sensor.standards else "on" if value else "off"
    unit = sensor.unit.text.replace("deg", "°").replace("^3", "³")
    form = "z.1f" if sensor.measures in TEMPERATURES else ".4g"
    return f"{sensor.unit.from_si(value):{form}} {unit}"


def chart(
    snapshot: Snapshot, facts: Facts, trend: Trend, past: list[list[float]], curves: Curves | None
) -> View:
    """Times are seconds from now."""
    status, degrees, rows = facts.status, facts.degrees, trend.rows()
    first = rows[0][0] if rows else status.time
    rows = [*(old for old in past if old[0] < first), *rows, trend.row(status, facts.unseen)]
    oldest = min(status.time - POINTS * trend.stride, first)
    columns = list(zip(*(r for r in rows if r[0] >= oldest), strict=True))
    times, batch, jacket, command, stop, limits, *normal = columns[: len(COLUMNS)]
    feeds = []
    for (name, tags), flows in zip(trend.meters.items(), columns[len(COLUMNS) :], strict=False):
        unit = snapshot.reactor.sensors[tags[0]].unit
        feeds.append({"name": name, "unit": unit.text, "values": _scaled(flows, unit.from_si, 6)})
    pressure = None
    if snapshot.reactor.gauges:
        bars, limit = facts.bars, status.pressure_limit
        values = _scaled(columns[-1], bars, 4)
        pressure = {"unit": bars.symbol, "values": values, "limit": limit and round(bars(limit), 4)}
    return {
        "degrees": degrees.symbol,
        "limit": degrees(status.limit),
        "limits": _scaled(limits, degrees),
        "batch_time": status.batch_time,
        "stride": trend.stride,
        "times": _scaled(times, lambda at: at - status.time, 3),
        "batch": _scaled(batch, degrees),
        "jacket": _scaled(jacket, degrees),
        "command": _scaled(command, degrees),
        "stop": [bool(on) and facts.has_feed for on in stop],
        "normal": [[_scaled(edge, degrees) for edge in pair] for pair in (normal[:2], normal[2:])],
        "feeds": feeds,
        "pressure": pressure,
        "ahead": curves and _ahead(curves, status, degrees),
    }


def _ahead(curves: Curves, status: Status, degrees: Thermometer) -> View:
    # Like the time to no return, they draw nearer only while the batch is left alone.
    now = curves.times[0] if status.command.acts else status.time
    bands = {"alone": curves.left_alone, "cooled": curves.full_cooling}
    limits = [(round(at - now, 3), round(degrees(limit), 2)) for at, limit in curves.later_limits]
    times = _scaled(curves.times, lambda at: at - now, 3)
    lost_in = duration(curves.lost_at - now) if curves.lost_at else None
    return {"times": times, "limits": limits, "lost_in": lost_in} | {
        name: [_scaled(curve, degrees) for curve in band] for name, band in bands.items()
    }


def _scaled(
    values: Iterable[float], scale: Callable[[float], float], digits: int = 2
) -> list[float]:
    return [round(scale(value), digits) for value in values]
