"""What goes wrong around the service, and inside one reactor of several."""

import fcntl
import os
import signal

import pytest

from supervisor.edge.monitoring.health import ailments
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.reactor_file import load_files
from supervisor.edge.service import Service
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Peer, Running, active, reactor_file


@pytest.mark.slow
def test_a_second_instance_stands_by_and_takes_over(tmp_path, broker, service, plant):
    file = reactor_file(tmp_path, changes=[("control:", "control:\n  valid_for: 11 s")])

    def senders():
        return [command["valid_for"] for command in plant.commands]

    plant.step(0)
    with Running(tmp_path, broker.url, file) as second:
        second.ready()
        assert plant.alarm("other_instance")
        for now in range(100, 200):
            plant.step(now)
        assert set(senders()) == {10}
        assert second.metric('exoguard_standby{reactor="r101"}') == 1

        service.process.send_signal(signal.SIGSTOP)
        wait_for(lambda: 11 in senders(), "the second to command")
        service.process.send_signal(signal.SIGCONT)
        wait_for(lambda: service.metric('exoguard_standby{reactor="r101"}'), "the first to yield")
        plant.step(300)
        assert senders() == sorted(senders())

        service.kill()
        wait_for(lambda: plant.online[-2:] == [False, True], "the will to be put right")


def test_commands_made_without_a_broker_are_never_delivered(tmp_path, broker, plant):
    with Running(tmp_path, broker.url, reactor_file(tmp_path, changes=[HOT])) as service:
        service.ready()
        plant.step(0)
        broker.kill()
        wait_for(lambda: service.metric('exoguard_in_control{reactor="r101"}') == 0)
        unsent = service.metric('exoguard_step_duration_seconds_count{reactor="r101"}')
        assert service.get("/readyz")[0] == 503
        # The plant must be listening before the service is back, to catch anything held over.
        service.process.send_signal(signal.SIGSTOP)
        broker.start()
        with Peer(broker.url) as again:
            service.process.send_signal(signal.SIGCONT)
            wait_for(lambda: again.online)
            status = again.step(30)
            assert again.commands[0]["seq"] > unsent
            assert again.commands[0]["jacket_setpoint"] == 17
            assert status["sensors"]["TI-101"]["age"] == 0
            assert "broker_lost" in [alarm["name"] for alarm in status["alarms"]]


SABOTAGE = """
from pathlib import Path
from supervisor.core.supervisor import Supervisor
step = Supervisor.step
def faulty(self, time, *rest):
    if self.reactor.name == "crashes" and 5 <= time < 100:
        raise ZeroDivisionError("a bug")
    while self.reactor.name == "hangs" and time == 5:
        Path(__file__).with_name("hanging").touch()
    return step(self, time, *rest)
Supervisor.step = faulty
"""


@pytest.mark.slow
def test_a_reactor_that_crashes_or_hangs_is_cooled_and_the_others_go_on(tmp_path, broker, plant):
    (tmp_path / "sitecustomize.py").write_text(SABOTAGE)
    files = [reactor_file(tmp_path, name) for name in ("r101", "crashes", "hangs")]
    arguments, env = [*files, "--state", tmp_path / "state"], {"PYTHONPATH": str(tmp_path)}
    with (
        Peer(broker.url, "crashes") as crashes,
        Peer(broker.url, "hangs") as hangs,
        Running(tmp_path, broker.url, *arguments, env=env) as service,
    ):
        service.ready()
        for broken in (crashes, hangs):
            broken.step(0)
            broken.send(5)
        wait_for((tmp_path / "hanging").exists)
        assert plant.step(2e9)["in_control"]
        assert "supervisor_failed" not in active(hangs.statuses[-1]), "r101 waited for the hang"
        for broken in (crashes, hangs):
            assert broken.alarm("supervisor_failed")
            wait_for(lambda peer=broken: peer.commands[-1]["jacket_setpoint"] == 17)
        failed = next(s for s in hangs.statuses if "supervisor_failed" in active(s))
        assert failed["in_control"], "its lease lapsed during the hang"
        status = plant.step(2e9 + 100)
        assert "supervisor_failed" not in active(status) and status["in_control"]
        crashes.send(100)
        crashes.status(lambda status: status["temperature"] and status["time"] >= 100)
        service.kill()
        wait_for(lambda: all(peer.online[-1] is False for peer in (plant, crashes, hangs)))


@pytest.mark.slow
def test_a_log_that_nobody_reads_is_an_alarm_and_stops_nothing(tmp_path, broker, plant):
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    file = reactor_file(tmp_path, changes=[HOT])
    with Running(tmp_path, broker.url, file, stderr=writer) as service:
        wait_for(lambda: plant.online)
        plant.step(0)
        assert plant.alarm("log_blocked")
        assert plant.commands[-1]["jacket_setpoint"] == 17
        assert service.stop() == 0
    os.close(reader)
    os.close(writer)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_health_tells_of_a_dead_network_thread_and_a_stalled_reactor(tmp_path, broker):
    service = Service(load_files([reactor_file(tmp_path)]), Broker.parse(broker.url), None, 0)
    network, (session,) = service._network, service._sessions
    network.thread.start()
    assert ailments(network, [session]) == []
    network.dial(None)  # kills the thread
    network.thread.join(60)
    session.cycled_at -= 60
    assert ailments(network, [session]) == [
        "the network thread is not running",
        "r101: no cycle has finished for 60 s",
    ]
