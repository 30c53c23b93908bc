"""The words and units that the page and `watch` share."""

from dataclasses import replace

import pytest

from policies import Command
from supervisor import Level, Sample, Status
from supervisor.core.events import EVENTS
from supervisor.core.status import Alarm, Trace
from supervisor.edge.display import Display, Pulse
from supervisor.edge.monitoring.facts import Facts
from supervisor.edge.monitoring.first_steps import first_step
from supervisor.edge.monitoring.trend import POINTS, Trend
from supervisor.edge.wording import clock_offset
from supervisor.model.names import key_words
from supervisor.signals.readings import SensorHealth
from tests.support.batch import r101
from tests.support.signals import bare_reactor

CALM = Status(100.0, Level.NORMAL, Command(), True, 1, 100.0, 360.0, temperature=320.0)


def test_a_key_of_the_file_has_plain_words():
    assert key_words("ua") == "heat transfer"
    assert key_words("reactions.12.k") == "the rate of reaction 12"
    assert key_words("feeds.acid.1.rate") == "the flow of the feed acid.1"


def test_one_screen_gives_one_time_to_no_return():
    message = "The point of no return is near: 9.0 min left"
    alarm = Alarm("no_return_near", message, "critical", 40.0, True, False, False, None)
    status = replace(CALM, alarms=(alarm,), time_to_no_return=450.0)
    facts = Facts(status, Display(), wall=5000.0)
    assert facts.brief["left"] == "7.5 min" and facts.alarms[0]["text"].endswith(": 7.5 min left")
    assert (facts.alarms[0]["at"], facts.alarms[0]["into"]) == (4940, "40 s into the batch")


@pytest.mark.parametrize("rule", ["recovery_held", "temperature_trip"])
def test_a_held_action_shows_what_its_release_waits_for_now(rule):
    trace = Trace(40.0, "full cooling", rule, "waiting for the batch to cool")
    status = replace(CALM, trace=trace, waiting_for="a good value of TI-102")
    facts = Facts(replace(status, command=Command(280.0)), Display(), wall=0.0)
    assert facts.release == "The release waits for a good value of TI-102"
    assert ("Why" in facts.why) == (rule != "recovery_held")


def test_shelved_and_unacknowledged_alarms_are_marked_by_name():
    lost = Alarm("sensor_lost", "", "high", 40.0, True, False, False, shelved_until=900.0)
    over = Alarm("clock_jumped", "", "low", 40.0, False, False, False, None)
    facts = Facts(replace(CALM, alarms=(lost, over)), Display(), wall=0.0)
    assert facts.state.word == "alarm shelved" and facts.state.rank
    assert [(mark["word"], mark["names"]) for mark in facts.marks] == [
        ("shelved", ["sensor_lost"]),
        ("unacknowledged", ["clock_jumped"]),
    ]


def test_a_feed_is_left_out_of_the_advice_only_where_the_file_shows_that_there_is_none():
    assert not Display.of(r101()).has_feed and Display.of(bare_reactor()).has_feed
    only_with_a_feed = {"feed_accumulates", "not_initiated"}
    names = {name for name in EVENTS if not name.startswith("dose_")} - only_with_a_feed
    assert [name for name in names if "feed" in first_step(name, has_feed=False)] == []


def test_a_restart_does_not_reset_the_time_of_silence():
    pulse, silent = Pulse(r101(), 0.0), SensorHealth(320.0, 600.0, False, 0)
    pulse.recall(replace(CALM, sensors={"TI-101": silent}), 1.0)
    assert pulse.silence([], 2.0) == 601
    assert pulse.silence([Sample("TI-101", 0, 47.0)], 3.0) is pulse.silence([], 4.0) is None


def test_clock_time_is_the_plant_s_unless_that_is_behind_or_no_date():
    wall = 1.8e9
    assert clock_offset(wall + 3600, 3600, wall) == -3600  # its clock was put right
    assert clock_offset(wall + 900, 0, wall) == 0  # a drill
    assert clock_offset(wall - 1e6, 0, wall) == 1e6
    assert clock_offset(50, 0, wall) == wall - 50


@pytest.mark.parametrize(("period", "noticed_after"), [(1, 5), (30, 76)])
def test_silence_is_judged_by_the_gateway_s_own_interval(period, noticed_after):
    pulse, end = Pulse(r101(), 0.0), 10 * period
    reading, jacket = [Sample("TI-101", 0, 47.0)], [Sample("TI-102", 0, 47.0)]
    told = [pulse.silence([] if now % period else reading, now) for now in range(end + 1)]
    assert not any(told[2 * period :])
    assert next(s for s in range(1, 99) if pulse.silence(jacket, end + s)) == noticed_after


def test_a_trend_keeps_the_last_four_hours():
    trend = Trend(r101())
    for time in range(0, 30_001, 5):
        trend.add(replace(CALM, time=time))
    rows = trend.rows()
    assert len(rows) == POINTS and (rows[0][0], rows[-1][0]) == (30_020 - 4 * 3600, 30_000)
