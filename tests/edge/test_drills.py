"""A simulator or a drill cannot end or disturb a real batch, on a real Mosquitto."""

import subprocess
import time

import pytest

from plant_sim.drills.scenario import load_scenario
from plant_sim.plant import Plant
from plant_sim.remote import Playback, linked
from supervisor.config import InputError
from supervisor.edge.drills import MARK
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.state import default_folder
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Peer, Running, active, exoguard, reactor_file

pytestmark = pytest.mark.slow


@pytest.fixture
def real(tmp_path, broker, plant):
    """r101 without --drill, in a recovery."""
    file = reactor_file(tmp_path, changes=[HOT])
    with Running(tmp_path, broker.url, file, "--state", tmp_path / "real", drill=False) as service:
        service.ready()
        assert plant.step(time.time())["command"]["stop_feed"]
        yield service


@pytest.mark.parametrize("command", ["sim", "drill"])
def test_a_simulator_sends_nothing_to_a_real_supervisor(tmp_path, broker, plant, real, command):
    (scenario := tmp_path / "mine.yaml").write_text("reactor: r101.yaml\nduration: 10 min\n")
    out = ["--out", tmp_path / "out"] * (command == "drill")
    done = exoguard(command, scenario, "--broker", broker.url, "--speed", "inf", *out)
    assert done.returncode == 2 and "started without --drill" in " ".join(done.stderr.split())
    assert real.metric('exoguard_messages_total{reactor="r101"}') == 1
    assert plant.status()["batch"] == 1 and all(c["stop_feed"] for c in plant.commands)


def test_a_real_supervisor_refuses_a_simulator_s_readings_and_orders(plant, real):
    plant.publish("in", {"time": time.time(), "values": {"TI-101": 99}, MARK: True})
    plant.publish("in/TI-101", {"value": 99, MARK: True})
    reply = plant.order("end_batch", by="simulator")
    assert not reply["accepted"] and "without --drill" in reply["message"]
    wait_for(lambda: len(real.lines("bad message")) == 3)
    assert all("without --drill" in line["fault"] for line in real.lines("bad message"))
    plant.statuses.clear()
    status = plant.status()
    assert status["batch_time"] is not None and status["command"]["stop_feed"]
    assert (
        status["sensors"]["TI-101"]["value"] < 321 and not status["sensors"]["TI-101"]["rejected"]
    )


def test_a_simulator_marks_all_readings_and_stops_when_a_gateway_speaks(broker):
    scenario = load_scenario("demo")
    topic = f"exoguard/{scenario.reactor.name}/in"
    with (
        Peer(broker.url, scenario.reactor.name, [f"{topic}/#"]) as gateway,
        linked(Broker.parse(broker.url), scenario.reactor) as link,
    ):
        scans = link.play(
            Plant(scenario.truth), scenario.file.duration, Playback(1000, waits=False)
        )
        for _ in range(30):
            next(scans)
        wait_for(lambda: len(gateway.heard[topic]) == 30)
        assert all(message[MARK] for _, message in gateway.sequence)
        gateway.publish("in/TI-201", "47.0")
        with pytest.raises(InputError, match="a gateway publishes on"):
            list(scans)


@pytest.mark.parametrize("running", [True, False], ids=["running", "stopped"])
def test_a_supervisor_for_drills_refuses_a_real_reactor(tmp_path, broker, plant, real, running):
    if not running:
        real.stop()
    with Running(tmp_path, broker.url, reactor_file(tmp_path), stderr=subprocess.PIPE) as drill:
        said = " ".join(drill.process.communicate(timeout=60)[1].decode().split())
    assert drill.process.returncode == 2 and "'r101' is a real reactor" in said
    assert all(command["stop_feed"] for command in plant.commands)


def test_a_real_supervisor_displaces_a_drill_and_inherits_nothing(tmp_path, broker, plant):
    with Running(tmp_path, broker.url, file := reactor_file(tmp_path)) as drill:
        drill.ready()
        for now, celsius in enumerate(range(47, 92)):
            plant.step(5 * now, celsius)
        wait_for(lambda: plant.commands[-1]["quench"], "the drill's quench")
        with Running(tmp_path, broker.url, file, drill=False) as real:
            assert drill.process.wait(60) == 2
            status = plant.status(lambda status: not status["display"]["drill"])
            assert not status["command"]["quench"] and "quench_requested" not in active(status)
            assert plant.alarm("past_unknown") and not real.lines("resumed")


@pytest.mark.parametrize("first", [True, False], ids=["drill first", "plant first"])
def test_a_state_folder_serves_either_drills_or_a_plant(tmp_path, broker, first):
    arguments = [reactor_file(tmp_path), "--state", tmp_path / "state"]
    with Running(tmp_path, broker.url, *arguments, drill=first) as service:
        service.ready()
    done = exoguard("run", *arguments, "--broker", broker.url, *["--drill"] * (not first))
    assert done.returncode == 2 and "another --state" in " ".join(done.stderr.split())


def test_drills_have_a_default_folder_of_their_own():
    broker = Broker("edge1", 1883)
    assert default_folder(broker, ["r101"], drill=True) != default_folder(broker, ["r101"])
