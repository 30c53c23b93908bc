"""A reactor's record and its lateness, without a broker or a writing thread."""

import time

import pytest

from supervisor import Sample, Supervisor
from supervisor.core.orders import Surroundings
from supervisor.edge.connection import Broker
from supervisor.edge.journal import ration
from supervisor.edge.journal.writer import Journal
from supervisor.edge.keeper import Keeper
from supervisor.edge.log import LogSink, make_logger
from supervisor.edge.operators import Doorkeeper
from supervisor.edge.overrun import StepLimit
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.service import Service
from tests.support import R101

FILE = ReactorFile.load(R101)


@pytest.fixture
def journal(tmp_path):
    journal = Journal(tmp_path, 10**6, [FILE])
    yield journal
    journal.start()
    journal.close()


def keeper_for(journal):
    keeper = Keeper(FILE, None, journal, Doorkeeper(), StepLimit(print), make_logger(LogSink()))
    keeper.begin(0.0)
    return keeper


def alarms_after_a_step(keeper, now):
    status = keeper.step(now, [Sample("TI-101", now, 47.0)], Surroundings(), 0.0)
    keeper.record()
    return {alarm.name: alarm.message for alarm in status.alarms if alarm.active}


def test_after_a_lost_write_the_reactors_take_their_snapshots_in_turn(journal, monkeypatch):
    class Clock:
        now = 1000.0

        def monotonic(self):
            return self.now

    clock, taken = Clock(), []

    def slow_snapshot(_supervisor):
        taken.append(clock.now)
        clock.now += 0.1
        return b""

    monkeypatch.setattr(ration, "time", clock)
    monkeypatch.setattr(Supervisor, "snapshot", slow_snapshot)
    keepers = [keeper_for(journal) for _ in range(3)]
    assert not any("journal_failed" in alarms_after_a_step(keeper, 0) for keeper in keepers)
    assert len(taken) == 3, "the start of a batch is recorded whatever it costs"

    journal.epoch += 1
    for second, waiting in enumerate([2, 1, 0], start=1):
        clock.now += 10
        found = [alarms_after_a_step(keeper, 100 * second) for keeper in keepers]
        assert sum("journal_failed" in alarms for alarms in found) == waiting
        assert len(taken) == 3 + second


def test_a_snapshot_that_fails_is_an_alarm_and_stops_no_step(journal, monkeypatch):
    monkeypatch.setattr(Supervisor, "snapshot", lambda _: 1 / 0)
    assert "ZeroDivisionError" in alarms_after_a_step(keeper_for(journal), 0)["journal_failed"]


def test_a_reading_that_waited_in_the_queue_is_told_of():
    (station,) = Service([FILE], Broker("127.0.0.1", 1), None, 0)._stations
    reading = b'{"time": 0, "value": 47}'
    station.intake.receive("exoguard/r101/in/TI-101", reading, False, time.monotonic() - 7)
    station.work()
    assert station.lag >= 7
    assert "s late" in {a.name: a.message for a in station.status.alarms}["messages_dropped"]
