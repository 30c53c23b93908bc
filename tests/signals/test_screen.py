import math

import numpy as np
import pytest
from pydantic import ConfigDict, TypeAdapter

from supervisor import Sample
from supervisor.config import InputError
from supervisor.model.packing import pack, unpack
from supervisor.signals.screen import Screen, ScreenMemory
from tests.support.signals import THERMOMETER, Screened, bare_reactor, noise, standing

T = np.arange(3000.0)
RANGED = {"T": "{measures: temperature, unit: degC, noise: 0.1 K, range: [0 degC, 80 degC]}"}
AUTO = {"T": "{measures: temperature, unit: K, noise: auto}"}
JACKET = "jacket: {setpoint: 320 K, min: 280 K}\n"


def rounded(values, quantum):
    return np.round(values / quantum) * quantum


def test_clean_gaussian_data_pass_untouched():
    values = 320 + 5 * np.sin(T / 300) + noise(3000)
    run = Screened({"T": values})
    assert [r.value for r in run.readings] == list(values)
    assert [r.variance for r in run.readings] == pytest.approx([0.01] * 3000)
    assert not run.first and not any(run.delays)


@pytest.mark.parametrize("size", [1.5, -5, 60])
@pytest.mark.parametrize("where", [[0], [1], [100], [100, 101], [100, 102, 104]])
def test_spikes_and_pairs_are_stopped(size, where):
    values = 320 + 0.01 * T[:200] + noise(200)
    values[where] += size * (12 if where == [0] else 1)
    run = Screened({"T": values}, bare_reactor(vessel="temperature: 320 K"))
    assert [r.time for r in run.readings] == [t for t in T[:200] if t not in where]
    assert run.screen.health["T"].rejected == len(where)


@pytest.mark.parametrize("interval", [0.001, 1, 10, 600])
@pytest.mark.parametrize("sd", [0, 0.1])
@pytest.mark.parametrize(
    "rise",
    [
        lambda k: 20.0 * (k > 0) + 1e-3 * k,
        lambda k: 4.0 * k,
        lambda k: 0.5 * (2.0**k - 1),
        lambda k: -30 * np.tanh(k / 3),
    ],
    ids=["step", "ramp", "explosion", "quench"],
)
def test_a_true_move_is_at_most_two_samples_late(rise, sd, interval):
    k = np.maximum(np.arange(-40.0, 11), 0)
    values = 320 + rise(k) + noise(len(k), sd)
    run = Screened({"T": values}, times=np.arange(len(k)) * interval)
    assert set(values[42:-2]) <= {r.value for r in run.readings}
    assert max(run.delays) <= 2


@pytest.mark.parametrize(
    "value", [math.nan, math.inf, -5.0, 1e30, 10**400, None, "hot", "320", [320], 1j]
)
def test_what_cannot_be_a_temperature_is_refused_until_the_sensor_is_lost(value):
    run = Screened({"T": [320.0, 320.1] + [value] * 30})
    assert len(run.readings) == 2
    reason = "out_of_range" if value in (math.inf, -5.0, 1e30) else "bad_quality"
    assert run.screen.health["T"] == (320.1, 30, False, 30, reason)
    assert run.first == {"sensor_lost": 17}


def test_bad_quality_duplicates_and_late_samples():
    screen = Screen(bare_reactor())
    first, late, last = Sample("T", 0, 320), Sample("T", 1, 320.1), Sample("T", 2, 320.05)
    assert len(screen.admit(2, [last, first, first, Sample("T", 1.5, 320, good=False)])) == 2
    assert [r.time for r in screen.admit(3, [late, last, first, late])] == [1]
    assert screen.admit(4, [Sample("T", 0.5, 350)]) == []


@pytest.mark.parametrize(("value", "believed"), [(-0.9, 1), (-2.1, 0), (82, 1), (85.1, 0)])
def test_namur_limits(value, believed):
    run = Screened({"T": [value, value + 0.01]}, bare_reactor(RANGED))
    assert [r.at_least for r in run.readings] == [False, False] * believed


@pytest.mark.parametrize("ceiling", [80, 82.5, 500])
def test_a_rise_out_of_the_range_counts_as_at_least_that_hot(ceiling):
    run = Screened(
        {"T": np.minimum(70 + 0.2 * T[:200] + noise(200), ceiling)}, bare_reactor(RANGED)
    )
    last = run.readings[-1]
    assert last.at_least and last.time == 199 and 353.1 < last.value < 358.2
    assert list(run.first) == ["sensor_saturated"] and not run.screen.health["T"].working


@pytest.mark.parametrize(
    ("sd", "quantum", "slope", "within"),
    [
        (0.1, 1e-9, 0, 12),
        (0.1, 0.1, 0, 40),
        (0.1, 0.25, 0, 200),
        (0, 1e-9, 0.02, 120),
        (0, 0.25, 0.02, 120),
    ],
)
def test_a_freeze_is_found_and_forgiven(sd, quantum, slope, within):
    values = rounded(320 + slope * T[:1100] + noise(1100, sd), quantum)
    values[600:1000] = values[600]
    run = Screened({"T": values})
    assert 600 < run.first["sensor_frozen"] <= 600 + within
    assert run.screen.health["T"].working


@pytest.mark.parametrize("sd", [0, 0.02, 0.1])
@pytest.mark.parametrize("quantum", [1e-12, 0.01, 0.25, 1])
@pytest.mark.parametrize(
    "truth",
    [0 * T, 10 - 10 * np.exp(-T / 200), 10 * np.sin(T / 500)],
    ids=["steady", "settling", "cresting"],
)
def test_a_quiet_signal_is_not_frozen(truth, quantum, sd):
    assert not Screened({"T": rounded(320 + truth + noise(3000, sd), quantum)}).first


def test_a_thermometer_that_ignores_the_jacket_is_frozen():
    sensors = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K, noise: 0.1 K}"}
    records = {"T": [320.0] * 1000, "J": 320 + 0.03 * T[:1000]}
    assert Screened(records, bare_reactor(sensors, JACKET)).details == {"sensor_frozen": "T"}


def test_a_held_result_counts_once():
    sensors = {"T": THERMOMETER, "C": "{measures: A, unit: mol/m^3, noise: 80 mol/m^3}"}
    records = {"T": 320 + noise(3000), "C": np.repeat(4000 + noise(30, 80), 100)}
    run = Screened(records, bare_reactor(sensors, "charge: {A: 4 mol/L}"))
    assert [r.time for r in run.readings if r.sensor == "C"] == list(range(0, 3000, 100))
    assert not run.first


def test_a_steady_thermometer_is_heard_only_now_and_then():
    assert len(Screened({"T": [320.0] * 600}).readings) == 20


def test_the_variance_includes_a_detected_quantum():
    run = Screened({"T": rounded(320 + 0.01 * T + noise(3000), 0.25)})
    assert np.median([r.variance for r in run.readings]) == pytest.approx(0.01 + 0.25**2 / 12)


@pytest.mark.parametrize("sd", [0.03, 0.3, 3])
def test_auto_learns_the_noise_through_a_trend_spikes_and_gaps(sd):
    rng = np.random.default_rng(1)
    values = 320 + 20 * np.sin(T / 200) + noise(3000, sd) + 30 * sd * (rng.random(3000) < 0.01)
    kept = rng.random(3000) > 0.05
    run = Screened({"T": values[kept]}, bare_reactor(AUTO), T[kept])
    assert run.readings[-1].variance == pytest.approx(sd**2, rel=0.25)


def test_noise_far_above_the_declared_raises_the_variance():
    run = Screened({"T": 320 + noise(1500) * np.where(T[:1500] < 500, 1, 10)})
    assert min(r.variance for r in run.readings if r.time > 600) > 0.3
    assert run.readings[-1].variance == pytest.approx(1, rel=0.25)


def test_switches_jump_at_once_and_time_out_only_if_asked():
    sensors = {
        "T": THERMOMETER,
        "S": "{measures: stirrer}",
        "P": "{measures: permit, timeout: 1 h}",
    }
    screen = Screen(bare_reactor(sensors))
    for time, on in enumerate([True, 0, np.True_]):
        screen.admit(time, [Sample("S", time, on), Sample("P", time, on)])
        assert screen.health["S"].value == on
    screen.admit(4000, [Sample("T", 4000, 320)])
    assert standing(screen) == {"sensor_lost": "P"}


def test_the_timeout_follows_the_sensors_own_interval():
    screen = Screen(bare_reactor())
    for time in (0, 300, 600):
        screen.admit(time, [Sample("T", time, 320 + time / 1e3)])
    screen.admit(1500, [])
    assert not screen.events
    screen.admit(2100, [])
    assert standing(screen) == {"sensor_lost": "T"}


def test_a_restored_screen_continues_exactly():
    reactor = bare_reactor(dict.fromkeys("AB", THERMOMETER))
    adapter = TypeAdapter(list[ScreenMemory], config=ConfigDict(ser_json_inf_nan="constants"))
    kept, restored = Screen(reactor), Screen(reactor)
    errors = noise(600).reshape(300, 2) + 5 * (noise(600, 1, 1).reshape(300, 2) > 2)
    for t, (a, b) in enumerate(errors):
        samples = [Sample("A", t, 320 + a), Sample("B", t, 320 + b + 0.05 * max(t - 150, 0))]
        restored.load(*unpack(adapter, pack(adapter, [restored.save()])))
        assert restored.admit(t, samples) == kept.admit(t, samples)
    assert restored.save() == kept.save()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("range: 150 degC", "two ends"),
        ("range: [150 degC, 0 degC]", "lower end comes first"),
        ("range: [0, 150]", "has no unit"),
        ("resolution: 1 s", "not a spread"),
    ],
)
def test_a_wrong_key_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        bare_reactor({"T": f"{{measures: temperature, unit: degC, {keys}}}"})


def test_values_held_by_a_gateway_keep_a_noisy_sensor_working():
    screen, values = Screen(bare_reactor()), 320 + noise(200)
    for time, value in enumerate(values):
        screen.admit(time, [Sample("T", time, value)])
    heard = []
    for time in range(200, 500):
        heard += screen.admit(time, [Sample("T", time, values[-1], held=True)])
        assert not screen.events
    assert heard and screen.health["T"].age == 0


def test_a_lost_sensor_is_back_only_once_it_is_believed():
    screen = Screen(bare_reactor())
    for time, value in enumerate(320 + noise(50)):
        screen.admit(time, [Sample("T", time, value)])
    assert not screen.admit(2000, [Sample("T", 2000, 335)])
    assert standing(screen) == {"sensor_lost": "T"}
    readings = [r for t in (2001, 2002) for r in screen.admit(t, [Sample("T", t, 335 + t / 1e4)])]
    assert len(readings) == 3 and not screen.events
