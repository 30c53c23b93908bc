"""One table of test vectors, for the reference function block and for the simulator's DCS."""

import csv
from itertools import groupby

import pytest

from plant_sim.gateways.commands import CommandTags
from plant_sim.plant.dcs import Dcs, DcsSettings
from tests.support import edited
from tests.support.gateways import reactor_with
from tests.support.structured_text import AGE, PLC, REFERENCE, FunctionBlock

INPUTS = ("Heartbeat", "Active", "JacketSetpoint", "StopFeed", "Quench", "Expired", "OwnSetpoint")
OUTPUTS = ("Permit", "Shed", "Setpoint", "FeedHold", "QuenchRequest")
LOWEST, HIGHEST, WATCHDOG, SCANS_A_SECOND = 10, 120, 10, 10
with (PLC / "vectors.csv").open() as file:
    CASES = {name: list(rows) for name, rows in groupby(csv.DictReader(file), lambda r: r["Case"])}


class Block:
    def __init__(self, source=REFERENCE):
        self._block = FunctionBlock(source)

    def scan(self, time, operator, inputs):
        buttons = {"GivePermit": operator == "give", "WithdrawPermit": operator == "withdraw"}
        settings = {"Lowest": LOWEST, "Highest": HIGHEST, "WatchdogTime": WATCHDOG}
        return self._block(time, **buttons, **settings, **inputs)


class Simulated:
    def __init__(self):
        reactor = reactor_with(
            """profile: kepware, topic: t, unit: degC, write: {jacket_setpoint: JacketSetpoint,
            active: Active, stop_feed: StopFeed, quench: Quench, heartbeat: Heartbeat}""",
            ("min: 17 degC", f"min: {LOWEST} degC"),
        )
        self._dcs = Dcs(reactor, DcsSettings(watchdog=f"{WATCHDOG} s"), 1 / SCANS_A_SECOND)
        self._tags, self._allowed = CommandTags(reactor), False

    def scan(self, time, operator, inputs):
        dcs = self._dcs
        self._allowed = {"give": True, "withdraw": False}.get(operator, self._allowed)
        dcs.scan(time, self._allowed)
        if operator == "give":
            dcs.give_permit(time)
        if command := self._tags.write(inputs):
            dcs.receive(time, command, age=11 * inputs["Expired"], valid_for=10)
        return {
            "Permit": dcs.permit,
            "Shed": self._allowed and not dcs.permit,
            "Setpoint": min(inputs["OwnSetpoint"], dcs.cap - 273.15),
            "FeedHold": dcs.feed_stopped,
            "QuenchRequest": dcs.quench_requested,
        }


def mismatches(logic, rows):
    """A row's inputs stand until the next row, and its operator's action lasts for one scan."""
    by_scan, wrong = {int(row["Time"]) * SCANS_A_SECOND: row for row in rows}, []
    for scan in range(max(by_scan) + 1):
        if row := by_scan.get(scan):
            inputs = {name: float(row[name]) for name in INPUTS}
        found = logic.scan(scan / SCANS_A_SECOND, row and row["Operator"], inputs)
        wrong += [
            (row["Time"], name, found[name])
            for name in (OUTPUTS if row else ())
            if not abs(found[name] - float(row[name])) < 1e-3
        ]
    return wrong


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("logic", [Block, Simulated])
def test_the_logic_gives_the_table_s_outputs(logic, case):
    assert mismatches(logic(), CASES[case]) == []


@pytest.mark.parametrize(
    ("old", "new", "case"),
    [
        ("Cap < OwnSetpoint", "Cap > OwnSetpoint", "low select"),
        ("Heartbeat <> HeartbeatSeen", "Heartbeat > HeartbeatSeen", "heartbeat wraps and jumps"),
        (" AND NOT Expired", "", "expired command"),
        ("Shed := TRUE;", "Shed := TRUE; HasCap := FALSE;", "shed and resume"),
    ],
)
def test_the_table_tells_wrong_logic_from_right(old, new, case):
    assert mismatches(Block(edited(REFERENCE, [(old, new)])), CASES[case])


def test_a_button_that_is_held_gives_no_permit_at_the_start_or_after_a_shed():
    block, held = FunctionBlock(), {"GivePermit": True, "WatchdogTime": 10}
    assert not any(block(time, **held)["Permit"] for time in (0, 1))
    block(2, GivePermit=False)
    assert [block(time, **held)["Permit"] for time in (3, 12, 13, 14)] == [True, True, False, False]


def test_the_block_mirrors_the_heartbeat_and_says_when_its_cap_is_selected():
    block, cap = FunctionBlock(), {"Active": True, "JacketSetpoint": 20, "Highest": 100}
    assert block(0, Heartbeat=5, **cap)["HeartbeatSeen"] == 5
    assert block(1, GivePermit=True, Heartbeat=6, OwnSetpoint=50)["Limiting"]
    assert not block(2, OwnSetpoint=15)["Limiting"]


def test_a_command_expires_when_its_echo_is_too_many_beats_old_even_across_the_wrap():
    block = FunctionBlock(AGE)
    beats = [block(scan / 8)["Beat"] for scan in range(32769)]
    assert beats[:3] + beats[-2:] == [0, 1, 2, 32767, 0]
    now = 32768 / 8
    expired = [block(now, Echo=echo, MostBeats=100)["Expired"] for echo in (0, 32668, 32667, 1)]
    assert expired == [False, False, True, True]
