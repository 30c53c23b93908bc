import json
import signal

import pytest

from supervisor import Sample, Supervisor
from supervisor.edge.gateway.protocol import Point
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.triage import Line, Lookout, Urgency
from tests.support.head_space import CLOSED, reactor
from tests.support.mosquitto import wait_for
from tests.support.service import Running, reactor_file

TRIPPING, ALERT, CALM = Urgency


def line_of(**members):
    line = Line()
    for member, urgency in members.items():
        line.join(member, urgency)
    return line


def test_the_line_goes_by_urgency_and_then_by_arrival():
    line = line_of(a=CALM, b=ALERT, c=CALM, d=CALM, e=TRIPPING)
    line.join("d", ALERT)
    line.join("b", CALM)
    line.join("a", CALM)
    assert "".join(line.serve(lambda: True)) == "ebdac"
    assert not line


def test_urgent_members_that_never_finish_starve_nobody():
    line, served = line_of(a=CALM, b=CALM, c=ALERT, d=TRIPPING), ""
    for _ in range(2):
        for member in line.serve(lambda: False):
            served += member
            if urgency := {"c": [ALERT], "d": [TRIPPING]}.get(member):
                line.join(member, *urgency)
    assert served == "dcadcb"


def test_a_pass_within_a_pass_serves_nobody_twice():
    line = line_of(a=CALM, b=CALM, c=CALM)
    passes = [(member, *line.serve(lambda: True)) for member in line.serve(lambda: True)]
    assert passes == [("a", "b", "c")]


@pytest.mark.parametrize(
    ("tag", "values", "urgency"),
    [
        ("T", [40, 40, 40, 40], CALM),
        ("T", [40, 40, 149.5, 40], CALM),
        ("T", [40, 149.5, 149.5, 149.5], TRIPPING),
        ("T", range(139, 148), TRIPPING),
        ("P", [1.2, 4.95, 4.95, 4.95], TRIPPING),
    ],
)
def test_a_reactor_is_tripping_until_its_supervisor_has_seen_why(tag, values, urgency):
    filed = reactor(CLOSED)
    lookout, supervisor = Lookout(filed), Supervisor(filed)
    for second, value in enumerate(values, 1):
        lookout.see([Point(tag, value, second)], 1e9)
    assert lookout.urgency(None) == urgency
    for second, value in enumerate(values, 1):
        status = supervisor.step(second, [Sample(tag, second, value)])
    assert lookout.urgency(status) != TRIPPING


@pytest.mark.slow
def test_a_trip_does_not_wait_for_the_reactors_before_it(tmp_path, broker):
    names, heard = [f"r{n}" for n in range(30)], []
    files = [reactor_file(tmp_path, name) for name in names]

    def hear(message):
        if (command := json.loads(message.payload))["time"] < 3:
            heard.append((message.topic.split("/")[1], command["stop_feed"]))

    with (
        Running(tmp_path, broker.url, *files) as service,
        connected(Broker.parse(broker.url), "plant", ["exoguard/+/command"], hear) as client,
    ):
        service.ready()
        service.process.send_signal(signal.SIGSTOP)
        for name in names:
            values = {"TI-101": 86.5 if name == names[-1] else 47, "TI-102": 47}
            for now in range(3):
                client.publish(f"exoguard/{name}/in", json.dumps({"time": now, "values": values}))
        client.publish("end", "", qos=1).wait_for_publish()
        service.process.send_signal(signal.SIGCONT)
        wait_for(lambda: len(heard) >= 3 * len(names), "all commands")
    before = heard[: heard.index((names[-1], True))]
    assert len(dict(before)) < len(names) / 2
