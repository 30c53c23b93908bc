"""Three processes in real time: the simulated field, a stand-in PLC, and exoguard or its tester.

They mostly wait, so the cases of each test run side by side.
"""

from concurrent.futures import ThreadPoolExecutor
from xml.etree.ElementTree import parse

import pytest

from tests.support.mosquitto import Mosquitto, free_port
from tests.support.service import Running, exoguard
from tests.support.stand_in_plc import REACTOR, gateway_section, running_plc

pytestmark = pytest.mark.slow

RUNAWAY = """reactor: fast.yaml
duration: 28 s
faults: [{fault: wrong_setpoint, at: 3 s, by: 42 K}]
expect: {unsupervised: runaway, acts: true}
"""


def set_up(folder, link):
    """The reactor file, and the field's URL."""
    folder.mkdir()
    (file := folder / "fast.yaml").write_text(REACTOR + (gateway_section(link) if link else ""))
    return file, f"{link or 'modbus'}://127.0.0.1:{free_port()}"


def side_by_side(function, cases):
    with ThreadPoolExecutor(len(cases)) as pool:
        return list(pool.map(function, cases))


def test_a_plc_saves_a_runaway_over_each_protocol(tmp_path):
    def drill(link):
        file, field = set_up(folder := tmp_path / link, link)
        (scenario := folder / "runaway.yaml").write_text(RUNAWAY)
        with (
            Mosquitto(folder) as broker,
            running_plc(file, field, broker.url, watchdog=20),
            Running(folder, broker.url, file, "--workers", "1"),
        ):
            options = ["--broker", broker.url, "--field", field, "--timeout", "2 min"]
            return exoguard("drill", scenario, *options, "--out", folder / "out"), folder / "out"

    for done, out in side_by_side(drill, ["modbus", "opc.tcp"]):
        print(done.stdout, done.stderr)
        assert done.returncode == 0
        assert "out.feed.dose" in done.stderr and "must stay under 87.0 °C" in done.stdout
        assert parse(out / "junit.xml").getroot().get("failures") == "0"
        assert "unsupervised" in (out / "runaway.html").read_text(encoding="utf-8")


def test_the_reference_block_is_accepted_over_each_link_and_wrong_logic_is_not(tmp_path):
    def accept(case):
        link, wrong = case
        file, field = set_up(folder := tmp_path / f"{link}-{wrong}", link)
        with Mosquitto(folder) as broker, running_plc(file, field, broker.url, 4, wrong):
            options = ["--field", field, "--watchdog", "4 s", "--timeout", "2 min"]
            options += ["--broker", broker.url] * (not link)
            return exoguard("accept", file, *options, "--out", folder / "out"), folder / "out"

    right = [("modbus", ""), ("opc.tcp", ""), ("", "")]
    wrong = {
        ("modbus", "high select"): "low-select",
        ("modbus", "no watchdog"): "watchdog",
        ("", "cooling dropped"): "link-loss",
        ("modbus", "expired command accepted"): "stale-command",
    }
    results = side_by_side(accept, [*right, *wrong])
    for (done, _), drill in zip(results[len(right) :], wrong.values(), strict=True):
        assert done.returncode == 1 and f"FAILED  {drill}" in done.stdout, done.stdout + done.stderr
    for done, out in results[: len(right)]:
        print(done.stdout, done.stderr)
        assert done.returncode == 0 and "10 of 10 drills passed" in done.stdout
        assert "Approved by" in (out / "acceptance.html").read_text(encoding="utf-8")
