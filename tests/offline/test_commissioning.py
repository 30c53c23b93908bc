"""Runs the tutorial's own commands, and holds it to the output that it quotes."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from supervisor import load_reactor
from tests.support.mosquitto import Mosquitto, wait_for

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
BROKER = "mqtt://127.0.0.1:1883"


def quoted(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return [line for block in blocks for line in block.splitlines()]


def program(command):
    return [sys.executable, "-m", "supervisor.cli", *shlex.split(command)[1:]]


@pytest.fixture
def run_here(exoguard):
    def run(command):
        code, printed = exoguard(*shlex.split(command)[1:])
        assert code == 0, printed
        return printed

    return run


def test_fitting_kinetics(tmp_path, run_here):
    shutil.copytree(DOCS / "commissioning" / "batches", tmp_path / "batches")
    printed = "".join(map(run_here, quoted("fitting.md", "sh")))
    assert set(quoted("fitting.md", "text")) <= set(printed.splitlines())

    fitted = load_reactor(tmp_path / "fit" / "fitted.yaml")
    (reaction,) = fitted.models["autocatalytic"].reactions
    found = (reaction.k.quantity, reaction.activation_energy, reaction.enthalpy, fitted.vessel.ua)
    assert [value.value for value in found] == pytest.approx([1.5e-7, 82e3, -105e3, 29e3], rel=0.02)
    with (tmp_path / "backtest" / "summary.csv").open() as file:
        *good, hot = csv.DictReader(file)
    assert [row["first_action"] for row in good] == ["", ""]
    assert float(hot["first_action"]) < float(hot["limit_passed"]) - 600


def test_from_an_export_to_advisory_mode(tmp_path, run_here):
    for name in ("tags.yaml", "history.csv"):
        shutil.copy(DOCS / "commissioning" / name, tmp_path)
    assert quoted("commissioning.md", "yaml") == (tmp_path / "tags.yaml").read_text().splitlines()
    *offline, serve, simulate, replay = quoted("commissioning.md", "sh")
    printed = "".join(map(run_here, offline))
    assert set(quoted("commissioning.md", "text")) <= set(printed.splitlines())
    assert "ua has fallen by 19%" in printed
    with (tmp_path / "learnt" / "batches.csv").open() as file:
        uas = [float(row["ua"]) for row in csv.DictReader(file)]
    assert uas == pytest.approx([4000 - 80 * number for number in range(10)], rel=0.03)
    dose = load_reactor(tmp_path / "learnt" / "learnt.yaml").feeds["dose"]
    assert dose.heat.value == pytest.approx(720e6, rel=0.03)

    log = tmp_path / "service.log"
    with Mosquitto(tmp_path) as broker, log.open("w") as output:
        service = subprocess.Popen(
            program(serve.replace(BROKER, broker.url)),
            cwd=tmp_path,
            env=os.environ | {"EXOGUARD_METRICS": "off"},
            stdout=output,
            stderr=output,
        )
        try:
            wait_for(lambda: "connected" in log.read_text(), "the service to connect")
            subprocess.run(program(simulate.replace(BROKER, broker.url)), check=True)
        finally:
            service.terminate()
            service.wait()
    assert "are the same as recorded" in run_here(replay)
    with (tmp_path / "live" / "status.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert sum(bool(row["temperature"]) for row in rows) > 50
    assert {row["in_control"] for row in rows} == {"false"}
    assert {row["phase"] for row in rows if row["blind"] == "false"} >= {"HEAT"}
