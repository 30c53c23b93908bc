"""The interfaces that the manual shows, and that release 7dcc921 had, keep working.

Its journal is tested in `tests/edge/test_journal_formats.py`.
"""

import json
from dataclasses import fields
from pathlib import Path

import pytest
import typer

from policies import Command, Lookahead, Plan, Situation
from supervisor import InputError, Level, Sample, Status, Supervisor, load_reactor
from supervisor.cli.main import build_app
from supervisor.core.events import EVENTS
from supervisor.edge.monitoring.metrics import NAMES
from supervisor.edge.mqtt.topics import Topics
from tests.support import R101

RELEASED = json.loads(Path(__file__).with_name("released-7dcc921.json").read_text())


def test_commands_and_flags():
    commands = typer.main.get_command(build_app()).commands
    for name, flags in RELEASED["commands"].items():
        assert set(flags) <= {o for p in commands[name].params for o in p.opts + p.secondary_opts}


def test_the_python_interface(tmp_path):
    supervisor = Supervisor(load_reactor(str(R101)))
    status = supervisor.step(12.0, [Sample("TI-101", time=12.0, value=47.3)])
    assert isinstance(status, Status)
    assert (status.time, status.level) == (12.0, Level.NORMAL)
    assert status.temperature == pytest.approx(273.15 + 47.3, abs=0.3)
    assert supervisor.step(13.0, []).time == 13.0
    assert set(RELEASED["status"]) <= {field.name for field in fields(Status)}
    with pytest.raises(InputError):
        load_reactor(str(tmp_path / "missing.yaml"))


def test_the_names_that_the_example_of_a_policy_uses():
    command = Command(280.0, stop_feed=True, reason="why")
    assert (command.jacket_setpoint, command.stop_feed, command.reason) == (280.0, True, "why")
    assert (Command().jacket_setpoint, Command().stop_feed) == (None, False)
    assert Plan(hold=600).hold == 600
    assert {"armed", "jacket_min", "lookahead", "previous"} <= {f.name for f in fields(Situation)}
    assert callable(Lookahead.chance)


def test_alarms_metrics_and_topics():
    assert {name: EVENTS[name].priority for name in RELEASED["alarms"]} == RELEASED["alarms"]
    assert set(RELEASED["metrics"]) <= set(NAMES)
    ends = ("in", "operator", "status", "command", "online", "reply", "lease")
    assert {f"exoguard/r/{end}" for end in ends} <= set(vars(Topics("r")).values())
