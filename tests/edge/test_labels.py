"""The recipe, phase and batch id, from each gateway's payload to what an operator sees."""

import io
import json
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
import structlog
from rich.console import Console
from structlog.testing import CapturingLogger

from policies import Command
from supervisor import Sample
from supervisor.core import Level, Status
from supervisor.edge.display import Display
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.gateway.protocol import Point
from supervisor.edge.loopcheck.broker_survey import BrokerSurvey
from supervisor.edge.loopcheck.findings import judge
from supervisor.edge.loopcheck.survey import Sighting
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.board.screen import render
from supervisor.edge.monitoring.board.sources import FromBroker
from supervisor.edge.monitoring.narrator import Narrator
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.mqtt.codec import encode_status
from supervisor.edge.stand_in import StandIn
from supervisor.edge.trips import MainTrips
from tests.support import multipurpose, sparkplug
from tests.support.gateways import Bench, kepware, reactor_with
from tests.support.multipurpose import KELVIN

LOT = ("sensors:", "sensors:\n  LOT: {measures: batch_id}")
METADATA = {"topic": "ie/d/s7/r/plc", "dataPointDefinitions": [{"name": "LOT", "id": "7"}]}
PROFILES = {
    "": ("exoguard/r101/in", lambda v: {"values": {"LOT": v}}),
    "profile: plain": ("LOT", lambda v: {"value": v}),
    "profile: kepware, topic: t": ("t", lambda v: kepware(0, {"LOT": v})),
    "profile: neuron, topic: t": ("t", lambda v: {"values": {"LOT": v}}),
    "profile: telegraf, topic: t": ("t", lambda v: {"name": "m", "fields": {"LOT": v}}),
    "profile: opcua, topic: t": ("t", lambda v: {"Payload": {"LOT": {"Value": v}}}),
    "profile: siemens, topic: ie/m/s7": (
        "ie/d/s7/r/plc",
        lambda v: {"vals": [{"id": "7", "val": v}]},
    ),
    "profile: json, topic: t, mapping: {records: data}": ("t", lambda v: {"data": {"LOT": v}}),
}
VALUES = [("L-0412", "L-0412"), ("0412", "0412"), (412, "412"), (412.0, "412"), ("", "")]
VALUES += [(" L1 \0old", "L1"), ("a\x1b[2J\nb", "a?[2J?b"), (None, None)]
DOSING = Status(0.0, Level.NORMAL, Command(), True, 1, 60.0, 60 + KELVIN)
DOSING = replace(DOSING, recipe="ester", phase="dose", batch_id="L27-0412")


def read(dialect, topic, payload):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    (point,) = (point for point in dialect.read(topic, data).points if point.sensor == "LOT")
    return point.value if point.good else None


@pytest.mark.parametrize("section", PROFILES)
def test_every_json_profile_carries_text_numbers_and_empty_text(section):
    dialect, (topic, message) = make_dialect(reactor_with(section, LOT)), PROFILES[section]
    if "siemens" in section:
        connections = [{"name": "plc", "dataPoints": [METADATA]}]
        dialect.read("ie/m/s7", json.dumps({"connections": connections}).encode())
    assert [(raw, read(dialect, topic, message(raw))) for raw, _ in VALUES] == VALUES
    assert "neither text nor" in dialect.read(topic, json.dumps(message([1])).encode()).faults[0]


@pytest.mark.parametrize(
    ("section", "topic"), [("", "exoguard/r101/in/LOT"), ("profile: plain", "LOT")]
)
def test_a_bare_payload_stays_the_text_that_it_is(section, topic):
    dialect = make_dialect(reactor_with(section, LOT))
    for text in ("12E4", "0412", "2027.10", "nan", "true", "[A] 1", "Lot é " + "x" * 80, ""):
        assert read(dialect, topic, text.encode()) == text
    assert [read(dialect, topic, raw) for raw in (b'""', b'"3.0"', b"3.0")] == ["", "3.0", "3"]


def test_sparkplug_strings_and_opc_ua_localized_text():
    dialect = make_dialect(reactor_with("profile: sparkplug, topic: spBv1.0/g/n", LOT))
    born = sparkplug.metric(name="LOT", alias=1, type=sparkplug.STRING, string="L1")
    assert read(dialect, "spBv1.0/g/NBIRTH/n", sparkplug.payload(0, born)) == "L1"
    for seq, (parts, text) in enumerate([({"string": ""}, ""), ({"null": 1}, None)], 1):
        changed = sparkplug.payload(seq, sparkplug.metric(alias=1, **parts))
        assert read(dialect, "spBv1.0/g/NDATA/n", changed) == text
    dialect = make_dialect(reactor_with("profile: opcua, topic: t", LOT))
    localized = {"Type": 21, "Body": {"Locale": "en", "Text": "L1"}}
    assert read(dialect, "t", {"LOT": {"Value": localized}}) == "L1"


@pytest.mark.parametrize("text", ["L1", ""])
def test_a_heartbeat_renews_retained_text(text):
    bench = Bench("heartbeat: HB", LOT)
    assert bench.hear(0, json.dumps(text).encode(), "exoguard/r101/in/LOT", retained=True) == {}
    for at in (1, 6):
        assert bench.hear(at, {"time": at, "values": {"HB": at}}, "exoguard/r101/in") == {
            "LOT": text
        }
    assert bench.status.batch_id == (text or None)


def test_a_loop_check_shows_the_text_and_a_name_that_the_file_lacks():
    survey = BrokerSurvey(multipurpose.reactor(), may_ask=False)
    for tag, text in {"RECIPE": "esther", "PHASE": "dose", "LOT": ""}.items():
        survey.sightings[tag].append(Sighting(Point(tag, text, None), 0.0, False))
    findings = judge(survey)
    assert [row.value for row in findings.reads[-3:]] == ["'esther'", "'dose'", "empty: no batch"]
    (problem,) = (words for words in findings.problems if words.startswith(("RE", "PH", "LOT")))
    assert "no recipe 'esther'" in problem and "'ester'" in problem


def ramp(trips, tag, start, end):
    """The trips that stand after a slow rise."""
    for scan in range(201):
        trips.update(60.0 * scan, [Sample(tag, 60.0 * scan, start + (end - start) * scan / 200)])
    return set(trips.standing)


@pytest.mark.parametrize(
    ("celsius", "expected"),
    [
        (45, set()),
        (65, {"temperature_trip", "limit_passed"}),
        (96, {"temperature_trip", "limit_passed", "quench_requested"}),
    ],
)
def test_the_main_process_trips_at_the_step_s_limit_and_quenches_at_the_highest(celsius, expected):
    trips = MainTrips(multipurpose.reactor())
    trips.follow(DOSING.limit, "ester", running=True)
    assert ramp(trips, "T", 20, celsius) - {"rate_trip"} == expected


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [("ester", set()), ("grignard", {"pressure_trip", "pressure_limit_passed"})],
)
def test_the_main_process_keeps_to_the_pressure_limit_of_the_running_recipe(recipe, expected):
    file = multipurpose.reactor(
        ("sensors:", "sensors:\n  P: {measures: pressure, unit: bara}"),
        ("max_temperature: 95 degC", "max_temperature: 95 degC, max_pressure: 10 bara"),
        ("max_temperature: 75 degC", "max_temperature: 75 degC, max_pressure: 2 bara"),
    )
    trips = MainTrips(file)
    trips.follow(DOSING.limit, recipe, running=True)
    assert ramp(trips, "P", 1, 4) - {"pressure_rate_trip"} == expected


def test_the_stand_in_keeps_the_limit_and_the_step():
    stand_in = StandIn(multipurpose.reactor(), None)
    assert stand_in.status(0.0, Command(), {}, True).limit == pytest.approx(95 + KELVIN)
    stand_in.follow(DOSING)
    status = stand_in.status(9.0, Command(), {}, True)
    assert (status.limit, status.phase, status.batch_id) == (DOSING.limit, "dose", "L27-0412")
    assert list(status.sensors) == ["T", "J", "SP", "F"]


def test_a_tag_s_text_never_becomes_a_label_of_a_metric():
    file = multipurpose.reactor()

    def scrape(**names):
        snapshot = SimpleNamespace(reactor=file, status=replace(DOSING, **names), tally=Tally())
        vars(snapshot).update(connected=1, connections=1, standby=0, lag=0, queued=0)
        snapshot.cycled_at = time.monotonic()
        return metrics.page(lambda: [snapshot])({}).body.decode()

    assert 'exoguard_step_info{phase="DOSE",reactor="r630",recipe="ester"} 1.0' in scrape()
    assert 'exoguard_batch_id_digits{reactor="r630"} 270412.0' in scrape()
    odd = scrape(recipe="odd", phase="odd", batch_id="odd")
    assert 'phase="(other)",reactor="r630",recipe="(other)"' in odd
    assert "odd" not in odd and "batch_id_digits" not in odd


def test_watch_and_the_log_show_the_names_as_text():
    status = replace(DOSING, batch_id="[red]L1[/red]")
    console = Console(file=io.StringIO(), width=200)
    source = FromBroker(["r630"])
    payload = encode_status(status, Display())
    source.hear(SimpleNamespace(topic="exoguard/r630/status", retain=False, payload=payload))
    console.print(render(source.views()))
    assert console.file.getvalue().splitlines()[2].split()[-2:] == ["ester", "dose"]
    assert "recipe ester, step dose, id [red]L1[/red]" in console.file.getvalue()
    narrator = Narrator(structlog.wrap_logger(log := CapturingLogger(), []))
    for each in (
        status,
        status,
        replace(status, phase="AGE"),
        replace(status, phase="AGE", limit=350),
    ):
        narrator.status(each, None)
    told = [(call.kwargs["event"], call.kwargs.get("phase")) for call in log.calls[1:]]
    assert told == [("step", "dose"), ("step", "AGE"), ("limit changed", None)]
