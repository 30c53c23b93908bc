"""Journals of every released format keep opening. The files beside this one are never rewritten."""

import csv
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from supervisor import load_reactor
from supervisor.edge.journal import replay_journal
from supervisor.edge.journal.entries import Step, encode_body
from supervisor.edge.journal.store import FORMAT, Row, Store, reading
from supervisor.offline.journal_export import export_journal
from tests.support import R101
from tests.support.programs import require


def test_format_1_exports_whole_and_replays(tmp_path):
    """It holds a reading every 5 s up to 100 s, rising by 1 K in 90 s, and one shelving."""
    state = tmp_path / "state"
    state.mkdir()
    shutil.copy(Path(__file__).with_name("journal-format-1.sqlite"), state / "journal.sqlite")
    export_journal(state, tmp_path / "csv")
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "csv").glob("*.csv")
    }
    assert len(tables["r101-readings"]) == 2 * 21
    assert [row["action"] for row in tables["r101-operators"]] == ["shelve"]
    last = list(replay_journal(state, load_reactor(R101)))[-1].status
    assert last.temperature == pytest.approx(273.15 + 47 + 100 / 90, abs=0.1)


def entries_of(path):
    with reading(path) as store:
        return store.format, [entry.body for entry in store.entries("r101")]


@pytest.mark.parametrize("release", ["7dcc921", "aeb2b17"])
def test_a_migration_keeps_every_entry_and_new_steps_keep_the_form_of_format_1(tmp_path, release):
    """Each journal holds 31 scans of a batch that trips at 48 °C, and two orders."""
    path = tmp_path / "journal.sqlite"
    shutil.copy(Path(__file__).with_name(f"journal-{release}-in-recovery.sqlite"), path)
    number, before = entries_of(path)
    steps = [body for body in before if isinstance(body, Step)]
    assert number == 1 and sum(len(step.readings) for step in steps) == 2 * 31
    assert any(step.trace for step in steps) == (release == "aeb2b17")

    added = steps[-1]._replace(notes=["off_recipe"], behind=0.5)
    body, details = encode_body(added)
    with closing(Store(path, writable=True)) as store:
        store.append([Row("r101", "step", 0.0, body, None, details)])
    assert entries_of(path) == (FORMAT, [*before, added])
    assert len(json.loads(body)) == 8
    with closing(sqlite3.connect(path)) as journal:
        assert journal.execute("PRAGMA user_version").fetchone() == (1,)
        journal.execute("DELETE FROM entries")
        assert journal.execute("SELECT count(*) FROM details").fetchone() == (0,)


def test_details_that_a_later_release_added_are_skipped(tmp_path):
    path = tmp_path / "journal.sqlite"
    shutil.copy(Path(__file__).with_name("journal-aeb2b17-in-recovery.sqlite"), path)
    step = next(body for body in entries_of(path)[1] if isinstance(body, Step))
    details = b'{"behind": 2.0, "not_yet_invented": [1]}'
    with closing(Store(path, writable=True)) as store:
        store.append([Row("r101", "step", 0.0, encode_body(step).body, None, details)])
    assert entries_of(path)[1][-1] == step._replace(behind=2.0)


def test_every_commit_is_synced_to_the_disk(tmp_path):
    commits = f"""
from pathlib import Path
from supervisor.edge.journal.store import Row, Store
store = Store(Path({str(tmp_path / "journal")!r}), writable=True)
for _ in range(50):
    store.append([Row("r101", "step", 1.0, b"[]", None)])
"""
    trace = [require("strace"), "-o", tmp_path / "calls", "-e", "trace=fsync,fdatasync"]
    subprocess.run([*trace, sys.executable, "-c", commits], check=True)
    assert (tmp_path / "calls").read_text().count("sync(") >= 50
