"""The loop closed through real brokers, with each side a process of its own."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from queue import SimpleQueue

import pytest

from plant_sim.drills.scenario import load_scenario
from plant_sim.examples import shipped_reactors
from plant_sim.plant import Plant
from plant_sim.remote import Playback, linked
from supervisor.edge.mqtt.connection import Broker, connected
from tests.support.mosquitto import Mosquitto
from tests.support.scenarios import scenario

EXOGUARD = [sys.executable, "-m", "supervisor.cli"]
RUNAWAY = """
reactor: first-order
duration: 30 min
period: 10 s
faults: [{fault: wrong_setpoint, by: 18 K}]
expect: {unsupervised: runaway, acts: true}
"""


def exoguard(*arguments, **options):
    return subprocess.run([*EXOGUARD, *arguments], capture_output=True, text=True, **options)


@contextmanager
def supervisor_at(url):
    arguments = ["run", shipped_reactors()["first-order"], "--broker", url, "--metrics", "off"]
    with subprocess.Popen([*EXOGUARD, *arguments, "--drill"], stderr=subprocess.DEVNULL) as process:
        try:
            with linked(Broker.parse(url), load_scenario("first-order").reactor) as link:
                assert link.greet(120)
            yield
        finally:
            process.terminate()


@pytest.mark.slow
def test_a_runaway_is_saved_through_mosquitto_and_then_drilled_as_a_new_batch(tmp_path):
    (path := tmp_path / "runaway.yaml").write_text(RUNAWAY)
    with Mosquitto(tmp_path) as broker, supervisor_at(broker.url):
        common = [path, "--broker", broker.url, "--speed", "inf"]
        played = json.loads(exoguard("sim", *common, "--json", check=True).stdout)
        drilled = exoguard("drill", *common, "--out", tmp_path)
    assert played["peak_supervised"] < played["limit"] < played["peak_unsupervised"]
    assert played["stale_commands"] == 0
    assert drilled.returncode == 0, drilled.stdout + drilled.stderr


@pytest.mark.parametrize(
    ("change", "obeyed"),
    [({}, True), ({"time": 0}, False), ({"unit": "kg"}, False), ({"stop_feed": "no"}, False)],
)
def test_only_a_fresh_and_well_formed_command_is_obeyed(tmp_path, change, obeyed):
    played = scenario(tmp_path)
    plant = Plant(played.truth)

    def answer(message):
        now = json.loads(message.payload)["time"]
        command = {"seq": 1, "time": now, "valid_for": 10, "jacket_setpoint": 50, "unit": "degF"}
        command |= {"stop_feed": False, "quench": False}
        client.publish("exoguard/inert/command", json.dumps(command | change))
        status = {"time": now, "level": "normal", "command": {}, "in_control": True, "batch": 1}
        status |= {"display": {"drill": True}}
        client.publish("exoguard/inert/status", json.dumps(status | {"batch_time": 0, "limit": 1}))

    with Mosquitto(tmp_path) as mosquitto:
        broker = Broker.parse(mosquitto.url)
        with (
            connected(broker, "test", ["exoguard/inert/in"], answer) as client,
            linked(broker, played.reactor) as link,
        ):
            link.supervised = True
            assert next(status for status, _ in link.play(plant, 60, Playback(1e9)) if status)
    assert plant.measure("jacket_setpoint") == pytest.approx(283.15 if obeyed else 300)


def test_sim_publishes_the_set_point_amount_and_hold_of_a_real_plant(tmp_path):
    inbox = SimpleQueue()
    with (
        Mosquitto(tmp_path) as broker,
        connected(Broker.parse(broker.url), "test", ["exoguard/acylation/in"], inbox.put),
    ):
        options = ["--broker", broker.url, "--speed", "inf", "--no-wait", "--duration", "1 h"]
        exoguard("sim", "plant-good", *options, check=True)
        scans = [json.loads(inbox.get(timeout=10).payload)["values"] for _ in range(361)]
    assert (scans[0]["KS-516"], scans[-1]["KS-516"]) == (1, 0)
    # It is 40 min late, and then ramps by 37 K in an hour.
    assert scans[-1]["TIC-511.SP"] == pytest.approx(20 + 37 / 3, abs=0.15)
    assert scans[-1]["WI-515"] == pytest.approx(0.7 * 2.2 * 950, abs=4 * 4)


def test_a_client_that_hears_its_own_messages_loses_none_when_it_leaves(tmp_path):
    inbox, sent = SimpleQueue(), [b"%500d" % number for number in range(900)]
    with (
        Mosquitto(tmp_path) as server,
        connected(broker := Broker.parse(server.url), "test", ["scans"], inbox.put),
    ):
        for _ in range(5):
            with connected(broker, "sim", ["scans"], lambda _: None) as client:
                for payload in sent:
                    client.publish("scans", payload)
            assert [inbox.get(timeout=10).payload for _ in sent] == sent


@pytest.mark.slow
def test_the_demo_needs_nothing_but_an_empty_folder(tmp_path):
    bare = os.environ | {"PATH": "", "EXOGUARD_MQTT_VERSION": "5"}
    result = json.loads(exoguard("demo", "--json", cwd=tmp_path, env=bare, check=True).stdout)
    assert result["peak_supervised"] < result["limit"] < result["peak_unsupervised"]
    assert "unsupervised" in (tmp_path / result["report"]).read_text(encoding="utf-8")
