"""The files that a journal gives back, and its replay with another file."""

import csv
import json

import pytest

from supervisor import Supervisor
from supervisor.edge.journal.entries import Inputs, Step, pack
from supervisor.edge.journal.recorder import Recorder
from supervisor.edge.journal.writer import Journal
from supervisor.edge.reactor_file import ReactorFile
from supervisor.offline.journal_files import _placed
from tests.support import edited
from tests.support.service import invoke

FILE = """name: r1
revision: B
vessel: {max_temperature: 87 degC}
jacket: {setpoint: 47 degC, min: 17 degC}
sensors:
  T: {measures: temperature, unit: degC}
control: {mode: closed_loop, trip_temperature: 49.02 degC}
"""


def record(state, file, seconds=0):
    """The batch warms from 47 °C by 1 K in 200 s."""
    journal = Journal(state, 10**8, [file])
    journal.start()
    supervisor, recorder = Supervisor(file.reactor), Recorder(journal, file, None)
    recorder.open(pack(supervisor.snapshot()), False, {})
    for time in map(float, range(0, seconds + 1, 10)):
        inputs = Inputs(time, [("T", time, 47 + time / 200, True, False)], True, {})
        recorder.step(Step.of(inputs, inputs.run(supervisor), int(time), 0.0, failed=False), 0.0)
    journal.close()


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def test_export_gives_back_each_version_with_its_recipes_and_its_hash(tmp_path):
    path = written(tmp_path / "site/vessels/r1.yaml", FILE + "recipes: {a: ../shared/a.yaml}\n")
    digests = []
    for margin in ("3 K  # µ", "4 K"):
        written(tmp_path / "site/shared/a.yaml", f"control:\n  margin: {margin}\n")
        digests.append((file := ReactorFile.load(path)).digest)
        record(tmp_path / "state", file)
    other = written(tmp_path / "r2.yaml", FILE.replace("r1", "r2"))
    record(tmp_path / "state", ReactorFile.load(other))
    (tmp_path / "site").rename(tmp_path / "gone")

    invoke("export", tmp_path / "state", "--out", tmp_path / "out", "--reactor", "r1")
    folders = {folder.name for folder in (tmp_path / "out/files").iterdir()}
    assert folders == {digest[:12] for digest in digests}
    old, new = (tmp_path / f"out/files/{digest[:12]}/vessels/r1.yaml" for digest in digests)
    compared = json.loads(invoke("diff", old, new, "--json").output)
    assert [compared[side]["sha256"] for side in ("old", "new")] == digests
    checked = json.loads(invoke("check", new, "--json").output)
    assert (checked["sha256"], checked["revision"]) == (digests[1], "B")
    assert f"revision B, SHA-256 {digests[1][:12]}" in invoke("check", new).output
    assert f"revision B, SHA-256 {digests[0][:12]}" in (
        invoke("explain", tmp_path / "state", "--reactor", "r1").output
    )


@pytest.mark.parametrize(
    "recipe", ["/etc/a.yaml", "/site/../../../a.yaml", "../a.yaml", "//a.yaml"]
)
def test_no_recorded_path_leads_out_of_the_folder(tmp_path, recipe):
    places = _placed({tmp_path / "r1.yaml": "", type(tmp_path)(recipe): ""}, tmp_path / "out")
    assert len(places) == 2
    assert all(place.resolve().is_relative_to(tmp_path / "out") for place in places)


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    record(folder / "state", ReactorFile.load(written(folder / "r1.yaml", FILE)), 500)
    return folder / "state"


def replay(state, folder, *changes):
    file = written(folder / "r1.yaml", edited(FILE, changes))
    done = invoke("replay", file, state, "--out", folder)
    assert done.exit_code == 0
    return done.output, list(csv.DictReader((folder / "differences.csv").read_text().splitlines()))


def test_a_lower_trip_differs_from_when_it_trips_until_the_recorded_one_does(state, tmp_path):
    """The readings pass the two trips at 210 and 410 s, and the median of three costs a scan."""
    said, (period,) = replay(state, tmp_path, ("49.02", "48.02"))
    assert (float(period["start"]), float(period["end"]), period["steps"]) == (220, 410, "20")
    assert (period["recorded_jacket_setpoint"], period["recorded_level"]) == ("", "normal")
    assert float(period["replayed_jacket_setpoint"]) == pytest.approx(290.15)
    assert "temperature_trip" in period["replayed_alarms"]
    assert "3.7 min into batch 1" in said and "Setting the jacket to 17.0 °C" in said
    assert "differ in 1 period." in said


def test_each_kind_of_difference_is_a_period_of_its_own(state, tmp_path):
    _, periods = replay(state, tmp_path, ("49.02", "48.02"), ("17 degC", "12 degC"))
    assert [(float(p["start"]), float(p["end"])) for p in periods] == [(220, 410), (420, 500)]


def test_readings_are_converted_for_a_sensor_with_another_name_and_unit(state, tmp_path):
    said, periods = replay(state, tmp_path, ("T: ", "TI: "), ("unit: degC", "unit: degF"))
    assert not periods and "First action at 7 min" in said.replace("420 s", "7 min")
