"""The systemd unit, as far as it can be checked where systemd does not run."""

import os
import re
import socket
from pathlib import Path

import pytest

from tests.support.deployment import DEPLOY, METRICS, UNIT, Box, settings, succeed
from tests.support.programs import require
from tests.support.service import EXOGUARD


def test_systemd_verifies_the_unit_without_a_remark():
    said = succeed(require("systemd-analyze"), "verify", UNIT)
    assert UNIT.name not in said


def test_systemd_rates_its_exposure_under_two_of_ten():
    command = [require("systemd-analyze"), "security", "--offline=true", "--threshold=20", UNIT]
    assert "OK" in succeed(*command).splitlines()[-1]


def expand(group):
    """The system calls in one of systemd's groups."""
    lines = succeed(require("systemd-analyze"), "syscall-filter", group).splitlines()
    names = [line.strip() for line in lines[1:] if line.strip() and "#" not in line]
    return {call for name in names for call in (expand(name) if name[0] == "@" else [name])}


@pytest.mark.slow
def test_a_drill_needs_nothing_that_the_sandbox_forbids(tmp_path):
    unit, trace = UNIT.read_text(), tmp_path / "trace"
    with Box(tmp_path) as box, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0exoguard-{os.getpid()}")
        systemd.settimeout(60)
        (box.etc / "exoguard/reactors/drill.yaml").symlink_to(DEPLOY / "drill/reactor.yaml")
        box.start_mosquitto()
        service = box.start_supervisor(
            # With -D the tracer steps aside, so this process is the service itself.
            [require("strace"), "-D", "-f", "-o", trace],
            NOTIFY_SOCKET=f"@exoguard-{os.getpid()}",
            PYTHONDONTWRITEBYTECODE="1",
        )
        while not systemd.recv(4096).startswith(b"WATCHDOG=1"):
            pass
        scenario, broker = DEPLOY / "drill/scenario.yaml", box.broker("simulator")
        said = succeed(
            *EXOGUARD, "sim", scenario, "--broker", broker, "--speed=inf", "--duration=20 min"
        )
        assert "recovering" in said
        assert "exoguard_level" in box.http(METRICS, "/metrics")
        service.terminate()
        assert service.wait(60) == 0
    calls = trace.read_text()

    assert "libcasadi" in calls and "openblas" in calls
    (group,) = settings(unit, "SystemCallFilter")
    assert set(re.findall(r"^\d+ +(\w+)\(", calls, re.MULTILINE)) - expand(group) == set()
    families = set(re.findall(r"socket\((AF_\w+)", calls))
    assert families and families <= set(settings(unit, "RestrictAddressFamilies")[0].split())
    # MemoryDenyWriteExecute
    assert re.findall(r"mmap\(.*PROT_WRITE\|PROT_EXEC.*|mprotect\(.*PROT_EXEC.*", calls) == []
    written = re.findall(r'openat\(\w+, "(.*?)", O_(?:WRONLY|RDWR)', calls)
    state = tmp_path / "var/lib/exoguard"
    assert {Path(path).parent for path in written} == {state, state / "held"}
