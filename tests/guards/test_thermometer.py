"""A reading that no heat balance allows is blindness."""

import math

import pytest

from supervisor import Sample, Supervisor
from supervisor.core.orders import Order
from tests.support.batch import COLDEST, Loop, active, r101
from tests.support.play import Play, unsupervised_peak
from tests.support.signals import THERMOMETER, bare_reactor, noise

FAULTS = {
    "falls out": "fault: detached, to: 20 degC, lag: 30 s",
    "slides out": "fault: detached, to: 25 degC, lag: 5 min",
    "freezes": "fault: freeze",
}


@pytest.mark.parametrize("kinetics", [True, False])
@pytest.mark.parametrize("how", FAULTS)
@pytest.mark.parametrize(
    ("reactor", "tag", "at", "limit"),
    [("acylation", "TI-511", 35, 90), ("hydrolysis", "TI-531", 45, 98)],
)
def test_a_dcs_that_heats_on_a_false_reading_is_stopped(reactor, tag, at, limit, how, kinetics):
    fault = f"faults: [{{{FAULTS[how]}, sensor: {tag}, at: {at} min, used_by_dcs: true}}]"
    play = Play.of(reactor, fault, kinetics=kinetics)
    play.run(150)
    assert at < play.raised("blind") < math.inf
    assert play.peak < limit - 5 < unsupervised_peak(reactor, fault, 150)
    assert play.statuses[-1].command.stop_feed


@pytest.mark.parametrize("lag", ["1 min", "4 min"])
def test_without_a_jacket_thermometer_the_set_point_contradicts_a_fallen_reading(lag):
    fault = f"fault: detached, to: 20 degC, lag: {lag}, sensor: TI-511, at: 80 min"
    faults = f"faults: [{{{fault}, used_by_dcs: true}}]"
    play = Play.of("acylation", faults, without=("jacket_temperature",))
    play.run(150)
    assert 80 < play.raised("sensor_unresponsive") < 90
    assert play.peak < 85


def fallen(loop, since):
    def edit(samples):
        share = math.exp(-max(loop.time - since, 0) / 20)
        return [Sample("TI-101", loop.time, 21 + share * (samples[0].value - 21)), samples[1]]

    return edit


def test_a_probe_that_has_come_out_is_believed_again_only_when_it_is_back_or_reset():
    loop = Loop(Supervisor(r101()))
    statuses = loop.run(3000, fallen(loop, 600))
    first = next(status for status in statuses if "sensor_unresponsive" in active(status))
    assert first.time < 600 + 240 and first.command.jacket_setpoint == pytest.approx(COLDEST)
    assert all(status.blind for status in statuses if status.time >= first.time)
    assert loop.supervisor.operate(loop.time, Order("reset")).accepted
    status = loop.run(3300)[-1]
    assert not status.blind
    assert status.command.acts, "that reset concerned the thermometer, and not the hold"


def boiling(jacket):
    """After its dose, a batch stays at 345 K under a hotter jacket. No file tells of that."""
    sensors = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K, noise: 0.1 K}"}
    sensors["F"] = "{measures: feed_rate, unit: L/min}"
    feed = "feeds: {dose: {rate: 1 L/min, volume: 9 L, temperature: 300 K, heat: 100 kJ/L}}"
    vessel = "volume: 1 m^3, heat_capacity: 4000 kJ/K, ua: 8 kW/K, temperature: 344 K"
    supervisor = Supervisor(bare_reactor(sensors, f"jacket: {{min: 280 K}}\n{feed}", vessel))
    errors, statuses = iter(noise(1000)), []
    for time in range(0, 3000, 10):
        hot = 345 + (jacket - 345) * min(max(time - 1200, 0) / 200, 1)
        values = {"T": 345 + next(errors), "J": hot + next(errors), "F": float(time < 540)}
        statuses.append(supervisor.step(time, [Sample(t, time, v) for t, v in values.items()]))
    return statuses


def test_boiling_that_no_file_mentions_costs_only_an_alarm_under_a_harmless_jacket():
    statuses = boiling(355.5)
    assert not any(status.command.acts for status in statuses)


def test_a_jacket_that_is_hotter_than_the_limit_is_only_turned_down_when_the_reaction_is_over():
    last = boiling(385)[-1]
    assert {"sensor_unresponsive", "blind_heating"} <= active(last)
    assert 345 <= last.command.jacket_setpoint <= 357


@pytest.mark.parametrize("without", [(), ("batch_amount",)])
def test_cold_solvent_in_mid_dose_is_no_failed_thermometer(without):
    solvent = (
        "operators: {solvent: [{at: 90 min, volume: 260 L, temperature: 5 degC, over: 1 min}]}"
    )
    play = Play.of("acylation", solvent, kinetics=False, without=without)
    play.run(130)
    assert not play.alarms


def test_a_coarse_thermometer_that_stands_still_on_a_reacting_batch_is_not_passed_over():
    loop = Loop(Supervisor(r101()), activity=0.8)
    shown = []

    def edit(samples):
        shown.append(round(2 * samples[0].value) / 2 if loop.time <= 1500 else shown[-1])
        return [Sample("TI-101", loop.time, shown[-1]), samples[1]]

    statuses = loop.run(3000, edit, dt=20)
    assert "sensor_unconfirmed" in active(statuses[-1])


def test_without_kinetics_a_long_outage_brings_cooling_and_a_short_one_does_not():
    play = Play.of("acylation", kinetics=False)
    play.run(90)
    short = play.run(95, lambda _: [])
    assert short[-1].command.stop_feed and short[-1].command.jacket_setpoint is None
    assert "blind_at_risk" in active(play.run(102, lambda _: [])[-1])
