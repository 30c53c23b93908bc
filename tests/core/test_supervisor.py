import dataclasses
import math
from itertools import pairwise

import pytest

from supervisor import InputError, Level, Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.core.orders import Order, Surroundings
from tests.support import edited
from tests.support.batch import COLDEST, LIMIT, RECIPE, Loop, active, r101
from tests.support.scenarios import INERT

HOT = 1.7  # times the file's rate constant: runs away if left alone


def with_sensor(line):
    return r101("control:", f"  {line}\ncontrol:")


def until_recovering(loop, edit=lambda samples: samples):
    while not (loop.statuses and loop.statuses[-1].command.acts):
        assert loop.time < 3000
        loop.run(loop.time + 5, edit)
    return loop


def test_before_the_first_sample_nothing_is_known():
    status = Supervisor(r101()).step(0.0, [])
    assert (status.temperature, status.divergence, status.batch_time) == (None, None, None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        status.level = Level.NORMAL


def test_advisory_mode_decides_but_does_not_expect_to_be_obeyed():
    loop = Loop(Supervisor(r101("closed_loop", "advisory")), activity=HOT)
    statuses = loop.run(1000)
    assert any(status.command.acts for status in statuses)
    assert not any(status.in_control for status in statuses)
    assert statuses[-1].jacket_temperature == pytest.approx(RECIPE, abs=0.2)
    assert "command_not_followed" not in active(statuses[-1])


def test_a_restored_snapshot_continues_exactly():
    loop = until_recovering(Loop(Supervisor(r101()), activity=HOT))
    twin = Supervisor(r101())
    twin.restore(loop.supervisor.snapshot())
    answers = []

    def both(samples):
        answers.append(twin.step(loop.time, samples))
        return samples

    loop.cooling = 0.7
    assert loop.run(loop.time + 900, both) == answers


def test_lost_cooling_is_named_quickly_and_ends_in_a_quench_request_before_the_limit():
    loop = Loop(Supervisor(r101()))
    loop.run(900)
    loop.cooling = 0.0
    assert "cooling_lost" in active(loop.run(1200)[-1])
    while not loop.statuses[-1].command.quench:
        loop.run(loop.time + 5)
        assert loop.temperature < LIMIT - 5
    assert loop.statuses[-1].level is Level.EMERGENCY


@pytest.mark.slow
def test_silence_is_reported_and_never_eases_a_recovery():
    loop = until_recovering(Loop(Supervisor(r101()), activity=HOT))
    seen = loop.statuses[-1]
    blind = [status for status in loop.run(20_000, lambda _: []) if status.blind]
    assert blind[0].time - seen.time < 120
    assert all("blind" in active(status) for status in blind)
    assert all(b.command.jacket_setpoint <= a.command.jacket_setpoint for a, b in pairwise(blind))
    last = loop.run(24_000)[-1]  # after the peak of its exotherm
    assert active(last) == {"recovery_active", "recovery_held"}, "its reactant is still there"
    assert last.command.jacket_setpoint == pytest.approx(RECIPE, abs=1)


def test_uncertainty_grows_while_blind():
    loop = Loop(Supervisor(r101()), activity=0.7)
    before = loop.run(3000)[-1].parameters["plain"]["ua"].sd
    statuses = loop.run(6000, lambda _: [])
    first, after = next(status for status in statuses if status.blind), statuses[-1]
    assert after.parameters["plain"]["ua"].sd > before
    assert after.temperature == pytest.approx(loop.temperature, abs=1)
    assert (first.level, first.command.acts) == (Level.WARNING, False)
    assert after.command.acts and "blind_at_risk" in active(after)


def test_bad_samples_cost_no_good_ones():
    loop = Loop(Supervisor(r101()), activity=0.7)
    loop.run(300)
    junk = [Sample("TI-1O1", 300, 1.0), Sample("TI-102", 1e12, 47), Sample("AI-103", 300, math.nan)]
    status = loop.supervisor.step(300, [*junk, loop.samples()[0]])
    assert status.sensors["TI-101"].age == 0
    assert status.time == 300
    assert "did you mean 'TI-101'" in " ".join(alarm.message for alarm in status.alarms)
    with pytest.raises(InputError, match="finite"):
        loop.supervisor.step(math.nan)


def test_a_batch_that_starts_warmer_than_its_file_is_taken_as_it_is():
    loop = Loop(Supervisor(r101()), activity=0.4, temperature=RECIPE + 8)
    statuses = loop.run(600)
    assert statuses[0].temperature == pytest.approx(RECIPE + 8, abs=0.4)
    assert not any(status.command.acts for status in statuses)


def test_batches_follow_their_tag_and_each_starts_afresh():
    loop = Loop(Supervisor(with_sensor("RUN: {measures: batch}")), activity=0.7)

    def tag(value):
        return lambda samples: [*samples, Sample("RUN", loop.time, value)]

    loop.activity = 0
    assert loop.run(100, tag(0))[-1].batch_time is None
    loop.activity = 0.7
    used = loop.run(3000, tag(1))[-1]
    assert (used.batch, used.batch_time) == (1, 2895)
    assert loop.run(3100, tag(0))[-1].concentrations == {}
    fresh = loop.run(3105, lambda samples: tag(1)(samples[:2]))[-1]
    assert (fresh.batch, fresh.batch_time) == (2, 0)
    assert fresh.concentrations["A"] == pytest.approx(4000)
    assert fresh.probabilities["plain"] == pytest.approx(0.5, abs=0.01)


def test_the_batch_tag_cannot_call_off_a_recovery():
    loop = Loop(Supervisor(with_sensor("RUN: {measures: batch}")), activity=HOT)
    until_recovering(loop, lambda samples: [*samples, Sample("RUN", loop.time, 1)])
    last = loop.run(7000, lambda samples: [*samples, Sample("RUN", loop.time, 0)])[-1]
    assert loop.peak < LIMIT
    assert last.batch_time is None


def test_an_operator_ends_and_starts_batches():
    loop = Loop(Supervisor(r101()), activity=0.7)
    loop.run(100)
    assert loop.supervisor.operate(100, Order("end_batch")).accepted
    assert not loop.supervisor.operate(100, Order("end_batch")).accepted
    assert loop.run(200)[-1].batch_time is None
    assert loop.supervisor.operate(200, Order("start_batch")).accepted
    assert loop.run(300)[-1].batch == 2


def test_acknowledging_and_shelving_release_nothing():
    loop = until_recovering(Loop(Supervisor(r101()), activity=HOT))
    for name in active(loop.statuses[-1]):
        assert loop.supervisor.operate(loop.time, Order("shelve", name, 3600)).accepted
    assert loop.supervisor.operate(loop.time, Order("acknowledge")).accepted
    assert all(status.level is Level.RECOVERING for status in loop.run(loop.time + 300))


def test_without_a_permit_it_asks_for_one_and_commands_nothing():
    loop = Loop(Supervisor(with_sensor("OK: {measures: permit}")), activity=HOT)
    until_recovering(loop, lambda samples: [*samples, Sample("OK", loop.time, 0)])
    assert "permit_missing" in active(loop.statuses[-1])
    assert not loop.statuses[-1].in_control
    loop.run(5000, lambda samples: [*samples, Sample("OK", loop.time, 1)])
    assert loop.peak < LIMIT


@pytest.mark.parametrize("read_back", [True, False])
def test_an_ignored_command_raises_an_alarm_and_does_not_fool_the_estimate(read_back):
    reactor = with_sensor("SP: {measures: jacket_setpoint, unit: K}") if read_back else r101()
    loop = Loop(Supervisor(reactor), activity=HOT, obeys=False)

    def edit(samples):
        return samples + [Sample("SP", loop.time, loop.setpoint)] * read_back

    status = until_recovering(loop, edit).run(loop.time + 150, edit)[-1]
    assert "command_not_followed" in active(status)
    assert status.jacket_temperature == pytest.approx(RECIPE, abs=0.5)
    assert status.command.jacket_setpoint == pytest.approx(COLDEST)


@pytest.mark.parametrize("excess", [10, 30])
def test_a_jacket_that_the_dcs_cannot_bring_down_is_forecast_to_stay_warm(tmp_path, excess):
    tags = "J: {measures: jacket_temperature, unit: K}, SP: {measures: jacket_setpoint, unit: K}"
    changes = [("350 K,\n", "320 K,\n"), ("300 K", "320 K"), ("sensors: {", f"sensors: {{{tags}, ")]
    supervisor = Supervisor(parse_reactor(edited(INERT, changes)))
    for time in range(0, 600, 5):
        jacket = 320 + excess + 0.01 * math.sin(time)
        batch = 320 + excess * -math.expm1(-time / 1000)
        values = {"T": batch - 273.15, "J": jacket, "SP": 320}
        status = supervisor.step(time, [Sample(tag, time, v) for tag, v in values.items()])
    assert status.peak_temperature == pytest.approx(320 + excess, abs=1)


def test_the_stirrer_tag_names_its_failure():
    loop = Loop(Supervisor(with_sensor("M: {measures: stirrer}")), activity=0.7)
    loop.run(100, lambda samples: [*samples, Sample("M", loop.time, 1)])
    status = loop.run(105, lambda samples: [*samples, Sample("M", loop.time, 0)])[-1]
    assert "stirring_lost" in active(status)


def test_a_late_reading_does_not_undo_what_the_stirrer_tag_said():
    def heat_transfer(arrives):
        loop = Loop(Supervisor(with_sensor("M: {measures: stirrer}")), activity=0.2)

        def edit(samples):
            loop.cooling = 1.0 if loop.time < 100 else 0.4
            result = [Sample("AI-103", 50, 4.0)] * (loop.time == arrives)
            return [*samples[:2], Sample("M", loop.time, float(loop.time < 100)), *result]

        return loop.run(200, edit)[-1].parameters["autocatalytic"]["ua"].value

    assert heat_transfer(50) < 20e3
    assert heat_transfer(130) == pytest.approx(heat_transfer(50), rel=0.02)


def test_an_old_jacket_reading_does_not_backdate_the_batch():
    samples = [Sample("TI-102", 1000, 47), Sample("TI-101", 4000, 47)]
    assert Supervisor(r101()).step(4000, samples).batch_time == 0


@pytest.mark.slow
@pytest.mark.parametrize("stated", ["-35 kJ/mol", "-45 kJ/mol +- 13%"])
def test_a_file_that_understates_the_heat_threefold_does_not_cost_the_batch(stated):
    reactor = r101("-115 kJ/mol +- 13%", stated, "-115 kJ/mol", stated)
    loop = Loop(Supervisor(reactor), activity=HOT)
    statuses = loop.run(7200)
    assert loop.peak < LIMIT
    assert any("no_model_fits" in active(status) for status in statuses)


def test_the_service_can_raise_its_own_alarms():
    surroundings = Surroundings(reaches_plant=False, events={"broker_lost": ""})
    status = Supervisor(r101()).step(0, [Sample("TI-101", 0, 47)], surroundings)
    assert (status.level, status.in_control) == (Level.WARNING, False)
