"""The simulator speaks each gateway profile, to the service's own readers and writers."""

import json
import time
from queue import SimpleQueue

import pytest
from paho.mqtt.client import MQTTMessage, topic_matches_sub

from plant_sim.drills.scenario import load_scenario
from plant_sim.plant import Plant
from plant_sim.remote import Link, Playback, linked
from policies import Command
from supervisor.config import InputError
from supervisor.edge.gateway.intake import Intake
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.gateway.profiles import make_dialect
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.payloads import BadMessage
from tests.support import R101, edited
from tests.support.mosquitto import Mosquitto
from tests.support.service import Running, exoguard, invoke

WRITE = "jacket_setpoint: SP, active: ACT, stop_feed: STOP, heartbeat: HB"
BACK = "read_back: {heartbeat: SEEN}"
JSON = f"""profile: json, topic: "plant/#", {BACK}, write: {{{WRITE}, topic: plant/set"""
SECTIONS = {
    "native": f"tags: {{TI-101: T1}}, {BACK}",
    "kepware": f"profile: kepware, topic: iotgateway, tags: {{TI-101: P.T1}}, write: {{{WRITE}}}",
    "kepware by exception": f"profile: kepware, topic: kep/+, heartbeat: BEAT, {BACK}, unit: degF",
    "siemens": f"""profile: siemens, topic: "ie/m/#", tags: {{TI-101: plc2/T1}}, {BACK},
        write: {{{WRITE}}}""",
    "opcua": """profile: opcua, topic: "opcua/json/#", tags: {TI-101: T, TI-102: T},
        source: {DataSetWriterId: 1}, sources: {TI-102: {DataSetWriterId: 2}}""",
    "neuron": f"""profile: neuron, topic: neuron/up, tags: {{TI-101: plc/fast/T1}},
        write: {{{WRITE}, topic: neuron/write/req, node: plc, group: g}}""",
    "telegraf": "profile: telegraf, topic: t, tags: {TI-101: r.T1}, source: {name: r, host: a}",
    "plain": f"profile: plain, tags: {{TI-101: uns/t1}}, {BACK}, write: {{{WRITE}}}",
    "sparkplug": f"profile: sparkplug, topic: spBv1.0/G/N/D, {BACK}, write: {{{WRITE}}}",
    "ignition": f"profile: ignition, topic: spBv1.0/G/N, tags: {{TI-101: R/T}}, write: {{{WRITE}}}",
    "json records": f"""{JSON}/$tag, template: '{{"name": $tag, "pv": $value}}'}},
        mapping: {{records: "data.*", tag: name, value: pv, time: at, time_unit: ms, quality: q,
        good: [192]}}, source: {{line.id: 7}}""",
    "json list": f"""{JSON}, template: '[{{$tag: $value}}, $time]'}},
        mapping: {{records: "*", value: v.0, time: t}}""",
    "json paths": "profile: json, topic: p, tags: {TI-101: a.b}, mapping: {time: at}",
    "json topics": """profile: json, topic: "p/+", mapping: {value: v, time: t},
        tags: {TI-101: p/1, TI-102: p/2, AI-103: p/3, LOT: p/4}""",
}
LOT = ("sensors:", "sensors:\n  LOT: {measures: batch_id}")


def scenario_with(folder, section, text=""):
    reactor = f"{edited(R101.read_text(), [LOT])}gateway: {{{section}}}"
    (folder / "r101.yaml").write_text(reactor)
    (folder / "s.yaml").write_text(f"reactor: r101.yaml\n{text}")
    return load_scenario(str(folder / "s.yaml"))


class Bench:
    """The simulator's link and the service's dialect, with a list in place of a broker."""

    def __init__(self, scenario, monkeypatch):
        monkeypatch.setattr("plant_sim.remote._ROLL_CALL", 0.0)
        self.inbox, self.sent, self.plant = SimpleQueue(), [], Plant(scenario.truth)
        self.dialect = make_dialect(scenario.reactor)
        self.outlet = Outlet(scenario.reactor, self.dialect)
        link = Link(self, self.inbox, scenario.reactor)
        self._scans = link.play(self.plant, 3600, Playback(1e9, waits=False))

    def publish(self, topic, payload):
        self.sent.append((topic, payload))

    def scan(self):
        """The samples of the next scan, and the points that the service makes of them."""
        self.sent.clear()
        _, samples = next(self._scans)
        points = {}
        for topic, payload in self.sent:
            assert any(topic_matches_sub(known, topic) for known in self.dialect.topics), topic
            report = self.dialect.read(topic, payload)
            assert not (report.faults or report.gap)
            self.outlet.delivery.hear(report)
            points |= {point.sensor: point for point in report.points}
        return {sample.sensor: sample for sample in samples}, points

    def command(self, command, seq):
        now = time.time() + self.plant.time
        for topic, payload in self.outlet.messages(command, 320.15, seq, now + 5, time.monotonic()):
            message = MQTTMessage(topic=topic.encode())
            message.payload = payload
            self.inbox.put(message)
            self.outlet.delivery.hear_echo(topic, payload)


@pytest.mark.parametrize("name", SECTIONS)
def test_readings_arrive_and_commands_are_obeyed_and_confirmed(tmp_path, monkeypatch, name):
    late = "instruments: {AI-103: {delay: 10 s}}"
    bench = Bench(scenario_with(tmp_path, SECTIONS[name], late), monkeypatch)
    for _ in range(3):
        samples, points = bench.scan()
    assert len(samples) == 4
    assert {tag: points[tag].value for tag in samples} == {t: s.value for t, s in samples.items()}
    assert points["TI-101"].stamp - points["AI-103"].stamp == pytest.approx(10)

    for seq, command, cap in ((1, Command(295.0, True), 295.0), (2, Command(), 320.15)):
        bench.command(command, seq)
        bench.scan()
        assert bench.plant.measure("jacket_setpoint") == pytest.approx(cap, abs=0.11)
        assert bench.plant.dcs.feed_stopped == command.stop_feed
    bench.scan()
    assert bench.outlet.delivery.confirmed and not bench.outlet.fault

    bench.command(Command(295.0, True), 2)
    bench.scan()
    assert not bench.plant.dcs.feed_stopped, "its heartbeat is the old one"


@pytest.mark.parametrize("name", SECTIONS)
def test_a_real_supervisor_refuses_every_message(tmp_path, monkeypatch, name):
    scenario = scenario_with(tmp_path, SECTIONS[name])
    bench, intake = Bench(scenario, monkeypatch), Intake(scenario.reactor, 1, Tally(), None)
    for seq in range(2):
        bench.scan()
        assert bench.sent
        for topic, payload in bench.sent:
            with pytest.raises(BadMessage, match="without --drill"):
                intake.receive(topic, payload, False, 0.0)
        bench.command(Command(), seq)


@pytest.mark.parametrize("name", ["sparkplug", "kepware by exception"])
def test_under_report_by_exception_a_dropout_is_a_bad_quality(tmp_path, monkeypatch, name):
    fault = "faults: [{fault: dropout, sensor: TI-101, at: 5 s}]"
    bench = Bench(scenario_with(tmp_path, SECTIONS[name], fault), monkeypatch)
    assert [bench.scan()[1]["TI-101"].good for _ in range(2)] == [True, False]


def test_it_sends_nothing_where_a_real_gateway_publishes(tmp_path):
    scenario, heard = scenario_with(tmp_path, SECTIONS["kepware"]), []
    with (
        Mosquitto(tmp_path) as mosquitto,
        connected(broker := Broker.parse(mosquitto.url), "test", ["#"], heard.append) as gateway,
        linked(broker, scenario.reactor) as link,
    ):
        gateway.publish("iotgateway", real := json.dumps({"values": []}).encode())
        with pytest.raises(InputError, match="a gateway publishes on iotgateway"):
            next(link.play(Plant(scenario.truth), 60, Playback(1)))
    assert {message.payload for message in heard} <= {real}


def test_a_drill_on_an_advisory_file_says_that_commands_were_not_applied(tmp_path):
    (tmp_path / "r.yaml").write_text(edited(R101.read_text(), [("closed_loop", "advisory")]))
    text = "reactor: r.yaml\nduration: 15 min\nperiod: 20 s\n"
    (tmp_path / "s.yaml").write_text(text + "faults: [{fault: wrong_setpoint, by: 50 K}]")
    done = invoke("drill", tmp_path / "s.yaml", "--out", tmp_path / "out")
    said = "The reactor file is advisory, so commands were not applied"
    assert done.exit_code == 1 and said in " ".join(done.stdout.split())
    assert said in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_runaway_is_saved_over_sparkplug_with_the_recipe_chosen_for_the_operator(tmp_path):
    recipes = "recipes: {other: {vessel: {max_temperature: 60 degC}}, usual: {}}\n"
    gateway = f"gateway: {{{SECTIONS['sparkplug']}}}"
    (file := tmp_path / "r101.yaml").write_text(R101.read_text() + recipes + gateway)
    (scenario := tmp_path / "s.yaml").write_text(
        """reactor: r101.yaml\nrecipe: usual\nduration: 30 min\nperiod: 10 s
faults: [{fault: wrong_setpoint, by: 18 K}]
expect: {unsupervised: runaway, acts: true, never: [recipe_unknown, command_undelivered]}"""
    )
    with Mosquitto(tmp_path) as broker, Running(tmp_path, broker.url, file) as service:
        service.ready()
        options = ["--broker", broker.url, "--speed", "inf", "--out", tmp_path / "out"]
        done = exoguard("drill", scenario, *options)
    assert done.returncode == 0, done.stdout + done.stderr
