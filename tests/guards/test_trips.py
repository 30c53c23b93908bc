import math

import numpy as np
import pytest

from supervisor import Sample, Supervisor
from supervisor.guards.trips import Trips
from supervisor.inputs.receiver import Receiver
from tests.support.signals import JACKET, THERMOMETER, bare_reactor, noise, reacting

PAIR = {"A": THERMOMETER, "B": THERMOMETER}
COOLS = {"temperature_trip", "limit_passed"}
QUENCHES = COOLS | {"quench_requested"}


def steady(value, count=40):
    return value + noise(count)


def tripped(records, reactor=None, times=None):
    """The step at which each alarm first came. The limit is 360 K."""
    reactor = reactor or bare_reactor(dict.fromkeys(records, THERMOMETER))
    receiver, trips, first = Receiver(reactor), Trips(reactor), {}
    for step, values in enumerate(zip(*records.values(), strict=True)):
        time = 5.0 * step if times is None else times[step]
        samples = [Sample(tag, time, value) for tag, value in zip(records, values, strict=True)]
        received = receiver.update(time, samples)
        first = {e.name: step for e in trips.update(received.time, received.samples).events} | first
    return first


def supervised(reactor, records):
    supervisor = Supervisor(reactor)
    return [
        supervisor.step(
            5.0 * step, [Sample(t, 5.0 * step, v) for t, v in zip(records, values, strict=True)]
        )
        for step, values in enumerate(zip(*records.values(), strict=True))
    ]


@pytest.mark.parametrize("hot", PAIR)
@pytest.mark.parametrize("models", [False, True])
def test_one_of_two_thermometers_far_over_the_limit_stops_the_feed_and_cools(hot, models):
    records = {tag: steady(320, 80) for tag in PAIR}
    records[hot][40:] += 60
    statuses = supervised(reacting(PAIR) if models else bare_reactor(PAIR, JACKET), records)
    assert not statuses[41].command.acts
    for status in statuses[42:]:
        command = status.command
        assert (command.stop_feed, command.jacket_setpoint, command.quench) == (True, 280, False)


def test_a_slow_climb_trips_on_time_whatever_the_other_thermometer_says():
    climb = np.linspace(320, 362, 841)
    first = tripped({"A": climb, "B": steady(320, 841)})
    assert climb[first["temperature_trip"]] == pytest.approx(358.5, abs=0.2)
    assert climb[first["quench_requested"]] == pytest.approx(360, abs=0.2)


@pytest.mark.parametrize("where", [[0], [1], [20], [20, 21], [10, 20, 30]])
@pytest.mark.parametrize("value", [361, 928.41, 100, math.nan, math.inf])
def test_spikes_trip_nothing(where, value):
    record = steady(350)
    record[where] = value
    assert not tripped({"T": record}, bare_reactor(more="control: {trip_rate: 1 K/min}"))


def test_a_spike_that_is_delivered_again_is_still_one_spike():
    trips = Trips(bare_reactor())
    for time in range(20):
        assert not trips.update(
            time, [Sample("T", min(time, 10), 350 if time < 10 else 400)]
        ).events


@pytest.mark.parametrize("code", [370.0, 928.41])
@pytest.mark.parametrize("models", [False, True])
def test_an_unlisted_error_code_cools_and_never_quenches(code, models):
    record, sensors = steady(320, 160), {"T": THERMOMETER}
    record[60:64] = code
    reactor = reacting(sensors) if models else bare_reactor(sensors, JACKET)
    statuses = supervised(reactor, {"T": record})
    assert statuses[63].command.stop_feed
    assert "limit_passed" in {alarm.name for alarm in statuses[63].alarms}
    assert not any(status.command.quench for status in statuses)


def test_a_listed_error_code_is_a_bad_reading_even_in_single_precision():
    sensors = {"T": "{measures: temperature, unit: degC, error_codes: [85, 655.26]}"}
    record = steady(40)
    record[20:24], record[30:34] = 85, np.float32(655.26)
    statuses = supervised(bare_reactor(sensors, JACKET), {"T": record})
    assert not any(status.command.acts for status in statuses)
    assert statuses[-1].sensors["T"].rejected == 8
    assert not tripped({"T": record}, bare_reactor(sensors))


def test_a_jump_quenches_with_a_second_witness():
    record = np.r_[steady(320), steady(380)]
    assert tripped({"A": record, "B": steady(320, 80)}).keys() == COOLS
    assert tripped({"A": record, "B": record - 3}).keys() == QUENCHES


def test_a_jump_quenches_once_it_goes_on_rising():
    assert tripped({"T": np.r_[steady(320), 370 + 2.0 * np.arange(8)]}).keys() >= QUENCHES


def test_a_runaway_that_outruns_the_scan_is_a_possible_course():
    first = tripped({"T": 320 + 2.0 ** np.arange(-10, 9)})
    assert first["quench_requested"] == first["limit_passed"] == 17  # the second sample over


def test_a_thermometer_that_begins_over_the_limit_cools_and_does_not_quench():
    assert tripped({"T": steady(380)}).keys() == COOLS


def test_leaving_the_range_trips_by_a_climb_and_not_by_a_jump():
    sensors = {"T": "{measures: temperature, unit: K, range: [300 K, 357 K]}"}
    climb = np.r_[np.arange(340.0, 357, 2), [500] * 4]
    assert "temperature_trip" in tripped({"T": climb}, bare_reactor(sensors))
    assert not tripped({"T": np.r_[steady(320), [500] * 4]}, bare_reactor(sensors))


@pytest.mark.parametrize("jump", [-7200.0, 7200.0])
def test_a_clock_that_jumps_delays_no_trip(jump):
    record, times = np.linspace(350, 365, 60), 5.0 * np.arange(60)
    usual = tripped({"T": record}, times=times)
    times[10:] += jump
    jumped = tripped({"T": record}, times=times)
    assert all(jumped[name] == usual[name] for name in QUENCHES)


def test_a_hot_last_word_stands_alone_and_yields_to_a_thermometer_that_speaks():
    hot = np.r_[steady(359, 10), np.full(150, math.nan)]
    for other, stands in ((np.full(160, math.nan), True), (steady(340, 160), False)):
        trips = Trips(bare_reactor(PAIR))
        for step, (a, b) in enumerate(zip(hot, other, strict=True)):
            time = 5.0 * step
            alarms = trips.update(time, [Sample("A", time, a), Sample("B", time, b)]).events
        assert bool(alarms) == stands
