"""Passwords, TLS and an ACL on a real Mosquitto."""

import ssl
import subprocess

import pytest

from supervisor.edge.mqtt.connection import Broker, BrokerError, connected
from tests.support.mosquitto import Mosquitto, wait_for
from tests.support.programs import require
from tests.support.service import Peer, Running, exoguard, reactor_file

USERS = {"exoguard": "right-secret", "gateway": "g"}


def certify(folder, name, *options):
    command = [require("openssl"), "req", "-x509", "-nodes", "-subj", f"/CN={name}", "-days", "2"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture
def tls(tmp_path):
    certify(tmp_path, "server", "-addext", "subjectAltName=IP:127.0.0.1")
    certify(tmp_path, "client")
    settings = f"cafile {tmp_path}/client.pem\nrequire_certificate true\n"
    settings += f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.key"
    with Mosquitto(tmp_path, settings) as broker:
        yield broker.url.replace("mqtt:", "mqtts:")


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_wrong_password_is_named_and_not_shown(tmp_path, version):
    (tmp_path / "secret").write_text("wrong-secret\n")
    with Mosquitto(tmp_path, users=USERS) as broker:
        url = f"mqtt://exoguard@127.0.0.1:{broker.port}?password_file={tmp_path}/secret"
        arguments = ["--broker", f"{url}&version={version}", "--metrics", "off"]
        done = exoguard("run", reactor_file(tmp_path), *arguments)
    assert done.returncode == 2
    assert "password is wrong" in done.stderr and "wrong-secret" not in done.stderr


def test_an_untrusted_certificate_is_named(tmp_path, tls):
    done = exoguard("run", reactor_file(tmp_path), "--broker", tls, "--metrics", "off")
    assert done.returncode == 2 and "certificate is not trusted" in done.stderr


def test_other_mistakes_with_tls_are_named(tmp_path, tls):
    trusting = f"{tls}?ca={tmp_path}/server.pem"
    for url, cause in [
        (trusting, "client certificate"),
        (tls, "name its authority"),
        (trusting.replace("127.0.0.1", "localhost"), "Hostname mismatch.*use the host name"),
        (tls.replace("mqtts:", "mqtt:"), "may need TLS"),
    ]:
        with pytest.raises(BrokerError, match=cause), connected(Broker.parse(url), "t", [], print):
            pass


@pytest.mark.parametrize("days", ["2", "-1"], ids=["valid", "expired"])
def test_an_authority_from_mosquitto_s_manual_serves_on_any_python(tmp_path, monkeypatch, days):
    def as_from_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    certify(tmp_path, "ca", "-extensions", "v3_ca")
    certify(tmp_path, "localhost")
    for command in (
        "req -new -key localhost.key -subj /CN=localhost -out server.csr",
        f"x509 -req -in server.csr -CA ca.pem -CAkey ca.key -days {days} -out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    settings = f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/localhost.key"
    with Mosquitto(tmp_path, settings) as server:
        broker = Broker.parse(f"mqtts://localhost:{server.port}?ca={tmp_path}/ca.pem")
        if days == "2":
            with connected(broker, "t", [], print) as client:
                assert client.is_connected()
        else:
            with pytest.raises(BrokerError, match=r"has expired; check .* renewed"):
                broker.dial(broker.client("t"))


def test_a_burst_over_tls_with_a_client_certificate(tmp_path, tls):
    url = f"{tls}?ca={tmp_path}/server.pem&cert={tmp_path}/client.pem&key={tmp_path}/client.key"
    with Peer(url) as plant, Running(tmp_path, url, reactor_file(tmp_path)) as service:
        service.ready()
        for now in range(500):
            plant.send(now)
        plant.step(500)
        assert {status["time"] for status in plant.statuses} >= set(range(501))
        assert len(plant.commands) >= 501


@pytest.mark.slow
def test_an_acl_that_forgets_the_lease_stops_commands_loudly(tmp_path):
    acl = ["user gateway", "topic read exoguard/#", "topic write exoguard/+/in/#"]
    acl += ["user exoguard", "topic read exoguard/#"]
    acl += [f"topic write exoguard/+/{leaf}" for leaf in ("status", "command", "online")]
    (tmp_path / "acl").write_text("\n".join(acl) + "\n")
    env = {"EXOGUARD_MQTT_USERNAME": "exoguard", "EXOGUARD_MQTT_PASSWORD": USERS["exoguard"]}
    with (
        Mosquitto(tmp_path, f"acl_file {tmp_path}/acl", USERS) as broker,
        Peer(broker.url.replace("//", "//gateway:g@")) as plant,
        Running(tmp_path, broker.url, reactor_file(tmp_path), env=env) as service,
    ):
        assert "exoguard/r101/lease" in plant.alarm("broker_lost")["message"]
        assert service.get("/readyz")[0] == 503 and not plant.commands
        wait_for(lambda: service.lines("alarm"))
        assert USERS["exoguard"] not in service.log.read_text()
