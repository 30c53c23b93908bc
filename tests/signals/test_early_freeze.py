import numpy as np
import pytest

from supervisor import Sample, Supervisor
from supervisor.signals.screen import Screen
from tests.support.signals import THERMOMETER, Screened, bare_reactor, noise, reacting, standing

TIMES = np.arange(0.0, 900, 5)
STILL = np.full(len(TIMES), 320.0)
SENSORS = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K, noise: 0.1 K}"}


def heard(run, tag):
    return [reading.time for reading in run.readings if reading.sensor == tag]


def frozen_after_sample(last, seed):
    values = 320 + 0.011 * TIMES + noise(len(TIMES), seed=seed)
    values[last:] = values[last]
    return {"T": values, "J": STILL + noise(len(TIMES), seed=9)}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("last", [6, 12, 30, 36])
def test_a_freeze_at_any_time_is_a_dropout_to_the_filters_and_is_reported(last, seed):
    run = Screened(frozen_after_sample(last, seed), reacting(SENSORS), TIMES)
    # Six changes are too few to know the noise. A repeat may then be passed on, for as long as
    # the true rise of 0.011 K/s has not taken it four deviations of 0.1 K from the truth.
    assert max(heard(run, "T")) <= TIMES[last] + (4 * 0.1 / 0.011) * (last == 6)
    assert run.details == {"sensor_frozen": "T"}
    assert run.first["sensor_frozen"] <= TIMES[last] + 3 * 120


@pytest.mark.parametrize("last", [0, 1, 2])
def test_a_thermometer_that_freezes_before_its_noise_is_known_raises_an_alarm(last):
    """The signal checks cannot tell it from a deadband. The manual says 20 minutes."""
    supervisor, times = Supervisor(reacting(SENSORS)), np.arange(0.0, 1230, 5)
    batch = 320 + noise(len(times))
    batch[last:] = batch[last]
    for time, value, jacket in zip(times, batch, 320 + noise(len(times), seed=9), strict=True):
        status = supervisor.step(time, [Sample("T", time, value), Sample("J", time, jacket)])
    assert "sensor_unconfirmed" in {alarm.name for alarm in status.alarms}


def test_a_record_in_which_nothing_stirs_is_a_steady_batch():
    supervisor = Supervisor(reacting(SENSORS))
    statuses = [supervisor.step(t, [Sample(tag, t, 320.0) for tag in SENSORS]) for t in TIMES]
    assert not any(status.command.acts for status in statuses)
    assert not any(status.blind for status in statuses)
    assert all(health.working for health in statuses[-1].sensors.values())


@pytest.mark.parametrize("deadband", [0.1, 0.2, 0.5, 2])
@pytest.mark.parametrize("held", [False, True], ids=["filled forward", "held by a gateway"])
def test_a_record_behind_a_deadband_may_rest(deadband, held):
    screen, sent, times = Screen(reacting(SENSORS)), 0.0, np.arange(0.0, 7200, 5)
    truth = 320 + 8 * times / 600 * np.exp(1 - times / 600)
    for time, value in zip(times, truth + noise(len(times)), strict=True):
        rests = abs(value - sent) <= deadband
        sent = sent if rests else value
        screen.admit(time, [Sample("T", time, sent, held=held and rests)])
        assert screen.health["T"].working


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("deadband", [0.0, 0.2, 0.5])
def test_a_long_ramp_is_not_taken_for_a_coarse_scale(deadband, seed):
    """It climbs 0.6 K a scan. Then it freezes, or it is held still behind a deadband."""
    times = np.arange(0.0, 4800, 30)
    ramp = np.minimum(times, 3000)
    values = 290 + 0.02 * (ramp - 300 * -np.expm1(-ramp / 300)) + noise(len(times), 0.05, seed)
    for n in range(1, len(times)):
        if abs(values[n] - values[n - 1]) < deadband or times[n] > 3000:
            values[n] = values[n - 1]
    controlled = "jacket: {min: 280 K}\ncontroller: {setpoint: 344 K, gain: 5}\n"
    run = Screened({"T": values}, bare_reactor({"T": THERMOMETER}, controlled), times)
    if deadband:
        assert not run.first
    else:
        assert 3000 < run.first["sensor_frozen"] <= 3000 + 600


@pytest.mark.parametrize("scan", [1, 12])
def test_a_frozen_jacket_thermometer_is_left_out_however_slowly_it_is_scanned(scan):
    jacket = np.repeat(320 + noise(60, seed=3), scan)
    jacket[40 * scan :] = jacket[40 * scan]
    run = Screened({"T": 320 + noise(len(jacket)), "J": jacket}, reacting(SENSORS))
    assert run.details == {"sensor_frozen": "J"} and run.first["sensor_frozen"] > 40 * scan
    assert run.screen.health["J"].reason == "stuck"


def test_a_constant_jacket_stays_in_use():
    run = Screened({"T": STILL + noise(len(TIMES)), "J": STILL}, reacting(SENSORS), TIMES)
    assert not run.first and max(heard(run, "J")) >= 870


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ("resolution: 0.25 K", STILL),
        ("", np.round(322 - 2 * np.exp(-TIMES / 60), 1)),
        ("", np.round(322 - 2 * np.exp(-TIMES / 60), 2)),
    ],
    ids=["declared", "detected", "smooth"],
)
def test_a_coarse_or_noise_free_thermometer_may_rest(keys, values):
    sensors = SENSORS | {"T": f"{{measures: temperature, unit: K, noise: 0.1 K, {keys}}}"}
    run = Screened({"T": values, "J": STILL + noise(len(TIMES))}, reacting(sensors), TIMES)
    assert not run.first and max(heard(run, "T")) >= 860


@pytest.mark.parametrize("first", [0, 55])
def test_a_scan_once_a_minute_is_not_silence(first):
    screen = Screen(bare_reactor(more="control: {reaction_time: 62 s}"))
    for time in range(0, 300, 5):
        screen.admit(time, [Sample("T", time, 320 + time / 300)] if time % 60 == first else [])
        assert not screen.events


def test_a_sensor_that_never_speaks_again_is_lost():
    screen = Screen(bare_reactor())
    screen.admit(0, [Sample("T", 0, 320)])
    screen.admit(155, [])
    assert standing(screen) == {"sensor_lost": "T"}
