"""`exoguard learn`. The plants' equations are written out in tests/support, and give the truth."""

import csv
import math

import pytest

from supervisor import load_reactor
from supervisor.config import InputError, parse_reactor
from supervisor.offline.learn.report import report, summary
from supervisor.offline.learn.study import Study
from supervisor.offline.recorded import RecordedBatch
from tests.support import edited
from tests.support.exports import REACTOR, write_export
from tests.support.histories import history, learnt, recorded
from tests.support.multipurpose import ESTER, FILE, KELVIN, acted, ester

pytestmark = pytest.mark.slow

TAGS_ONLY = (
    "name: r630\nvessel: {max_temperature: 95 degC}\n"
    + FILE[FILE.index("sensors:") : FILE.index("recipes:")]
)


def learn(batches, text=FILE):
    return Study(text, "r630.yaml").learn(batches)


def test_an_export_gives_the_ua_of_each_batch_and_a_file_that_loads(tmp_path, exoguard):
    uas = [5000 - 250 * number for number in range(6)]
    write_export(tmp_path / "export.csv", uas, interval=60, failures=[4], lots=True)
    wrong = edited(
        REACTOR, [("5 kW/K", "8 kW/K"), ("600 kJ/kg", "400 kJ/kg"), ("r7", "r7  # by the gate")]
    )
    (tmp_path / "r7.yaml").write_text(wrong)
    code, printed = exoguard("learn", "r7.yaml", "export.csv", "--out", "out")
    assert code == 0 and "Left out L-4" in printed and "The vessel is fouling" in printed
    with (tmp_path / "out" / "batches.csv").open() as file:
        rows = {row["batch_id"]: row for row in csv.DictReader(file)}
    assert [row["used"] for row in rows.values()] == [*["yes"] * 3, "no", *["yes"] * 2]
    for number in (1, 2, 3, 5, 6):
        assert float(rows[f"L-{number}"]["ua"]) == pytest.approx(uas[number - 1], rel=0.06)
    reactor = load_reactor(tmp_path / "out" / "learnt.yaml")
    assert reactor.vessel.max_temperature == pytest.approx(80 + KELVIN)
    assert reactor.jacket.time_constant.value == pytest.approx(180, rel=0.15)
    assert reactor.controller.gain == pytest.approx(5, rel=0.1)
    assert "# by the gate" in (tmp_path / "out" / "learnt.yaml").read_text()
    code, printed = exoguard("learn", "r7.yaml", "export.csv", "--out", "out")
    assert code == 2 and "already exists" in printed


def test_the_heat_and_the_accumulation_are_those_of_the_plant():
    recipe = learnt().reactor.recipes["ester"]
    dose = recipe.feeds["dose"]
    assert recipe.vessel.ua.value == pytest.approx(4000, rel=0.05)
    assert dose.heat.value == pytest.approx(600e6, rel=0.05)
    # A first-order dose of 60 min with a time constant of 6 min leaves a tenth.
    assert dose.accumulation == pytest.approx(0.1 * -math.expm1(-10), abs=0.025)
    assert "The data hold no batch of 'grignard'." in learnt().remarks
    assert learnt().reactor.recipes["grignard"].normal is None


def test_no_limit_changes():
    filed = parse_reactor(FILE)
    for name, recipe in learnt().reactor.recipes.items():
        assert [s.limit for s in recipe.stages] == [s.limit for s in filed.recipes[name].stages]
        assert recipe.control == filed.recipes[name].control


def test_a_learnt_file_can_be_learnt_again():
    again = learn(history(), learnt().text)
    first, second = (result.reactor.recipes["ester"] for result in (learnt(), again))
    assert second.vessel.ua.value == pytest.approx(first.vessel.ua.value, rel=0.03)
    assert second.species == first.species and again.text.count("Learnt by exoguard") == 1


def test_a_changed_recipe_is_refused_with_the_old_ranges():
    with pytest.raises(InputError, match="have changed since these ranges were learnt"):
        parse_reactor(edited(learnt().text, [("ramp_to: 40 degC", "ramp_to: 50 degC")]))


def test_recipes_steps_and_feeds_are_drafted_from_a_limit_and_the_tags():
    result = learn([*history(5), *history(5, "grignard")], TAGS_ONLY)
    drafted, grignard = result.reactor.recipes["ester"], result.reactor.recipes["grignard"]
    assert [stage.phase for stage in drafted.stages] == [phase[0] for phase in ESTER]
    assert [s.end - s.start for s in drafted.stages] == pytest.approx(
        [60 * p[1] for p in ESTER], abs=130
    )
    assert [s.warmest - KELVIN for s in drafted.stages] == pytest.approx(
        [p[2] for p in ESTER], abs=1.5
    )
    (dose,) = drafted.feeds.values()
    assert (dose.volume, dose.rate.value) == pytest.approx((0.6, 0.01 / 60), rel=0.03)
    assert sum(feed.volume for feed in grignard.feeds.values()) == pytest.approx(0.6, rel=0.03)
    assert any("jacket.min" in sentence for sentence in result.to_check)
    assert "gives no 'volume'" in " ".join(summary(result))
    vessel = ester(parse_reactor(result.text + "control: {mode: closed_loop}\n"))
    assert not acted(vessel.play(ESTER))


def test_steps_are_drafted_from_the_set_point_without_a_phase_tag():
    tags = "\n".join(line for line in TAGS_ONLY.splitlines() if "PHASE" not in line)
    recipe = learn(history(5), tags).reactor.recipes["ester"]
    assert [stage.phase for stage in recipe.stages] == ["HEAT", "DOSE", "HOLD", "HEAT"]


def test_the_values_of_a_model_are_narrowed_to_the_plants():
    model = """    models:
      only:
        reactions:
          - {equation: B -> P, k: 2e-3 1/s +- 50%, at: 40 degC, activation_energy: 1 kJ/mol,
             enthalpy: -120 kJ/mol +- 30%}
    steps:
      - {phase: HEAT, ramp_to: 40"""
    fed = ("dose: {rate: 10", "dose: {concentrations: {B: 6 mol/L}, rate: 10")
    text = edited(FILE, [fed, ("    steps:\n      - {phase: HEAT, ramp_to: 40", model)])
    recipe = learn(history(5), text).reactor.recipes["ester"]
    (reaction,) = recipe.models["only"].reactions
    k, enthalpy = reaction.k.quantity, reaction.enthalpy
    assert [*recipe.models] == ["only"]
    assert k.sd < 0.35 * k.value and k.value == pytest.approx(1 / 360, abs=2 * k.sd)
    assert enthalpy.sd < 15e3 and enthalpy.value == pytest.approx(-100e3, abs=2 * enthalpy.sd)


def test_unusual_batches_are_listed_and_left_out():
    short = recorded(12)._replace(rows=recorded(12).rows[:40])
    odd = [
        recorded(10, warmer=12),
        recorded(11, k=1 / 1200),
        short,
        RecordedBatch("L13", "ester", None, [(0.0, {"J": 20.0})]),
    ]
    result = learn([*history(), *odd])
    left_out = {b.batch.batch_id: b.left_out for b in result.recipes[0].batches if b.left_out}
    assert [*left_out] == ["L10", "L11", "L12", "L13"]
    assert (
        "hotter" in left_out["L10"]
        and "later" in left_out["L11"]
        and "incomplete" in left_out["L12"]
    )
    tops = (
        max(row.temperature.high for row in r.reactor.recipes["ester"].normal.ranges[:20])
        for r in (result, learnt())
    )
    assert next(tops) == pytest.approx(next(tops), abs=0.5)


@pytest.mark.parametrize(
    ("warmer", "count", "message"),
    [
        (lambda _: 0, 4, "only 4 batches, and at least 5"),
        (lambda n: 18 * (n % 2), 6, "not safe to learn from"),
        (lambda n: -25 * (n % 2), 10, "its batches disagree"),
    ],
)
def test_a_history_that_cannot_be_learnt_from_gets_a_reason(warmer, count, message):
    with pytest.raises(InputError, match=message):
        learn([recorded(number, warmer=warmer(number)) for number in range(count)])


def test_names_from_the_plant_stay_text(tmp_path):
    name = "<b>x</b>: #1"
    batches = [
        batch._replace(batch_id=f"=<i>{n}", recipe=name) for n, batch in enumerate(history(5))
    ]
    result = learn(batches, TAGS_ONLY)
    assert [*result.reactor.recipes] == [name]
    report(result).write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<b>x</b>" not in page and "=<i>0" not in page and "=&lt;i&gt;0" in page


def test_a_wrong_file_is_refused_at_its_own_line():
    line = next(n for n, text in enumerate(FILE.splitlines(), start=1) if "2000 L" in text)
    with pytest.raises(InputError, match=f"r630.yaml:{line}: "):
        Study(edited(FILE, [("2000 L", "2000 kg")]), "r630.yaml")
