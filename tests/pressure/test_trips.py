"""With no model at all."""

import math

import pytest

from supervisor import Sample, Supervisor
from tests.support.head_space import active, reactor, statuses

WATCHED = """name: watched
vessel: {max_temperature: 150 degC, pressure: 0.2 barg, max_pressure: 4 barg}
jacket: {setpoint: 40 degC, min: 0 degC}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.05 K}
  P: {measures: pressure, unit: barg, noise: 0.01 bar}
"""


def firsts(pressure, end, temperature=lambda _: 40.0, changes=()):
    """By alarm, the gauge's reading when it first came."""
    found = {}
    for status in statuses(reactor(WATCHED, *changes), end, T=temperature, P=pressure):
        found = dict.fromkeys(active(status), pressure(status.time)) | found
    return found, status


def test_a_slow_rise_trips_under_the_limit_and_quenches_past_it():
    found, last = firsts(lambda t: 0.2 + t / 1000, 4000)
    assert 3.7 < found["pressure_trip"] < 3.85
    assert found["pressure_limit_passed"] == found["quench_requested"] == pytest.approx(4, abs=0.02)
    assert (last.command.jacket_setpoint, last.command.quench) == (273.15, True)
    assert "barg" in last.command.grounds


def test_a_rise_that_feeds_itself_trips_far_under_the_limit():
    found, _ = firsts(lambda t: 0.2 * math.exp(t / 150), 440, lambda t: 40 + math.exp(t / 150))
    assert found["pressure_rate_trip"] < 2.2


@pytest.mark.parametrize("frozen_at", [0, 100])
def test_a_frozen_thermometer_does_not_hold_back_that_trip(frozen_at):
    supervisor = Supervisor(reactor(WATCHED))
    for time in range(0, 360, 5):  # up to 2.2 barg
        values = {"T": 40 + math.exp(min(time, frozen_at) / 150), "P": 0.2 * math.exp(time / 150)}
        status = supervisor.step(time, [Sample(tag, time, x) for tag, x in values.items()])
    assert "pressure_rate_trip" in active(status)


@pytest.mark.parametrize("warming", [0.0, 1 / 60])
@pytest.mark.parametrize("shape", [lambda x: min(x, 1), lambda x: 1 - math.exp(-3 * x)])
def test_inerting_is_no_runaway_even_during_a_heat_up(shape, warming):
    def pressure(time):
        time %= 400
        return 0.2 + 2.8 * (shape(time / 90) if time < 200 else math.exp((200 - time) / 20))

    assert firsts(pressure, 1200, lambda t: 20 + warming * t)[0] == {}


def test_a_stated_rate_trips_whatever_its_cause():
    stated = [("sensors:", "control: {trip_pressure_rate: 1 bar/min}\nsensors:")]
    assert "pressure_rate_trip" in firsts(lambda t: 0.2 + t / 40, 60, changes=stated)[0]
    assert firsts(lambda t: 0.2 + t / 80, 120, changes=stated)[0] == {}


def test_a_spike_does_nothing_and_an_error_code_gets_no_quench():
    assert firsts(lambda t: 9.0 if t == 100 else 0.2, 200)[0] == {}
    found, _ = firsts(lambda t: 9.0 if t >= 100 else 0.2, 200)
    assert "pressure_trip" in found
    assert "quench_requested" not in found


def test_a_transmitter_in_barg_that_is_filed_as_bar_is_named():
    _, last = firsts(lambda _: 0.2, 300, changes=[("unit: barg", "unit: bar")])
    assert "write its unit like barg" in last.alarms[0].message


def test_a_restored_supervisor_remembers_the_rise():
    file = reactor(WATCHED)
    steady, restored, tripped = Supervisor(file), Supervisor(file), False
    for time in range(0, 400, 5):
        growth = math.exp(time / 150)
        samples = [Sample("T", time, 40 + growth), Sample("P", time, 0.2 * growth)]
        restored.restore(steady.snapshot())
        status = steady.step(time, samples)
        assert status == restored.step(time, samples)
        tripped |= "pressure_rate_trip" in active(status)
        restored = Supervisor(file)
    assert tripped
