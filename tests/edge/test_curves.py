"""The forecast's curves against a closed form, and their effect on the decisions: none."""

import math

import pytest

from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.edge.monitoring.page.plotter import agree
from tests.support import edited
from tests.support.batch import Loop, r101
from tests.support.consistency import finished
from tests.support.scenarios import INERT


def drawn(supervisor, span=3000.0):
    return finished(supervisor.forecast.curves(span, supervisor.reactor.horizon))


def test_an_inert_batch_cools_as_newton_says_and_the_band_holds_a_doubtful_ua():
    changes = [
        ("ua: 4 kW/K", "ua: 4 kW/K +- 10%"),
        ("max: 400 K", "max: 400 K, time_constant: 1 s"),
    ]
    supervisor = Supervisor(parse_reactor(edited(INERT, changes)))
    supervisor.step(0.0, [Sample("T", 0.0, 350 - 273.15)])
    times, alone, cooled, *_ = drawn(supervisor)

    def newton(jacket, share=1.0):
        return [jacket + (350 - jacket) * math.exp(-share * time / 1000) for time in times]

    assert times[-1] == 3000
    assert alone.expected == pytest.approx(newton(300), abs=0.3)
    assert cooled.expected == pytest.approx(newton(280), abs=0.3)
    assert cooled.high[16] == pytest.approx(newton(280, 1 - 0.233)[16], abs=1.0)
    assert cooled.low[16] == pytest.approx(newton(280, 1 + 0.233)[16], abs=1.0)


def test_the_curves_carry_the_limits_of_the_steps_to_come():
    steps = """steps: [{phase: A, hold: 10 min, max_temperature: 400 K}, {phase: B, hold: 20 min},
                       {phase: C, hold: 1 h, max_temperature: 380 K}], charge:"""
    supervisor = Supervisor(parse_reactor(edited(INERT, [("charge:", steps)])))
    assert supervisor.step(0.0, [Sample("T", 0.0, 350 - 273.15)]).limit == 400
    # A lower limit waits two cooling times, of 1000 s each, for the batch to cool.
    assert drawn(supervisor, 6000).later_limits == [(600, 500), (pytest.approx(3800), 380)]
    assert drawn(supervisor, 3000).later_limits == [(600, 500)]


def test_curves_are_withheld_from_a_status_that_contradicts_them():
    loop = Loop(Supervisor(r101()))
    status, figures = loop.run(100, dt=10)[-1], loop.supervisor.forecast.figures
    assert agree(figures, status) and agree(figures._replace(peak=figures.peak + 2), status)
    assert not agree(figures._replace(peak=figures.peak + 10), status)
    assert not agree(figures._replace(time_to_no_return=600.0), status)


def test_drawing_changes_no_status_and_shows_the_runaway_that_is_acted_on():
    watched, unwatched = (Loop(Supervisor(r101()), activity=1.5) for _ in range(2))
    runaways = 0
    for until in range(100, 1501, 100):
        status = watched.run(until, dt=10)[-1]
        _, alone, cooled, *_ = drawn(watched.supervisor)
        if status.command.acts and status.limit_probability > 0.9:
            runaways += 1
            assert max(alone.high) > status.limit > max(cooled.expected)
    assert runaways and watched.statuses == unwatched.run(1500, dt=10)
