"""The guard on a file's `normal` ranges."""

import pytest

from supervisor.config import InputError, parse_reactor
from supervisor.config.normal import recipe_digest
from supervisor.core.orders import Order
from supervisor.offline.check.review import review_recipes
from tests.support import edited
from tests.support.histories import learnt
from tests.support.multipurpose import ESTER, FILE, KELVIN, acted, alarms, ester, reactor

RECIPE = reactor().recipes["ester"]
RANGES = f"""    normal:
      batches: 20
      recipe_digest: "{recipe_digest(RECIPE.setpoint, RECIPE.feeds)}"
      ranges:
        - {{at: 0 min, temperature: [15 degC, 47 degC], dosing: [0%, 115%]}}
        - {{at: 65 min, temperature: [36 degC, 44 degC], heat_release: [-20 kW, 140 kW]}}
        - {{at: 120 min, temperature: [36 degC, 80 degC]}}
  grignard:"""


def with_ranges(*changes):
    return parse_reactor(edited(FILE, [("  grignard:", RANGES), *changes]))


def notes(statuses):
    return {note.name for status in statuses for note in status.notes}


def with_raised_setpoint(file):
    vessel = ester(file)
    vessel.play([ESTER[0], ("DOSE", 40, 40, 10), ("DOSE", 1, 44.5, 10)])
    return vessel, vessel.run("DOSE", 19, 44.5, 10)


def test_a_good_batch_is_left_alone_and_its_range_is_reported():
    statuses = ester(with_ranges()).play(ESTER)
    assert not (alarms(statuses) or acted(statuses) or notes(statuses))
    in_the_dose = statuses[4 * 80]
    shown = in_the_dose.normal_temperature_low, in_the_dose.normal_temperature_high
    assert shown == pytest.approx((36 + KELVIN, 44 + KELVIN))


def test_check_sums_up_the_ranges_in_one_row(tmp_path):
    ranges = RANGES.replace("batches: 20", "batches: 20\n      cooling_load: 44%")
    (tmp_path / "r.yaml").write_text(edited(FILE, [("  grignard:", ranges)]))
    review = review_recipes(tmp_path / "r.yaml", "ester", detail=0).recipes["ester"]
    assert [meaning for key, _, meaning in review.values if "normal" in key] == [
        "44 %",
        "up to 2.0 h into the recipe, with the batch between 15.0 °C and 80.0 °C",
    ]


def test_a_set_point_that_no_other_guard_minds_is_held_gently():
    assert not acted(with_raised_setpoint(reactor())[1])
    _, statuses = with_raised_setpoint(with_ranges())
    first = next(status for status in statuses if status.command.acts)
    assert first.trace.rule == "above_normal" and first.command.stop_feed
    assert max(status.temperature for status in statuses) < 46.5 + KELVIN
    assert min(s.command.jacket_setpoint or 1e3 for s in statuses) > RECIPE.jacket.min + 15


@pytest.mark.parametrize(("setpoint", "is_held"), [(40, True), (10, False)])
def test_heat_above_its_range_counts_unless_the_batch_cools_down(setpoint, is_held):
    vessel = ester(with_ranges(("140 kW", "20 kW"), ("at: 65 min", "at: 48 min")))
    vessel.play([ESTER[0], ("DOSE", 15, 40, 10)])
    assert ("above_normal" in alarms(vessel.run("DOSE", 9, setpoint, 10))) == is_held


def test_a_feed_that_is_too_fast_is_stopped():
    vessel = ester(with_ranges())
    statuses = vessel.play([ESTER[0], ("DOSE", 6, 40, 12.5)])
    assert "dose_above_normal" in alarms(statuses) and statuses[-1].command.stop_feed


def test_a_departure_downwards_or_with_no_heat_to_come_is_a_note():
    cold = ester(with_ranges()).play(
        [ESTER[0], ("DOSE", 20, 40, 10), ("DOSE", 1, 33, 10), ("DOSE", 39, 33, 10)]
    )
    hot = ester(with_ranges(("80 degC]", "65 degC]"))).play(ESTER)
    assert notes(cold) == notes(hot) == {"outside_normal"}
    assert not (acted(cold + hot) or alarms(cold + hot))


def test_a_batch_that_is_too_warm_for_its_dose_is_held_until_its_set_point_is_put_right():
    vessel = ester(with_ranges(("47 degC]", "43 degC]")))
    vessel.play([ESTER[0], ("HEAT", 5, 46, 0)])
    held = vessel.run("HEAT", 30)
    assert "above_normal" in alarms(held) and held[-1].temperature < 45 + KELVIN
    vessel.run("HEAT", 0.25, 40)
    assert not vessel.run("HEAT", 20)[-1].command.acts


def test_a_reset_withdraws_the_finding_and_it_comes_back_if_it_stands():
    vessel = ester(with_ranges(("47 degC]", "41 degC]")))
    vessel.play([ESTER[0], ("DOSE", 2, 40, 10)])
    vessel.k = 0.0
    while "above_normal" not in alarms(vessel.run("DOSE", 0.25, 44, 10)):
        assert vessel.time < 3600
    assert vessel.supervisor.operate(vessel.time, Order("reset")).accepted
    assert "above_normal" not in alarms(vessel.run("DOSE", 0.25, 44, 10))
    assert "above_normal" in alarms(vessel.run("DOSE", 15, 44, 10))


@pytest.mark.parametrize("heat", [150e3, 310e3, 600e3])
def test_ranges_that_are_far_too_wide_take_no_protection_away(heat):
    wide = with_ranges(("44 degC]", "200 degC]"), ("47 degC]", "200 degC]"), ("140 kW", "9 MW"))
    commands = []
    for file in (reactor(), wide):
        vessel = ester(file)
        vessel.play([ESTER[0], ("DOSE", 15, 40, 10)])
        vessel.other_heat = heat
        commands.append([status.command for status in vessel.run("DOSE", 20, 40, 10)])
    assert commands[0] == commands[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[36 degC, 44 degC]", "[44 degC, 36 degC]"), "write the lowest value first"),
        (("[36 degC, 44 degC]", "44 degC"), "write the lowest and the highest value"),
        (("at: 120 min", "at: 20 min"), "must be later than the row before"),
    ],
)
def test_wrong_ranges_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        with_ranges(change)


@pytest.mark.slow
def test_a_learnt_file_leaves_a_late_and_paused_batch_alone_and_holds_a_warm_one():
    vessel = ester(learnt().reactor)
    late = [("HEAT", 40, 20, 0), ("HEAT", 40, 40, 0), ("HEAT", 15, 40, 0)]
    paused = [("DOSE", 25, 40, 10), ("DOSE", 20, 40, 0), ("DOSE", 35, 40, 10)]
    statuses = vessel.play([*late, *paused, *ESTER[2:]])
    assert not (alarms(statuses) or acted(statuses))
    assert "above_normal" in alarms(with_raised_setpoint(learnt().reactor)[1])
