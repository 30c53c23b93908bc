"""A reactor's record and its lateness, without a broker or a writing thread."""

import time

import pytest

from supervisor import Sample, Supervisor
from supervisor.core.orders import Surroundings
from supervisor.edge.journal import ration
from supervisor.edge.journal.replay import replay_journal
from supervisor.edge.journal.resume import resume
from supervisor.edge.journal.store import reading
from supervisor.edge.journal.writer import Journal
from supervisor.edge.monitoring.log import LogSink, make_logger
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.operators import RequestCheck
from supervisor.edge.overrun import StepLimit
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.runner import Runner
from supervisor.edge.service import Service
from tests.support import R101

FILE = ReactorFile.load(R101)


@pytest.fixture
def journal(tmp_path):
    journal = Journal(tmp_path, 10**6, [FILE])
    yield journal
    journal.start()
    journal.close()


def runner_for(journal):
    runner = Runner(FILE, None, journal, RequestCheck(), StepLimit(print), make_logger(LogSink()))
    runner.begin(0.0)
    return runner


def alarms_after_a_step(runner, now):
    status = runner.step(now, [Sample("TI-101", now, 47.0)], Surroundings(), 0.0)
    runner.record()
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
    runners = [runner_for(journal) for _ in range(3)]
    assert not any("journal_failed" in alarms_after_a_step(runner, 0) for runner in runners)
    assert len(taken) == 3, "the start of a batch is recorded whatever it costs"

    journal.epoch += 1
    for second, waiting in enumerate([2, 1, 0], start=1):
        clock.now += 10
        found = [alarms_after_a_step(runner, 100 * second) for runner in runners]
        assert sum("journal_failed" in alarms for alarms in found) == waiting
        assert len(taken) == 3 + second


def test_a_snapshot_that_fails_is_an_alarm_and_stops_no_step(journal, monkeypatch):
    monkeypatch.setattr(Supervisor, "snapshot", lambda _: 1 / 0)
    assert "ZeroDivisionError" in alarms_after_a_step(runner_for(journal), 0)["journal_failed"]


def test_a_reading_that_waited_in_the_queue_is_told_of():
    (session,) = Service([FILE], Broker("127.0.0.1", 1), None, 0)._sessions
    reading = b'{"time": 0, "value": 47}'
    session.intake.receive("exoguard/r101/in/TI-101", reading, False, time.monotonic() - 7)
    session.work()
    assert session.lag >= 7
    assert "s late" in {a.name: a.message for a in session.status.alarms}["messages_dropped"]


def test_a_forecast_that_waited_for_other_reactors_waits_in_the_replay_too(tmp_path):
    journal = Journal(tmp_path, 10**6, [FILE])
    journal.start()
    runner = runner_for(journal)
    for now in range(10):
        runner.step(now, [Sample("TI-101", now, 47.0)], Surroundings(behind=0.1), 0.0)
        runner.record()
    journal.close()
    replayed = list(replay_journal(tmp_path, FILE.reactor))
    assert [r.status.peak_temperature is None for r in replayed] == [True] * 5 + [False] * 5
    assert not any(r.difference for r in replayed)


def test_a_run_that_left_no_entry_does_not_have_its_numbers_used_again(tmp_path, monkeypatch):
    journal = Journal(tmp_path, 10**6, [FILE])
    journal.start()
    alarms_after_a_step(runner_for(journal), 0)
    journal.close()

    def commands_of_a_run(at):
        monkeypatch.setattr(time, "time", lambda: at)
        with reading(tmp_path) as store:
            resumed = resume(store, FILE)
        runner = Runner(FILE, resumed, None, RequestCheck(), StepLimit(print), None)
        return [runner.step(now, [], Surroundings(), 0.0) and runner.seq for now in range(1, 20)]

    stopped = time.time()
    assert commands_of_a_run(stopped + 2)[-1] < commands_of_a_run(stopped + 4)[0]
