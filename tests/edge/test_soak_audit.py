"""The soak's zeros mean something only if its audit finds a command that is out of line."""

import pytest

from tests.benchmarks.soak_audit import judge

GONE = ("online", False)


def command(seq, cap=None, stop_feed=False):
    return "command", {"seq": seq, "jacket_setpoint": cap, "stop_feed": stop_feed, "quench": False}


def status(trace, age=0.0):
    return "status", {"trace": trace, "sensors": {"T": {"age": age}}}


@pytest.mark.parametrize(
    ("after_full_cooling", "verdicts"),
    [
        ([command(2), status("released")], []),
        ([command(2, 20, True), status("cooled")], []),
        ([command(2), status("cooled")], ["weakened"]),
        ([command(2, 17), status(None)], ["weakened"]),
        ([command(2, 20, True), status("released", age=None)], ["weakened"]),
        ([command(2), command(3), status("released")], ["weakened"]),
        ([("trouble", "edits"), command(2), GONE], ["weakened"]),
        ([("trouble", "kills"), command(2), GONE], ["cut off"]),
        ([command(1, 17, True), status("cooled")], ["out of order"]),
    ],
)
def test_a_weaker_command_needs_a_status_that_explains_it(after_full_cooling, verdicts):
    sequence = [command(1, 17, True), status("cooled"), *after_full_cooling]
    assert [verdict for verdict, _ in judge(sequence)] == verdicts
