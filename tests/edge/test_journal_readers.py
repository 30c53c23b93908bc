"""A journal in other people's hands."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from supervisor.edge.journal.store import FILE_NAME, Row, Store, log_size, reading
from supervisor.edge.journal.writer import Journal
from tests.support.mosquitto import wait_for

NOBODY = 65534


@contextmanager
def read_only_copy(files):
    with tempfile.TemporaryDirectory() as name:
        for file in files:
            Path(shutil.copy(file, name)).chmod(0o444)
        Path(name).chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or NOBODY)  # no mode keeps root from writing
        try:
            yield Path(name)
        finally:
            os.seteuid(user)


@pytest.mark.parametrize("crashed", [False, True])
def test_a_journal_is_read_whole_from_a_read_only_folder(tmp_path, crashed):
    path = tmp_path / FILE_NAME
    with closing(Store(path, writable=True)) as store:
        store.append([Row("r101", "checkpoint", 0.0, b"[]", b"snapshot")])
        if not crashed:
            store.close()
        files = [path, Path(f"{path}-wal")] if crashed else [path]
        with read_only_copy(files) as folder, reading(folder) as copy:
            assert copy.reactors() == ["r101"]
            assert len(list(folder.iterdir())) == len(files)


@pytest.mark.slow
def test_a_reader_that_stays_is_an_alarm_and_cannot_fill_the_disk(tmp_path):
    journal = Journal(tmp_path, 10**6, [])
    journal.start()

    def write_and_look():
        journal.put(journal.epoch, Row("r101", "step", 0.0, bytes(200_000), None))
        mark = journal.mark()
        wait_for(lambda: journal.has_written(mark))
        time.sleep(0.04)
        return journal.trouble(time.monotonic()) or ""

    with closing(sqlite3.connect(journal.path)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM entries").fetchall()
        assert "another program holds it open" in wait_for(write_and_look)
        wait_for(lambda: "nothing more is recorded" in write_and_look())
        size, epoch = log_size(journal.path), journal.epoch
        for _ in range(5):
            write_and_look()
        assert log_size(journal.path) == size < 20e6
    wait_for(lambda: journal.accepting and not journal.trouble(time.monotonic()))
    assert log_size(journal.path) < size / 2 and journal.epoch > epoch
    journal.close()
