"""What serving other reactors in the middle of a slow step relies on."""

import sys

import pytest

from supervisor import Supervisor
from tests.support.batch import Loop, r101

pytestmark = pytest.mark.slow


def test_a_step_is_not_disturbed_by_another_supervisors_steps_in_its_midst():
    edit = ("  autocatalytic:\n", "  autocatalytic:\n    filter: ukf\n")
    alone, disturbed = (Loop(Supervisor(r101(*edit)), activity=3) for _ in range(2))
    other, met = Loop(Supervisor(r101(*edit)), activity=2, seed=1), set()

    def interrupt(frame, event, _argument):
        """Once at each place where a function is called or returns."""
        place = (frame.f_code, frame.f_lineno, event)
        if event in ("call", "return") and "supervisor" in frame.f_code.co_filename:
            caller = frame.f_back.f_code, frame.f_back.f_lineno
            if (place, caller) not in met:
                met.add((place, caller))
                other.run(other.time + 1)

    expected = alone.run(200)
    sys.setprofile(interrupt)
    try:
        found = disturbed.run(200)
    finally:
        sys.setprofile(None)
    assert found == expected and found[-1].command.acts
    assert len(met) > 100
