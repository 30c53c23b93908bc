"""The final command and its record, without a service."""

import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import Command
from supervisor.edge.held.action import HeldAction, covers, strongest
from supervisor.edge.held.files import RecordFiles, record_path
from supervisor.edge.held.keeper import Keeper
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.state import State, default_folder
from tests.support.mosquitto import wait_for

IDLE, FULL, QUENCH = Command(), Command(290.0, True), Command(290.0, True, True)
COMMANDS = st.builds(Command, st.sampled_from([None, 290.0, 300.0]), st.booleans(), st.booleans())


@settings(derandomize=True)
@given(COMMANDS, COMMANDS, st.lists(COMMANDS, min_size=1, max_size=5))
def test_no_decision_lowers_an_action_that_the_supervisor_has_not_been_given(old, trip, decisions):
    held = HeldAction()
    held.inherit(old)
    held.trip(trip, 1)
    owed = strongest(old, trip)
    for decision in decisions:
        held.decide(decision, None, expired=False)
        assert covers(held.command, owed)
        if covers(decision, owed):
            break


def test_a_trip_is_handed_over_only_if_the_supervisor_has_missed_it():
    held = HeldAction()
    assert held.trip(FULL, 7) and not held.trip(FULL, 8) and not held.trip(IDLE, 9)
    assert held.hand_over(7, IDLE) is None
    held.decide(IDLE, None, expired=False)
    assert held.command == FULL == held.hand_over(8, IDLE)
    held.decide(IDLE, FULL, expired=False)
    assert held.command == IDLE and held.hand_over(9, IDLE) is None


def test_a_pinned_action_is_handed_over_again_whenever_the_supervisor_has_let_it_go():
    held = HeldAction()
    held.inherit(FULL)
    held.pinned = held.hand_over(1, IDLE)
    held.decide(IDLE, FULL, expired=False)
    assert held.command == FULL == held.hand_over(2, IDLE) and held.hand_over(3, FULL) is None
    held.pinned = IDLE
    held.decide(IDLE, None, expired=False)
    assert held.command == IDLE


def test_an_expired_decision_can_raise_the_command_but_not_lower_it():
    held = HeldAction()
    for decision in (FULL, IDLE):
        held.decide(decision, None, expired=True)
        assert held.command == FULL
    held.decide(IDLE, None, expired=False)
    assert held.command == IDLE


def record_of(command, advisory=False, sent=True):
    keeper = Keeper(advisory, lambda _: None)
    keeper.note(command, {"quench_requested": ""} if command.quench else {}, {}, sent)
    return keeper.record


def test_a_record_is_written_when_it_changes_and_before_its_seq_is_far_behind():
    saved = []
    keeper = Keeper(False, saved.append)
    for number in range(1200):
        keeper.seq += 1
        keeper.note(FULL if number >= 10 else IDLE, {}, {}, True)
    assert [record.seq for record in saved] == [1, 11, 511, 1011]
    assert [record.revision for record in saved] == sorted({record.revision for record in saved})


def test_a_run_that_left_no_record_does_not_have_its_numbers_used_again(monkeypatch):
    record = record_of(IDLE)

    def first_seq(at):
        monkeypatch.setattr(time, "time", lambda: at)
        keeper = Keeper(False, print)
        keeper.offer(record)
        keeper.take_over()
        return keeper.seq

    assert first_seq(record.written + 2) + 20 < first_seq(record.written + 4)


def test_what_was_sent_outranks_a_later_decision_that_was_not():
    sent, unsent = record_of(FULL), record_of(IDLE, sent=False)
    for records in ([sent, unsent], [unsent, sent]):
        keeper = Keeper(False, print)
        for record in records:
            keeper.offer(record)
        assert keeper.take_over().command == FULL and keeper.take_over() is None


def test_an_advised_quench_is_not_sent_when_the_loop_is_closed():
    keeper = Keeper(False, print)
    keeper.offer(record_of(QUENCH, advisory=True, sent=False))
    record = keeper.take_over()
    assert record.command == FULL and not record.latches


def test_a_record_that_cannot_be_written_is_reported_and_written_later(tmp_path):
    (tmp_path / "held").touch()
    files, record = RecordFiles(tmp_path), record_of(FULL)
    files.put("r 101", record)
    assert "cannot be saved" in wait_for(lambda: files.trouble)
    (tmp_path / "held").unlink()
    wait_for(lambda: not files.trouble)
    files.close()
    assert files.read("r 101") == record
    record_path(tmp_path, "r 101").write_text('{"revision": 1')
    with pytest.raises(ValueError, match="cannot be read"):
        files.read("r 101")


def test_the_default_folder_follows_its_reactors_and_is_never_shared():
    broker = Broker("127.0.0.1", 1883)
    first = default_folder(broker, ["r2"])
    state = State(first, 10**6, [])
    state.records.put("r2", record_of(FULL))
    assert default_folder(broker, ["r2"]) != first
    state.close()
    assert default_folder(broker, ["r1", "r2"]) == first
    assert default_folder(broker, ["r1"]) != first
    assert default_folder(Broker("127.0.0.1", 1884), ["r2"]) != first
