"""`exoguard check` and `init` for steps and recipes, against closed forms."""

import json
import math
from importlib.resources import files
from pathlib import Path

import pytest
from scipy.integrate import solve_ivp

from supervisor.offline.check.review import review_file
from tests.support import edited
from tests.support.multipurpose import FILE, KELVIN, KINETIC

STARTER = files("supervisor.offline").joinpath("starter-multipurpose.yaml").read_text("utf-8")
BY_THE_CLOCK = """
name: r
vessel: {volume: 2 m^3, heat_capacity: 2 MJ/m^3/K, ua: 2 kW/K, temperature: 0 degC,
         max_temperature: 120 degC, boiling_point: 125 degC}
jacket: {min: -30 degC, time_constant: 2 min}
controller:
  setpoint: [0 degC, {hold: 3 h}, {ramp_to: 40 degC, over: 1 min}, {hold: 5 h},
             {ramp_to: 100 degC, over: 1 h}]
feeds:
  cold: {volume: 500 L, rate: 250 L/h, temperature: 0 degC, heat: 500 kJ/L, accumulation: 10%}
  warm: {volume: 500 L, rate: 250 L/h, temperature: 40 degC, heat: 900 kJ/L, accumulation: 20%,
         start: 4 h}
sensors:
  T: {measures: temperature, unit: degC}
  J: {measures: jacket_temperature, unit: degC}
  F1: {measures: feed_rate, unit: L/h, feed: cold}
  F2: {measures: feed_rate, unit: L/h, feed: warm}
"""


@pytest.fixture
def check(exoguard):
    def check(text, *flags, code=0):
        Path("r.yaml").write_text(text)
        ended, printed = exoguard("check", "r.yaml", *flags)
        assert ended == code, printed
        return printed

    return check


@pytest.fixture
def steps(check):
    def steps(text, *flags):
        (recipe,) = json.loads(check(text, "--json", *flags))["recipes"]
        return {step["step"]: step for step in recipe["steps"]}

    return steps


def left_after(hours, share, dosing):
    """Of a second-order reaction, as a share of what had accumulated."""
    return 1 / (1 + hours * (1 - share) / (math.pi / 2 * share * dosing))


def test_each_timed_dose_is_judged_at_its_own_temperature(steps):
    found = steps(BY_THE_CLOCK)
    assert list(found) == ["cold", "after cold", "warm", "after warm"]
    assert found["cold"]["mtsr"] - KELVIN == pytest.approx(0.1 * 250 / 5)
    assert found["cold"]["adiabatic_rise"] == pytest.approx(250 / 5)
    carried = 25 * left_after(4, 0.1, 2)
    assert found["warm"]["mtsr"] - KELVIN == pytest.approx(40 + (90 + carried) / 6)
    assert found["after warm"]["process_temperature"] - KELVIN == pytest.approx(100)
    rates = [found[name]["fastest_safe_dosing"][name] for name in ("cold", "warm")]
    assert rates == pytest.approx([2e3 * 30 / 500e6, 2e3 * 70 / 900e6])


def test_the_assumed_end_of_a_reaction_is_no_faster_than_one_of_second_order():
    def slope(time, left):
        dosed = min(time, 1.0)
        return (time < 1) - 60 * left * (1 - dosed + left)

    times = [1, 1.1, 1.5, 3]
    share, *later = solve_ivp(slope, (0, 3), [0.0], t_eval=times, max_step=0.002).y[0]
    for time, exact in zip(times[1:], later, strict=True):
        assert exact <= share * left_after(time - 1, share, 1) < 1.2 * exact


def test_a_dose_without_an_accumulation_is_carried_into_every_later_step(steps):
    found = steps(
        BY_THE_CLOCK.replace(", accumulation: 10%", "").replace(" accumulation: 20%,", "")
    )
    assert found["after warm"]["mtsr"] - KELVIN == pytest.approx(100 + (250 + 450) / 6)


@pytest.mark.parametrize(
    ("age", "hours"),
    [
        ("hold: 90 min", 1.5),
        ("hold: 90 min, optional: true", 0),
        ("hold: 90 min, setpoint: 30 degC", 0),
    ],
)
def test_only_a_warm_step_that_always_runs_uses_up_the_accumulation(steps, age, hours):
    changes = [
        ("hold: 90 min", age),
        ("ramp_to: 110 degC\n        over: 1 h", "setpoint: 110 degC"),
    ]
    found = steps(edited(STARTER, changes), "--recipe", "ester")["STRIP"]
    held = 0.12 * 600 * 650 / (3000 * 1.9) * left_after(hours, 0.12, 1.5)
    assert found["accumulation"] == pytest.approx(held)


def test_a_step_has_its_own_limit_decomposition_and_boiling_point(steps):
    own = "boiling_point: 50 degC, decomposition: {heat: 900 kJ/kg, td24: 52 degC}"
    text = STARTER.replace("hold: 90 min", f"hold: 90 min, {own}")
    found = steps(text, "--recipe", "ESTER")
    for name, celsius in {"DOSE": (75, 110, 130), "AGE": (90, 50, 52)}.items():
        shown = [found[name][key] - KELVIN for key in ("limit", "mtt", "td24")]
        assert shown == pytest.approx(celsius)
    assert [step["class"] for step in found.values()] == [1, 1, 4, 3]
    held = 0.12 * 600 * 650 / (3000 * 1.9)
    fastest = found["DOSE"]["fastest_safe_dosing"]["anhydride"]
    assert fastest * 950 * 3600 == pytest.approx(400 * (75 - 45) / held)
    review = review_file(Path("r.yaml"), "ester")
    assert review.steps[2].criticality.decomposition_rise == pytest.approx(900 / 1.9)


def test_an_initiation_counts_all_of_its_portion_and_the_main_dose_its_whole_feed(steps):
    found = steps(STARTER.replace("4 kW/K", "40 kW/K"), "--recipe", "grignard")
    assert found["INITIATE"]["accumulation"] == pytest.approx(42 * 1100 / (1842 * 1.8))
    held = 0.04 * 700 * 1100 / (2500 * 1.8)
    (fastest,) = found["DOSE"]["fastest_safe_dosing"].values()
    assert fastest * 890 * 3600 == pytest.approx(250 * (65 - 40) / held)


def test_a_gas_adds_no_volume(steps):
    found = steps(STARTER, "--recipe", "amine")["HYDROGENATE (1)"]
    assert found["adiabatic_rise"] == pytest.approx(75 * 8000 / (2200 * 2.4))
    assert found["fastest_safe_dosing"] == {"hydrogen": pytest.approx(4e3 * 70 / 8e6)}


def test_a_gas_adds_no_volume_to_a_mechanism(tmp_path):
    gas = """{rate: 22.414 Nm^3/h, volume: 22.414 Nm^3, concentrations: {C: 100%},
               reference: {temperature: 0 degC, pressure: 1.01325 bar}}"""
    liquid = KINETIC[KINETIC.index("      c: ") + 9 : KINETIC.index("\n    models")]
    (path := tmp_path / "r.yaml").write_text(KINETIC.replace(liquid, gas))
    assert review_file(path).mechanisms["m"].rise == pytest.approx((100 + 60) / 5, rel=1e-3)


def test_there_is_no_class_without_its_data(check, steps):
    found = steps(FILE, "--recipe", "ester")["DOSE"]
    assert (found["class"], found["missing"]) == (None, ["boiling_point", "decomposition"])
    assert "none; it needs 'decomposition'" in check(BY_THE_CLOCK)
    text = STARTER.replace("heat: 400 kJ/kg +- 20%,\n             accumulation: 2%", "")
    assert "none for 'QUENCH'; it needs 'heat'" in check(text)


def test_a_mechanism_is_judged_step_by_step(steps):
    """Its reactions are of first order in the feed, and do not depend on the temperature."""
    found = steps(KINETIC)

    def held(heat, k, dosing, volume):
        return heat * -math.expm1(-k * dosing) / (k * dosing) / (2 * volume)

    assert found["ONE"]["accumulation"] == pytest.approx(held(100, 1e-3, 3600, 2.5), rel=0.01)
    assert found["TWO"]["accumulation"] == pytest.approx(held(60, 5e-4, 3600, 3.0), rel=0.01)
    rises = [found[name]["adiabatic_rise"] for name in ("ONE", "TWO")]
    assert rises == pytest.approx([100 / 5, 60 / 6], rel=0.01)
    assert found["ONE"]["mtsr"] < KELVIN + 30 < KELVIN + 60 < found["TWO"]["mtsr"]
    assert found["ONE"]["fastest_safe_dosing"]["b"] == pytest.approx(32 * 0.5 / 3600)


def test_a_mechanism_is_held_to_the_limit_of_each_step(check):
    text = KINETIC.replace("max_temperature: 50 degC", "max_temperature: 20.2 degC")
    printed = check(text, "--out", "out", "--strict", code=1)
    assert "the recipe passes the limit after" in printed
    assert "c in TWO: over 32 times" in printed


def test_the_starter_is_warned_only_of_its_missing_instruments(exoguard):
    assert exoguard("init", "--multipurpose")[0] == 0
    code, printed = exoguard("check", "reactor.yaml", "--strict", "--out", "out")
    assert (code, printed.count("Warning:")) == (0, 2)
    assert "only thermometer" in printed
    assert "No tag measures 'stirrer'" in printed
    rows = [" ".join(line.split()) for line in printed.splitlines()]
    assert "feeds.acid.heat 400 kJ/kg +- 20% 400 ± 80 kJ/kg" in rows
    assert "feeds.hydrogen.rate 50 Nm^3/h 50 Nm³/h" in rows
    assert "INITIATE 30.0 min 25.1 min 40.0 °C 65.0 °C 42 kg of halide initiation" in rows
    assert "HYDROGENATE (2)" in Path("out/report.html").read_text()


def test_the_exit_code_follows_the_worst_recipe(check):
    text = STARTER.replace("accumulation: 4%", "accumulation: 40%")
    printed = check(text, "--strict", code=1)
    assert "Recipe 'grignard': By its 'heat', a cooling failure takes even a good" in printed
    check(text, "--strict", "--recipe", "ester")
    check(STARTER.replace("feed: acid", "feed: soda"), "--recipe", "ester", code=2)
    assert "from: ester, grignard, amine" in check(STARTER, "--recipe", "resin", code=2)


def test_fifty_recipes_get_a_row_each(check):
    shared, ester = FILE[: FILE.index("  grignard:")].split("  ester:\n")
    ester = ester.replace("60 degC", "42 degC")
    printed = check(shared + "".join(f"  p{n}:\n{ester}" for n in range(50)), "--out", "out")
    assert len(printed.splitlines()) < 100 and "\n  p49 " in printed
    assert "and 44 more: The set point of 'DOSE' comes within" in printed


@pytest.mark.parametrize(
    ("old", "warning"),
    [
        ("  RECIPE: {measures: recipe}", "no tag that measures 'recipe'"),
        ("  PHASE: {measures: phase}", "optional or repeated steps ('STRIP')"),
        ("  PHASE: {measures: phase}", "repeated steps ('HYDROGENATE' and 'SAMPLE')"),
        ("work_up: distillation", "'STRIP' reaches the boiling point"),
    ],
)
def test_advice_on_steps_and_recipes(check, old, warning):
    assert warning in check(edited(STARTER, [(old, "")]))
