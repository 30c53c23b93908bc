"""A vessel with two recipes, one in a file of its own, through a real service and broker."""

import csv
import json
import os
import signal
import sqlite3
import textwrap
from contextlib import closing
from types import SimpleNamespace

import pytest

from policies import Command
from supervisor import load_reactor
from supervisor.config import InputError
from supervisor.edge.journal import replay_journal
from supervisor.edge.journal.store import reading
from supervisor.edge.reactor_file import ReactorFile, is_same_reactor
from supervisor.edge.reactor_files import load_files
from tests.support import multipurpose
from tests.support.browser import Browser
from tests.support.mosquitto import wait_for
from tests.support.multipurpose import KELVIN, Vessel
from tests.support.service import Peer, Running, active, invoke, sabotage

HOSTILE = "=1+1<img src=x onerror=alert(1)>"
UPGRADE = "import supervisor.edge.version as version\nversion.VERSION = '99'"


def write_files(folder, without=()):
    """Returns the folder that holds r630.yaml and its recipe ester.yaml."""
    head, _, rest = multipurpose.FILE.partition("  ester:\n")
    ester, _, grignard = rest.partition("  grignard:\n")
    lines = [line for line in head.splitlines() if line.split(":")[0].strip() not in without]
    (files := folder / "files").mkdir()
    (files / "ester.yaml").write_text(textwrap.dedent(ester))
    (files / "r630.yaml").write_text(
        "\n".join([*lines, "  ester: ester.yaml", "  grignard:", grignard])
    )
    return files


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


class Wire:
    """Takes the place of a vessel's supervisor. It sends a text only when that has changed."""

    def __init__(self, peer, reactor):
        self.reactor, self._peer, self._sent = reactor, peer, {}

    def step(self, time, samples):
        news = (
            s
            for s in samples
            if not isinstance(s.value, str) or self._sent.get(s.sensor) != s.value
        )
        self._sent |= (values := {sample.sensor: sample.value for sample in news})
        self._peer.publish("in", {"time": time, "values": values})
        status = self._peer.answer(time)
        return SimpleNamespace(**status | {"command": Command(**status["command"])})


def wired(peer, files, **tags):
    vessel = Vessel()
    vessel.supervisor = Wire(peer, load_reactor(files / "r630.yaml"))
    vessel.tags |= tags
    return vessel


def names(status):
    return status.batch, status.recipe, status.phase, status.batch_id, round(status.limit - KELVIN)


def test_a_recipe_file_is_part_of_its_reactor_file(tmp_path):
    files = write_files(tmp_path)
    (first,), refused = load_files([files])
    assert not refused
    edit(files / "ester.yaml", "steps:", "steps:  # a remark")
    remarked = ReactorFile.load(files / "r630.yaml")
    assert remarked.digest != first.digest and is_same_reactor(remarked.reactor, first.reactor)
    edit(files / "ester.yaml", "60 degC", "58 degC")
    assert not is_same_reactor(ReactorFile.load(files / "r630.yaml").reactor, first.reactor)


@pytest.mark.slow
def test_a_batch_goes_on_through_a_restart_and_edits_and_replays(tmp_path, broker):
    files, state = write_files(tmp_path), tmp_path / "state"
    with (
        Peer(broker.url, "r630") as peer,
        Running(tmp_path, broker.url, files, "--state", state) as run,
    ):
        run.ready()
        vessel = wired(peer, files, RECIPE="Ester")
        assert names(vessel.run("", 2)[-1]) == (0, None, None, None, 95)
        vessel.tags["LOT"] = HOSTILE
        statuses = vessel.play([("HEAT", 30, 40, 0), ("DOSE", 10, 40, 10)])
        assert names(statuses[-1]) == (dosing := (1, "ester", "DOSE", HOSTILE, 60))

        run.stop()
        run.start().ready()
        statuses += vessel.run("DOSE", 10, 40, 10)
        assert run.lines("resumed")[0]["how"] == "exactly" and names(statuses[-1]) == dosing

        edit(files / "r630.yaml", "rate: 20 L/min", "rate: 18 L/min")  # of the other recipe
        run.reload()
        peer.status(lambda _: len(run.lines("resumed")) == 2)
        statuses += vessel.run("DOSE", 10, 40, 10)
        assert names(statuses[-1]) == dosing
        assert statuses[-1].batch_time == statuses[-1].time - statuses[0].time
        assert not multipurpose.acted(statuses) and not any(active(vars(s)) for s in statuses)

        edit(files / "ester.yaml", "60 degC", "58 degC")
        run.reload()
        peer.alarm("reactor_file_changed")
        assert names(vessel.run("DOSE", 2, 40, 10)[-1]) == (*dosing[:4], 58)
        assert run.metric('exoguard_step_info{phase="DOSE",reactor="r630",recipe="ester"}') == 1
        with Browser(tmp_path / "chromium") as browser:
            browser.open(run.lines("serving metrics")[0]["page"])
            browser.shows(f"Recipe esterStep DOSEBatch id {HOSTILE}", "header")
            browser.shows("limit 58.0 °C", "svg")
            assert not browser.texts("img")
            line = 'document.querySelector("path.limit").getAttribute("d")'
            wait_for(lambda: browser.evaluate(line).count("V") == 2, "95, 60 and then 58 °C")
            browser.screenshot(tmp_path / "reactor.png")
        run.stop()

    (files / "ester.yaml").unlink()
    with reading(state) as store:
        first = store.reactor(next(store.entries("r630")).body.digest)
    exact = [step for step in replay_journal(state, first) if step.exact]
    assert len(exact) >= 4 * 52 and not any(step.difference for step in exact)
    told = invoke("explain", state, "--at", "35 min").output
    assert f"recipe ester, step DOSE, id {HOSTILE}; limit 60.0 °C" in told
    invoke("export", state, "--out", tmp_path / "csv")
    for table, column in (("readings", "value"), ("decisions", "batch_id")):
        rows = csv.DictReader((tmp_path / f"csv/r630-{table}.csv").read_text().splitlines())
        assert {row[column] for row in rows if HOSTILE in row[column]} == {f"'{HOSTILE}"}
    with closing(sqlite3.connect(state / "journal.sqlite")) as journal:
        bodies = journal.execute("SELECT body FROM entries WHERE kind = 'step'").fetchall()
    # An earlier release expects only numbers there.
    assert not any(isinstance(r[2], str) for (body,) in bodies for r in json.loads(body)[1])


@pytest.mark.slow
def test_the_main_process_trips_at_the_step_s_limit_without_its_worker(tmp_path, broker):
    files = write_files(tmp_path)
    with Peer(broker.url, "r630") as peer, Running(tmp_path, broker.url, files) as run:
        run.ready()
        vessel = wired(peer, files, RECIPE="ester", LOT="L1")
        assert not multipurpose.acted(vessel.play([("HEAT", 30, 40, 0), ("DOSE", 2, 40, 10)]))
        (worker,) = run.workers()
        os.kill(worker, signal.SIGSTOP)
        try:
            for scan in range(1, 24):
                peer.publish("in", {"time": vessel.time + 30 * scan, "values": {"T": 40 + scan}})
            wait_for(lambda: peer.commands[-1]["stop_feed"], "the trip", 4)
            assert peer.commands[-1]["jacket_setpoint"] == -25
            assert not any(command["quench"] for command in peer.commands)
            assert peer.statuses[-1]["time"] < vessel.time + 30  # the worker has not answered
        finally:
            os.kill(worker, signal.SIGCONT)


@pytest.mark.slow
@pytest.mark.parametrize("without", [("RECIPE",), ("RECIPE", "PHASE", "LOT")])
def test_an_operator_s_recipe_outlasts_a_restart_an_upgrade_and_an_edit(tmp_path, broker, without):
    files, state = write_files(tmp_path, without), tmp_path / "state"
    arguments = tmp_path, broker.url, files, "--state", state

    def batch(*words):
        return invoke("batch", *words[:1], "r630", *words[1:], "--broker", broker.url)

    with Peer(broker.url, "r630") as peer:
        vessel = wired(peer, files, LOT="L1")
        with Running(*arguments) as run:
            run.ready()
            assert "recipe_unknown" in active(vars(vessel.run("HEAT", 1, 20)[-1]))
            refused = batch("start", "--recipe", "esther")
            assert refused.exit_code == 1 and "'ester'" in refused.output
            assert "batch 2 of 'ester' has begun" in batch("start", "--recipe", "Ester").output
            vessel.run("HEAT", 3, 22)
            run.stop()
            run.start().ready()
            assert names(vessel.run("HEAT", 3, 24)[-1])[:3] == (2, "ester", "HEAT")
            run.stop()
        with Running(*arguments, env=sabotage(tmp_path, UPGRADE)) as run:
            run.ready()
            status = vessel.run("HEAT", 3, 26)[-1]
            assert "wrote the journal" in run.lines("resumed")[0]["how"]
            assert names(status)[:3] == (2, "ester", "HEAT") and not active(vars(status))

            vessel.tags["LOT"] = ""
            vessel.run("", 1)
            batch("end")
            assert vessel.run("", 1)[-1].batch_time is None
            edit(files / "ester.yaml", "60 degC", "58 degC")
            run.reload()
            peer.status(lambda _: len(run.lines("resumed")) == 2)
            assert "batch 3 of 'ester' has begun" in batch("start").output
            run.stop()
    with pytest.raises(InputError, match="goes with `batch start`"):
        batch("end", "--recipe", "ester")
    with closing(sqlite3.connect(state / "journal.sqlite")) as journal:
        bodies = journal.execute("SELECT body FROM entries WHERE kind = 'operation'").fetchall()
    # An earlier release refuses a request with a key that it does not know.
    assert bodies and not any("recipe" in json.loads(body)[1] for (body,) in bodies)
