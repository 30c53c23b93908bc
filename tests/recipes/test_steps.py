"""A batch is judged against its present step and the steps to come."""

from importlib.resources import files
from itertools import groupby

import pytest

from supervisor import Sample, Supervisor, load_reactor
from supervisor.core.orders import Order
from tests.support.multipurpose import (
    ESTER,
    GRIGNARD,
    KELVIN,
    acted,
    alarms,
    ester,
    grignard,
    reactor,
)

KINETICS = (
    (
        "      dose: {rate: 10 L/min,",
        "      dose: {concentrations: {B: 6 mol/L}, rate: 10 L/min,",
    ),
    (
        "    steps:\n      - {phase: HEAT, ramp_to: 40",
        """    models:
      only:
        reactions:
          - {equation: B -> P, k: 2.8e-3 1/s +- 30%, at: 40 degC,
             activation_energy: 1 kJ/mol, enthalpy: -100 kJ/mol +- 10%}
    steps:
      - {phase: HEAT, ramp_to: 40""",
    ),
)
FILES = {
    "tags": {},
    "no phase tag": {"without": ["PHASE"]},
    "no phase and no set point tag": {"without": ["PHASE", "SP"]},
}


def in_turn(values):
    return [value for value, _ in groupby(values)]


@pytest.mark.parametrize("changes", [(), KINETICS], ids=["calorimetry", "kinetics"])
@pytest.mark.parametrize("file", FILES)
def test_a_good_batch_passes_through_its_steps_and_their_limits(file, changes):
    statuses = ester(reactor(*changes, **FILES[file])).play(ESTER)
    assert in_turn(s.phase for s in statuses) == ["HEAT", "DOSE", "AGE", "STRIP"]
    assert in_turn(round(s.limit - KELVIN) for s in statuses) == [95, 60, 95]
    assert {(s.recipe, s.batch_id, s.batch) for s in statuses} == {("ester", "L1", 1)}
    assert not (alarms(statuses) or acted(statuses))
    assert all((s.peak_temperature or 0) < s.limit for s in statuses)


@pytest.mark.parametrize("file", FILES)
def test_one_meter_serves_an_initiation_a_dose_and_a_quench_in_turn(file):
    vessel = grignard(reactor(**FILES[file]))
    statuses = vessel.play(GRIGNARD[:-1])
    vessel.heat = 100e6
    statuses += vessel.play(GRIGNARD[-1:])
    assert in_turn(s.phase for s in statuses) == ["HEAT", "INIT", "DOSE", "COOL", "QUENCH"]
    assert not (alarms(statuses) or acted(statuses))


@pytest.mark.parametrize("changes", [(), KINETICS], ids=["calorimetry", "kinetics"])
def test_a_dose_is_guarded_by_its_own_limit_and_not_by_a_later_one(changes):
    """Heat from elsewhere would settle the batch at about 68 °C, between the two limits."""
    vessel = ester(reactor(*changes))
    vessel.play([ESTER[0], ("DOSE", 10, 40, 10)])
    vessel.other_heat = 310e3
    statuses = vessel.run("DOSE", 45, 40, 10)
    first = next(status for status in statuses if status.command.stop_feed)
    assert first.temperature < 57 + KELVIN
    assert max(status.temperature for status in statuses) < 60 + KELVIN


@pytest.mark.parametrize("file", FILES)
def test_the_main_dose_is_held_until_the_first_portion_has_reacted(file):
    vessel = grignard(reactor(**FILES[file]))
    vessel.k = 0.0
    assert not acted(vessel.play(GRIGNARD[:3]))
    statuses = vessel.run("DOSE", 10, 45, 8)
    assert "not_initiated" in alarms(statuses) and statuses[-1].command.stop_feed
    assert vessel.volume < 2.0 + 1.2 * 0.08 * 0.6
    vessel.k = 1 / 120
    assert not vessel.run("DOSE", 40, 45, 8)[-1].command.acts


@pytest.mark.parametrize("file", FILES)
def test_a_batch_that_has_stalled_at_the_end_of_its_dose_is_not_heated_up(file):
    """The last fifth of the dose waits. That is 14 K, and from 76 °C it passes a limit of 88."""
    limit = ("max_temperature: 95 degC", "max_temperature: 88 degC")
    wide = (", max_temperature: 60 degC", "")
    vessel = ester(reactor(limit, wide, **FILES[file]))
    vessel.play([ESTER[0], ("DOSE", 48, 40, 10)])
    vessel.k = 0.0
    statuses = vessel.play([("DOSE", 12, 40, 10), *ESTER[2:]])
    assert "heat_up_unsafe" in alarms(statuses)
    assert vessel.temperature + vessel.waiting / (1.8e6 * vessel.volume) < 85


@pytest.mark.parametrize("changes", [(), KINETICS], ids=["calorimetry", "kinetics"])
@pytest.mark.parametrize("filed", [True, False])
def test_boiling_off_solvent_is_no_fault_once_it_is_filed(filed, changes):
    step = ("over: 30 min, optional: true", "over: 30 min, work_up: distillation")
    vessel = ester(reactor(*changes, *[step] * filed))
    statuses = vessel.play([*ESTER[:3], ("STRIP", 20, 64, 0)])
    for minute in range(40):  # it boils at 64 °C, under a set point that goes on to 76
        for _ in range(4):
            vessel.other_heat = -max(
                4e3 * vessel.volume / 2.6 * (vessel.jacket - vessel.temperature), 0
            )
            statuses += vessel.run("STRIP", 0.25, min(64 + 1.2 * (minute + 1), 76))
    assert bool(alarms(statuses)) != filed


def test_a_step_that_begins_above_its_limit_is_cooled_and_not_quenched():
    vessel = grignard(reactor(("max_temperature: 50 degC", "max_temperature: 40 degC")))
    vessel.play([*GRIGNARD[:4], ("COOL", 2)])
    assert vessel.temperature > 43
    statuses = vessel.run("QUENCH", 1)
    assert "limit_passed" in alarms(statuses)
    assert not any(status.command.quench for status in statuses)


def test_a_steps_own_limit_brings_a_quench():
    vessel = ester()
    vessel.play([ESTER[0], ("DOSE", 5, 40, 10)])
    vessel.other_heat = 600e3
    first = next(status for status in vessel.run("DOSE", 12, 40, 10) if status.command.quench)
    assert first.sensors["T"].value == pytest.approx(60 + KELVIN, abs=2)


def test_a_reset_lets_go_of_the_limit_that_an_action_has_kept():
    vessel = ester()
    vessel.play([ESTER[0], ("DOSE", 5, 40, 10)])
    vessel.k = 0.0
    vessel.run("DOSE", 30, 40, 10)
    assert vessel.run("AGE", 10)[-1].limit == pytest.approx(60 + KELVIN)
    assert vessel.supervisor.operate(vessel.time, Order("reset")).accepted
    assert vessel.run("AGE", 1)[-1].limit == pytest.approx(95 + KELVIN)


def test_a_snapshot_continues_in_the_same_recipe_and_step():
    kept, restored = (grignard(reactor(*KINETICS)) for _ in range(2))
    for vessel in (kept, restored):
        vessel.run("HEAT", 5)
        vessel.run("", 25)
        vessel.charge(2.6, 600e6, RECIPE="ester", LOT="L2")
        vessel.play([ESTER[0], ("DOSE", 10, 40, 10)])
    snapshot, restored.supervisor = restored.supervisor.snapshot(), Supervisor(reactor(*KINETICS))
    restored.supervisor.restore(snapshot)
    rest = [("DOSE", 50, 40, 10), ("AGE", 5, 40, 0)]
    assert restored.play(rest) == kept.play(rest)
    assert kept.status.probabilities == {"only": 1.0}


def test_a_supervisor_that_starts_during_the_main_dose_lets_a_running_reaction_go_on():
    vessel = grignard()
    vessel.play([*GRIGNARD[:3], ("DOSE", 20, 45, 8)])
    vessel.supervisor = Supervisor(reactor())
    assert not acted(vessel.run("DOSE", 40, 45, 8))


def test_a_snapshot_is_read_in_a_step_that_has_its_own_decomposition():
    file = load_reactor(files("supervisor.offline") / "starter-multipurpose.yaml")
    kept, restored = Supervisor(file), Supervisor(file)
    readings = {"RECIPE": "ester", "PHASE": "STRIP", "LOT": "1", "TI-301": 100.0, "TI-302": 105.0}

    def scan(supervisor, time):
        return supervisor.step(time, [Sample(tag, time, value) for tag, value in readings.items()])

    for time in range(0, 300, 10):
        scan(kept, time)
    assert kept.findings.plant.stage.decomposition
    restored.restore(kept.snapshot())
    assert scan(restored, 300) == scan(kept, 300)
    assert restored.snapshot() == kept.snapshot()


def test_a_long_wait_does_not_forget_the_ua_that_chilling_has_shown():
    chilled = ("HEAT, ramp_to: 40 degC", "HEAT, ramp_to: -5 degC")
    vessel = ester(reactor(chilled, ("ua: 4 kW/K +- 15%", "ua: 5 kW/K +- 20%")))
    vessel.play([("HEAT", 150, 20, 0), ("HEAT", 40, -5, 0), ("HEAT", 130, -5, 0)])
    assert vessel.run("DOSE", 3, -5, 10)[-1].ua == pytest.approx(4000, rel=0.1)


def test_a_batch_that_has_never_been_seen_is_not_heated():
    vessel = ester()
    vessel.silent = "T"
    statuses = vessel.play([ESTER[0]])
    assert {"blind", "blind_heating"} <= alarms(statuses)
    assert vessel.temperature < 27


def test_a_dose_that_has_once_lagged_is_stopped_again_without_waiting_for_a_lag():
    vessel = ester()
    vessel.play([ESTER[0], ("DOSE", 5, 40, 10)])
    stops = []
    for _ in range(2):
        vessel.k = 0.0
        while not vessel.run("DOSE", 0.25, 40, 10)[-1].command.stop_feed:
            assert vessel.volume < 3.3
        stops.append(vessel.status.cooling_failure_temperature)
        vessel.k = 1 / 120
        while vessel.run("DOSE", 0.25, 40, 10)[-1].command.stop_feed:
            assert vessel.time < 4 * 3600
    assert stops[1] < 57 + KELVIN


def test_a_thermometer_that_falls_out_between_batches_does_not_hide_the_next_heat_up():
    vessel = ester(reactor(without=["RECIPE", "PHASE", "LOT"]))
    vessel.run("", 5)
    assert vessel.supervisor.operate(vessel.time, Order("end_batch")).accepted
    vessel.shows = 20.0
    statuses = vessel.run("", 30, 40) + vessel.run("", 60)
    assert {"sensor_unresponsive", "blind_heating"} <= alarms(statuses)
    assert statuses[-1].batch_time is None and vessel.temperature < 40


def test_cold_water_just_after_the_end_of_a_batch_is_no_failed_thermometer():
    vessel = ester(reactor(without=["RECIPE", "PHASE", "LOT"]))
    vessel.run("", 15, 33)
    assert vessel.supervisor.operate(vessel.time, Order("end_batch")).accepted
    statuses = []
    for _ in range(8):
        vessel.temperature -= 2
        statuses += vessel.run("", 0.25, vessel.temperature)
    statuses += vessel.run("", 10)
    assert alarms(statuses) == {"recipe_unknown"}  # since no tag and no operator names one
    assert not acted(statuses)


def test_a_thermometer_that_falls_out_in_a_crystallisation_is_found():
    vessel = ester(reactor(("AGE, hold: 30 min", "AGE, hold: 90 min, work_up: crystallisation")))
    vessel.play([*ESTER[:2], ("AGE", 30, 40, 0)])
    vessel.shows = 22.0
    assert "sensor_unresponsive" in alarms(vessel.run("AGE", 60, 40))
    assert vessel.temperature < 95
