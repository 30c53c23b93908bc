"""`exoguard loopcheck` against stand-ins on a real Mosquitto."""

import re
import threading
from contextlib import contextmanager

import pytest

from tests.support import sparkplug as spb
from tests.support.gateways import KEPWARE, NEURON, NEURON_TYPES, Kepware, Neuron
from tests.support.mosquitto import Mosquitto
from tests.support.service import Peer, invoke, reactor_file

TAGS = {"TI-101": 47.25, "TI-102": 46.5, "AI-103": 4}


def check(folder, url, section, *flags, changes=()):
    file = reactor_file(folder, extra=f"gateway: {{{section}}}", changes=changes)
    done = invoke("loopcheck", file, "--broker", url, "--for", "2 s", *flags)
    return done.exit_code, re.sub(" +", " ", done.output)


@contextmanager
def repeating(client, topic, payload):
    done = threading.Event()

    def publish():
        while not done.wait(0.1):
            client.publish(topic, payload)

    threading.Thread(target=publish).start()
    try:
        yield
    finally:
        done.set()


def test_it_says_what_it_saw_of_each_tag_and_writes_nothing(tmp_path, broker):
    with Kepware(broker.url, TAGS), Peer(broker.url, more=["#"]) as spy:
        code, text = check(tmp_path, broker.url, KEPWARE)
    assert code == 0 and re.search(r"TI-101 TI-101 47.25 degC [\d.e-]+ s good .+ old", text)
    assert "jacket_setpoint SP not written" in text
    assert [topic for topic, heard in spy.heard.items() if heard] == ["iotgateway"]


def test_a_missing_tag_and_a_wrong_unit_are_problems(tmp_path, broker):
    with Kepware(broker.url, {"TI-101": 320.4, "AI-103": 4}):
        code, text = check(tmp_path, broker.url, KEPWARE)
    assert code == 1 and "TI-102: not seen" in text and "check the unit" in text


def test_the_wrong_profile_is_explained_with_a_sample(tmp_path, broker):
    with Kepware(broker.url, TAGS):
        code, text = check(tmp_path, broker.url, "profile: opcua, topic: iotgateway")
    assert code == 1 and "check gateway.profile" in text and '"id": "TI-101"' in text


@pytest.mark.parametrize("locked", [(), ("SP",)])
def test_a_write_is_idle_and_must_come_back(tmp_path, broker, locked):
    with Kepware(broker.url, TAGS | {"SP": 47, "ACT": False, "HB": 0}) as gateway:
        gateway.locked, changes = locked, [("control:", "control:\n  valid_for: 2 s")]
        code, text = check(tmp_path, broker.url, KEPWARE, "--write", changes=changes)
    assert code == len(locked) and gateway.tags["ACT"] is False and gateway.tags["HB"]
    assert ("SP reads 47" if locked else "SP read back as 17") in text


def test_neuron_s_refusal_is_shown(tmp_path, broker):
    with Neuron(broker.url, TAGS, NEURON_TYPES | {"STOP": "read-only"}):
        code, text = check(tmp_path, broker.url, NEURON, "--write")
    assert code == 1 and "SP taken by the gateway" in text and "may not be written" in text


@pytest.mark.slow
def test_a_denied_command_topic_is_found(tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    with Mosquitto(tmp_path, f"acl_file {tmp_path}/acl") as broker:
        code, text = check(tmp_path, broker.url, "", "--write")
    assert code == 1 and "exoguard/r101/command FAILED" in text and "nothing came on" in text


@pytest.mark.slow
def test_it_will_not_write_while_the_dcs_may_obey(tmp_path, broker):
    permit = [("sensors:", "sensors:\n  OK: {measures: permit}")]
    with Kepware(broker.url, TAGS | {"OK": True}) as gateway:
        code, text = check(tmp_path, broker.url, KEPWARE, "--write", changes=permit)
        assert code == 1 and "permit OK is not seen to be off" in text
        with repeating(gateway.client, "exoguard/r101/lease", '{"state": "holding"}'):
            assert "a supervisor commands" in check(tmp_path, broker.url, KEPWARE, "--write")[1]
    assert gateway.requests == 0


@pytest.mark.parametrize("flags", [(), ("--rebirth",)])
def test_a_sparkplug_node_is_asked_for_its_birth_only_if_told(tmp_path, broker, flags):
    request, data = "spBv1.0/g/NCMD/n", spb.payload(0, spb.metric(alias=1, double=47.0))
    with (
        Peer(broker.url, more=[request]) as node,
        repeating(node.client, "spBv1.0/g/NDATA/n", data),
    ):
        _, text = check(tmp_path, broker.url, "profile: sparkplug, topic: spBv1.0/g/n", *flags)
    assert bool(node.heard[request]) is bool(flags) is not ("--rebirth asks" in text)
