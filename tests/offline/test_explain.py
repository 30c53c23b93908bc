"""The decision trace, notes and folded alarms, from the status to each place that tells them."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path
from time import monotonic

import pytest
import structlog
from structlog.testing import CapturingLogger

from policies import Command
from supervisor import InputError, Level, Status, Supervisor
from supervisor.core.status import Alarm, Note
from supervisor.edge.display import Display
from supervisor.edge.journal.entries import Inputs, Step, pack
from supervisor.edge.journal.recorder import Recorder
from supervisor.edge.journal.store import Store, reading
from supervisor.edge.journal.writer import Journal
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.narrator import Narrator
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.wording import clock_words
from supervisor.offline.report import Recording, write_report
from tests.support.batch import r101
from tests.support.service import invoke, reactor_file

START = 4e9  # ahead of any wall clock, as a drill's stamps are
TRIP = ("policy: predictive", "policy: predictive\n  trip_temperature: 48 degC")


def explain(*arguments):
    return invoke("explain", *arguments).output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A journal of a batch that warms by 1 K in 200 s, and trips at 48 °C."""
    folder = tmp_path_factory.mktemp("explained")
    file = ReactorFile.load(reactor_file(folder, changes=[TRIP]))
    journal = Journal(folder / "state", 10**8, [file])
    journal.start()
    supervisor, recorder = Supervisor(file.reactor), Recorder(journal, file, None)
    recorder.open(pack(supervisor.snapshot()), False, {})
    for second in range(0, 301, 5):
        time, wobble = START + second, 0.01 * (second % 3)
        values = {"TI-101": 47 + second / 200 + wobble, "TI-102": 47 - wobble}
        inputs = Inputs(time, [(tag, time, v, True, False) for tag, v in values.items()], True, {})
        recorder.step(Step.of(inputs, inputs.run(supervisor), second, 0.0, failed=False), 0.0)
    recorder.checkpoint(pack(supervisor.snapshot()), {})
    journal.close()
    return folder


def test_the_journal_holds_each_trace_once_and_explain_finds_it_later(folder):
    with reading(folder / "state") as store:
        steps = [entry.body for entry in store.entries("r101") if isinstance(entry.body, Step)]
    traced = [step for step in steps if step.trace]
    assert all(step.trace.time == step.time for step in traced)
    (trip,) = [step.time - START for step in traced if step.trace.rule == "temperature_trip"]
    assert 200 <= trip < 250

    said = explain(folder / "state", "--at", "290 s")
    assert "Setting the jacket to 17.0 °C" in said and "the trip is at 48.0 °C" in said
    assert f"{trip / 60:.1f} min into batch 1" in said and "Best explanation" in said
    assert "and so: A recovery is under way" in said
    for form in ("%H:%M:%S", "%Y-%m-%d %H:%M:%S"):
        assert explain(folder / "state", "--at", clock_words(START + 290, form)) == said
    assert "Leaving the batch to its recipe" in explain(folder / "state", "--at", "0 s")
    assert explain(folder / "state").count("Action") == len(traced)


def test_a_trace_outlives_its_own_entry(folder, tmp_path):
    state = shutil.copytree(folder / "state", tmp_path / "state")
    store = Store(state / "journal.sqlite", writable=True)
    last = [entry for entry in store.entries("r101") if isinstance(entry.body, Step)][-1]
    with store._db as db:  # as if the journal were full, and one step followed its checkpoint
        db.execute("UPDATE details SET id = 9999 WHERE id = ?", (last.id,))
        db.execute("UPDATE entries SET id = 9999 WHERE id = ?", (last.id,))
        db.execute("DELETE FROM entries WHERE id < ?", (last.id,))
    store.close()
    assert "the trip is at 48.0 °C" in explain(state, "--at", "300 s")


def test_a_replay_tells_the_same(folder, tmp_path):
    invoke("replay", folder / "r101.yaml", folder / "state", "--out", tmp_path)
    recorded = explain(folder / "state").splitlines()
    assert explain(tmp_path).splitlines() == [x for x in recorded if "Reactor file" not in x]
    rows = list(csv.DictReader((tmp_path / "status.csv").read_text().splitlines()))
    assert [row["trace.rule"] for row in rows].count("temperature_trip") == 1
    assert "the trip is at 48.0 °C" in (tmp_path / "report.html").read_text().split("trace</h2>")[1]


def test_a_journal_without_traces_gives_what_it_holds(tmp_path):
    old = Path(__file__).parents[1] / "edge/journal-format-1.sqlite"
    said = explain(shutil.copy(old, tmp_path), "--at", "90 s")
    assert "90 s into batch 1" in said and "batch at 4" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--at", "2 h"], "batch 1 is recorded from 0 s to 5.0 min"),
        (["--at", "1999-01-01 03:00"], "nothing was recorded then"),
        (["--at", "25:99"], "write like"),
        (["--at", "soon"], "--at"),
        (["--batch", "7"], "no step of batch 7"),
        (["--reactor", "r102"], "no reactor 'r102'"),
    ],
)
def test_a_moment_that_is_not_there_is_refused(folder, arguments, words):
    with pytest.raises(InputError, match=words):
        explain(folder / "state", *arguments)


def statuses():
    cause = Alarm("cooling_lost", "CAUSE", "critical", 0, True, False, False, None)
    effect = replace(cause, name="runaway_forecast", message="EFFECT", folded_under=cause.name)
    other = replace(cause, name="sensor_lost", message="OTHER")
    notes = (Note("off_recipe", "NOTE"),)
    calm = Status(0, Level.NORMAL, Command(), True, 1, 0, 360.0, notes=notes)
    for time, alarms in enumerate([(cause,), (cause, other), (cause, other, effect)]):
        yield replace(calm, time=time, alarms=alarms)


def test_the_report_and_the_log_put_a_consequence_under_its_cause(tmp_path):
    recording, log = Recording(r101()), CapturingLogger()
    narrator = Narrator(structlog.wrap_logger(log, []))
    for status in statuses():
        recording.add(status)
        narrator.status(status, None)
    write_report(tmp_path / "r.html", recording)
    text = (tmp_path / "r.html").read_text()
    places = [text.index(f">{word}.<") for word in ("CAUSE", "EFFECT", "NOTE", "OTHER")]
    assert places == sorted(places)
    told = [
        (c.method_name, c.kwargs.get("message"), c.kwargs.get("folded_under")) for c in log.calls
    ]
    assert told[1:] == [
        ("warning", "CAUSE", None),
        ("info", "NOTE", None),
        ("warning", "OTHER", None),
        ("info", "EFFECT", "cooling_lost"),
    ]


def test_notes_and_folded_alarms_have_series_of_their_own():
    *_, status = statuses()
    link = 0.0, 0, True, 1, False, None, False
    snapshot = Snapshot(r101(), status, Tally(), monotonic(), *link, Display())
    text = metrics.page(lambda: [snapshot])({}).body.decode()
    effect, rest = 'alarm="runaway_forecast"', 'priority="critical",reactor="r101"} 1.0'
    assert f'exoguard_alarm_folded{{{effect},cause="cooling_lost",{rest}' in text
    assert f"exoguard_alarm_active{{{effect},{rest}" in text
    assert text.count("exoguard_alarm_folded{") == 1
    assert 'exoguard_note_active{note="off_recipe",reactor="r101"} 1.0' in text


def test_a_dated_table_s_report_has_clock_times_and_tells_reading_from_estimate(folder, tmp_path):
    rows = [f"2026-03-01 23:{59 - n:02}:00,{49 + n % 3 / 10},{47 - n % 3 / 10}" for n in range(9)]
    (table := tmp_path / "t.csv").write_text("\n".join(["time,TI-101,TI-102", *rows[::-1]]))
    invoke("replay", folder / "r101.yaml", table, "--out", tmp_path / "out")
    text = (tmp_path / "out/report.html").read_text()
    assert "from 2026-03-01 23:51:00" in text and "0 s (23:51:00)" in text
    assert "Highest reading, TI-101</dt><dd>49.2 °C" in text and "Peak, estimated" in text
    assert "Would cool fully" in text
