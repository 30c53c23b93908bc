"""The service on a real Mosquitto that denies, limits or drops what it publishes."""

import json
import os
import selectors
import signal
import socket
import time
from contextlib import suppress

import pytest

from supervisor import Sample, Supervisor, load_reactor
from supervisor.edge.display import Display
from supervisor.edge.mqtt.codec import decode_status, encode_abridged
from supervisor.edge.mqtt.connection import Broker, BrokerError, connected
from supervisor.edge.mqtt.network import Link, Network
from tests.support.gateways import NEURON, NEURON_TYPES, Neuron
from tests.support.mosquitto import Mosquitto, wait_for
from tests.support.service import HOT, Peer, Running, active, reactor_file

OWN = ("status", "online", "lease", "in", "reply")


@pytest.mark.slow
def test_a_denied_command_topic_ends_control_until_the_acl_is_corrected(tmp_path):
    acl, rights = tmp_path / "acl", ["topic read #", *(f"topic write exoguard/+/{t}" for t in OWN)]
    acl.write_text("\n".join([*rights, ""]))
    with (
        Mosquitto(tmp_path, f"acl_file {acl}") as broker,
        Peer(broker.url) as plant,
        Running(tmp_path, broker.url, reactor_file(tmp_path, changes=[HOT])) as service,
    ):
        service.ready()
        plant.step(0)
        assert "exoguard/r101/command" in plant.alarm("command_undelivered")["message"]
        assert not plant.status()["in_control"] and not plant.commands
        code, words = service.get("/readyz")
        assert code == 503 and "ACL" in words

        acl.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        status = plant.status(lambda status: status["in_control"])
        assert "command_undelivered" not in active(status) and service.get("/readyz")[0] == 200
        assert {command["jacket_setpoint"] for command in plant.commands} == {17}


def test_neuron_is_commanded_and_a_refusal_stops_the_heartbeat(tmp_path, broker, plant):
    changes = [HOT, ("min: 17 degC", "min: 17.37 degC")]
    file = reactor_file(tmp_path, extra=f"gateway: {{{NEURON}}}", changes=changes)
    with (
        Neuron(broker.url, {"TI-101": 47.0}, dict(NEURON_TYPES)) as neuron,
        Running(tmp_path, broker.url, file),
    ):
        wait_for(lambda: neuron.tags.get("ACT") and neuron.tags.get("HB"))
        assert neuron.tags["SP"] == 17.3 and plant.status()["in_control"]
        neuron.types["STOP"] = "read-only"
        assert "STOP" in plant.alarm("command_undelivered")["message"]
        beats = []
        for _ in range(2):
            wait_for(lambda since=neuron.requests: neuron.requests > since + 8)
            beats.append(neuron.tags["HB"])
        assert beats[0] == beats[1] and not plant.status()["in_control"]
        assert neuron.tags["ACT"] == 1, "the cooling was withdrawn"


@pytest.mark.slow
def test_supervisors_writes_under_a_wildcard_are_no_sign_of_the_gateway_s_life(tmp_path, broker):
    def file(name):
        write = f"topic: plant/{name}/set, template: '{{\"v\": $value}}', heartbeat: HB"
        section = f"profile: json, topic: '#', report_by_exception: true, write: {{{write}}}"
        changes = [("noise: 0.1 K", "noise: 0.1 K, timeout: 2 s")]
        return reactor_file(tmp_path, name, f"gateway: {{{section}}}", changes)

    with (
        Peer(broker.url) as plant,
        Running(tmp_path, broker.url, file("r101"), file("r102")) as service,
    ):
        service.ready()
        plant.client.publish("plant/data", json.dumps({"TI-101": 47}))
        plant.status(lambda status: status["temperature"] and status["blind"])
        assert service.metric('exoguard_messages_total{reactor="r101"}') == 1
        assert plant.status()["in_control"]


@pytest.mark.slow
def test_a_link_that_keeps_dropping_is_one_steady_alarm(tmp_path):
    settings, users = "use_username_as_clientid true", {"exoguard": "e", "plant": "p"}
    with Mosquitto(tmp_path, settings, users) as broker:
        url, series = broker.url.replace("//", "//exoguard:e@"), '{reactor="r101"}'
        with (
            Peer(broker.url.replace("//", "//plant:p@")) as plant,
            Running(tmp_path, url, reactor_file(tmp_path, changes=[HOT])) as service,
        ):
            service.ready()
            plant.step(0)
            for count in range(2, 7):
                with suppress(BrokerError), connected(Broker.parse(url), "twin", [], print):
                    pass
                made = f"exoguard_broker_connections_total{series}"
                wait_for(lambda count=count, made=made: service.metric(made) >= count)
                if count == 4:
                    plant.status(lambda s: "again" in str(active(s).get("broker_lost")))
                    plant.statuses.clear()
            plant.status()
            assert all("broker_lost" in active(s) and not s["in_control"] for s in plant.statuses)
            assert "second client" in service.get("/readyz")[1]


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_trip_is_heard_of_though_its_status_is_over_the_broker_s_limit(tmp_path, limit):
    changes = [("policy: predictive", "policy: predictive\n  trip_temperature: 47.3 degC")]
    with (
        Mosquitto(tmp_path, f"{limit} 2700") as broker,
        Peer(broker.url) as plant,
        Running(tmp_path, broker.url, reactor_file(tmp_path, changes=changes)) as service,
    ):
        service.ready()
        assert plant.step(0)["level"] == "normal"
        for now in range(1, 30):
            plant.send(now, 47 + now / 30)
        status = plant.status(lambda status: "status_abridged" in active(status))
        assert decode_status(json.dumps(status)).command.acts
        assert status["level"] != "normal" and "temperature_trip" in active(status)


class Listener:
    def link_down(self, failure):
        self.failure = str(failure)


def first_hint(url):
    network, listener = Network(Broker.parse(url), selectors.DefaultSelector()), Listener()
    link = Link(network, "r101", ["t"], "exoguard/r101/online", 10, listener)
    listener.failure = ""
    for _ in range(5):
        link.adopt(link.dial())
        wait_for(lambda: network.poll(0.05) or link._client is None)
        if ";" in listener.failure:
            break
    return listener.failure


@pytest.mark.parametrize("version", ["3.1.1", "5"])
@pytest.mark.parametrize("setting", ["retain_available false", "max_qos 0"])
def test_a_broker_that_cannot_keep_the_last_will_is_told_from_one_that_needs_tls(
    tmp_path, setting, version
):
    with Mosquitto(tmp_path, setting) as broker:
        hint = first_hint(f"{broker.url}?version={version}")
    assert "retained messages and QoS 1" in hint and "TLS" not in hint


@pytest.mark.slow
def test_one_reactor_that_is_never_ready_does_not_hold_up_the_start(tmp_path):
    (tmp_path / "acl").write_text("topic read #\ntopic write exoguard/r101/#\n")
    name, files = (
        f"exoguard-start-{os.getpid()}",
        [reactor_file(tmp_path, n) for n in ("r101", "r2")],
    )
    with (
        Mosquitto(tmp_path, f"acl_file {tmp_path}/acl") as broker,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"\0{name}")
        systemd.settimeout(60)
        with Running(tmp_path, broker.url, *files, env={"NOTIFY_SOCKET": f"@{name}"}) as service:
            deadline = time.monotonic() + 120
            while not (word := systemd.recv(999)).startswith(b"READY=1"):
                assert time.monotonic() < deadline
            while b"STATUS=r2: nothing comes back" not in word:  # r101 may still be loading
                word = systemd.recv(999)
                assert time.monotonic() < deadline
            assert service.get("/readyz")[0] == 503


def test_the_shortest_status_still_has_its_worst_alarm(tmp_path):
    reactor = load_reactor(reactor_file(tmp_path))
    supervisor = Supervisor(reactor)
    for now in range(8):
        status = supervisor.step(now, [Sample("TI-101", now, 80.0 + now)])
    brief = decode_status(payload := encode_abridged(status, Display.of(reactor), 1000))
    assert len(payload) <= 1000 and brief.command.acts
    assert brief.alarms[0].name == status.alarms[0].name
