"""The replay of an export that holds many batches."""

import csv
import re
import shutil
from pathlib import Path

import pytest

from tests.support import exports
from tests.support.browser import Browser
from tests.support.service import invoke

UAS = (5000, 4400, 3800, 3200)
RIG = """
name: rig
vessel: {max_temperature: 90 degC}
sensors: {T: {measures: temperature, unit: degC}}
"""


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A vessel that fouls, and whose third batch loses its cooling."""
    folder = tmp_path_factory.mktemp("plant")
    (folder / "r.yaml").write_text(exports.REACTOR)
    export = exports.write_export(folder / "export.csv", UAS, failures=[3], lots=True)
    told = invoke("replay", folder / "r.yaml", export, "--out", folder / "out").output
    return folder, told


def test_each_batch_has_a_row_whose_figures_are_those_of_the_record(plant):
    folder, told = plant
    rows, record = rows_of(folder / "out/summary.csv"), rows_of(folder / "export.csv")
    assert "Replayed: 4; left alone: 3; warning only: 0; action: 1; passed the limit: 1" in told
    assert [row["batch_id"] for row in rows] == ["L-1", "L-2", "L-3", "L-4"]
    for row in rows:
        own = [reading for reading in record if reading["Lot"] == row["batch_id"]]
        peak = max(float(reading["TI-1"]) for reading in own)
        assert row["start"] == own[0]["Time"]
        assert float(row["peak_degC"]) == pytest.approx(peak, abs=1)
        assert float(row["peak"]) == pytest.approx(peak + 273.15, abs=1)
        assert float(row["least_margin_K"]) == pytest.approx(80 - peak, abs=1)
    lost, own = rows[2], [reading for reading in record if reading["Lot"] == "L-3"]
    passed = 2 * next(n for n, reading in enumerate(own) if float(reading["TI-1"]) >= 80)
    acted = float(lost["first_action_min"])
    assert 100 < float(lost["first_warning_min"]) <= acted < passed
    assert float(lost["time_in_hand_min"]) == pytest.approx(passed - acted, abs=2)
    assert float(lost["first_action"]) == 60 * acted


def test_the_loss_of_heat_transfer_is_reported(plant):
    folder, told = plant
    found = [float(row["ua_W_per_K"]) for row in rows_of(folder / "out/summary.csv")]
    assert found == pytest.approx(UAS, rel=0.1)
    for text in (told, (folder / "out/report.html").read_text()):
        lost = re.search(r"ua has fallen by (\d+)% in 4 batches", text)[1]
        assert int(lost) == pytest.approx(100 * (1 - UAS[-1] / UAS[0]), abs=4)


def test_status_csv_has_every_row_of_a_short_export_and_the_reports_share_one_library(plant):
    folder, _ = plant
    statuses = rows_of(folder / "out/status.csv")
    assert [float(row["time"]) for row in statuses] == [*range(0, 4 * exports.CYCLE, 120)]
    assert {row["batch"] for row in statuses} == {*"1234"}
    pages = [*(folder / "out").glob("*.html")]
    assert len(pages) == 5 and all(page.stat().st_size < 300_000 for page in pages)


@pytest.mark.slow
def test_several_processes_give_the_same_results(plant, tmp_path):
    folder, _ = plant
    invoke("replay", folder / "r.yaml", folder / "export.csv", "--out", tmp_path, "--workers", 2)
    for name in ("summary.csv", "status.csv", "batch-3.html"):
        assert (tmp_path / name).read_text() == (folder / "out" / name).read_text()


@pytest.mark.slow
def test_a_browser_draws_the_charts_with_the_shared_library_or_says_that_it_is_missing(
    plant, tmp_path
):
    folder, _ = plant
    shutil.copy(folder / "out/report.html", tmp_path / "alone.html")
    with Browser(tmp_path / "browser") as browser:
        for page, words in (("report.html", "ua (kW/K)"), ("batch-3.html", "Accumulation (K)")):
            browser.open((folder / "out" / page).as_uri())
            browser.shows(words, ".chart svg")
        browser.open((tmp_path / "alone.html").as_uri())
        browser.shows("needs the file charts.js", ".chart")


def lots(path, *peaks, idle=40):
    """A batch on each day, which stands at its peak for ten minutes. Then the vessel is idle."""
    rows = [
        f"2026-03-{13 + n} 10:{minute:02},{peak if minute < 10 else idle}.{minute % 3},"
        + (f"=<i>{n + 1}" if minute < 10 else "")
        for n, peak in enumerate(peaks)
        for minute in range(20)
    ]
    Path("r.yaml").write_text(RIG)
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("\n".join(["Time,T,Lot", *rows]))


def test_only_the_most_serious_batches_get_a_report_and_a_range_of_dates_gives_others(exoguard):
    lots("e.csv", 41, 95, 42, 44, 43)
    assert exoguard("replay", "r.yaml", "e.csv", "--out", "out", "--reports", 2)[0] == 0
    rows, page = rows_of("out/summary.csv"), Path("out/report.html").read_text()
    assert [row["report"] for row in rows] == ["", "batch-2.html", "", "batch-4.html", ""]
    assert {path.name for path in Path("out").glob("batch*")} == {"batch-2.html", "batch-4.html"}
    assert {row["batch"] for row in rows_of("out/status.csv")} == {"2", "4"}
    assert rows[0]["batch_id"] == "'=<i>1" and "<i>" not in page and "--reports" in page

    day = "--from", "2026-03-15", "--to", "2026-03-15"
    assert exoguard("replay", "r.yaml", "e.csv", "--out", "one", *day)[0] == 0
    assert rows_of("one/summary.csv") == [rows[2] | {"report": "batch-3.html"}]
    code, told = exoguard("replay", "r.yaml", "e.csv", "--out", "one", "--from", "2027-01-01")
    assert code == 2 and "no batch begins" in told


@pytest.mark.parametrize(("idle", "peak", "level"), [(43, 40, "normal"), (95, 95, "emergency")])
def test_the_time_between_batches_is_supervised_but_counts_only_if_it_is_dangerous(
    exoguard, idle, peak, level
):
    lots("e.csv", 40, 40, idle=idle)
    exoguard("replay", "r.yaml", "e.csv", "--out", "out")
    for row in rows_of("out/summary.csv"):
        assert (float(row["peak_degC"]), row["level"]) == (pytest.approx(peak, abs=1), level)


def test_an_export_can_be_replayed_whole(exoguard):
    lots("e.csv", 40, 41)
    assert exoguard("replay", "r.yaml", "e.csv", "--out", "out", "--whole")[0] == 0
    assert {path.name for path in Path("out").iterdir()} == {"report.html", "status.csv"}
    assert len(rows_of("out/status.csv")) == 40


def test_a_folder_may_hold_exports_and_single_batches(exoguard):
    lots("past/march.csv", 40, 41)
    lots("past/pilot.csv", 42)
    assert exoguard("replay", "r.yaml", "past", "--out", "out")[0] == 0
    reports = [row["report"] for row in rows_of("out/summary.csv")]
    assert reports == ["march/batch-1.html", "march/batch-2.html", "pilot/report.html"]
    assert all('src="./../charts.js"' in Path("out", name).read_text() for name in reports)
    assert [len(rows_of(f"out/{name}/status.csv")) for name in ("march", "pilot")] == [40, 20]


def test_each_batch_of_an_export_counts_as_a_good_batch_to_compare_with(exoguard):
    lots("good.csv", 40, 41, 42)
    lots("one.csv", 41)
    exoguard("replay", "r.yaml", "one.csv", "--out", "out", "--compare-with", "good.csv")
    assert "range of 3 good batches" in Path("out/report.html").read_text()
