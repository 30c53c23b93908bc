"""Slow, failing and killed workers, on a real Mosquitto."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from supervisor import load_reactor
from supervisor.edge.journal import replay_journal
from tests.support.mosquitto import wait_for
from tests.support.service import Peer, Running, active, reactor_file, sabotage

pytestmark = pytest.mark.slow

FAULTS = """
import ctypes, os, time
from pathlib import Path
from supervisor.core.supervisor import Supervisor
step, here = Supervisor.step, Path(__file__).parent
def faulty(self, now, *rest):
    name = self.reactor.name
    if name == "raises" and 5 <= now < 1000:
        raise ZeroDivisionError("a bug")
    if name == "hangs" and now == 5:
        (here / "hanging").touch()
        ctypes.PyDLL(None).pause()  # compiled code that keeps the interpreter's lock
    if name == "aborts" and now == 5:
        os._exit(1)
    if name.startswith("slow") and now == 5:
        time.sleep(0.7)
    return step(self, now, *rest)
Supervisor.step = faulty
"""


@pytest.fixture
def run(tmp_path, broker):
    """Starts a service with one worker. Returns it, and a peer for each reactor."""
    with ExitStack() as stack:

        def start(*names, code=FAULTS):
            files = [reactor_file(tmp_path, name) for name in names]
            peers = [stack.enter_context(Peer(broker.url, name)) for name in names]
            options = ["--state", tmp_path / "state", "--workers", "1"]
            service = Running(tmp_path, broker.url, *files, *options, env=sabotage(tmp_path, code))
            stack.enter_context(service).ready()
            for peer in peers:
                peer.step(0)
            return service, *peers

        yield start


def estimated(peer, now, celsius=47.0):
    peer.send(now, celsius)
    return peer.status(lambda status: status["time"] >= now and status["temperature"])


def assert_replays(folder, name):
    replayed = list(replay_journal(folder / "state", load_reactor(folder / f"{name}.yaml")))
    assert replayed and all(step.exact and not step.difference for step in replayed)


def test_ten_slow_steps_are_not_charged_to_each_other(run):
    service, *peers = run(*(f"slow{number}" for number in range(10)))
    for peer in peers:
        peer.send(5)
    for peer in peers:
        assert "supervisor_failed" not in active(estimated(peer, 30))
        assert not any(command["stop_feed"] for command in peer.commands)
    assert not service.lines("a worker is replaced")


@pytest.mark.parametrize("fault", ["hangs", "aborts"])
def test_a_step_that_hangs_or_ends_its_worker_costs_only_its_reactor(tmp_path, run, fault):
    service, sound, broken = run("sound", fault)
    broken.send(5)
    assert broken.alarm("supervisor_failed")
    assert broken.commands[-1]["jacket_setpoint"] == 17 and broken.status()["in_control"]
    status = estimated(sound, 40)
    assert status["in_control"] and status["batch_time"] == pytest.approx(status["time"])
    assert not any(command["stop_feed"] for command in sound.commands)
    assert len(service.lines("a worker is replaced")) == (1 if fault == "hangs" else 2)

    for now, celsius in enumerate(range(48, 92), 50):
        broken.send(now, celsius)
    wait_for(lambda: broken.commands[-1]["quench"], "the trips to ask for a quench")
    service.stop()
    assert_replays(tmp_path, "sound")


def test_a_trip_does_not_wait_for_a_worker_that_is_stuck(tmp_path, run):
    never_late = "from supervisor.edge.workers import pool\npool._LONGEST_TICK = 0\n"
    _, sound, broken = run("sound", "hangs", code=FAULTS + never_late)
    broken.send(5)
    wait_for((tmp_path / "hanging").exists)
    for now in range(1, 5):
        sound.send(now, 86.5)
    assert sound.alarm("temperature_trip") and sound.alarm("supervisor_late")
    assert sound.commands[-1]["jacket_setpoint"] == 17


def test_the_workers_end_with_the_main_process_even_when_they_hang(tmp_path, run):
    service, broken = run("hangs")
    (worker,) = service.workers()
    broken.send(5)
    wait_for((tmp_path / "hanging").exists)
    service.kill()

    def has_ended():
        try:
            return ") Z " in Path(f"/proc/{worker}/stat").read_text()
        except OSError:
            return True

    wait_for(has_ended, "the worker to end")


def test_a_step_that_raises_is_cooled_and_tried_again(tmp_path, run):
    service, broken = run("raises")
    broken.send(5)
    assert "ZeroDivisionError" in broken.alarm("supervisor_failed")["message"]
    sent = len(broken.commands) - 1
    for now in range(1000, 1010):
        estimated(broken, now)
    assert {command["jacket_setpoint"] for command in broken.commands[sent:]} == {17}
    assert (
        "a bug" in service.lines("the supervisor failed; asking for full cooling")[0]["exception"]
    )
    service.stop()
    assert_replays(tmp_path, "raises")


def test_a_killed_worker_is_restored_exactly_and_nothing_acts(tmp_path, run):
    service, plant = run("r101")
    now = 0
    for _ in range(3):
        for now in range(now + 20, now + 220):  # noqa: B020
            plant.send(now)
        (worker,) = wait_for(lambda: service.workers()[-1:])
        os.kill(worker, signal.SIGKILL)
        status = estimated(plant, now + 1)
    assert status["batch"] == 1 and status["batch_time"] == pytest.approx(status["time"])
    assert not any(command["stop_feed"] for command in plant.commands)
    wait_for(lambda: len(service.lines("restored in a new worker")) == 3)
    service.stop()
    assert_replays(tmp_path, "r101")


def test_a_snapshot_that_fails_is_an_alarm_and_stops_no_step(run):
    failing = """
from supervisor.core.supervisor import Supervisor
snapshot, taken = Supervisor.snapshot, []
Supervisor.snapshot = lambda self: 1 / 0 if taken else taken.append(1) or snapshot(self)
"""
    _, plant = run("r101", code=failing)
    for now in range(1, 300):
        plant.send(now)
    status = estimated(plant, 300)
    assert "ZeroDivisionError" in active(status)["journal_failed"]["message"]
    assert not status["command"]["stop_feed"]
