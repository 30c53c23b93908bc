"""A stirred vessel with the default filter loads none of the optional parts."""

import subprocess
import sys

from plant_sim.examples import EXAMPLES

PROGRAM = """
import sys
from supervisor import Supervisor, load_reactor
Supervisor(load_reactor(sys.argv[1])).step(0.0)
print(*sys.modules)
"""
OPTIONAL = ("model.tube", "estimation.filters.extra", "signals.analyser", "signals.denoising")


def loaded(example):
    command = [sys.executable, "-c", PROGRAM, EXAMPLES / f"{example}.yaml"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return [name for name in OPTIONAL if f"supervisor.{name}" in modules]


def test_optional_parts_are_imported_only_by_a_file_that_needs_them():
    assert loaded("semi-batch") == []
    assert loaded("electrodes") == ["signals.analyser"]
