import json
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.edge.operators import Refused, RequestCheck
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Running, active, invoke, reactor_file

ORDER = {"id": "a", "time": 1000, "action": "acknowledge"}


@pytest.mark.parametrize(
    ("changes", "retained", "cause"),
    [
        ({"id": "b"}, True, "retained"),
        ({}, False, "id has been used"),
        ({"id": "b", "time": 900}, False, "replay, or a clock"),
        ({"id": "b", "time": 1100}, False, "replay, or a clock"),
        ({"id": "b", "action": "explode"}, False, "'action'"),
        ({"id": "b", "alram": "blind"}, False, "'alram'"),
    ],
)
def test_only_a_fresh_and_well_formed_command_is_admitted(changes, retained, cause):
    check = RequestCheck()
    check.admit(json.dumps(ORDER).encode(), False, 1000)
    with pytest.raises(Refused, match=cause):
        check.admit(json.dumps(ORDER | changes).encode(), retained, 1001)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from("abc"), st.floats(0, 50)), max_size=30))
def test_no_command_is_ever_admitted_twice(repeats):
    check, now, admitted = RequestCheck(), 1000.0, []
    for name, wait in repeats:
        now += wait
        try:
            sent = ORDER | {"id": name, "time": 1000 + ord(name) % 3 * 55}
            admitted.append(check.admit(json.dumps(sent).encode(), False, now).id)
        except Refused:
            continue
    assert len(admitted) == len(set(admitted))


@pytest.mark.slow
def test_the_command_line_operates_a_running_service(tmp_path, broker, plant):
    def say(*arguments):
        done = invoke(*arguments, "--broker", broker.url)
        return done.exit_code, done.output

    with Running(tmp_path, broker.url, reactor_file(tmp_path, changes=[HOT])) as service:
        service.ready()
        for now in range(0, 601, 10):
            plant.step(now)
        assert say("acknowledge", "r101")[0] == 0
        assert say("shelve", "r101", "Temperature trip", "--for", "10min")[0] == 0
        shelved = plant.status(lambda status: active(status)["temperature_trip"]["shelved_until"])
        trip = active(shelved)["temperature_trip"]
        assert trip["acknowledged"] and 1200 <= trip["shelved_until"] < 1400
        assert plant.commands[-1]["jacket_setpoint"] == 17

        code, board = say("watch", "r101", "--once")
        assert code == 0 and "recovering" in board and "Setting the jacket to 17.0" in board
        assert "in control" in board and "shelved" in board
        code, words = say("reset", "r101", "temperature_trip")
        assert code == 1 and "still stands" in words

        assert say("lab", "r101", "AI-103", "3.9", "--age", "5 min")[0] == 0
        result = plant.status(lambda status: status["sensors"]["AI-103"]["value"])["sensors"]
        assert result["AI-103"]["value"] == pytest.approx(3900) and result["AI-103"]["age"] >= 299
        assert not plant.order("lab", sensor="TI-101", value=20)["accepted"]
        assert not plant.order("lab", sensor="AI-103", value=3, age=3000)["accepted"]

        assert say("batch", "end", "r101") == (0, "batch 1 has ended\n")
        plant.status(lambda status: status["batch_time"] is None)


def test_a_batch_can_be_started_before_the_first_reading(service, plant):
    assert plant.order("start_batch")["accepted"]
    plant.send(5000)
    status = plant.status(lambda status: status["time"] < 9000)
    assert status["batch"] == 1 and 0 < status["batch_time"] < 120


@pytest.mark.slow
def test_retained_and_replayed_commands_are_refused_after_a_restart(service, plant):
    plant.step(0)
    order = {"id": "once", "time": time.time(), "action": "end_batch"}
    plant.publish("operator", order, retain=True)
    assert wait_for(lambda: plant.replies)[0]["accepted"]
    assert plant.order("start_batch")["accepted"]
    service.kill()
    service.start().ready()
    assert "retained" in wait_for(lambda: plant.replies[2:])[0]["message"]
    assert "replay" in plant.order(**order)["message"]
    plant.statuses.clear()
    assert plant.status()["batch"] == 2 and plant.status()["batch_time"] is not None
