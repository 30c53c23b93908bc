"""The records of finished batches: in the journal, across restarts, and on every screen."""

import csv
import json
import sqlite3
from contextlib import closing

import pytest

from supervisor.edge.journal.entries import Decision, Step
from supervisor.edge.journal.resume import finished_batches
from supervisor.edge.journal.store import FILE_NAME, Row, Store, reading
from supervisor.guards.fouling import BatchRecord
from tests.support.browser import Browser
from tests.support.fouling import BATCH, TURN_ROUND, UAS, fouling_file, fouling_scans
from tests.support.mosquitto import wait_for
from tests.support.service import Peer, Running, invoke, sabotage

UPGRADE = "import supervisor.edge.version as v; v.VERSION = 'a later one'"


def records(count, first=1):
    return [BatchRecord(100.0 * n, n, ua=4000.0 - n) for n in range(first, first + count)]


def with_batches(batches, reactor="r"):
    return Row(reactor, "step", 5.0, b"[]", None, None, batches)


def test_a_record_is_kept_once_and_outlasts_the_steps_of_its_batch(tmp_path):
    with closing(Store(tmp_path / FILE_NAME, writable=True)) as store:
        store.append([with_batches(records(3)), with_batches(records(1), "other")])
        store.append([with_batches(records(4)), Row("r", "checkpoint", 6.0, b"[]", b"snapshot")])
        store.prune(0)
        assert store.last_checkpoint("r") and not store.checkpoint_and_last_step("other", 99)
        assert [record for _, record in store.batches("r")] == records(4)
        store.append([with_batches(records(1000, first=5))])
        assert [record for _, record in store.batches("r")] == records(1000, first=5)
        assert list(store.batches("other")) == [(5.0, records(1)[0])]


def test_a_later_release_s_fields_are_skipped_and_a_damaged_record_costs_only_itself(tmp_path):
    with closing(Store(path := tmp_path / FILE_NAME, writable=True)) as store:
        store.append([with_batches(records(3))])
        with closing(sqlite3.connect(path)) as other, other:
            later = json.dumps(records(1)[0]._asdict() | {"not_yet_invented": 1})
            other.execute("UPDATE batches SET fields = ? WHERE ended = 100", (later,))
            other.execute("UPDATE batches SET fields = '[' WHERE ended = 200")
        assert [record for _, record in store.batches("r")] == records(3)[::2]
        assert "damaged" in str(store.damage)


@pytest.mark.parametrize(("batch_time", "numbers"), [(None, [1, 2, 3]), (70.0, [1, 2])])
def test_a_batch_that_is_resumed_is_not_also_a_finished_one(tmp_path, batch_time, numbers):
    decision = Decision("normal", 3, batch_time, True, None, False, False, *[None] * 4, [], "")
    last = Step(290.0, [], True, {}, decision, 1, 0.0, False)
    with closing(Store(tmp_path / FILE_NAME, writable=True)) as store:
        store.append([with_batches(records(3))])
        assert [record.number for record in finished_batches(store, "r", last)] == numbers


@pytest.mark.slow
def test_records_outlast_a_kill_an_edit_and_an_upgrade_and_every_screen_shows_them(
    tmp_path, broker
):
    (file := tmp_path / "fouling.yaml").write_text(fouling_file())
    state, scans, period = tmp_path / "state", fouling_scans(), BATCH + TURN_ROUND
    arguments = tmp_path, broker.url, file, "--state", state

    def play(until):
        for time, values in scans:
            plant.publish("in", {"time": time, "values": values})
            status = plant.answer(time)
            if time >= until:
                break
        return status

    def recorded():
        with reading(state) as store:
            return [record for _, record in store.batches("fouling")]

    def resumed(service):
        return wait_for(lambda: service.lines("resumed"))[-1]["how"]

    with Peer(broker.url, "fouling") as plant:
        with Running(*arguments) as service:
            service.ready()
            play(period + 600)
            wait_for(recorded)
        with Running(*arguments) as service:
            assert resumed(service.ready()) == "exactly"
            play(2 * period + 3000)
            file.write_text(fouling_file().replace("110 degC}", "105 degC}"))
            service.reload()
            wait_for(lambda: "file has changed" in resumed(service))
            play(3 * period + 3000)
            assert service.stop() == 0
        with Running(*arguments, env=sabotage(tmp_path, UPGRADE)) as service:
            assert "wrote the journal" in resumed(service.ready())
            play(3 * period + 4200)
            page = service.lines("serving metrics")[0]["page"]
            with Browser(tmp_path / "chromium") as browser:
                browser.open(page)
                browser.shows("normal range", ".legend")
                assert len(browser.texts("path.normal")) == 2
                # The three rows of ranges, of this batch and the one before, are from the journal.
                outline = 'document.querySelector("path.normal.of-batch").getAttribute("d")'
                wait_for(lambda: browser.evaluate(outline).count("Z") >= 6, "the earlier ranges")
                status = play(3 * period + BATCH + 200)
                wait_for(lambda: len(browser.texts(".vessel rect")) == len(UAS), "a bar a batch")
                browser.shows(f"Batches left◆ {status['batches_left']}", ".vessel")
                browser.screenshot(tmp_path / "vessel.png")
                assert browser.layout_faults() == []
            # Full cooling takes ua × 50 K, of which the dose needs 117 kW.
            assert status["least_cooling_reserve"] == pytest.approx(UAS[-1] * 50 - 117e3, abs=12e3)
            assert 0 <= status["batches_left"] <= 3
            for metric, field in [("ua_watts_per_kelvin", "ua"), ("batches_left", "batches_left")]:
                assert service.metric(f'exoguard_{metric}{{reactor="fouling"}}') == status[field]
            assert "Batches left" in invoke("watch", "--once", "--page", page).output
            assert service.stop() == 0
    invoke("export", state, "--out", tmp_path / "csv")
    rows = list(csv.DictReader((tmp_path / "csv/fouling-batches.csv").read_text().splitlines()))
    assert [row["batch"] for row in rows] == ["1", "2", "3", "4"]
    assert [float(row["ua"]) for row in rows] == pytest.approx(UAS, rel=0.02)
