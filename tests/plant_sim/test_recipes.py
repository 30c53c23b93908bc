"""Recipes in steps in the simulator, against closed forms."""

import json
import math
from itertools import groupby

import pytest
from pytest import approx

from plant_sim.drills.run import Run
from plant_sim.drills.scenario import load_scenario
from plant_sim.drills.verdict import judge
from plant_sim.loop import scans
from plant_sim.plant import Instruments, Plant
from plant_sim.plant.conditions import Stage
from plant_sim.plant.turn_round import Changeover, TurnRound
from plant_sim.remote import Link
from policies import Command
from supervisor import InputError
from tests.support.service import invoke

VESSEL = """name: r1
vessel: {volume: 1000 L, heat_capacity: 2000 kJ/m^3/K, ua: 5 kW/K, area_growth: 0,
         temperature: 300 K, max_temperature: 400 K}
jacket: {min: 250 K, max: 420 K, time_constant: 30 s}
controller: {gain: 5, integral_time: 10 min}
charge: {A: 2 mol/L}
models:
  only:
    reactions:
      - {equation: A + B -> P, orders: {A: 0, B: 1}, k: 0.01 1/s, at: 300 K,
         activation_energy: 1 kJ/mol, enthalpy: -100 kJ/mol}
sensors:
  T: {measures: temperature, unit: K}
  F: {measures: feed_rate, unit: L/min}
  G: {measures: feed_rate, unit: Nm^3/h}
  RECIPE: {measures: recipe}
  PHASE: {measures: phase}
  LOT: {measures: batch_id}
recipes:
  doses:
    feeds:
      first: {rate: 10 L/min, volume: 200 L, temperature: 300 K, concentrations: {B: 1 mol/L}}
      second: {rate: 20 L/min, volume: 100 L, temperature: 300 K}
    steps:
      - {phase: SOME, feed: first, portion: 25%, hold: 5 min}
      - {phase: REST, feed: first, max_temperature: 310 K}
      - {phase: WARM, ramp_to: 330 K, over: 30 min, optional: true}
      - {phase: MORE, feed: second, optional: true}
      - {phase: AGE, hold: 10 min}
  gas:
    feeds:
      gas: {rate: 20 Nm^3/h, volume: 10 Nm^3, concentrations: {B: 100%}, temperature: 300 K,
            reference: {temperature: 0 degC, pressure: 1 atm}}
    steps: [{phase: GAS, feed: gas, hold: 30 min}]
  work-up:
    solvent: {boiling_point: 340 K, heat_of_vaporisation: 30 kJ/mol}
    feeds: {first: {rate: 10 L/min, volume: 1 L, temperature: 300 K,
                    concentrations: {B: 1 mol/m^3}}}
    steps:
      - {phase: SEED, feed: first}
      - {phase: STRIP, ramp_to: 350 K, over: 30 min, hold: 1 h, work_up: distillation}
      - {phase: COOL, ramp_to: 290 K, over: 1 h, hold: 1 h, work_up: crystallisation}
      - {phase: CLEAN, ramp_to: 330 K, over: 20 min, hold: 10 min, work_up: cleaning}
"""
SCAN = 5.0


@pytest.fixture
def load(tmp_path):
    def load(text="", vessel=VESSEL, **options):
        (tmp_path / "vessel.yaml").write_text(vessel)
        (tmp_path / "s.yaml").write_text(f"reactor: vessel.yaml\n{text}")
        return load_scenario(str(tmp_path / "s.yaml"), **options)

    return load


def record(scenario, hours=2):
    plant = Plant(scenario.truth)
    return [{s.sensor: s.value for s in samples} for samples in scans(plant, hours * 3600)]


def minutes(rows, tag="PHASE"):
    """Each value of the tag in turn, and how long it lasted."""
    return [(text, len([*run]) * SCAN / 60) for text, run in groupby(r.get(tag) for r in rows)]


def run_to(plant, phase):
    while plant.phase.name != phase:
        plant.advance(plant.time + SCAN)
        assert plant.time < 12 * 3600
    return plant


def test_each_phase_lasts_as_long_as_its_dose_its_ramp_and_its_hold(load):
    rows = record(load())
    names, lengths = zip(*minutes(rows), strict=True)
    assert names == ("SOME", "REST", "WARM", "MORE", "AGE", "")
    assert lengths[:-1] == approx([5 + 5, 15, 30, 5, 10], abs=0.3)
    assert (rows[0]["RECIPE"], rows[0]["LOT"]) == ("doses", "1")
    assert [rows[-1][tag] for tag in ("RECIPE", "PHASE", "LOT")] == ["", "", ""]


def test_one_meter_serves_the_feeds_in_turn_and_an_unused_one_reads_zero(load):
    rows = record(load())
    litres = {
        phase: sum(row["F"] for row in rows if row["PHASE"] == phase) * SCAN / 60
        for phase in ("SOME", "REST", "WARM", "MORE")
    }
    assert litres == approx({"SOME": 50, "REST": 150, "WARM": 0, "MORE": 100}, abs=2)
    assert {row["G"] for row in rows} == {0}


def test_a_fast_dose_ends_its_phase_early_and_a_stopped_one_keeps_it_running(load):
    fast = load("faults: [{fault: wrong_feed_rate, to: 300%}]")
    assert dict(minutes(record(fast)))["REST"] == approx(5, abs=0.3)
    plant = run_to(Plant(load().truth), "REST")
    plant.obey(Command(stop_feed=True))
    plant.advance(began := plant.time + 3600)
    assert (plant.phase.name, plant.stage) == ("REST", Stage.STALLED)
    plant.release()
    assert run_to(plant, "WARM").time - began == approx(900, abs=3 * SCAN)


def test_a_ramp_waits_for_its_temperature(load):
    plant = run_to(Plant(load("plant: {jacket: {max: 320 K}}").truth), "WARM")
    plant.advance(5 * 3600)
    assert (plant.phase.name, plant.temperature) == ("WARM", approx(320, abs=0.1))


def test_optional_steps_can_be_left_out_with_their_set_points_and_feeds(load):
    scenario = load("operators: {skip: [WARM, MORE]}")
    assert [name for name, _ in minutes(record(scenario))] == ["SOME", "REST", "AGE", ""]
    plant = run_to(Plant(scenario.truth), "AGE")
    assert (plant.measure("batch_setpoint"), plant.dosing_remains) == (300, False)


def test_a_gas_adds_its_heat_and_no_volume(load):
    plant = Plant(load("recipe: gas\nfaults: [{fault: cooling_loss}]").truth)
    plant.advance(3500)
    moles = 10 / 0.022414
    assert plant.measure("batch_amount") == approx(1.0)
    assert plant.measure("P") == approx(moles, rel=1e-3)
    # The cold gas takes 0.3 % of the heat.
    assert plant.temperature - 300 == approx(moles * 100e3 / 2e6, rel=0.005)


def test_a_distillation_takes_off_solvent_with_its_latent_heat(load):
    plant, supplied, sensible = Plant(load("recipe: work-up").truth), 0.0, 0.0
    while plant.phase.name != "COOL":
        before = plant.temperature
        plant.advance(plant.time + SCAN)
        supplied += 5e3 * (plant.measure("jacket_temperature") - plant.temperature) * SCAN
        sensible += 2e6 * plant.measure("batch_amount") * (plant.temperature - before)
    moles = plant.measure("solvent_lost")
    assert supplied - sensible == approx(30e3 * moles, rel=0.02)
    assert plant.measure("batch_amount") == approx(1.001 - 60e-6 * moles, rel=1e-3)
    # The controller overshoots, so the highest temperature sets the solvent's mole fraction, by
    # the laws of Raoult and of Clausius and Clapeyron. The solutes were a fifth of all moles.
    x = math.exp(30e3 / 8.314 * (1 / plant.peak - 1 / 340))
    assert 1 - moles / (0.6 / 60e-6) == approx(0.2 * x / (1 - 0.8 * x), abs=0.01)


def test_crystals_release_their_heat_and_the_cleaning_runs_on_water(load):
    def heat_removed(rise):
        text = f"recipe: work-up\noperators: {{crystals: {{at: 320 K, heat: {rise} K}}}}"
        plant, removed = run_to(Plant(load(text).truth), "COOL"), 0.0
        volume = plant.measure("batch_amount")
        while plant.phase.name == "COOL":
            plant.advance(plant.time + SCAN)
            removed += 5e3 * (plant.temperature - plant.measure("jacket_temperature")) * SCAN
        return plant, removed / (2e6 * volume)

    (plant, more), (_, less) = heat_removed(9), heat_removed(1)
    assert more - less == approx(8, rel=0.02)
    run_to(plant, "")
    assert (plant.measure("batch_amount"), plant.measure("A")) == (approx(0.6), 0)
    assert plant.temperature == approx(330, abs=2)


def test_a_batch_is_judged_by_the_limit_of_the_step_that_it_is_in(load):
    good = Plant(load().truth)
    good.advance(2 * 3600)
    assert (good.lost, good.peak_limit) == (False, 310)
    run = Run(load("faults: [{fault: wrong_setpoint, by: 15 K}]\nduration: 2 h"))
    run.plant.advance(2 * 3600)
    assert run.plant.lost
    assert run.unsupervised.passed_limit_at == approx(600, abs=4 * SCAN)
    assert run.figures()["limit"] == 310
    assert judge(run).headline.startswith("The batch must stay under 310.0 K: it reached 31")


def test_a_reaction_that_is_not_initiated_waits_for_its_share_of_the_whole_feed(load):
    plant = Plant(load("faults: [{fault: no_initiation, starts_after: 50%}]").truth)
    plant.advance(14.5 * 60)  # Half of the feed is in after 5 + 5 + 5 min.
    assert plant.measure("P") == 0
    plant.advance(16 * 60)
    assert plant.measure("P") > 0


@pytest.mark.parametrize(
    ("fault", "shown"),
    [
        ("wrong_tag, shows: gas", [("gas", 10)]),
        ("unknown_tag", [("doses_REV2", 10)]),
        ("missing_tag", [("", 10)]),
        ("dropout", [(None, 10)]),
        ("blinking_tag, every: 9 min, lasts: 1 min", [("", 1), ("doses", 8), ("", 1)]),
    ],
)
def test_the_faults_of_a_tag(load, fault, shown):
    faulty = load(f"faults: [{{sensor: RECIPE, at: 5 min, until: 15 min, fault: {fault}}}]")
    *changes, last = minutes(record(faulty, hours=0.5), "RECIPE")
    assert (changes, last[0]) == ([("doses", 5), *shown], "doses")


def test_the_tags_are_empty_between_batches_and_an_abandoned_batch_is_drained(load):
    abandoned = run_to(Plant(load().truth), "REST")
    between = TurnRound(abandoned, Plant(load("recipe: gas").truth), Changeover(600, 600, False))
    samples = Instruments(between, ["RECIPE", "PHASE", "LOT"]).scan()
    assert [sample.value for sample in samples] == ["", "", ""]
    between.advance(between.duration - 900)
    assert (between.drained, between.measure("batch_amount")) == (True, approx(0.05))


def test_text_is_published_as_a_json_string(load):
    class Client:
        def publish(self, topic, payload):
            sent.append(json.loads(payload))

    scenario, sent = load(), []
    Link(Client(), None, scenario.reactor)._publish(0.0, Instruments(Plant(scenario.truth)).scan())
    assert [sent[0]["values"][tag] for tag in ("RECIPE", "PHASE", "LOT")] == ["doses", "SOME", "1"]


def test_an_option_chooses_the_recipe_and_the_plant_overrides_its_keys(load):
    truth = load("recipe: doses\nplant: {feeds: {gas: {rate: 36 Nm^3/h}}}", recipe="gas").truth
    assert (truth.recipe, truth.reactor.feeds["gas"].rate.value) == ("gas", approx(0.01))
    with pytest.raises(InputError, match=r"--recipe: 'gaz' is not a recipe; .*'gas'"):
        load(recipe="gaz")


def test_a_drill_chooses_the_recipe_as_an_operator_would_if_no_tag_does(load, tmp_path):
    untagged = VESSEL.replace("  RECIPE: {measures: recipe}\n", "")
    load("recipe: gas\nduration: 10 min\nexpect: {never: [recipe_unknown]}", untagged)
    assert invoke("drill", tmp_path / "s.yaml", "--out", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("recipe: dose", "'dose' is not a recipe"),
        ("operators: {skip: [AGE]}", "'AGE' is not optional"),
        ("operators: {cool_down: {to: 290 K}}", "steps end the batch"),
        ("operators: {crystals: {at: 310 K, heat: 5 K}}", "needs a crystallisation step"),
        ("faults: [{fault: missing_tag, sensor: T}]", "must measure recipe, phase or batch_id"),
        ("faults: [{fault: freeze, sensor: PHASE}]", "PHASE carries text"),
        ("faults: [{fault: blinking_tag, sensor: LOT, lasts: 1 h}]", "shorter than 'every'"),
        ("plant: {vessel: {ua: much}}", "ua"),
    ],
)
def test_a_mistake_is_reported_at_its_line(load, text, says):
    with pytest.raises(InputError, match=says) as error:
        load(text)
    assert "s.yaml:2" in str(error.value)
