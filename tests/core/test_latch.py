"""An action stays until there is evidence for its release, or an operator resets it."""

import pytest

from policies import Command
from supervisor import Sample, Supervisor
from supervisor.core.orders import Order, Surroundings
from tests.support.batch import COLDEST, LIMIT, RECIPE, Loop, active, r101
from tests.support.play import Play, no_weaker, unsupervised_peak
from tests.support.signals import THERMOMETER, bare_reactor, noise

COOLING_LOST = "faults: [{fault: cooling_loss, at: 70 min}]"
TOO_HOT = "faults: [{fault: wrong_setpoint, at: 10 min, by: 15 K}]"


@pytest.mark.parametrize("policy", ["predictive", "step", "full_cooling"])
@pytest.mark.parametrize("kinetics", [True, False])
def test_the_feed_stays_shut_while_the_cooling_is_lost(kinetics, policy):
    play = Play.of("acylation", COOLING_LOST, kinetics=kinetics, policy=policy)
    statuses = play.run(200)
    stops = [status.command.stop_feed for status in statuses]
    assert (
        play.first(lambda status: status.command.stop_feed) <= play.raised("cooling_lost") < 70 + 15
    )
    assert all(stops[stops.index(True) :])
    assert play.peak < 87 < unsupervised_peak("acylation", COOLING_LOST, 200)
    assert "cooling_lost" in statuses[-1].waiting_for


def test_the_feed_goes_on_once_the_cooling_is_back_and_the_heat_has_gone():
    fault = "faults: [{fault: cooling_loss, at: 70 min, until: 100 min}]"
    play = Play.of("acylation", fault, kinetics=False)
    play.run(100)
    assert play.statuses[-1].command.stop_feed
    released = play.run(300, until=lambda status: not status.command.acts)[-1]
    assert not released.command.acts
    assert play.plant.temperature < 273.15 + 55 + 5
    assert released.trace.grounds == "The recipe is safe again"


@pytest.mark.parametrize("policy", ["predictive", "step", "full_cooling"])
def test_a_batch_that_was_set_too_hot_is_not_handed_back_to_that_set_point(policy):
    play = Play.of("first-order", TOO_HOT, policy=policy)
    play.run(60, until=lambda status: status.command.acts)
    statuses = play.run(150)
    assert all(status.command.acts for status in statuses)
    assert play.peak < 87
    assert statuses[-1].command.jacket_setpoint > 273.15 + 12 + 5, "no full cooling for ever"


def overheated():
    """A vessel of which nothing is known runs hot, is cooled, and then follows its jacket."""
    sensors = {"T": THERMOMETER, "J": "{measures: jacket_temperature, unit: K, noise: 0.1 K}"}
    more = "jacket: {min: 280 K}\ncontroller: {setpoint: 320 K}\ncontrol: {mode: closed_loop}"
    supervisor, batch, jacket = Supervisor(bare_reactor(sensors, more)), 320.0, 320.0
    errors = iter(noise(4000))
    for time in range(0, 12000, 10):
        values = {"T": batch + next(errors), "J": jacket + next(errors)}
        status = supervisor.step(time, [Sample(tag, time, v) for tag, v in values.items()])
        asked = min(320 + 5 * (320 - batch), status.command.jacket_setpoint or 400)
        jacket += (max(asked, 280) - jacket) / 6
        batch += 10 * (0.08 * (600 < time < 1000) + (jacket - batch) / 1000)
    return supervisor, status, batch


def test_without_evidence_it_holds_a_safe_temperature_and_says_what_it_waits_for():
    _, status, batch = overheated()
    assert batch == pytest.approx(320 - 15, abs=1)
    assert status.command.jacket_setpoint > 300
    assert active(status) == {"recovery_active", "recovery_held"}
    (held,) = (alarm for alarm in status.alarms if alarm.name == "recovery_held")
    assert "an operator's reset" in status.waiting_for
    assert status.waiting_for in held.message


@pytest.mark.parametrize(
    "order", [Order("reset"), Order("reset", "recovery_held"), Order("end_batch")]
)
def test_an_operator_releases_a_hold(order):
    supervisor, status, _ = overheated()
    assert supervisor.operate(status.time, order).accepted
    status = supervisor.step(status.time + 10, [])
    assert not status.command.acts
    assert status.trace.grounds == "An operator has released the action"


def test_resetting_another_alarm_releases_nothing():
    supervisor, status, _ = overheated()
    edited = Surroundings(events={"reactor_file_changed": ""})
    supervisor.step(status.time + 1, [], edited)
    supervisor.step(status.time + 40, [Sample("T", status.time + 40, 305.0)])
    assert supervisor.operate(status.time + 40, Order("reset", "reactor_file_changed")).accepted
    assert supervisor.step(status.time + 41, []).command.acts


def test_a_reset_is_refused_while_a_runaway_threatens():
    loop = Loop(Supervisor(r101()), activity=1.7)
    before = loop.run(900)[-1]
    reply = loop.supervisor.operate(loop.time, Order("reset"))
    assert before.command.acts and not reply.accepted
    assert "still stands" in reply.message


def test_a_quench_request_is_reset_only_once_its_cause_has_gone():
    supervisor = Supervisor(bare_reactor())
    course = [*(340 + n / 2 for n in range(44)), *(362 - n / 2 for n in range(120))]
    for step, value in enumerate(course):
        status = supervisor.step(10 * step, [Sample("T", 10 * step, value)])
        if step == 45:
            assert not supervisor.operate(450, Order("reset")).accepted
    assert status.command.quench
    assert supervisor.operate(status.time, Order("reset", "quench_requested")).accepted
    assert not supervisor.step(status.time + 1, []).command.acts


def test_an_action_from_before_a_restart_needs_the_same_evidence():
    loop = Loop(Supervisor(r101()), activity=0.7)
    first = loop.supervisor.step(0, loop.samples(), Surroundings(held=Command(COLDEST, True)))
    assert no_weaker(first.command, Command(COLDEST, True))
    statuses = loop.run(3600)
    assert all(status.command.acts for status in statuses)
    assert statuses[-1].command.jacket_setpoint == pytest.approx(RECIPE, abs=1)
    assert "recovery_held" in active(statuses[-1])
    loop.run(40_000, dt=30)
    release = next(status for status in loop.statuses if not status.command.acts)
    assert release.mtsr < LIMIT - 3


def test_with_an_unknown_past_it_says_what_stands_against_a_release():
    loop = Loop(Supervisor(r101()), activity=0.7)
    assert loop.run(600)[-1].waiting_for is None
    status = loop.supervisor.step(600, loop.samples(), Surroundings(past_unknown=True))
    assert status.waiting_for and not status.command.acts
