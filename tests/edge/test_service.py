"""`exoguard run` in its own process, on a real Mosquitto."""

import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from supervisor import InputError, Sample, Supervisor, load_reactor
from supervisor.edge.monitoring.metrics import NAMES
from supervisor.edge.mqtt.codec import decode_status
from tests.support import R101
from tests.support import sparkplug as spb
from tests.support.gateways import kepware
from tests.support.mosquitto import wait_for
from tests.support.programs import require
from tests.support.service import HOT, Peer, Running, active, invoke, reactor_file, sabotage

PATIENT = """
from supervisor.edge import controller
controller.LATE, build = 600.0, controller.Controller.__init__
def patiently(self, *arguments):
    build(self, *arguments)
    self.period = 600.0
controller.Controller.__init__ = patiently
"""
ONLY_WITH_MODELS = """
from supervisor.edge.controller import Controller
Controller._is_overdue = lambda *_: False
"""
"""However slowly the models load, every cycle has a step, which the metrics count."""


@pytest.fixture
def patient_service(tmp_path, broker, plant):
    """However slow the machine is, it makes no cycle without the supervisor."""
    env = sabotage(tmp_path, PATIENT)
    with Running(tmp_path, broker.url, reactor_file(tmp_path), env=env) as service:
        yield service.ready()


@pytest.mark.slow
def test_a_burst_is_all_used_and_decided_as_the_library_decides(patient_service, plant):
    twin, readings = Supervisor(load_reactor(R101)), [47 + (n % 7) / 20 for n in range(3000)]
    for n, value in enumerate(readings):
        plant.publish("in/TI-101", {"time": n, "value": value})
    plant.answer(2999)
    fed = [s for s in plant.statuses if s["sensors"]["TI-101"]["age"] == 0]
    assert [status["time"] for status in fed] == list(range(3000))
    for status in plant.statuses[:200]:
        now = status["time"]
        samples = [Sample("TI-101", now, readings[int(now)])] if status in fed[:200] else []
        assert decode_status(json.dumps(status)) == twin.step(now, samples)

    assert patient_service.stop() == 0
    wait_for(lambda: plant.online[-1] is False)
    assert plant.online[0] is True
    first, count = plant.commands[0]["seq"], len(plant.commands)
    assert [command["seq"] for command in plant.commands] == list(range(first, first + count))
    assert count == len(plant.statuses)
    idle = {"jacket_setpoint": None, "unit": "degC", "stop_feed": False, "quench": False}
    assert {"seq": first, "time": 0, "valid_for": 10} | idle == plant.commands[0]


@pytest.mark.slow
def test_silence_is_blindness_and_releases_no_recovery(tmp_path, broker, plant):
    changes = [("noise: 0.1 K", "noise: 0.1 K, timeout: 1 s"), HOT]
    with Running(tmp_path, broker.url, reactor_file(tmp_path, changes=changes)) as service:
        service.ready()
        plant.publish("in/TI-101", "47.0")
        assert plant.alarm("blind")
        before = len(plant.commands)
        wait_for(lambda: len(plant.commands) > before)
        assert {command["jacket_setpoint"] for command in plant.commands} == {17}
        assert plant.commands[0]["time"] == pytest.approx(time.time(), abs=120)
        assert service.metric('exoguard_blind{reactor="r101"}') == 1
        assert "exoguard_sensor_value{" not in service.get("/metrics")[1]


def test_advice_is_published_and_never_commanded(tmp_path, broker, plant):
    file = reactor_file(tmp_path, changes=[("  mode: closed_loop\n", ""), HOT])
    plant.publish("in/TI-101", {"time": 5e5, "value": 20}, retain=True, qos=1).wait_for_publish()
    with Running(tmp_path, f"{broker.url}?version=5", file) as service:
        service.ready()
        status = plant.step(1)
        assert status["command"]["jacket_setpoint"] == 290.15 and not status["in_control"]
        assert status["time"] < 1000, "the retained reading was used"
        service.kill()
        wait_for(lambda: plant.online == [True, False], "the last will")
    assert not plant.commands


def test_the_decision_is_sent_while_the_permit_is_off_so_that_its_return_drops_nothing(
    tmp_path, broker
):
    section = """gateway:
      profile: kepware
      topic: iotgateway
      write: {jacket_setpoint: SP, active: ACT, stop_feed: STOP, heartbeat: HB}
    """
    changes = [("sensors:", "sensors:\n  OK: {measures: permit}"), HOT]
    file = reactor_file(tmp_path, extra=section, changes=changes)
    with (
        Peer(broker.url, more=["iotgateway/write"]) as plant,
        Running(tmp_path, broker.url, file) as service,
    ):
        service.ready()
        for now, permit in enumerate([False, False, True]):
            reading = kepware(now, {"TI-101": 47, "OK": permit})
            plant.client.publish("iotgateway", json.dumps(reading))
            status = plant.status(
                lambda s, on=permit: s["in_control"] if on else "permit_missing" in active(s)
            )
            assert status["in_control"] == permit
    assert len(plant.commands) >= 3
    assert {(c["jacket_setpoint"], c["stop_feed"]) for c in plant.commands} == {(17, True)}
    writes = [{w["id"]: w["v"] for w in json.loads(m)} for m in plant.heard["iotgateway/write"]]
    assert {(w["SP"], w["ACT"], w["STOP"]) for w in writes} == {(17, True, True)}


def test_bad_messages_are_counted_and_the_next_good_one_is_used(service, plant):
    junk = [b"{", b"\xff\xfe", b"[" * 5000, b'{"time": "noon", "value": 1}', b"1" * (2**20 + 1)]
    for payload in junk:
        plant.publish("in/TI-101", payload)
    plant.publish("in/TI-999", "47")
    assert plant.step(12)["temperature"] == pytest.approx(320.15, abs=0.2)
    assert service.metric('exoguard_bad_messages_total{reactor="r101"}') == 6
    faults = wait_for(lambda: service.lines("bad message")[4:])
    assert "over the limit" in faults[0]["fault"]


def test_metrics_pass_promtool_and_have_no_series_for_the_unknown(service, plant):
    assert "exoguard_temperature_kelvin" not in service.get("/metrics")[1]
    status = plant.step(0)
    page = service.get("/metrics")[1]
    check = subprocess.run([require("promtool"), "check", "metrics"], input=page, text=True)
    assert check.returncode == 0
    series = [line for line in page.splitlines() if not line.startswith("#")]
    own = [line for line in series if not line.startswith(("process_", "python_info"))]
    assert all(line.startswith("exoguard_") and 'reactor="r101"' in line for line in own)
    assert service.metric("process_resident_memory_bytes") > 1e6
    assert service.metric('exoguard_temperature_limit_kelvin{reactor="r101"}') == 360.15
    fitted = service.metric('exoguard_parameter{model="plain",parameter="ua",reactor="r101"}')
    assert fitted == status["parameters"]["plain"]["ua"]["value"] == pytest.approx(32e3, rel=0.05)
    assert "NaN" not in page and "exoguard_command_jacket_setpoint_kelvin" not in page
    assert 'exoguard_sensor_age_seconds{reactor="r101",sensor="AI-103"}' not in page


def test_the_manual_names_every_metric():
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "status.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in manual] == []


@pytest.mark.slow
def test_systemd_hears_ready_only_with_a_broker_and_the_watchdog_only_after_a_cycle(
    tmp_path, broker
):
    broker.kill()
    name = f"exoguard-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        env = sabotage(tmp_path, ONLY_WITH_MODELS) | {"NOTIFY_SOCKET": f"@{name}"}
        with Running(tmp_path, broker.url, reactor_file(tmp_path), env=env) as service:
            while (word := systemd.recv(999)) != b"WATCHDOG=1":
                assert word.startswith(b"STATUS=")
            assert service.metric('exoguard_step_duration_seconds_count{reactor="r101"}') >= 1
            assert service.get("/healthz") == (200, "ok\n")
            code, words = service.get("/readyz")
            assert code == 503 and "cannot be reached" in words
            broker.start()
            while not systemd.recv(999).startswith(b"READY=1"):
                pass
            assert service.get("/readyz") == (200, "ok\n")


def test_a_kepware_gateway_is_read_and_written_in_fahrenheit(tmp_path, broker):
    section = """gateway:
      profile: kepware
      topic: iotgateway
      tags: {TI-101: PLC.T1}
      unit: degF
      write: {jacket_setpoint: PLC.SP, active: PLC.ON, heartbeat: PLC.HB}
    """
    file = reactor_file(tmp_path, extra=section, changes=[HOT])
    with (
        Peer(broker.url, more=["iotgateway/write"]) as plant,
        Running(tmp_path, broker.url, file) as run,
    ):
        run.ready()
        reading = {"values": [{"id": "PLC.T1", "v": 47.0, "q": True, "t": 1767225600000}]}
        plant.client.publish("iotgateway", json.dumps(reading))
        written = json.loads(wait_for(lambda: plant.heard["iotgateway/write"])[0])
    assert {w["id"]: w["v"] for w in written} == {"PLC.SP": 62.6, "PLC.ON": True, "PLC.HB": 1}


def test_bad_arguments_are_refused_with_their_cause(tmp_path, broker, service):
    file, taken = tmp_path / "r101.yaml", f"127.0.0.1:{broker.port}"
    for arguments, cause in [
        ([file, file], "is taken by"),
        ([file, "--state", tmp_path / "state"], "another exoguard is using"),
        ([file, "--metrics", taken], "cannot listen"),
    ]:
        with pytest.raises(InputError, match=cause):
            invoke("run", *arguments, "--broker", broker.url)


def test_a_sparkplug_node_is_asked_for_its_birth_held_steady_and_commanded(tmp_path, broker):
    section = """gateway:
      profile: sparkplug
      topic: spBv1.0/g/n/d
      heartbeat: HB
      write: {jacket_setpoint: SP, active: ON}
    """
    file, ncmd, dcmd = reactor_file(tmp_path, "r101", section, [HOT]), "NCMD/n", "DCMD/n/d"
    with Peer(broker.url, more=["spBv1.0/g/#"]) as node, Running(tmp_path, broker.url, file) as run:

        def say(topic, seq, *metrics):
            message = spb.payload(seq, *metrics, time=spb.MS + 5000 * seq)
            node.client.publish(f"spBv1.0/g/{topic}", message)

        run.ready()
        say("DDATA/n/d", 0, spb.metric(alias=1, double=47.0))
        wait_for(lambda: node.heard[f"spBv1.0/g/{ncmd}"], "a request for rebirth")
        say("NBIRTH/n", 0, spb.session(1))
        say(
            "DBIRTH/n/d",
            1,
            spb.metric(name="TI-101", alias=1, type=spb.DOUBLE, double=47.0),
            spb.metric(name="HB", alias=2, type=spb.INT16, int=1),
            spb.metric(name="SP", alias=3, type=spb.FLOAT, float=47.0),
            spb.metric(name="ON", alias=4, type=spb.BOOLEAN, boolean=0),
        )
        for seq in range(2, 100):
            say("DDATA/n/d", seq, spb.metric(alias=2, int=seq))
            if seq == 25:
                held = node.answer(spb.MS / 1000 + 5 * seq)
        assert held["batch_time"] >= 120
        assert not held["blind"] and held["sensors"]["TI-101"]["age"] <= 5
        # Eight minutes into full cooling, with no word of the jacket, the batch has not cooled.
        status = node.answer(spb.MS / 1000 + 5 * 99)
        assert "cooling_lost" in [alarm["name"] for alarm in status["alarms"]]
        assert spb.field(12, 17.0) in node.heard[f"spBv1.0/g/{dcmd}"][-1]


@pytest.mark.slow
def test_under_a_flood_the_newest_reading_wins_and_drops_are_counted(tmp_path, broker, plant):
    # Fifty reactors share the queues' room, so that a modest flood overflows one.
    files = [reactor_file(tmp_path, f"r{101 + n}") for n in range(50)]
    with Running(tmp_path, broker.url, *files) as service:
        service.ready()
        service.process.send_signal(signal.SIGSTOP)
        for now in range(6000):
            plant.publish("in", {"time": now, "values": {"TI-101": 47, "TI-102": 47, "AI-103": 4}})
        plant.publish("end", "", qos=1).wait_for_publish()
        service.process.send_signal(signal.SIGCONT)
        plant.status(lambda status: 5999 <= status["time"] < 9000)
        dropped = service.metric('exoguard_dropped_messages_total{reactor="r101"}')
        used = sum(status["sensors"]["TI-101"]["age"] == 0 for status in plant.statuses)
        assert dropped > 0 and dropped + used == 6000
        assert "messages_dropped" in [alarm["name"] for alarm in plant.statuses[-1]["alarms"]]
        assert service.metric('exoguard_dropped_messages_total{reactor="r102"}') == 0


@pytest.mark.slow
def test_a_doubtful_reactor_file_is_supervised_with_a_warning_in_the_log(tmp_path, broker):
    file = reactor_file(tmp_path, changes=[("volume: 4 m^3", "volume: 4.000 m^3")])
    with Running(tmp_path, broker.url, file, reactor_file(tmp_path, "sound")) as service:
        (line,) = service.ready().lines("check the reactor file")
    assert (line["level"], line["reactor"]) == ("warning", "r101")
    assert line["doubt"].startswith("vessel.volume: the point in '4.000 m^3'")
