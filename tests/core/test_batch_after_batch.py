"""Every batch is followed, with or without a `batch` tag."""

import math
from dataclasses import replace

import pytest

from plant_sim.campaign.scatter import altered
from plant_sim.plant import Plant
from supervisor import Sample, Supervisor
from supervisor.core.orders import Order
from tests.support.batch import LIMIT, Loop, active, r101
from tests.support.play import Play, scenario

WITHOUT_ANALYSER = ("  AI-103: {measures: A, unit: mol/L, noise: 0.08 mol/L}\n", "")
TAGGED = (WITHOUT_ANALYSER[0], "  RUN: {measures: batch}\n")


def batch(supervisor, start, seconds, cooling=1.0, dt=20, **tags):
    """Three quarters of the cooling may be lost after 15 minutes."""
    loop = Loop(supervisor, activity=0.8, time=start)

    def edit(samples):
        return [*samples[:2], *(Sample(tag, loop.time, value) for tag, value in tags.items())]

    loop.run(start + 900, edit, dt)
    loop.cooling = cooling
    loop.run(start + seconds, edit, dt)
    return loop


def acted(loop):
    return next(s.time for s in loop.statuses if s.command.acts) - loop.statuses[0].time


@pytest.mark.parametrize("history", ["a good batch", "an operator's end", "idle days", "a gap"])
def test_a_later_batch_is_saved_like_the_first(history):
    tags = {"RUN": 1} if history == "a gap" else {}
    reactor = r101(*(TAGGED if tags else WITHOUT_ANALYSER))
    first, supervisor = batch(Supervisor(reactor), 0, 4000, 0.25, **tags), Supervisor(reactor)
    if history == "idle days":
        for now in range(0, 4 * 86400, 1200):
            values = {"TI-101": 20 + math.sin(now) / 10, "TI-102": 20 + math.cos(now) / 10}
            supervisor.step(now, [Sample(tag, now, value) for tag, value in values.items()])
    else:
        now = batch(supervisor, 0, 12 * 3600, dt=60, **tags).time
    if history == "an operator's end":
        assert supervisor.operate(now, Order("end_batch")).accepted
    later = batch(supervisor, now + (1800 if tags else 60), 4000, 0.25, **tags)
    assert acted(later) == pytest.approx(acted(first), abs=120)
    assert later.peak < min(first.peak + 3, LIMIT)


@pytest.mark.parametrize("kinetics", [True, False])
@pytest.mark.parametrize("without", [(), ("batch_amount", "batch_setpoint", "hold")])
def test_a_second_good_dose_is_left_alone(without, kinetics):
    play = Play.of("acylation", kinetics=kinetics, without=without)
    play.run(300)
    second = play.next_batch(Plant(scenario("acylation").truth))
    assert second.run(200)[-1].batch == 2
    assert not second.alarms


@pytest.mark.parametrize("reactor", ["acylation", "hydrolysis"])
def test_an_emptied_vessel_ends_its_batch_and_a_wash_begins_none(reactor):
    ending = "operators: {cool_down: {after: 1 h, to: 25 degC}, wash: {temperature: 72 degC}}"
    play = Play.of(reactor, ending)
    status = play.run(600, until=lambda _: play.plant.stage.name == "FINISHED")[-1]
    assert (status.batch, status.batch_time) == (1, None)
    assert not play.alarms


def test_a_level_that_fails_low_does_not_end_a_batch():
    play = Play.of("hydrolysis")
    play.run(40)
    failed = play.run(
        70, lambda scan: [replace(s, value=2.0) if s.sensor == "LI-535" else s for s in scan]
    )
    assert all(status.batch_time for status in failed)


def test_a_long_pause_in_a_dose_begins_no_new_batch():
    play = Play.of(
        "acylation", "operators: {pauses: [{after: 60%, lasts: 90 min}]}", kinetics=False
    )
    assert play.run(280)[-1].batch == 1


def test_a_latched_alarm_does_not_keep_later_batches_from_beginning():
    supervisor = Supervisor(r101(*TAGGED))
    lost = batch(supervisor, 0, 2400, cooling=0.0, RUN=1)
    assert "quench_requested" in active(lost.statuses[-1])
    for now in range(2460, 6000, 60):
        values = {"TI-101": 20 + math.sin(now) / 10, "TI-102": 20 + math.cos(now) / 10, "RUN": 0}
        supervisor.step(now, [Sample(tag, now, value) for tag, value in values.items()])
    status = batch(supervisor, 6000, 900, RUN=1).statuses[-1]
    assert (status.batch, status.batch_time) == (2, 880)
    assert status.command.quench, "only an operator ends that request"


def tagged(reactor, faults, **how):
    play = Play.of(reactor, faults, **how)
    sensors = play.supervisor.reactor.sensors | {"RUN": r101(*TAGGED).sensors["RUN"]}
    play.supervisor = Supervisor(altered(play.supervisor.reactor, sensors=sensors))
    return play


@pytest.mark.parametrize(("minutes_off", "number"), [(6, 1), (25, 2)])
def test_a_tag_that_goes_off_and_on_does_not_release_a_stalled_dose(minutes_off, number):
    play = tagged("acylation", "faults: [{fault: stall}]", kinetics=False)

    def tag(samples):
        return [*samples, Sample("RUN", play.now, not 120 < play.now / 60 < 120 + minutes_off)]

    assert play.run(119, tag)[-1].command.stop_feed
    assert all(status.command.stop_feed for status in play.run(200, tag))
    assert play.statuses[-1].batch == number


def test_a_batch_that_still_reacts_when_its_tag_goes_off_stays_guarded():
    fault = "faults: [{fault: wrong_setpoint, at: 75 min, by: 26 K}]"
    play = tagged("hydrolysis", fault)
    play.run(100, lambda samples: [*samples, Sample("RUN", play.now, play.now < 70 * 60)])
    assert play.first(lambda status: status.batch_time is None and status.time) < 75
    assert 75 < play.raised("temperature_deviation") < 85


def test_a_level_that_sinks_away_neither_ends_a_reacting_batch_nor_releases_it():
    play = Play.of("hydrolysis", "faults: [{fault: wrong_setpoint, at: 60 min, by: 24 K}]")

    def sinking(samples):
        share = math.exp(-max(play.now - 50 * 60, 0) / 120)
        return [replace(s, value=share * s.value) if s.sensor == "LI-535" else s for s in samples]

    statuses = play.run(110, sinking)
    assert all(status.batch_time is not None for status in statuses)
    assert statuses[-1].command.acts and play.peak < 98


def test_a_vessel_that_is_filled_after_the_start_holds_a_full_charge():
    reactor = r101(WITHOUT_ANALYSER[0], "  LI: {measures: batch_amount, unit: m^3}\n")
    supervisor = Supervisor(reactor)
    for now in range(0, 1800, 20):
        level = min(max(now - 600, 0) / 200, 4) + 0.01 * math.sin(now)
        values = {"TI-101": 20 + math.sin(now) / 10, "TI-102": 20 + math.cos(now) / 10, "LI": level}
        status = supervisor.step(now, [Sample(tag, now, value) for tag, value in values.items()])
    assert status.concentrations["A"] == pytest.approx(4000, rel=0.1)
