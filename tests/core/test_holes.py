"""Clocks, switches, blindness and failures: none of them may pause the protection."""

from dataclasses import replace

import pytest

from plant_sim.campaign.scatter import altered
from plant_sim.campaign.trial import as_supervised
from plant_sim.examples import EXAMPLES
from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from plant_sim.plant.sensor_faults import SENSOR_FAULTS
from supervisor import Level, Sample, Supervisor, load_reactor
from supervisor.estimation.readout import Readout
from tests.support.batch import COLDEST, LIMIT, Loop, active, r101

DOSED = load_reactor(EXAMPLES / "semi-batch.yaml")


class OtherClock:
    """A supervisor whose caller's clock is off by `error(time)`."""

    def __init__(self, supervisor, error):
        self.supervisor, self.error = supervisor, error

    def step(self, time, samples):
        shown = 1e6 + time + self.error(time)
        return self.supervisor.step(shown, [replace(sample, time=shown) for sample in samples])


JUMPS = {
    "two hours back": lambda t: -7200 * (t >= 600),
    "a minute back": lambda t: -60 * (t >= 600),
    "two hours forward": lambda t: 7200 * (t >= 600),
    "back and put right": lambda t: -7200 * (600 <= t < 700),
    "forward and put right": lambda t: 7200 * (600 <= t < 700),
    "again and again": lambda t: -1000 * (t // 300),
}


@pytest.mark.parametrize("jump", JUMPS)
def test_a_batch_that_loses_most_of_its_cooling_is_saved_whatever_the_clock_does(jump):
    loop = Loop(OtherClock(Supervisor(r101()), JUMPS[jump]))
    before = loop.run(900)
    loop.cooling = 0.35
    loop.run(2700)
    assert not any(status.command.acts for status in before)
    assert loop.peak < LIMIT - 3
    assert loop.statuses[-1].level is Level.RECOVERING
    told = any("clock_jumped" in active(status) for status in before)
    assert told or jump == "two hours forward"  # which looks like an outage


@pytest.mark.parametrize(("scan", "scans_off"), [(5, 1), (5, 6), (60, 1), (300, 1)])
def test_a_batch_tag_that_blinks_begins_no_new_batch(scan, scans_off):
    reactor = r101("control:", "  RUN: {measures: batch}\ncontrol:")
    loop = Loop(Supervisor(reactor), activity=0.5)

    def tag(samples):
        return [*samples, Sample("RUN", loop.time, not 600 <= loop.time < 600 + scans_off * scan)]

    statuses = loop.run(1500, tag, dt=scan)
    assert all((status.batch, status.batch_time) == (1, status.time) for status in statuses)


@pytest.mark.parametrize(("role", "sound"), [("stirrer", 1), ("permit", 1), ("hold", 0)])
def test_another_switch_that_blinks_costs_a_good_batch_nothing(role, sound):
    loop = Loop(Supervisor(r101("control:", f"  X: {{measures: {role}}}\ncontrol:")), activity=0.8)
    statuses = loop.run(1500, lambda s: [*s, Sample("X", loop.time, sound ^ (loop.time == 600))])
    assert not any(status.command.acts for status in statuses)
    assert statuses[-1].level is Level.NORMAL


def dosed(*faults, true=DOSED, told=DOSED):
    kinds = EQUIPMENT_FAULTS | SENSOR_FAULTS
    faults = tuple(kinds[fault["fault"]].model_validate(fault) for fault in faults)
    plant = Plant(Truth(true, DOSED.models["second_order"].reactions, faults, period=10.0))
    return plant, Supervisor(as_supervised(told, temperature_only=False))


@pytest.mark.slow
@pytest.mark.parametrize("how", ["dropout", "freeze"])
def test_blindness_while_dosing_stops_the_feed_before_the_cooling_fails(how):
    blinded = {"fault": how, "sensor": "TI-401", "at": "15 min"}
    plant, supervisor = dosed(blinded, {"fault": "cooling_loss", "at": "25 min"})
    statuses = [status for status, _ in supervise(plant, supervisor, 4500)]
    blind, stopped = (
        next(s.time for s in statuses if test(s))
        for test in (lambda s: s.blind, lambda s: s.command.stop_feed)
    )
    assert stopped == blind < 15 * 60 + 2 * DOSED.reaction_time
    assert plant.peak < DOSED.vessel.max_temperature


def test_a_blind_batch_is_cooled_once_its_worst_case_needs_it():
    loop = Loop(Supervisor(r101()), activity=1.1)
    loop.run(600)
    loop.cooling = 0.5
    statuses = loop.run(5000, lambda _: [])
    first = next(status for status in statuses if status.command.acts)
    assert (first.trace.rule, loop.peak < LIMIT) == ("blind_at_risk", True)
    assert first.time > 600 + 120, "a short gap costs no batch"


def test_a_late_dose_without_a_meter_is_protected_like_one_on_time():
    sensors = {t: s for t, s in DOSED.sensors.items() if "temperature" in s.measures}
    feed = altered(DOSED.feeds["dosing"], start=105 * 60.0)
    plant, supervisor = dosed(
        {"fault": "cooling_loss", "at": "125 min", "remaining": "10%"},
        true=altered(DOSED, feeds={"dosing": feed}, sensors=sensors),
        told=altered(DOSED, sensors=sensors),
    )
    statuses = [status for status, _ in supervise(plant, supervisor, 200 * 60)]
    assert not any(s.command.acts or s.alarms for s in statuses if s.time < 125 * 60)
    assert plant.peak < DOSED.vessel.max_temperature - DOSED.control.margin


@pytest.mark.parametrize(
    "layer",
    [
        "supervisor.signals.screen.Screen.admit",
        "supervisor.estimation.bank.Bank.update",
        "supervisor.forecast.outlook.Predictor.outlook",
        "supervisor.guards.guards.Guards.update",
    ],
)
def test_the_trips_go_on_when_a_layer_raises(layer, monkeypatch):
    supervisor = Supervisor(r101())
    monkeypatch.setattr(layer, lambda *_: 1 / 0)
    statuses = [supervisor.step(t, [Sample("TI-101", t, 47 + t / 10)]) for t in range(0, 480, 5)]
    assert "supervisor_failed" in active(statuses[2])
    assert statuses[2].command.jacket_setpoint == pytest.approx(COLDEST)
    assert (statuses[2].command.quench, statuses[-1].command.quench) == (False, True)


def test_each_change_of_action_records_its_rule_numbers_hypothesis_and_forecast():
    loop = Loop(Supervisor(r101()))
    assert loop.run(900)[-1].trace is None
    loop.cooling = 0.4
    first = next(status for status in loop.run(1800) if status.command.acts)
    trace = first.trace
    assert (trace.time, trace.rule, trace.peak_temperature) == (
        first.time,
        "policy",
        first.peak_temperature,
    )
    assert "the allowed" in trace.grounds
    assert trace.hypothesis.startswith("plain")
    assert "less cooling" in trace.hypothesis


@pytest.mark.parametrize("thermometer_works", [True, False])
def test_an_estimate_far_over_a_working_thermometer_cools_but_does_not_quench(
    thermometer_works, monkeypatch
):
    def astray(*arguments):
        return sound(*arguments)._replace(temperature=LIMIT + 5)

    def instruments(samples):
        return [replace(samples[0], good=thermometer_works), *samples[1:]]

    loop, sound = Loop(Supervisor(r101()), activity=0.7), Readout._present
    loop.run(300)
    loop.run(400, instruments)
    monkeypatch.setattr(Readout, "_present", astray)
    command = loop.run(430, instruments)[-1].command
    assert command.jacket_setpoint == pytest.approx(COLDEST)
    assert command.quench is not thermometer_works


def test_one_forecast_on_a_small_step_of_the_thermometer_cools_but_does_not_quench():
    """The readings rise by 1.5 K in 10 s and then stop, 38 K under the limit."""
    supervisor = Supervisor(r101("policy: predictive", "trip_temperature: 48 degC"))
    statuses = []
    for time, celsius in zip(
        range(5, 50, 5), [47.05, 47.5, 48.45, 48.55, 48.5, 47.45, 47, 47, 47], strict=True
    ):
        samples = [Sample("TI-101", time, celsius), Sample("TI-102", time, 47.0)]
        statuses.append(supervisor.step(time, samples))
    assert any("unrecoverable" in active(status) for status in statuses)
    assert statuses[-1].command.jacket_setpoint == pytest.approx(COLDEST)
    assert not any(status.command.quench for status in statuses)
