"""What a survey saw of each tag, and whether the service could work with that."""

from itertools import pairwise
from statistics import median
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.sensors import SWITCHES, Sensor
from supervisor.config.steps import label_key
from supervisor.config.units import duration
from supervisor.edge.gateway.delivery import Trail
from supervisor.edge.gateway.protocol import HEARTBEAT
from supervisor.edge.loopcheck.survey import Sighting, Survey
from supervisor.edge.recipes import each_recipe


class Read(NamedTuple):
    sensor: str
    tag: str
    value: str = "-"
    interval: str = "-"
    quality: str = "-"
    stamp: str = "-"


class Written(NamedTuple):
    field: str
    tag: str
    outcome: str


class Findings(NamedTuple):
    reads: list[Read]
    writes: list[Written]
    problems: list[str]
    """What would keep the service from seeing or commanding."""
    notes: list[str]


def judge(survey: Survey) -> Findings:
    findings = Findings([], [], [], [])
    for tag, readers in survey.dialect.readers.items():
        for reader in readers:
            sensor, seen = survey.reactor.sensors.get(reader), survey.sightings[reader]
            name = "heartbeat" if reader == HEARTBEAT else reader
            findings.reads.append(_read(name, tag, sensor, seen) if seen else Read(name, tag))
            if fault := _fault(survey, sensor, seen):
                findings.problems.append(f"{name}: {fault}")
    findings.problems.extend(survey.problems)
    findings.notes.extend(survey.notes)
    _judge_writes(survey, findings)
    return findings


def _read(name: str, tag: str, sensor: Sensor | None, seen: list[Sighting]) -> Read:
    good = [sighting.point for sighting in seen if sighting.point.good]
    value = _spelt(good[-1].value, sensor) if good else "-"
    interval, last = _interval(seen), seen[-1]
    how_often = f"{interval:.2g} s" if interval else "retained" if last.retained else "once"
    quality = "good" if len(good) == len(seen) else f"{len(seen) - len(good)} of {len(seen)} bad"
    stamp = "none"
    if last.point.stamp is not None:
        age = last.wall - last.point.stamp
        stamp = f"{duration(round(abs(age), 1))} {'old' if age >= 0 else 'ahead'}"
    return Read(name, tag, value, how_often, quality, stamp)


def _spelt(value: float | str, sensor: Sensor | None) -> str:
    if isinstance(value, str):
        return f"'{value}'" if value else "empty: no batch"
    return f"{value:g} {sensor.unit.text if sensor else ''}".strip()


def _unknown_name(reactor: Reactor, role: str, text: str) -> str | None:
    phases = [stage.phase for recipe in each_recipe(reactor) for stage in recipe.stages]
    names = {"recipe": list(reactor.recipes), "phase": phases}.get(role)
    if not names or label_key(text) in ("", "0", *map(label_key, names)):
        return None
    return f"the file has no {role} '{text}'; {suggest(text, dict.fromkeys(names))}"


def _interval(seen: list[Sighting]) -> float | None:
    arrivals = sorted({sighting.wall for sighting in seen if not sighting.retained})
    return median(b - a for a, b in pairwise(arrivals)) if len(arrivals) > 1 else None


def _fault(survey: Survey, sensor: Sensor | None, seen: list[Sighting]) -> str | None:
    by_exception, polled = survey.reactor.gateway.by_exception, survey.reactor.gateway.url
    if not seen:
        if sensor and sensor.laboratory:
            return None
        return "not seen" + "; a steady tag must be retained, or sent now and then" * by_exception
    if not (last := seen[-1].point).good:
        return "its quality is bad"
    if sensor is None:
        moves = len({sighting.point.value for sighting in seen if sighting.point.good}) > 1
        return None if moves or polled else "it does not change, so no steady value would be held"
    if not by_exception and all(sighting.retained for sighting in seen):
        return "only a retained value, which the service ignores"
    if isinstance(last.value, str):
        return _unknown_name(survey.reactor, sensor.measures, last.value)
    if sensor.measures in SWITCHES:
        return None
    low, high = sensor.range or (-float("inf"), float("inf"))
    value, limit = sensor.unit.to_si(last.value), survey.reactor.vessel.max_temperature
    if not low <= value <= high:
        return "it is outside its range; check the unit and the scaling"
    if sensor.measures == "temperature" and not 0 < value < limit:
        return "it is not between absolute zero and max_temperature; check the unit and the scaling"
    if not by_exception and sensor.timeout and (_interval(seen) or 0) > sensor.timeout:
        return f"it comes less often than its timeout of {duration(sensor.timeout)}"
    return None


def _judge_writes(survey: Survey, findings: Findings) -> None:
    outlet = survey.outlet
    faults, gateway = outlet.delivery.faults(), survey.reactor.gateway
    if gateway.url and not gateway.write:
        return
    for name, trail in outlet.delivery.trails.items():
        outcome = "FAILED" if name in faults else _evidence(trail)
        field = name if gateway.write else "command"
        findings.writes.append(Written(field, trail.name, outcome))
    causes = [outlet.fault, *(fault.cause for fault in faults.values())]
    findings.problems.extend(dict.fromkeys(filter(None, causes)))
    if not (outlet.fault or survey.write_refused or outlet.delivery.confirmed):
        findings.problems.append("a tag that the gateway reports did not show what was written")
    if survey.write_refused:
        findings.problems.append(f"it is not safe to write: {survey.write_refused}")


def _evidence(trail: Trail) -> str:
    if trail.topic is None:
        return "not written"
    if trail.followed and trail.reported is not None:
        return f"read back as {trail.reported:g}"
    if trail.taken:
        return "taken by the gateway"
    return "passed by the broker; not read back" if trail.echoed else "nothing came back yet"
