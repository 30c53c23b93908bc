import html
import json
import math
import re
import subprocess
from dataclasses import replace

import pytest

from policies import Command
from supervisor import InputError, Level, Sample, Status, Supervisor
from supervisor.config import parse_reactor
from supervisor.core.status import Alarm
from supervisor.offline.report import Check, Page, Recording, Verdict, write_report
from supervisor.offline.report.trace import Trace
from tests.support import multipurpose
from tests.support.batch import Loop, r101
from tests.support.programs import require

MARKUP = "<i>x</i>&amp;"


def status(time, command=Command(), alarms=()):  # noqa: B008
    return Status(time, Level.NORMAL, command, True, 1, time, 360.0, alarms=alarms)


def test_a_long_trace_is_thinned_and_keeps_its_extremes_ends_and_gap():
    trace, odd = Trace(), {31_337: 9.0, 70_001: -9.0, 50_000: None}
    for step in range(100_000):
        trace.add(step, odd.get(step, math.sin(step)))
    kept = dict(trace.points)
    assert len(kept) < 5000
    assert (kept[31_337], kept[70_001], min(kept), max(kept)) == (9, -9, 0, 99_999)
    assert math.isnan(kept[50_000])


def test_small_moves_are_one_action_and_a_flickering_alarm_is_one_alarm():
    recording = Recording(r101())
    alarm = Alarm("divergence_positive", "Positive", "high", 0.0, True, False, False, None)
    for time in range(100):
        command = Command(300.0 + abs(time - 40), reason=f"Lowered by {time} K")
        command = Command(290.0, True, reason="Full cooling") if time == 60 else command
        recording.add(
            status(time, command if 20 <= time <= 60 else Command(), (alarm,) * (time % 2))
        )
    told = [(e.kind, e.start, e.end, e.jackets, e.returns) for e in recording.summary.episodes]
    assert told == [
        ("batch", 0, None, None, 0),
        ("alarm", 1, None, None, 49),
        ("action", 20, 60, (320, 300), 0),
        ("action", 60, 61, (290, 290), 0),
        ("release", 61, None, None, 0),
    ]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    reactor = r101("  plain:", f"  '{MARKUP}':")
    loop, recording = Loop(Supervisor(reactor), activity=1.5), Recording(reactor)
    for step in loop.run(1500, dt=10):
        recording.add(step)
    path, verdict = (
        tmp_path_factory.mktemp("report") / "r.html",
        Verdict(False, MARKUP, [Check(MARKUP, True)]),
    )
    write_report(
        path, recording, MARKUP, verdict, {MARKUP: ([0, 900], [320, 400])}, [(60, "</script>")]
    )
    return path


def test_the_report_plots_in_the_sensor_s_unit_and_keeps_text_as_text(report):
    text = report.read_text()
    body = text[: text.index("</main>")]
    figures = [json.loads(found) for found in re.findall(r'application/json">(.*?)</script>', body)]
    series = {html.unescape(line["name"]): line for line in figures[0]["data"]}
    assert series[MARKUP]["y"] == pytest.approx([46.85, 126.85])
    assert series[MARKUP]["x"] == [0, 15]
    assert {"Batch", "Jacket", "Command"} <= series.keys()
    assert "<i>" not in body + json.dumps(figures)
    assert "Jacket lowered" in body
    assert not re.search(r"(src|href)=", body)


@pytest.mark.slow
def test_a_browser_draws_every_chart(report, tmp_path):
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = [require("chromium"), *flags.split(), f"--user-data-dir={tmp_path}", report.as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    body = page[: page.index("</main>")]
    assert body.count('class="scatterlayer') == body.count('type="application/json"') >= 5
    assert f">{html.escape(MARKUP)}</text>" in body


def series_of(path):
    """Of the first chart, by name."""
    figure = json.loads(re.search(r'application/json">(.*?)</script>', path.read_text())[1])
    return {line["name"]: line for line in figure["data"]}


def test_the_normal_range_is_drawn_behind_the_batch_only_where_it_is_known(tmp_path):
    recording = Recording(r101())
    for time in range(5):
        low = None if time == 2 else 313.15 + time
        ends = {"normal_temperature_low": low, "normal_temperature_high": low and low + 5}
        recording.add(replace(status(time), temperature=315.0, **ends))
    write_report(tmp_path / "r.html", recording)
    series = series_of(tmp_path / "r.html")
    assert list(series) == ["Normal range", "Batch"]
    assert series["Normal range"]["x"] == [0, 1, 1, 0, None, 3, 4, 4, 3]
    assert series["Normal range"]["y"] == [40, 41, 46, 45, None, 43, 44, 49, 48]


def test_the_limit_is_drawn_as_it_was_in_each_step_and_text_samples_are_no_readings(tmp_path):
    recording = Recording(multipurpose.reactor())
    for time, limit in enumerate([358.15, 333.15, 333.15, 368.15]):
        samples = [Sample("T", time, 40.0), Sample("PHASE", time, "DOSE")]
        recording.add(replace(status(time), limit=limit), samples)
    write_report(tmp_path / "r.html", recording)
    series = series_of(tmp_path / "r.html")
    assert list(series) == ["Limit", "T"]
    assert (series["Limit"]["y"], series["Limit"]["line"]["shape"]) == ([85, 60, 60, 95], "hv")


def test_a_last_pressure_reading_that_is_not_yet_believed_is_still_reported(tmp_path):
    file = """name: r
vessel: {max_temperature: 150 degC, max_pressure: 4 barg}
sensors: {T: {measures: temperature, unit: degC}, P: {measures: pressure, unit: barg}}
"""
    supervisor = Supervisor(reactor := parse_reactor(file))
    recording = Recording(reactor)
    for time, pressure in enumerate([0.2, 0.21] * 10 + [9.0]):
        samples = [Sample("T", time, 40.0), Sample("P", time, pressure)]
        recording.add(supervisor.step(time, samples), samples)
    write_report(tmp_path / "r.html", recording)
    assert "Highest reading, P</dt><dd>9.00 barg" in (tmp_path / "r.html").read_text()


def test_a_report_replaces_an_earlier_one_but_no_other_file(tmp_path):
    path = tmp_path / "report.html"
    Page("first").write(path)
    Page("second").write(path)
    assert "second" in path.read_text()
    path.write_text("my notes")
    with pytest.raises(InputError, match="already exists"):
        Page("third").write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["my notes"]
