"""Journals of every released format keep opening. The files beside this one are never rewritten."""

import csv
import shutil
from pathlib import Path

import pytest

from supervisor import load_reactor
from supervisor.edge.journal import replay_journal
from supervisor.offline.journal_export import export_journal
from tests.support import R101


def test_format_1_exports_whole_and_replays(tmp_path):
    """It holds a reading every 5 s up to 100 s, rising by 1 K in 90 s, and one shelving."""
    state = tmp_path / "state"
    state.mkdir()
    shutil.copy(Path(__file__).with_name("journal-format-1.sqlite"), state / "journal.sqlite")
    export_journal(state, tmp_path / "csv")
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "csv").iterdir()
    }
    assert len(tables["r101-readings"]) == 2 * 21
    assert [row["action"] for row in tables["r101-operators"]] == ["shelve"]
    last = list(replay_journal(state, load_reactor(R101)))[-1].status
    assert last.temperature == pytest.approx(273.15 + 47 + 100 / 90, abs=0.1)
