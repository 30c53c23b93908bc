import numpy as np
import pytest
from scipy.integrate import solve_ivp

from supervisor import Level, Sample, Supervisor
from tests.support.signals import THERMOMETER, bare_reactor, noise
from tests.support.vessels import FILES, HARMLESS, LIMIT, RUNAWAYS, first_alarms, harmless, runaway

COOLED = "volume: 1 m^3, heat_capacity: 4000 kJ/K, ua: 8 kW/K"  # cools in 500 s
JACKET = "jacket: {setpoint: 320 K, min: 290 K}\n"
JACKETED = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K, noise: 0.1 K}"}


def watch(times, temperatures, reactor=None, jacket=None, sd=0.1):
    """The statuses, and the true temperature at which each alarm first came."""
    supervisor, statuses, first = Supervisor(reactor or bare_reactor()), [], {}
    for step, (time, error) in enumerate(zip(times, noise(len(times), sd), strict=True)):
        samples = [Sample("T", time, temperatures[step] + error)]
        if jacket is not None:
            samples.append(Sample("J", time, jacket[step], held=True))
        statuses.append(supervisor.step(time, samples))
        for alarm in statuses[-1].alarms:
            first.setdefault(alarm.name, temperatures[step])
    return statuses, first


@pytest.mark.parametrize("induction", [1.0, 3e3, 1e5])
def test_an_adiabatic_runaway_has_the_closed_form_divergence(induction):
    # With a rate that grows e-fold in 10 K, the divergence is one over the time left.
    times = np.linspace(0, 0.99 * induction, 1500)
    statuses, first = watch(times, 320 - 10 * np.log(1 - times / induction))
    for step in (1000, 1300):
        assert statuses[step].divergence == pytest.approx(1 / (induction - times[step]), rel=0.3)
    assert first["self_heating"] < 327
    assert first["self_heating"] <= first["model_free_runaway"] + 4 < first["limit_passed"]
    assert statuses[-1].level == Level.EMERGENCY


@pytest.mark.parametrize(("share", "runs_away"), [(0.9, False), (1.3, True)])
def test_semenovs_critical_heat_release_divides_warning_from_silence(share, runs_away):
    heat = share * 10 / (500 * np.e)
    times = np.arange(0, 4000.0, 4)
    rise = solve_ivp(
        lambda _, x: heat * np.exp(np.minimum(x, 45) / 10) - x / 500,
        (0, 4000),
        [0],
        t_eval=times,
        rtol=1e-8,
    ).y[0]
    times, rise = times[rise < 38], rise[rise < 38]
    _, first = watch(times, 320 + rise, bare_reactor(more=JACKET, vessel=COOLED))
    assert bool(first) == runs_away
    if runs_away:
        # The divergence turns positive 7.4 K up, and even full cooling fails from 24 K on.
        assert 327 < first["self_heating"] <= first["model_free_runaway"] < 340


@pytest.mark.parametrize("vessel", ["", COOLED])
@pytest.mark.parametrize("slope", [0.005, 0.03])
def test_a_heating_ramp_to_five_kelvin_under_the_limit_raises_nothing(slope, vessel):
    def response(t):
        t = np.maximum(t, 0)
        return slope * (t - 500 * (1 - np.exp(-t / 500)))

    times, end = np.arange(0, 11000.0, 10), 35 / slope
    jacket = 320 + slope * np.minimum(times, end)
    ramp = f"jacket: {{setpoint: [320 K, {{ramp_to: 355 K, over: {end} s}}], min: 290 K}}\n"
    reactor = bare_reactor(JACKETED, ramp, vessel)
    assert not watch(times, 320 + response(times) - response(times - end), reactor, jacket)[1]


@pytest.mark.parametrize("rise", [4.5, 12, 30])
@pytest.mark.parametrize("duration", [2400, 40000])
def test_an_s_curve_raises_nothing(rise, duration):
    times = np.linspace(0, duration, 400)
    temperatures = np.round(297 + rise / (1 + np.exp(7 - 14 * times / duration)), 1)
    assert not watch(times, temperatures, sd=0)[1]


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
def test_harmless_vessels_are_seldom_warned_of(file):
    records = [harmless(kind, seed) for kind in HARMLESS for seed in range(5)]
    alarms = [first_alarms(record, file).keys() for record in records]
    # About one in a hundred is, so one of these 35 may be.
    assert sum(bool(names & {"self_heating", "recovery_active"}) for names in alarms) <= 1


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("kind", RUNAWAYS)
def test_runaways_in_steel_are_acted_on_a_reaction_time_ahead(kind, file):
    for seed in range(3):
        record = runaway(kind, seed)
        row = first_alarms(record, file)["model_free_runaway"]
        assert record.times[-1] - record.times[row] > 120
        assert record.truth[row] < LIMIT - 5


def test_a_runaway_that_creeps_for_a_day_is_acted_on_hours_ahead():
    times = np.arange(0, 84000.0, 60)
    temperatures = 320 - 10 * np.log(1 - times / 86400)
    _, first = watch(times, temperatures)
    assert 86400 * np.exp((320 - first["model_free_runaway"]) / 10) > 4 * 3600


def test_a_fast_steady_rise_is_acted_on_unless_the_jacket_will_end_it():
    times = np.arange(0, 300.0, 2)
    temperatures = 300 + 0.17 * times
    assert 330 < watch(times, temperatures)[1]["model_free_runaway"] < 340
    settling = 352 - 52 * np.exp(-times / 150)
    hot = bare_reactor(JACKETED, JACKET.replace("320 K", "352 K"))
    assert not watch(times, settling, hot, np.full(150, 352.0))[1]


def test_a_spike_over_the_limit_raises_nothing():
    temperatures = np.full(100, 350.0)
    temperatures[[0, 50, 70, 71]] = 500
    reactor = bare_reactor(more="control: {trip_rate: 1 K/min}")
    assert not watch(np.arange(100.0), temperatures, reactor)[1]


def test_the_trips_fire_where_the_file_puts_them():
    times = np.arange(1100.0)
    rise = 0.01 * times + 0.06 * np.maximum(times - 600, 0)
    reactor = bare_reactor(more="control: {trip_rate: 2 K/min, trip_temperature: 340 K}")
    _, first = watch(times, 320 + rise, reactor)
    assert 326 < first["rate_trip"] < 329
    assert first["temperature_trip"] == pytest.approx(340, abs=0.5)
    assert first["limit_passed"] == pytest.approx(360, abs=0.5)


def test_a_thermometer_pinned_under_the_limit_calls_for_cooling():
    sensors = {"T": "{measures: temperature, unit: K, noise: 0.1 K, range: [300 K, 330 K]}"}
    times = np.arange(300.0)
    pinned = np.minimum(328 + 0.01 * times, 330)
    statuses, _ = watch(times, pinned, bare_reactor(sensors, JACKET), sd=0)
    assert statuses[-1].blind and statuses[-1].command.jacket_setpoint == 290


def test_a_snapshot_in_mid_climb_continues_exactly():
    kept, restored = Supervisor(bare_reactor()), Supervisor(bare_reactor())
    for time, error in enumerate(noise(280)):
        samples = [Sample("T", time, 320 - 10 * np.log(1 - time / 300) + error)]
        restored.restore(restored.snapshot())
        assert restored.step(time, samples) == kept.step(time, samples)


def test_a_rise_that_keeps_its_rate_under_a_falling_jacket_is_not_put_down_to_the_wall():
    """The heat of a cold dose takes over from that of the jacket, as the controller backs off."""
    minutes = np.arange(0, 14.1, 0.25)
    batch = 308 + 1.5 * minutes + 0.06 * minutes**2
    jacket = np.interp(minutes, [0, 7, 8, 10, 14], [325, 352, 351, 333, 296])
    sensors = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K}"}
    vessel = "volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 8 kW/K"
    supervisor = Supervisor(bare_reactor(sensors, "jacket: {setpoint: 345 K, min: 280 K}", vessel))
    for minute, values in zip(minutes, zip(batch, jacket, strict=True), strict=True):
        samples = [Sample(tag, 60 * minute, v) for tag, v in zip("TJ", values, strict=True)]
        if supervisor.step(60 * minute, samples).command.acts:
            break
    # The jacket is colder than the batch from 10.4 min on. The wall must not hide that for long.
    assert 10 < minute < 12.5
