from dataclasses import replace
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from plant_sim.drills.run import Run, tags_in
from plant_sim.drills.scenario import load_scenario
from plant_sim.drills.verdict import judge
from plant_sim.examples import shipped_drills
from plant_sim.loop import supervise
from plant_sim.plant import Plant
from supervisor import Supervisor
from supervisor.cli.main import build_app
from tests.support.consistency import Reader
from tests.support.service import invoke, reactor_file


def failures(scenario):
    """Those of the drill's own expectations, and whatever the live page got wrong meanwhile."""
    run, supervisor = Run(scenario), Supervisor(scenario.reactor)
    page = Reader(supervisor)
    for _ in run.follow(page.beside(supervise(run.plant, supervisor, scenario.file.duration))):
        pass
    contradictions = [f"The page at {time:.0f} s: {fault}" for fault, time in page.faults.items()]
    return [check.text for check in judge(run).checks if not check.passed] + contradictions


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_drills())
def test_shipped_drill(name):
    assert failures(load_scenario(name)) == []


@pytest.mark.parametrize("seed", range(1, 7))
def test_an_outvoted_thermometer_brings_no_quench_whatever_the_noise(seed):
    scenario = load_scenario("drift-trip")
    plant = Plant(replace(scenario.truth, seed=seed))
    steps = supervise(plant, Supervisor(scenario.reactor), scenario.file.duration)
    assert not any(status.command.quench for status, _ in steps)


def test_every_kind_of_expectation_can_fail(tmp_path):
    (path := tmp_path / "wishful.yaml").write_text("""
reactor: first-order
duration: 10 min
faults:
  - {fault: cooling_loss}
  - {fault: changed_activity, to: 1500%}
expect:
  unsupervised: safe
  warns: false
  warns_by: 0 s
  acts: false
  stops_feed: false
  quenches: false
  hands_back: true
  sheds: true
  alarms: {blind: 10 min}
  never: [limit_passed]
  blames: XS-104
  no_return: {asked_at: 0 s, latest: 1 s}
""")
    assert len(failures(load_scenario(str(path)))) == 13  # under_limit is the thirteenth


@pytest.mark.parametrize(
    ("faults", "quiet", "failure"),
    [
        ("[]", True, None),
        ("[]", False, "An alarm must be raised: none was"),
        ("[{fault: dropout, sensor: TI-101, at: 1 min}]", True, "No alarm may be raised"),
        ("[{fault: dropout, sensor: TI-101, at: 1 min}]", False, None),
    ],
)
def test_quiet_means_no_alarm_at_all(tmp_path, faults, quiet, failure):
    text = f"reactor: first-order\nduration: 5 min\nfaults: {faults}\nexpect: {{quiet: {quiet}}}"
    (path := tmp_path / "s.yaml").write_text(text)
    found = failures(load_scenario(str(path)))
    assert [text.startswith(failure) for text in found] == [True] * bool(failure)


def test_an_alarm_that_names_one_sensor_does_not_blame_another_whose_tag_is_part_of_it():
    tags = ["T", "TI-101", "TI-101A", "TI-101-B", "TI-10"]
    assert tags_in("The sensor TI-101A is 5 K from TI-101-B.", tags) == ["TI-101A", "TI-101-B"]


def test_the_command_gives_an_exit_code_reports_and_junit(tmp_path):
    text = "reactor: first-order\nduration: 1 min\ndescription: <b>&\nexpect: {acts: %s}"
    (good := tmp_path / "good.yaml").write_text(text % "false")
    (bad := tmp_path / "a<&b.yaml").write_text(text % "true")

    def drill(*files):
        return CliRunner().invoke(build_app(), ["drill", *map(str, files), "--out", str(tmp_path)])

    assert drill(good).exit_code == 0
    result = drill(good, bad)
    assert (result.exit_code, "1 of 2 drills passed" in result.output) == (1, True)
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert [case.get("name") for case in suite if case.find("failure") is not None] == ["a<&b"]
    assert "must act" in (tmp_path / "a<&b.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;&amp;" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_the_command_warns_once_of_a_doubtful_reactor_file(tmp_path):
    reactor_file(tmp_path, changes=[("volume: 4 m^3", "volume: 4.000 m^3")])
    files = [tmp_path / "a.yaml", tmp_path / "b.yaml"]
    for file in files:
        file.write_text("reactor: r101.yaml\nduration: 1 min")
    result = invoke("drill", *files, "--out", tmp_path / "out")
    assert result.exit_code == 0
    assert result.output.count("Warning: r101.yaml: vessel.volume: the point in '4.000 m^3'") == 1
