"""What goes wrong around the service."""

import fcntl
import math
import os
import selectors
import signal
import time
from types import SimpleNamespace

import pytest

from supervisor.edge.monitoring.health import ailments
from supervisor.edge.mqtt.connection import Broker
from supervisor.edge.mqtt.network import Network
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Peer, Running, reactor_file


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
def test_health_tells_of_a_dead_network_thread_and_a_stalled_reactor():
    with selectors.DefaultSelector() as selector:
        network = Network(Broker("127.0.0.1", 1), selector)
        session = SimpleNamespace(reactor=SimpleNamespace(name="r101"), cycled_at=math.inf)
        network.thread.start()
        assert ailments(network, [session]) == []
        network.dial(None)  # kills the thread
        network.thread.join(60)
    session.cycled_at = time.monotonic() - 60
    dead, stalled = ailments(network, [session])
    assert dead == "the network thread is not running"
    assert stalled.startswith("r101: no cycle has finished for")
