"""`exoguard assess`, and the other commands on a file without `models`."""

import csv
import hashlib
import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
from typer.testing import CliRunner

from plant_sim.assess.failures import failures_of
from plant_sim.drills.scenario import load_scenario
from plant_sim.examples import shipped_reactors
from supervisor.cli.main import build_app
from supervisor.config import InputError, load_reactor, parse_reactor
from supervisor.offline.check.advice import gaps
from tests.support.browser import Browser

STARTER = files("supervisor.offline").joinpath("starter-calorimetry.yaml").read_text("utf-8")
MULTIPURPOSE = files("supervisor.offline").joinpath("starter-multipurpose.yaml").read_text("utf-8")
METER = "  FI-203: {measures: feed_rate, unit: kg/h}\n"
WITH_STIRRER = STARTER.replace(METER, METER + "  XS-204: {measures: stirrer}\n")
QUICK = ("--batches", "0", "--workers", "1")


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def exoguard(command, *words, code=0):
    result = CliRunner().invoke(build_app(command), [command, *words], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def saved(text, name="r.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def assessed(text, failure, *options, code=0):
    words = (saved(text), "--out", "out", "--json", "--failure", failure, *QUICK, *options)
    return json.loads(exoguard("assess", *words, code=code).stdout)


def by_step(found):
    return {row["step"]: row for row in found["failures"]}


@pytest.mark.slow
def test_without_the_stirrer_tag_a_batch_is_lost_and_the_remedy_names_it():
    options = ("--against", saved(WITH_STIRRER, "old.yaml"), "--require", "stirrer_*")
    found = assessed(STARTER, "stirrer_restarted", *options, code=1)
    (row,) = found["failures"]
    assert row["exoguard"]["peak"] > row["exoguard"]["limit"] == pytest.approx(363.15)
    assert row["remedy"] == "stirrer_tag"
    (change,) = found["changes"]
    assert (change["old"], change["new"], change["worse"]) == ("held", row["outcome"], True)
    assert "sensors.XS-204" in Path("out/report.html").read_text("utf-8")
    (row,) = assessed(WITH_STIRRER, "stirrer_restarted", "--require", "stirrer_*")["failures"]
    assert (row["outcome"], row["exoguard"]["rule"]) == ("held", "stirring_lost")


@pytest.mark.slow
def test_a_tight_limit_is_missed_and_the_slower_dose_that_it_names_holds_it():
    assert by_step(assessed(STARTER, "no_cooling"))["dosing"]["outcome"] == "held"
    tight = STARTER.replace("max_temperature: 90", "max_temperature: 78")
    rows = by_step(assessed(tight, "no_cooling"))
    assert (rows["dosing"]["outcome"], rows["dosing"]["can_be_held"]) == ("missed", False)
    assert rows["dosing"]["remedy"] == "half_dose_rate"
    assert rows["heat-up"]["outcome"] == "harmless"
    # For first order, 25 % is (1 - exp(-x)) / x at x = 3.92, and twice that x gives 12.7 %.
    slower = tight.replace("340 kg/h", "170 kg/h").replace("tion: 25%", "tion: 12.7%")
    assert by_step(assessed(slower, "no_cooling"))["dosing"]["outcome"] == "held"


def test_the_unprotected_peak_of_a_cooling_failure_is_the_adiabatic_one():
    text = STARTER.replace("max_temperature: 90", "max_temperature: 105")
    row = by_step(assessed(text, "no_cooling", "--no-remedies"))["wait for the dose"]
    # All of the dose reacts without cooling, with 10 % more heat, from within 3 K of 55 degC.
    peak = (2100 * 55 + 570 * 20 + 570 * 760 * 1.1 / 2.0) / 2670
    assert row["unsupervised"]["peak"] - 273.15 == pytest.approx(peak, abs=3)
    assert row["outcome"] == "held"
    assert row["at"] < row["exoguard"]["acted_at"] < row["unsupervised"]["lost_at"]
    assert 0 < row["time_in_hand"] < row["unsupervised"]["lost_at"] - row["exoguard"]["acted_at"]


@pytest.mark.slow
def test_the_report_and_the_worksheet_name_the_file_and_keep_its_text_as_text(tmp_path):
    tag = "=<b>FI"
    text = "revision: '7'\napproved_by: <i>QA</i>\n" + STARTER.replace("FI-203", f"'{tag}'")
    found = assessed(text, "link_lost", "--failure", f"lost:{tag}", "--batches", "1")
    digest = hashlib.sha256(text.encode()).hexdigest()
    assert found["reactors"][0]["sha256"] == digest
    assert found["reactors"][0]["ordinary_batches"]["drawn"] == 1
    link, meter = found["failures"]
    assert link["outcome"] in ("missed", "warned")
    assert link["interlock"]["tripped_at"] is not None  # it needs no link
    assert (meter["outcome"], meter["together_with"]) == ("held", "stalled_reaction")
    with Path("out/hazop.csv").open(encoding="utf-8-sig", newline="") as file:
        sheet = list(csv.DictReader(file))
    assert [row["deviation"] for row in sheet] == ["Link lost", f"'{tag} lost"]
    with Browser(tmp_path / "browser") as browser:
        browser.open((tmp_path / "out/report.html").as_uri())
        browser.shows("No protection", ".chart")
        shown = browser.text("main")
        for words in (digest, "<i>QA</i>", f"{tag} lost", "no SIL", "advisory mode", "kJ/mol"):
            assert words in shown
        assert shown.index("Cases that are not held") < shown.index("Cases that are held")


@pytest.mark.slow
def test_a_site_on_dask_gives_the_results_of_one_process():
    other = saved(STARTER.replace("r201", "r202"), "other.yaml")
    alone = assessed(STARTER, "faster_feed", other)
    assert assessed(STARTER, "faster_feed", other, "--dask", "local") == alone
    assert [row["reactor"] for row in alone["failures"]] == ["r201", "r202"]
    assert "report-2.html" in Path("out/report.html").read_text("utf-8")
    assert "reactor r202" in Path("out/report-2.html").read_text("utf-8")


def test_each_step_of_a_recipe_is_judged_by_its_own_limit():
    rows = assessed(MULTIPURPOSE, "faster_feed", "--recipe", "grignard", "--no-remedies")
    assert {row["step"] for row in rows["failures"]} == {"INITIATE", "DOSE", "QUENCH"}
    assert by_step(rows)["QUENCH"]["unsupervised"]["limit"] == pytest.approx(323.15)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (STARTER, ("--require", "no_coling"), "did you mean 'no_cooling'"),
        (STARTER, ("--failure", "no_cooling", "--require", "more_feed"), "--require: no failure"),
        (STARTER, ("--failure", "no_initiation"), "--failure: no failure"),
        (STARTER, ("--period", "7 s"), "choose from 30 s"),
        (MULTIPURPOSE, ("--recipe", "resin"), "has no recipe 'resin'"),
        (shipped_reactors()["microreactor"].read_text("utf-8"), (), "stirred vessels"),
        (
            "name: r\nvessel: {max_temperature: 87 degC}\n"
            "sensors: {T: {measures: temperature, unit: degC}}",
            (),
            "no 'models' and no 'heat'",
        ),
    ],
    ids=range(7),
)
def test_bad_input_is_refused_before_anything_is_written(text, options, message):
    with pytest.raises(InputError, match=message):
        exoguard("assess", saved(text), "--out", "out", *options)
    assert not Path("out").exists()


def test_a_file_of_the_user_is_not_overwritten():
    mine = saved("my own notes", "hazop.csv")
    with pytest.raises(InputError, match="already exists"):
        exoguard("assess", saved(STARTER), "--out", ".")
    assert Path(mine).read_text("utf-8") == "my own notes"


def test_the_manual_lists_every_failure():
    manual = (Path(__file__).parents[2] / "docs/assessment.md").read_text("utf-8")
    for example in ("vacuum-reflux", "acylation"):
        for name in failures_of(load_reactor(shipped_reactors()[example])):
            assert f"`{re.sub(':.*', ':TAG', name)}`" in manual


def test_check_names_the_gaps_until_they_are_closed():
    acylation = shipped_reactors()["acylation"].read_text("utf-8")
    bare = re.sub(r"  (TI-512|FI-513|XS-514).*\n", "", acylation)
    shown = " ".join(gaps(parse_reactor(bare)))
    for words in ("only thermometer", "No sensor measures jacket", "meters the feed", "'stirrer'"):
        assert words in shown
    assert "TI-201 is the batch's only thermometer" in exoguard("check", saved(STARTER)).output
    full = acylation.replace("sensors:\n", "sensors:\n  T2: {measures: temperature, unit: K}\n")
    assert not list(gaps(parse_reactor(full)))


def test_a_drill_runs_without_models_and_the_supervisor_is_not_given_the_family():
    saved(STARTER.replace("mode: advisory", "mode: closed_loop"))
    text = "reactor: r.yaml\nperiod: 30 s\nmechanism: first-order-110\n"
    text += "faults: [{fault: cooling_loss, at: 1 h}]\nexpect: {unsupervised: runaway, acts: true}"
    assert not load_scenario(saved(text, "drill.yaml")).reactor.models
    exoguard("drill", "drill.yaml", "--out", "out")
    assert "assumed: first order, 110 kJ/mol" in Path("out/drill.html").read_text("utf-8")


def test_sensors_ranks_instruments_without_models():
    shown = exoguard("sensors", saved(STARTER), "--for", "ua").output
    assert "jacket thermometer" in shown
    assert "reactant_1" not in shown
    assert "do not give a rate law" in shown


@pytest.mark.slow
@pytest.mark.parametrize("population", ["plant", "multipurpose"])
def test_a_campaign_takes_a_file_with_recipes_and_no_models(population):
    options = ("--population", population, "--batches", "3", "--workers", "1", "--no-rivals")
    exoguard("campaign", "--chemistry", saved(MULTIPURPOSE), *options, "--rows", "rows")
    rows = [json.loads(line) for line in Path("rows").read_text("utf-8").splitlines()]
    assert {row["chemistry"] for row in rows} == {"ester", "grignard", "amine"}
    assert not any(row["in_bank"] for row in rows)
