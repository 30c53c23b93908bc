"""The plant population, and its scores under stand-ins whose conduct is known."""

import json
import pickle
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random
from types import SimpleNamespace

import pytest
from pytest import approx
from rich.console import Console

from plant_sim.campaign import trial
from plant_sim.campaign.fault_sampler import Span, draw_thermometer_fault
from plant_sim.campaign.interlock import InterlockTrial
from plant_sim.campaign.outcome import RESPONSE_TIME, Outcome, final_peak
from plant_sim.campaign.population import PLANT_CHEMISTRIES, draw_truth, shipped
from plant_sim.campaign.practice import draw_operators, with_steel
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.settling import HELD_FOR
from plant_sim.campaign.tables import row, summary
from plant_sim.plant import Plant, Truth
from plant_sim.plant.conditions import Stage
from plant_sim.plant.faults import HeatTransferLoss
from policies import Command
from supervisor import InputError, Level

PLAN = Campaign(seed=99, rivals=False, population="plant")


@pytest.fixture(scope="module")
def cases():
    return [PLAN.case(number) for number in range(21)]


@pytest.fixture
def run(monkeypatch):
    """Runs a case under a stand-in, given its command and its active alarms at each time.

    Earlier batches are left out, unless there is a list in which to `record` every scan.
    """

    def under(case, command=lambda time: Command(), alarms=lambda time: (), record=None):
        def step(time, samples):
            if record is not None:
                record.append((time, samples))
            raised = [SimpleNamespace(name=name, active=True) for name in alarms(time)]
            return SimpleNamespace(
                in_control=True, command=command(time), alarms=raised, level=Level.NORMAL
            )

        monkeypatch.setattr(trial, "Supervisor", lambda r: SimpleNamespace(reactor=r, step=step))
        return PLAN.run_case(replace(case, before=()) if record is None else case)

    return under


def recovery_from(start, case):
    full = Command(case.truth.reactor.jacket.min, stop_feed=True)
    return lambda time: full if time >= start else Command()


@pytest.mark.slow
def test_the_population_is_mixed(cases):
    assert Counter(case.chemistry.name for case in cases) == dict.fromkeys(PLANT_CHEMISTRIES, 3)
    assert len({case.chemistry.name for case in cases if not case.in_bank}) == 4
    assert sum(case.good for case in cases) >= 3
    assert sum(case.outcome == Outcome.RECOVERABLE for case in cases) >= 3


@pytest.mark.parametrize("name", PLANT_CHEMISTRIES)
def test_an_ordinary_batch_makes_its_product_safely_and_ends(name):
    chemistry, random = shipped(name), Random(name)
    truth = with_steel(draw_truth(chemistry, 0, random)[0], random)
    operators = draw_operators(chemistry.reactor, chemistry.duration, random)
    plant, made = Plant(replace(truth, operators=operators, period=10.0)), 0.0
    while plant.stage != Stage.FINISHED and plant.time < 24 * 3600:
        if not plant.emptied and (product := plant.measure("P")):
            made = product / (product + plant.measure("B" if truth.reactor.feeds else "A"))
        plant.advance(plant.time + 300)
    assert plant.stage == Stage.FINISHED
    assert plant.peak < truth.reactor.vessel.max_temperature - 5
    assert made > 0.8


@pytest.mark.slow
def test_the_supervisor_is_told_nothing_of_the_steel(cases):
    for case in cases:
        told, true = PLAN.reactor(case.number).vessel, case.truth.reactor.vessel
        for key in ("wall_capacity", "heat_loss", "stirrer_power"):
            assert getattr(told, key) is None
            assert getattr(true, key).value > 0


def test_without_the_recipe_tags_the_batches_are_the_same(cases):
    bare = replace(PLAN, recipe_tags=False)
    roles = [{s.measures for s in plan.reactor(0).sensors.values()} for plan in (PLAN, bare)]
    assert roles[0] - roles[1] == {"batch_setpoint", "batch_amount", "hold"}
    assert (bare.case(0).peak, bare.case(0).truth.seed) == (cases[0].peak, cases[0].truth.seed)


def test_left_alone_a_pickled_case_does_what_it_was_judged_to(cases, run):
    for case in pickle.loads(pickle.dumps(cases)):
        result = run(case)
        assert result.trial.lost == (case.peak > result.limit)
        assert result.trial.lost or result.trial.peak == case.peak
        assert not (result.needless or result.lost_only_supervised or result.trial.alarms_raised)


@pytest.mark.slow
def test_a_recovery_five_minutes_after_its_cause_saves_each_recoverable_runaway(cases, run):
    runaways = [case for case in cases if case.outcome == Outcome.RECOVERABLE]
    lost = [
        run(case, recovery_from(case.cause + RESPONSE_TIME, case)).trial.lost for case in runaways
    ]
    assert lost == [False] * len(runaways)


def test_the_summary_counts_alarms_disturbed_batches_and_harm(cases, run):
    good = next(case for case in cases if case.good and case.chemistry.reactor.feeds)
    chatters = run(good, alarms=lambda time: ["blind"] * (time in (100, 110, 200, 300)))
    cooled = run(good, recovery_from(good.truth.operators.late, good))
    harmed = replace(cooled, good=False, trial=replace(cooled.trial, lost=True))
    assert (chatters.needless, cooled.needless, cooled.lost_only_supervised) == (False, True, False)
    assert (row(chatters)["alarms_raised"], row(harmed)["lost_only_supervised"]) == (3, True)

    console = Console(width=160)
    with console.capture() as shown:
        console.print(summary([chatters, cooled, harmed], rivals=False))
    assert "Alarms per good batch: 1.50 (3 in 2, of which 1 had none)" in shown.get()
    assert "only because they were supervised: 1" in shown.get()
    assert "2/3 = 66.7%" in shown.get()


def test_the_summary_lists_what_the_interlock_saved_and_separates_good_batches(cases, run):
    lost = run(next(case for case in cases if case.outcome == Outcome.RECOVERABLE))
    saved = replace(lost, seed=7, interlock=InterlockTrial(100.0, lost=False))
    both = replace(lost, seed=8, interlock=InterlockTrial(None, lost=True))
    good = replace(run(next(c for c in cases if c.good)), interlock=InterlockTrial(5.0, False))
    faulty = replace(good, good=False, trial=replace(good.trial, acted_at=5.0))
    faulty = replace(faulty, interlock=InterlockTrial(None, lost=False))

    console = Console(width=180)
    with console.capture() as shown:
        console.print(summary([saved, both, good, faulty], rivals=False))
    rows = [line.split("|") for line in shown.get().splitlines() if line.startswith("| ")]
    counts = {cells[1].strip(): [cell.split()[0] for cell in cells[2:6]] for cells in rows}
    assert counts["exoguard"] == ["2/2", "1/2", "0/1", "1/1"]
    assert counts["plain interlock"] == ["1/2", "1/2", "1/1", "0/1"]
    assert f"the interlock saved: seed:no. 7:{lost.number}\n" in shown.get()
    assert (row(both)["lost_by_interlock"], row(good)["disturbed_by_interlock"]) == (True, True)


def test_one_supervisor_sees_batch_after_batch_with_no_jump_in_time_or_readings(cases, run):
    in_a_row = [case for case in cases if case.before]
    assert in_a_row
    for case in in_a_row:
        record, sensors = [], case.truth.reactor.sensors
        result = run(case, record=record)
        assert row(result)["batches_before"] == len(case.before)
        assert result.trial.peak == run(case).trial.peak
        assert {later - earlier for (earlier, _), (later, _) in pairwise(record)} == {10, 30}
        assert all(sample.time == time for time, samples in record for sample in samples)

        last_starts = record[-1][0] - result.trial.ended_at
        samples = [sample for time, scan in record if time <= last_starts for sample in scan]
        tags = {sensor.measures: tag for tag, sensor in sensors.items()}
        temperatures, amounts = (
            [sample.value for sample in samples if sample.sensor == tags[role]]
            for role in ("temperature", "batch_amount")
        )
        # The fastest changes are cold wash water on a warm heel, and pumping.
        assert max(abs(after - before) for before, after in pairwise(temperatures)) < 6
        assert abs(temperatures[-1] - temperatures[-2]) < 1.5
        assert max(abs(b - a) for a, b in pairwise(amounts)) < 0.15 * max(amounts)
        assert min(amounts) < 0.1 * max(amounts)


def test_an_action_and_an_alarm_on_an_earlier_batch_show_in_the_row(cases, run):
    case = next(case for case in cases if case.before)
    cold, quiet = Command(case.truth.reactor.jacket.min, reason="cold"), Command()
    found = row(
        run(case, lambda t: cold if t == 60 else quiet, lambda t: ["blind"] * (t == 90), record=[])
    )
    assert (found["disturbed_before"], found["held_before"]) == (1, False)
    assert (found["reasons_before"][0], found["alarms_before"][0]) == ("cold", {"blind": 90})
    assert (found["acted_at"], found["alarms"]) == (None, {})


def test_after_an_earlier_batch_that_is_held_for_good_a_new_supervisor_starts(cases, run):
    case, record = next(case for case in cases if case.before), []
    found = row(run(case, recovery_from(0, case), record=record))
    assert (found["batches_before"], found["held_before"]) == (1, True)
    assert [time for time, _ in record].count(0) == 2


def test_a_batch_that_is_held_safely_ends_its_trial_and_is_saved(cases, run):
    case = next(case for case in cases if case.good and case.chemistry.name == "acylation")
    late = case.truth.operators.late
    found = run(case, recovery_from(late, case)).trial
    assert (found.held, found.lost) == (True, False)
    assert late + HELD_FOR <= found.ended_at <= late + HELD_FOR + 610


def test_a_hold_that_does_not_keep_the_batch_under_its_limit_is_no_rescue(cases, run):
    """Stopping the feed does not stop a DCS that heats on a detached thermometer."""
    good = next(case for case in cases if case.good and case.chemistry.name == "acylation")
    at = good.truth.operators.late + 3600
    fault = draw_thermometer_fault(
        "thermometer_in_room", good.truth.reactor, Span(at, at), Random(0)
    )
    truth = replace(good.truth, faults=(fault,))
    peak = final_peak(Plant(truth), good.chemistry.duration)
    case = replace(good, truth=truth, cause=at, peak=peak, outcome=Outcome.RECOVERABLE)
    found = run(case, lambda time: Command(stop_feed=time >= at))
    assert (found.trial.held, found.trial.lost, found.interlock.lost) == (False, True, True)


@pytest.mark.parametrize("name", ["bromination", "esterification"])
def test_a_dose_far_under_the_last_step_runs_away_without_cooling(name):
    chemistry = shipped(name)
    reactor, (feed,) = chemistry.reactor, chemistry.reactor.feeds.values()
    assert 30 <= max(reactor.setpoint.values) - reactor.setpoint.at(feed.start) <= 50
    fault = HeatTransferLoss(fault="cooling_loss", at="1 h")
    plant = Plant(Truth(reactor, reactor.models[chemistry.mechanism].reactions, (fault,)))
    assert final_peak(plant, chemistry.duration) > reactor.vessel.max_temperature


@pytest.mark.parametrize(
    ("name", "megajoules"),
    [
        ("acylation", 600 * 6 * 0.120),
        ("nitration", 1200 * 8 * 0.140),
        ("addition", 300 * 6 * 0.135),
        ("bromination", 580 * 8 * 0.155),
        ("esterification", 570 * 7 * 0.105),
        ("hydrolysis", 630 * 3 * 0.090),
        ("condensation", 10_000 * 2.5 * 0.068),
    ],
)
def test_without_kinetics_the_file_states_the_heat_of_the_limiting_reactant(name, megajoules):
    told = replace(PLAN, chemistries=(name,), kinetics=False).reactor(0)
    parts = [part for part in (told.vessel, *told.feeds.values()) if part.heat]
    assert not told.models
    assert sum(part.heat.value * part.volume for part in parts) == approx(megajoules * 1e6)


def test_an_unknown_population_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'plant'"):
        Campaign(population="plnt")


@pytest.mark.slow
def test_several_seeds_are_pooled_and_a_repeated_one_counts_once(tmp_path):
    options = ["--population", "plant", "--batches", "1", "--workers", "1", "--no-rivals"]
    options += ["--no-kinetics", "--seed", "1", "--seed", "2", "--seed", "1"]
    command = [sys.executable, "-m", "supervisor.cli", "campaign", *options]
    done = subprocess.run(
        [*command, "--rows", tmp_path / "rows"], capture_output=True, text=True, check=True
    )
    rows = [json.loads(line) for line in (tmp_path / "rows").read_text().splitlines()]
    plans = [replace(PLAN, seed=seed, kinetics=False) for seed in (1, 2)]
    assert rows == [row(plan.run_one(0)) for plan in plans]
    assert "2 batches" in done.stdout
    assert "plain interlock" in done.stdout
