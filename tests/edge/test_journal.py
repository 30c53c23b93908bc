import csv
import os
import resource
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from supervisor import InputError, Supervisor, load_reactor
from supervisor.edge.journal import is_journal, replay_journal
from supervisor.edge.journal.resume import apply
from supervisor.edge.journal.store import reading
from supervisor.offline.journal_export import export_journal
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Running, active, invoke, reactor_file


def sql(state, statement):
    with closing(sqlite3.connect(state / "journal.sqlite")) as journal, journal:
        return journal.execute(statement).fetchall()


def feed(plant, times, celsius=lambda now: 47 + now / 500):
    for now in times:
        plant.send(now, celsius(now))
    return plant.answer(times[-1])


def after_restart(service, plant):
    service.start().ready()
    plant.statuses.clear()
    return plant.status()


@pytest.mark.slow
def test_kill_9_loses_nothing_and_the_journal_replays_and_exports(tmp_path, service, plant):
    state, reactor = tmp_path / "state", load_reactor(tmp_path / "r101.yaml")
    feed(plant, range(700), lambda now: 47 + now / 15)
    feed(plant, range(700, 1300), lambda now: 94 - (now - 700) / 15)
    assert plant.order("acknowledge", by="=ann")["accepted"]
    before = plant.status(lambda status: active(status)["quench_requested"]["acknowledged"])
    assert active(before)["quench_requested"]["latched"]
    service.kill()
    seq, after = plant.commands[-1]["seq"], after_restart(service, plant)
    assert active(after)["quench_requested"] == active(before)["quench_requested"]
    assert (after["batch"], after["command"]) == (1, before["command"])
    assert after["time"] - after["batch_time"] == pytest.approx(0, abs=1e-6)
    assert after["probabilities"]["plain"] != pytest.approx(0.5, abs=0.1)
    assert plant.commands[-1]["seq"] > seq
    assert service.stop() == 0

    replayed = list(replay_journal(state, reactor))
    assert len(replayed) > 1300 and all(r.exact and not r.difference for r in replayed)
    live = {status["time"]: status["temperature"] for status in plant.statuses}
    unbroken = Supervisor(reactor)  # never killed, and never restored from a snapshot
    with reading(state) as store:
        steps = [apply(unbroken, entry.body) for entry in store.entries(reactor.name)]
    twin = next(status for status in steps if status and status.time == after["time"])
    assert after["probabilities"] == pytest.approx(twin.probabilities, rel=1e-6)
    assert replayed[-1].status.temperature == live[replayed[-1].status.time]

    assert invoke("export", state, "--out", tmp_path / "csv").exit_code == 0
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "csv").glob("*.csv")
    }
    decided = [row for row in tables["r101-decisions"] if row["without_models"] == "false"]
    assert (len(tables["r101-readings"]), len(decided)) == (2600, len(replayed))
    assert [(r["action"], r["by"]) for r in tables["r101-operators"]] == [("acknowledge", "'=ann")]
    with pytest.raises(InputError, match="already exists"):
        export_journal(state, tmp_path / "csv")

    sql(
        state,
        """UPDATE entries SET body = CAST(replace(body, '"emergency"', '"normal"') AS BLOB)""",
    )
    assert "level was normal" in max(r.difference or "" for r in replay_journal(state, reactor))


@pytest.mark.slow
def test_another_versions_journal_is_resumed_from_its_readings(tmp_path, service, plant):
    plant.step(0)
    plant.order("start_batch")
    before = feed(plant, range(10, 400))
    service.stop()
    sql(
        tmp_path / "state",
        """UPDATE entries SET body = CAST('["0.0.' || substr(body, 3) AS BLOB)
        WHERE snapshot IS NOT NULL""",
    )
    after = after_restart(service, plant)
    assert "wrote the journal" in service.lines("resumed")[0]["how"]
    assert after["batch"] == 2
    assert after["time"] - after["batch_time"] == pytest.approx(
        before["time"] - before["batch_time"]
    )
    assert after["probabilities"] == pytest.approx(before["probabilities"], abs=0.02)


def test_a_corrupt_journal_is_kept_and_the_protection_runs(tmp_path, broker, plant):
    state, damaged = tmp_path / "state", b"SQLite format 3\0" + bytes(range(256)) * 40
    state.mkdir()
    (state / "journal.sqlite").write_bytes(damaged)
    file = reactor_file(tmp_path, changes=[HOT])
    with pytest.raises(InputError, match="cannot be read as a journal"):
        list(replay_journal(state, load_reactor(file)))
    with Running(tmp_path, broker.url, file, "--state", state) as service:
        service.ready()
        assert "kept as" in active(plant.step(0))["journal_failed"]["message"]
        assert plant.commands[-1]["jacket_setpoint"] == 17
        service.stop()
    assert [path.read_bytes() for path in state.glob("*damaged*.sqlite")] == [damaged]
    assert is_journal(state) and not is_journal(file)
    assert next(replay_journal(state, load_reactor(file))).status.time == 0


@pytest.mark.slow
def test_a_batch_is_salvaged_from_a_damaged_snapshot_and_entry(tmp_path, service, plant):
    state, before = tmp_path / "state", feed(plant, range(100))
    service.stop()
    sql(state, "UPDATE entries SET snapshot = x'00' WHERE snapshot IS NOT NULL")
    sql(state, "UPDATE entries SET body = x'00' WHERE kind = 'step' AND id % 50 = 0")
    after = after_restart(service, plant)
    assert "journal_failed" in active(after) and list(state.glob("*damaged*"))
    assert after["batch_time"] == pytest.approx(after["time"]) and after["time"] >= 99
    assert after["temperature"] == pytest.approx(before["temperature"], abs=0.3)


@pytest.mark.slow
def test_a_full_disk_is_an_alarm_and_the_journal_resumes_once_it_has_room(tmp_path, service, plant):
    feed(plant, range(100))
    plant.order("shelve", alarm="blind", duration=5)
    limit = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (20_000, limit[1]))
    feed(plant, range(100, 300))
    assert plant.alarm("journal_failed")
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limit)
    times = iter(range(300, 10**6))
    wait_for(lambda: "journal_failed" not in active(plant.step(next(times))))
    last = plant.step(next(times))
    service.stop()
    replayed = list(replay_journal(tmp_path / "state", load_reactor(tmp_path / "r101.yaml")))
    assert not any(step.difference for step in replayed)
    assert replayed[0].status.time == 0 and replayed[-1].status.time >= last["time"]


@pytest.mark.slow
def test_the_journal_keeps_to_its_size_and_still_replays(tmp_path, broker, plant):
    file, state = reactor_file(tmp_path), tmp_path / "state"
    with Running(tmp_path, broker.url, file, "--state", state, "--journal-size", "1") as service:
        service.ready()
        feed(plant, range(5000), lambda _: 47)
        service.stop()
    assert (state / "journal.sqlite").stat().st_size <= 1e6
    replayed = list(replay_journal(state, load_reactor(file)))
    assert replayed[0].status.time > 0 and replayed[-1].status.time >= 4999
    assert not any(step.difference for step in replayed)
    reactor_file(tmp_path, changes=[("87 degC", "88 degC")])
    with service:
        service.ready()
        assert "without its first" in plant.alarm("journal_failed")["message"]
    reactor_file(tmp_path)
    sql(state, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="has format 99"):
        list(replay_journal(state, load_reactor(file)))


def test_a_burst_of_entries_needs_no_folder_but_the_journal_s(tmp_path):
    burst = f"""
from pathlib import Path
from supervisor.edge.journal.store import Row, Store
store = Store(Path({str(tmp_path / "journal")!r}), writable=True)
for _ in range(4):
    store.append([Row(f"r{{n % 50}}", "step", 1.0, b"x" * 900, None) for n in range(3000)])
"""
    (scratch := tmp_path / "scratch").mkdir()
    os.utime(scratch, (0, 0))  # SQLite unlinks its temporary files at once
    environment = os.environ | {"SQLITE_TMPDIR": str(scratch)}
    subprocess.run([sys.executable, "-c", burst], env=environment, check=True)
    assert scratch.stat().st_mtime == 0
