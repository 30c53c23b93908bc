"""The microreactor, watched from its one thermometer through `replay` and through `run`."""

import csv

import pytest
from typer.testing import CliRunner

from plant_sim.loop import scans
from supervisor.cli.main import build_app
from tests.support.mosquitto import Mosquitto
from tests.support.service import Peer, Running, active
from tests.support.tube import MICROREACTOR, POISONED, microreactor, plant

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def record():
    """The readings of a minute in which the catalyst is poisoned, and the last true hot spot."""
    true = plant(microreactor(), POISONED)
    return [(s.time, s.value) for samples in scans(true, 60) for s in samples], true.temperature


def test_replay(record, tmp_path):
    readings, hot_spot = record
    data = tmp_path / "wall.csv"
    data.write_text("time (s),TI-201\n" + "".join(f"{t},{value:.3f}\n" for t, value in readings))
    arguments = ["replay", str(MICROREACTOR), str(data), "--out", str(tmp_path / "out")]
    done = CliRunner().invoke(build_app("replay"), arguments, catch_exceptions=False)
    assert done.exit_code == 0
    *_, last = csv.DictReader((tmp_path / "out" / "status.csv").read_text().splitlines())
    assert float(last["temperature"]) == pytest.approx(hot_spot, abs=1)
    assert "catalyst_activity_lost" in last["alarms"]


def test_run(record, tmp_path):
    readings, hot_spot = record
    with (
        Mosquitto(tmp_path) as broker,
        Peer(broker.url, "microreactor") as peer,
        Running(tmp_path, broker.url, MICROREACTOR) as service,
    ):
        service.ready()
        for time, value in readings:
            peer.publish("in", {"time": time, "values": {"TI-201": value}})
            status = peer.answer(time)
    assert status["temperature"] == pytest.approx(hot_spot, abs=1)
    assert status["peak_temperature"] == pytest.approx(hot_spot, abs=1)
    assert status["divergence"] < 0
    assert "catalyst_activity_lost" in active(status)
