"""The recipe, phase and batch id tags: changeovers, unknown names, and tags that blink."""

import pytest

from supervisor import Sample, Supervisor
from supervisor.core.orders import Order
from tests.support.multipurpose import (
    ESTER,
    GRIGNARD,
    KELVIN,
    Vessel,
    acted,
    alarms,
    ester,
    grignard,
    reactor,
)
from tests.support.play import no_weaker


def stalled(file=None):
    vessel = ester(file)
    vessel.play([ESTER[0], ("DOSE", 5, 40, 10)])
    vessel.k = 0.0
    assert vessel.run("DOSE", 25, 40, 10)[-1].command.stop_feed
    return vessel


@pytest.mark.parametrize(("settles", "pause", "late"), [(20, 0, 0), (10, 30, 0), (10, 0, 4)])
@pytest.mark.parametrize("without", [[], ["LOT"]])
def test_products_follow_each_other_with_no_restart(without, settles, pause, late):
    """The tags may be followed a few scans `late`, if the first batch has not come to rest."""
    vessel = ester(reactor(without=without))
    statuses = vessel.play([*ESTER, ("STRIP", settles, 76, 0)])
    vessel.tags = dict.fromkeys(vessel.tags, "")
    idle = vessel.run("", pause, 76)
    vessel.charge(2.0, 900e6, RECIPE="grignard", LOT="L2")
    second = vessel.play(GRIGNARD[:4])
    assert {(s.batch, s.recipe) for s in second[late:]} == {(2, "grignard")}
    assert {(s.batch, s.recipe) for s in second} <= {(1, "ester"), (2, "grignard")}
    assert second[-1].limit == pytest.approx(75 + KELVIN)
    assert all((s.batch_time, s.recipe, s.phase, s.batch_id) == (None,) * 4 for s in idle[8:])
    assert not (alarms(statuses + idle + second) or acted(statuses + idle + second))


def test_without_a_batch_id_the_first_phase_begins_the_next_batch():
    vessel = ester(reactor(without=["LOT"]))
    vessel.play([*ESTER, ("STRIP", 10, 76, 0)])
    vessel.charge(2.6, 600e6)
    statuses = vessel.play(ESTER[:2])
    assert statuses[-1].batch == 2 and not acted(statuses)


def test_numbers_name_recipes_phases_and_batches():
    changes = [("  ester:", "  7:"), ("phase: DOSE, feed: dose", "phase: 20, feed: dose")]
    vessel = ester(reactor(*changes), lot=20270102001)
    vessel.tags["RECIPE"] = 7.0
    status = vessel.play([ESTER[0], (20, 5, 40, 10)])[-1]
    assert (status.recipe, status.phase, status.batch_id) == ("7", "20", "20270102001")
    assert (status.limit, status.alarms) == (pytest.approx(60 + KELVIN), ())
    vessel.tags = dict.fromkeys(vessel.tags, 0)
    assert vessel.run(0, 3)[-1].batch_time is None


def test_case_and_padding_do_not_matter_and_a_bad_sample_changes_nothing():
    supervisor = Supervisor(reactor())
    texts = {"RECIPE": " ESTER\0\0", "PHASE": "heat ", "LOT": "=1+1"}
    samples = [Sample("T", 0, 20.0), *(Sample(tag, 0, text) for tag, text in texts.items())]
    status = supervisor.step(0, samples)
    assert (status.recipe, status.phase, status.batch_id) == ("ester", "heat", "=1+1")
    junk = [Sample("RECIPE", 5, "grignard", good=False), Sample("LOT", 5, float("nan"))]
    status = supervisor.step(5, [Sample("T", 5, 20.1), Sample("PHASE", 5, None), *junk])
    assert (status.recipe, status.batch_id, status.batch, status.alarms) == ("ester", "=1+1", 1, ())


@pytest.mark.parametrize(
    ("tags", "limit"), [({"RECIPE": "resin"}, 50), ({"RECIPE": "ester", "PHASE": "WASH"}, 60)]
)
def test_an_unknown_name_is_an_alarm_and_brings_the_lowest_limit_but_no_quench(tags, limit):
    vessel = Vessel()
    vessel.tags |= {"LOT": "L1"} | tags
    phase = tags.get("PHASE", "HEAT")
    first = vessel.run(phase, 1)[-1]
    assert first.limit == pytest.approx(limit + KELVIN)
    assert [alarm.name for alarm in first.alarms] == ["recipe_unknown"]
    assert (tags.get("PHASE") or tags["RECIPE"]) in first.alarms[0].message
    vessel.other_heat = 500e3
    statuses = vessel.run(phase, 12)
    assert "limit_passed" in alarms(statuses) and vessel.temperature < 95
    assert not any(status.command.quench for status in statuses)


@pytest.mark.parametrize("tag", ["RECIPE", "PHASE", "LOT"])
@pytest.mark.parametrize("value", ["", "grignard", "STRIP", "AGE"])
def test_a_tag_that_blinks_costs_a_good_batch_nothing(tag, value):
    vessel = ester()
    statuses = vessel.play([ESTER[0], ("DOSE", 20, 40, 10)])
    usual = dict(vessel.tags)
    vessel.tags[tag] = value
    statuses += vessel.run(vessel.tags["PHASE"], 0.5, 40, 10)
    vessel.tags = usual
    statuses += vessel.run("DOSE", 10, 40, 10)
    assert {s.batch for s in statuses} == {1} and not (alarms(statuses) or acted(statuses))
    assert all(s.limit == pytest.approx(60 + KELVIN) for s in statuses[-60:])


@pytest.mark.parametrize(
    "tags",
    [
        {"RECIPE": "grignard"},
        {"RECIPE": "resin"},
        {"PHASE": "STRIP"},
        {"LOT": "L2"},
        {"RECIPE": "", "PHASE": "", "LOT": ""},
        {"RECIPE": "grignard", "PHASE": "HEAT", "LOT": "L2"},
    ],
    ids=str,
)
def test_no_change_of_the_tags_releases_an_action_or_raises_the_limit(tags):
    vessel = stalled()
    before = vessel.status
    vessel.tags |= tags
    statuses = vessel.run(vessel.tags["PHASE"], 60, 40, 10)
    assert all(no_weaker(status.command, before.command) for status in statuses)
    assert all(status.limit <= before.limit for status in statuses)


def test_a_recipe_that_changes_in_mid_dose_is_an_alarm_and_the_dose_is_remembered():
    vessel = ester()
    vessel.play([ESTER[0], ("DOSE", 20, 40, 10)])
    vessel.tags["RECIPE"] = "grignard"
    status = vessel.run("DOSE", 5, 40, 10)[-1]
    assert (status.recipe, status.batch, round(status.limit - KELVIN)) == ("ester", 1, 50)
    assert "recipe_mismatch" in alarms([status]) and status.thermal_conversion > 0.3


@pytest.mark.parametrize("wrong", ["ester", "grignrd"])
def test_a_wrong_recipe_tag_does_not_make_an_unreacted_portion_forgotten(wrong):
    vessel = grignard()
    vessel.k = 0.0
    vessel.play(GRIGNARD[:3])
    vessel.tags["RECIPE"] = wrong
    assert "recipe_mismatch" in alarms(vessel.run("INIT", 3))
    vessel.tags["RECIPE"] = "grignard"
    vessel.run("INIT", 3)
    status = vessel.run("DOSE", 0.5, 45, 8)[-1]
    assert status.batch == 1 and status.command.stop_feed and "not_initiated" in alarms([status])


def test_a_batch_at_another_recipes_set_point_is_an_alarm_and_gets_that_recipes_limit():
    vessel = ester(reactor(("ramp_to: 40 degC", "ramp_to: 55 degC"), (": 60 degC", ": 90 degC")))
    vessel.heat = 900e6
    status = vessel.play([("HEAT", 30, 45, 0), ("DOSE", 6, 45, 8)])[-1]
    assert "recipe_mismatch" in alarms([status])
    assert status.limit == pytest.approx(75 + KELVIN)


def test_without_tags_an_operator_chooses_the_recipe():
    vessel = grignard(reactor(without=["RECIPE", "PHASE", "LOT"]))
    before = vessel.run("", 1)[-1]
    assert alarms([before]) == {"recipe_unknown"} and not before.command.acts
    refused = vessel.supervisor.operate(vessel.time, Order("start_batch", recipe="grignad"))
    assert not refused.accepted and "did you mean 'grignard'" in refused.message
    assert vessel.supervisor.operate(vessel.time, Order("start_batch", recipe="Grignard")).accepted
    statuses = vessel.play(GRIGNARD[:4])
    assert (statuses[-1].recipe, statuses[-1].phase, statuses[-1].batch) == ("grignard", "DOSE", 2)
    assert not alarms(statuses)


def test_an_operator_cannot_contradict_the_recipe_tag():
    vessel = ester()
    vessel.run("HEAT", 1)
    reply = vessel.supervisor.operate(vessel.time, Order("start_batch", recipe="grignard"))
    assert not reply.accepted and "ester" in reply.message


def test_a_batch_that_is_declared_in_a_vessel_still_hot_from_the_last_is_not_quenched():
    vessel = ester()
    vessel.play([*ESTER, ("STRIP", 10, 80, 0)])
    vessel.tags |= {"RECIPE": "grignard", "LOT": "L2"}
    statuses = vessel.run("HEAT", 2, 20)
    assert statuses[-1].limit == pytest.approx(75 + KELVIN) and "limit_passed" in alarms(statuses)
    assert not any(status.command.quench for status in statuses)


def test_a_batch_whose_phase_tag_stays_empty_is_guarded_by_its_inferred_steps():
    vessel = ester()
    assert vessel.run("", 10, 20)[-1].batch_time is None
    heated = vessel.run("", 30, 40)
    assert (heated[-1].batch, heated[-1].phase) == (1, "HEAT")
    dosed = vessel.run("", 20, 40, 10)
    assert (dosed[-1].phase, dosed[-1].limit) == ("DOSE", pytest.approx(60 + KELVIN))
    assert alarms(dosed) == {"recipe_unknown"} and not acted(heated + dosed)


def test_an_empty_phase_ends_a_finished_batch_but_not_one_that_has_only_been_heated():
    vessel = ester()
    vessel.play(ESTER[:1])
    assert vessel.run("", 30, 40)[-1].batch_time > 3000
    vessel.play([*ESTER[1:], ("STRIP", 20, 76, 0)])
    idle = vessel.run("", 30, 30)
    assert all(status.batch_time is None for status in idle[8:])
    assert (idle[-1].batch, alarms(idle)) == (1, set())


def test_an_action_does_not_come_back_after_an_operator_has_ended_the_batch():
    vessel = ester()
    vessel.play([ESTER[0], ("DOSE", 5, 40, 10)])
    while not acted(vessel.run("DOSE", 0.25, vessel.setpoint + 0.1, 10)):
        assert vessel.time < 7200
    assert "temperature_deviation" in alarms([vessel.status])
    assert vessel.supervisor.operate(vessel.time, Order("end_batch")).accepted
    assert not acted(vessel.run("DOSE", 1, 40))


def test_an_unknown_recipe_is_cooled_at_the_lowest_pressure_limit_and_quenched_at_the_highest():
    gauge = ("  RECIPE:", "  P: {measures: pressure, unit: bar}\n  RECIPE:")
    limits = [(f"{t} degC}}", f"{t} degC, max_pressure: {p} bar}}") for t, p in ((95, 2), (75, 4))]
    supervisor, first = Supervisor(reactor(gauge, *limits)), {}
    for scan in range(400):
        values = {"T": 20 + 0.01 * (scan % 2), "P": 1 + scan / 100, "RECIPE": "resin"}
        samples = [Sample(tag, 15 * scan, value) for tag, value in values.items()]
        for name in alarms([supervisor.step(15 * scan, samples)]):
            first.setdefault(name, values["P"])
    assert first["pressure_limit_passed"] == pytest.approx(2, abs=0.05)
    assert first["quench_requested"] == pytest.approx(4, abs=0.05)


def test_a_batch_whose_recipe_tag_stays_empty_is_recognised_by_its_phases():
    vessel = ester()
    vessel.play([*ESTER, ("STRIP", 20, 76, 0)])
    vessel.tags = dict.fromkeys(vessel.tags, "")
    vessel.run("", 30, 76)
    vessel.charge(2.0, 900e6, LOT="L2")
    vessel.k = 0.0
    statuses = vessel.play([*GRIGNARD[:3], ("DOSE", 5, 45, 8)])
    assert (statuses[-1].recipe, statuses[-1].batch_id) == ("grignard", "L2")
    assert {"recipe_unknown", "not_initiated"} <= alarms(statuses[-1:])


def test_a_new_batch_id_in_mid_batch_does_not_forget_a_portion_that_has_not_reacted():
    vessel = grignard()
    vessel.k = 0.0
    vessel.play(GRIGNARD[:2])
    vessel.tags["LOT"] = "L2"
    statuses = vessel.play([GRIGNARD[2], ("DOSE", 2, 45, 8)])
    assert (statuses[-1].batch, statuses[-1].batch_id) == (2, "L2")
    assert "not_initiated" in alarms(statuses) and statuses[-1].command.stop_feed


def test_a_batch_id_that_comes_before_its_charge_still_begins_a_new_record():
    vessel = ester()
    vessel.play([*ESTER[:2], ("AGE", 1, 40, 0)])
    vessel.tags["LOT"] = "L2"
    vessel.run("AGE", 40, 40)
    vessel.charge(2.6, 600e6)
    statuses = vessel.play(ESTER)
    assert statuses[-1].batch == 2 and not acted(statuses)
