"""`exoguard learn` on files and exports as plants have them. The truth is in tests/support."""

from random import Random

import numpy as np
import pytest

from supervisor.config import InputError
from supervisor.offline.learn.study import Study
from supervisor.offline.learn.values import present_ua
from supervisor.offline.recorded import RecordedBatch
from tests.support import edited
from tests.support.histories import history, learnt
from tests.support.multipurpose import FILE, Vessel

pytestmark = pytest.mark.slow

SENSORS = FILE[FILE.index("sensors:") : FILE.index("recipes:")]
TAGS_ONLY = "name: r630\nvessel: {max_temperature: 95 degC, volume: 2600 L}\n" + SENSORS


def learn(batches, text=FILE):
    return Study(text, "r630.yaml").learn(batches)


def changed(change, batches=None):
    """`change` gives the new values of a row from its time and its old values."""
    return [
        batch._replace(rows=[(time, change(time, row)) for time, row in batch.rows])
        for batch in batches or history(5)
    ]


def test_names_that_look_like_numbers_stay_as_they_are_written():
    text = edited(FILE, [("  ester:", "  0101:"), ("  grignard:", "  4.10:")])
    recipes = learn([batch._replace(recipe="0101") for batch in history(5)], text).reactor.recipes
    assert [*recipes] == ["0101", "4.10"] and recipes["0101"].normal


def test_a_file_with_heats_needs_no_ua_and_no_heat_capacity():
    text = edited(FILE, [("heat_capacity: 1800 kJ/m^3/K +- 5%, ua: 4 kW/K +- 15%, ", "")])
    result = learn(history(5), text)
    ester, grignard = result.reactor.recipes.values()
    assert ester.vessel.ua.value == grignard.vessel.ua.value == pytest.approx(4000, rel=0.05)
    assert {sentence.split(":")[0] for sentence in result.to_check} == {
        "recipes.ester.vessel.heat_capacity",
        "recipes.grignard.vessel.heat_capacity",
        "recipes.grignard.vessel.ua",
    }
    without_jacket = changed(lambda _, row: {tag: row[tag] for tag in row if tag != "J"})
    with pytest.raises(InputError, match="ua: it is missing, and the batches do not show it"):
        learn(without_jacket, text)


@pytest.mark.parametrize("names", [["ester"], ["ester", "other"]])
def test_a_file_of_one_recipe_may_have_a_recipe_tag(names):
    own = FILE[FILE.index("    feeds:") : FILE.index("  grignard:")]
    text = FILE[: FILE.index("recipes:")] + "".join(line[4:] for line in own.splitlines(True))
    text = edited(text, [("vessel: {", "vessel: {volume: 2600 L, max_temperature: 95 degC, ")])
    batches = [batch._replace(recipe=name) for name in names for batch in history(5)]
    reactor = learn(batches, text).reactor
    assert [*reactor.recipes] == (names if len(names) > 1 else [])
    assert all(recipe.normal for recipe in reactor.recipes.values() or [reactor])


def test_data_that_name_no_recipe_are_one_recipe():
    reactor = learn([batch._replace(recipe=None) for batch in history(5)], TAGS_ONLY).reactor
    assert reactor.normal and not reactor.recipes


def test_a_recipe_that_new_data_do_not_hold_keeps_what_was_learnt():
    before = learnt().reactor.recipes["ester"]
    after = learn(history(5, "grignard"), learnt().text).reactor.recipes["ester"]
    assert after.normal == before.normal and [*after.models] == ["empirical"]
    warmer = edited(learnt().text, [("ramp_to: 40 degC", "ramp_to: 50 degC")])
    result = learn(history(5, "grignard"), warmer)
    assert result.reactor.recipes["ester"].normal is None
    assert any("'ester' no longer fits" in remark for remark in result.remarks)


@pytest.mark.parametrize("unit", ["L/min", "Nm^3/h"])
def test_the_noise_of_an_idle_meter_is_no_feed(unit):
    noise, text = Random(0), TAGS_ONLY + f"  G: {{measures: feed_rate, unit: {unit}}}\n"
    result = learn(changed(lambda _, row: row | {"G": noise.gauss(0, 0.05)}), text)
    (dose,) = result.reactor.recipes["ester"].feeds.values()
    assert dose.volume == pytest.approx(0.6, rel=0.03)
    assert any(sentence.startswith("sensors.G: it was removed") for sentence in result.to_check)


def test_a_recipe_that_cannot_be_drafted_does_not_stop_the_others():
    (wash,) = changed(lambda _, row: row | {"SP": 98.0}, history(5)[:1])
    result = learn([*history(5), wash._replace(recipe="wash")], TAGS_ONLY)
    assert [*result.reactor.recipes] == ["ester"]
    assert any("'wash' is not in the file" in remark for remark in result.remarks)


def test_the_drafted_charge_is_not_that_of_a_later_wash():
    def with_level(time, row):
        return row | {"L": 900.0 if time > 7200 else 2600 + np.clip(time - 1800, 0, 3600) / 6}

    text = TAGS_ONLY.replace(", volume: 2600 L", "") + "  L: {measures: batch_amount, unit: L}\n"
    recipe = learn(changed(with_level), text).reactor.recipes["ester"]
    assert recipe.vessel.volume == pytest.approx(2.6, rel=0.01)


def test_a_flow_and_a_set_point_may_be_logged_only_when_they_change():
    last = {}

    def on_change(_, row):
        new = {t: row[t] for t in ("F", "SP") if abs(row[t] - last.get(t, -1.0)) > 0.4}
        last.update(new)
        return {tag: row[tag] for tag in row if tag not in ("F", "SP")} | new

    (dose,) = learn(changed(on_change), TAGS_ONLY).reactor.recipes["ester"].feeds.values()
    assert (dose.volume, dose.heat.value) == pytest.approx((0.6, 600e6), rel=0.05)


def test_a_refusal_says_why_each_batch_was_left_out():
    short = history(5)[0]._replace(rows=history(5)[0].rows[:40])
    with pytest.raises(InputError, match="Left out L1, because it is incomplete"):
        learn([short, *history(5)[1:]])


@pytest.mark.parametrize(
    ("values", "now"),
    [
        ([4.0, 3.7, 3.4, 3.1, 2.8, 2.5, 4.0, 3.9], 3.95),
        ([4.0, 4.0, 4.0, 4.0, 2.5, 2.4], 2.4),
        ([4.3, 4.1, 3.9, 4.0, 4.2, 3.8], 4.0),
    ],
)
def test_the_learnt_ua_follows_a_cleaning_and_a_sudden_loss(values, now):
    assert present_ua(np.array(values)) == pytest.approx(now)


def test_rows_that_are_far_apart_give_the_dose_but_no_heat_balance():
    result = learn([batch._replace(rows=batch.rows[9::10]) for batch in history(5)], TAGS_ONLY)
    (dose,) = result.reactor.recipes["ester"].feeds.values()
    assert dose.volume == pytest.approx(0.6, rel=0.03) and dose.heat is None
    assert "the doses span only 6 rows" in result.recipes[0].remarks[0]


def test_batches_that_react_only_in_part_do_not_lower_a_calorimeters_heat():
    def recorded(number):
        vessel, rows = Vessel(), []
        vessel.supervisor.step = lambda time, samples: rows.append(
            (time, {sample.sensor: sample.value for sample in samples})
        )
        vessel.noise, vessel.k = Random(number), 0.0
        vessel.run("HEAT", 30, 40)
        vessel.waiting, vessel.k = 2.6 * 400e6, 1 / 20_000
        vessel.run("AGE", 90)
        return RecordedBatch(str(number), None, None, rows[::4])

    text = (
        FILE[: FILE.index("  F: {")] + "steps:\n  - {phase: HEAT, ramp_to: 40 degC, over: 30 min}\n"
    )
    own = "volume: 2600 L, max_temperature: 95 degC, heat: 400 kJ/L +- 10%, "
    text = edited(text + "  - {phase: AGE, hold: 90 min}\n", [("vessel: {", "vessel: {" + own)])
    reactor = learn([recorded(number) for number in range(5)], text).reactor
    assert reactor.vessel.heat.value == pytest.approx(400e6)


@pytest.mark.parametrize("line", ["feeds: [dose]", "controller: 5", "recipes: {ester: [1]}"])
def test_a_section_of_the_wrong_shape_is_refused(line):
    with pytest.raises(InputError, match=r"r630.yaml:\d+: .*expected"):
        Study(f"{TAGS_ONLY}{line}\n", "r630.yaml")
