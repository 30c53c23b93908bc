"""The deviation, cooling and dose guards, with and without kinetics."""

from dataclasses import replace

import pytest

from supervisor.core.orders import Order
from tests.support.batch import active
from tests.support.play import Play, unsupervised_peak

either_file = pytest.mark.parametrize("kinetics", [True, False])


@pytest.mark.parametrize("without", [(), ("batch_setpoint",)])
@pytest.mark.parametrize("fault", ["steam_leak, by: 60 K", "wrong_setpoint, by: 33 K"])
def test_a_dose_is_judged_by_its_own_step_and_not_by_a_later_one(fault, without):
    """The recipe doses at 40 °C, and finishes at 75 °C."""
    faults = f"faults: [{{fault: {fault}, at: 80 min}}]"
    play = Play.of("esterification", faults, kinetics=False, without=without)
    play.run(140, until=lambda status: status.command.acts)
    assert play.statuses[-1].command.stop_feed
    assert play.peak < 66


@either_file
@pytest.mark.parametrize("without", [(), ("batch_setpoint", "hold", "batch_amount")])
@pytest.mark.parametrize("reactor", ["esterification", "bromination"])
def test_the_later_step_itself_is_left_alone(reactor, without, kinetics):
    operators = "operators: {late: 30 min, ramp_speed: 130%, warmer_by: 3 K}"
    play = Play.of(reactor, operators, kinetics=kinetics, without=without)
    play.run(320)
    assert play.peak > 60
    assert not play.alarms


@pytest.mark.parametrize(
    "fault",
    ["cooling_loss", "warm_coolant, temperature: 60 degC", "stuck_jacket_valve"],
)
def test_lost_cooling_is_named_and_stops_the_dose_without_models(fault):
    play = Play.of("acylation", f"faults: [{{fault: {fault}, at: 58 min}}]", kinetics=False)
    status = play.run(120, until=lambda status: "cooling_lost" in active(status))[-1]
    assert play.peak < 55 + (90 - 55) / 2
    assert status.command.stop_feed and "cooling_lost" in active(status)


def test_a_dose_is_stopped_if_a_frozen_thermometer_makes_the_controller_chill_it():
    """The reading sticks above the set point, and no rise ever shows."""
    more = """plant: {sensors: {TI-571: {resolution: 1 K}}}
faults: [{fault: freeze, sensor: TI-571, at: 52 min, used_by_dcs: true}]"""
    play = Play.of("esterification", more, kinetics=False)
    status = play.run(180, until=lambda status: status.command.acts)[-1]
    assert status.command.stop_feed and "cooling_lost" in active(status)


@pytest.mark.parametrize("times", [4, 7])
def test_a_dose_that_runs_far_too_fast_is_stopped_without_models(times):
    more = f"plant: {{feeds: {{dose: {{rate: {2.5 * times} L/min}}}}}}"
    play = Play.of("addition", more, kinetics=False)
    play.run(300)
    assert play.peak < 75 < unsupervised_peak("addition", more, 300)
    assert play.raised("feed_accumulates") == play.acted
    assert all(s.command.stop_feed for s in play.statuses if s.time >= 60 * play.acted)
    assert play.supervisor.operate(play.now, Order("reset")).accepted
    assert not play.run(300.5)[0].command.acts


def test_a_dose_that_was_stopped_cold_is_not_reopened_while_it_is_cold():
    more = "faults: [{fault: wrong_setpoint, at: 40 min, by: -37 K}]"
    play = Play.of("nitration", more, kinetics=False)
    play.run(200, until=lambda status: status.command.acts)
    cold = play.run(330, until=lambda status: status.temperature - 273.15 > 45 - 9)
    assert all(status.command.stop_feed for status in cold)
    assert any("to warm to 45.0 °C" in status.waiting_for for status in cold)


def test_a_batch_whose_heat_transfer_collapses_is_not_heated_further():
    more = "faults: [{fault: cooling_loss, at: 15 min, remaining: 20%}]"
    play = Play.of("hydrolysis", more)
    status = play.run(60, until=lambda status: status.command.acts)[-1]
    assert "heating_without_cooling" in active(status)
    assert status.command.jacket_setpoint == pytest.approx(play.plant.temperature, abs=1)


@either_file
def test_the_accumulation_is_not_understated_when_heat_transfer_is_lost(kinetics):
    fault = "faults: [{fault: cooling_loss, at: 80 min, remaining: 10%}]"
    play = Play.of("acylation", fault, kinetics=kinetics, mode="advisory")
    for minute in (92, 96, 100):
        status = play.run(minute)[-1]
        waiting = play.plant.measure("B") * 120e3 / (950 * 2000)
        assert status.accumulation > waiting - 2 * status.accumulation_sd
        assert status.accumulation > waiting / 2
        assert status.heat_release < 1.5 * 6 / 60 * 6 * 120e3


def test_nor_is_it_in_a_batch_that_was_charged_at_once():
    play = Play.of("first-order", "faults: [{fault: cooling_loss, at: 15 min, remaining: 45%}]")
    status = play.run(100)[-1]
    assert status.accumulation == pytest.approx(play.plant.measure("A") * 100e3 / 4e6, abs=10)


@either_file
def test_a_dose_beyond_the_files_is_stopped_until_it_is_reset(kinetics):
    more = "plant: {feeds: {dose: {volume: 900 L}}}"
    play = Play.of("acylation", more, kinetics=kinetics)
    play.run(230)
    assert play.raised("dose_exceeded") == pytest.approx(55 + 110, abs=1.5)
    assert play.statuses[-1].command.stop_feed
    assert play.supervisor.operate(play.now, Order("reset")).accepted
    assert not play.run(231)[-1].command.acts


@either_file
@pytest.mark.parametrize("tag", ["XS-514", "TI-512", "FI-513"])
@pytest.mark.parametrize("how", ["bad", "never sent"])
def test_a_dose_does_not_go_on_without_the_signals_that_guard_it(how, tag, kinetics):
    play = Play.of("acylation", kinetics=kinetics)

    def edit(samples):
        if how == "never sent":
            return [sample for sample in samples if sample.sensor != tag]
        return [replace(s, good=s.sensor != tag or s.time < 3600) for s in samples]

    status = play.run(66, edit)[-1]
    assert status.command.stop_feed and "dose_unguarded" in active(status)
    assert play.supervisor.operate(play.now, Order("reset")).accepted
    assert not any(status.command.acts for status in play.run(72, edit))


def test_a_stirrer_that_has_stopped_still_stands_when_its_tag_turns_bad():
    play = Play.of("acylation", "faults: [{fault: stirrer_failure, at: 70 min}]", kinetics=False)
    assert play.run(71)[-1].command.stop_feed
    later = play.run(120, lambda samples: [replace(s, good=s.sensor != "XS-514") for s in samples])
    assert all(s.command.stop_feed and "stirring_lost" in active(s) for s in later)


@pytest.mark.parametrize(
    "fault", ["overcharge, species: A, by: 2.7 mol/L", "changed_activity, to: 300%, at: 45 min"]
)
def test_a_charge_of_which_only_the_heat_is_known_is_saved(fault):
    faults = f"plant: {{vessel: {{ua: 1.1 kW/K}}}}\nfaults: [{{fault: {fault}}}]"
    play = Play.of("hydrolysis", faults, kinetics=False)
    status = play.run(150)[-1]
    assert play.peak < 98 < unsupervised_peak("hydrolysis", faults, 150)
    assert (status.concentrations, status.probabilities) == ({}, {})
    assert "assumed" in status.trace.hypothesis


def test_a_fast_dose_at_the_end_of_a_sluggish_heat_up_is_no_overshoot():
    more = """plant: {vessel: {ua: 1.3 kW/K}}
operators: {dose_after: 0 min}
faults: [{fault: wrong_feed_rate, to: 550%}]"""
    play = Play.of("acylation", more, kinetics=False, without=("batch_setpoint",))
    play.run(120, until=lambda status: status.command.acts)
    assert play.peak < 55 + 8 + 3, "the interlock's setting, and the rise during one scan"
