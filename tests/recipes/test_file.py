"""The keys `steps` and `recipes`, and the errors for recipes that cannot run."""

import pytest

from supervisor import InputError, Supervisor, load_reactor
from supervisor.config import parse_reactor
from supervisor.core import stages
from tests.support import edited
from tests.support.multipurpose import FILE, KELVIN, reactor

SHARED, ESTER = FILE[: FILE.index("  grignard:")].split("  ester:\n")
RECIPE_FILE = "".join(line[4:] + "\n" for line in ESTER.splitlines())
AGE = "{phase: AGE, hold: 30 min}"
HYDROGEN = """
      h2: {rate: 60 Nm^3/h, volume: 120 Nm3, heat: 5 MJ/Nm³ +- 10%, concentrations: {H2: 100%},
           reference: {temperature: 0 degC, pressure: 1.01325 bar}}
      dose:"""
GAS = [
    ("\n      dose:", HYDROGEN),
    (AGE, "{phase: H2, feed: h2}"),
    ("  RECIPE:", "  FH: {measures: feed_rate, unit: Nm^3/h}\n  RECIPE:"),
]


def test_steps_become_a_programme_and_timed_feeds():
    grignard = reactor().recipes["grignard"]
    minutes = [(round(stage.start / 60), round(stage.end / 60)) for stage in grignard.stages]
    assert minutes == [(0, 30), (30, 51), (51, 120), (120, 180), (180, 200)]
    setpoints = [grignard.setpoint.at(60 * minute) - KELVIN for minute in (15, 60, 135, 190)]
    assert setpoints == pytest.approx([32.5, 45, 35, 25])
    parts = [(name, feed.start / 60, 1000 * feed.volume) for name, feed in grignard.feeds.items()]
    assert [part[0] for part in parts] == ["halide", "halide (part 2)", "acid"]
    assert [part[1:] for part in parts] == [
        pytest.approx(p) for p in ((30, 48), (51, 552), (180, 400))
    ]
    assert grignard.meters == {name: ["F"] for name in grignard.feeds}


def test_repeated_steps_share_their_feed():
    group = "{repeat: 3, steps: [{phase: DOSE, feed: dose}, {phase: WAIT, hold: 5 min}]}"
    ester = reactor(("{phase: DOSE, feed: dose, max_temperature: 60 degC}", group)).recipes["ester"]
    assert [stage.phase for stage in ester.stages[1:7]] == ["DOSE", "WAIT"] * 3
    assert [feed.start / 60 for feed in ester.feeds.values()] == pytest.approx([30, 55, 80])


def test_a_step_may_have_a_higher_limit_than_the_others():
    ester = reactor(("optional: true", "max_temperature: 120 degC")).recipes["ester"]
    assert [round(stage.limit - KELVIN) for stage in ester.stages] == [95, 60, 95, 120]


def test_steps_are_allowed_at_the_top_level():
    own = RECIPE_FILE.replace("vessel: {volume: 2600 L, max_temperature: 95 degC}\n", "")
    text = SHARED.replace("recipes:\n", own).replace(
        "vessel: {", "vessel: {volume: 2600 L, max_temperature: 95 degC, "
    )
    assert parse_reactor(text).stages == reactor().recipes["ester"].stages


def test_a_recipe_in_a_file_of_its_own_is_the_same_recipe(tmp_path):
    (tmp_path / "recipes").mkdir()
    (tmp_path / "recipes" / "ester.yaml").write_text(f"format: 1\nname: Ester 12\n{RECIPE_FILE}")
    (tmp_path / "r.yaml").write_text(f"{SHARED}  ester: recipes/ester.yaml\n")
    assert load_reactor(tmp_path / "r.yaml").recipes["ester"] == reactor().recipes["ester"]


def test_an_error_in_a_recipe_file_points_at_that_file(tmp_path):
    (tmp_path / "ester.yaml").write_text(RECIPE_FILE.replace("feed: dose", "feed: dosis"))
    (tmp_path / "r.yaml").write_text(f"{SHARED}  ester: ester.yaml\n")
    with pytest.raises(InputError, match=r"ester.yaml:7: steps.feed: there is no feed 'dosis'"):
        load_reactor(tmp_path / "r.yaml")


def test_a_gas_has_its_own_meter_and_the_moles_of_an_ideal_gas():
    file = reactor(*GAS)
    gas = file.recipes["ester"].feeds["h2"]
    assert (gas.rate.value, gas.volume, gas.heat.value) == pytest.approx((60 / 3600, 120, 5e6))
    assert gas.concentrations["H2"].value == pytest.approx(1000 / 22.414, rel=1e-4)
    assert file.recipes["ester"].meters == {"dose": ["F"], "h2": ["FH"]}
    assert "FH" in file.sensors and "FH" not in file.recipes["grignard"].sensors


@pytest.mark.parametrize(
    ("changes", "on_the_line_of", "message"),
    [
        ([("phase: DOSE, feed: dose,", "phase: DOSE,")], "dose: {rate", "no step doses it"),
        ([("feed: dose", "feed: dos")], "feed: dos", "no feed 'dos'; did you mean 'dose'"),
        ([("60 degC}", "39 degC}")], "39 degC", "set point reaches 40.0 °C, which is not under"),
        ([("ramp_to: 76", "ramp_to: 96")], "96", "not under its limit of 95.0 °C"),
        ([("  grignard:", "  resin: no/such.yaml\n  grignard:")], "resin:", "no/such.yaml"),
        ([("  grignard:", "  ESTER:")], "ESTER:", "a printable name that no other has"),
        ([(", over: 30 min, optional", ", optional")], "optional", "needs 'over'"),
        ([(AGE, "{phase: AGE, hols: 30 min}")], "hols", "did you mean 'hold'"),
        ([(AGE, "{hold: 31 min}")], "31 min", "'phase' is missing"),
        ([(AGE, "{phase: AGE, initiation: true}")], "AGE", "needs the 'feed'"),
        ([("portion: 8%", "portion: 100%")], "portion", "leave nothing for its other steps"),
        (
            [("volume: 600 L, temperature: 20 degC, heat: 6", "temperature: 20 degC, heat: 6")],
            "dose: {",
            "needs a 'volume'",
        ),
        ([("rate: 10 L/min", "start: 5 min, rate: 10 L/min")], "start:", "its step starts it"),
        ([("  ester:\n", "  ester:\n    sensors: {}\n")], "sensors: {}", "belongs to the vessel"),
        ([("volume: 2600 L, ", "")], "vessel: {max", "'volume' is missing"),
        ([("gain: 5,", "setpoint: [20 degC, {hold: 1 h}], gain: 5,")], "gain", "the steps set it"),
        (
            [("  RECIPE:", "  G: {measures: feed_rate, unit: L/h, feed: soda}\n  RECIPE:")],
            "soda",
            "no recipe has 'soda'",
        ),
        ([(AGE, "12345")], "12345", "expected a step here"),
        ([(AGE, "null")], "null", "expected a step here"),
        (
            [(AGE, f"{{repeat: 2, steps: [{{repeat: 2, steps: [{AGE}]}}]}}")],
            "repeat",
            "cannot hold another",
        ),
        ([("  grignard:", "  resin: r.yaml\n  grignard:")], "resin:", "names this file itself"),
        ([("  grignard:", "  resin: .\n  grignard:")], "resin:", "cannot be read"),
        ([("  grignard:", '  resin: "a\\0b"\n  grignard:')], "resin:", "or the path of its file"),
        ([("  grignard:", "  resin: [a]\n  grignard:")], "resin:", "or the path of its file"),
        ([(FILE[FILE.index("recipes:") :], "recipes: [a, b]")], "recipes:", "'name: recipe'"),
        ([(FILE[FILE.index("sensors:") : FILE.index("recipes:")], "")], "name", "'sensors' is"),
        ([("name: r630", "format: 1")], "format", "'name' is missing"),
        ([("measures: temperature", "measures: temprature")], "temprature", "mean 'temperature'"),
        ([("unit: L/min", "unit: Nm^3/h")], "Nm^3", "no recipe has a gas feed"),
        ([("vessel: {heat", "vessel: {max_temperature: hot, heat")], "hot", "write like"),
        ([(FILE.splitlines()[1], "vessel: big")], "big", "expected 'key: value'"),
        ([(ESTER[ESTER.index("    steps:") :], "    steps: []\n")], "[]", "at least one step"),
        (
            [(AGE, "{phase: AGE, decomposition: {heat: 9 kJ/kg, td24: 99 degC}}")],
            "AGE",
            "needs a 'density'",
        ),
        (
            [
                ("volume: 2600 L", "volume: 2600 L, density: 1 kg/L"),
                (AGE, "{phase: AGE, decomposition: {heat: 9 kJ/kg, onset: 90 degC}}"),
            ],
            "AGE",
            "is not above 'max_temperature', 95.0 °C",
        ),
        ([("rate: 10 L/min", "rate: 10 Nm3/h")], "Nm3", "state its conditions"),
        ([*GAS, ("120 Nm3", "120 L")], "120 L", "a gas takes its rate, volume and heat with Nm"),
    ],
)
def test_an_impossible_recipe_gets_an_error_that_points_at_its_line(
    changes, on_the_line_of, message
):
    text = edited(FILE, changes)
    line = text[: text.index(on_the_line_of)].count("\n") + 1
    with pytest.raises(InputError) as error:
        parse_reactor(text, "r.yaml")
    assert str(error.value).startswith(f"r.yaml:{line}: ") and message in str(error.value)


def test_an_analyser_belongs_to_a_recipe_whose_equation_has_no_spaces():
    reaction = "{equation: A->P, k: 1e-3 1/s, at: 40 degC, activation_energy: 60 kJ/mol, "
    model = f"    charge: {{A: 1 mol/L}}\n    models: {{m: {{reactions: [{reaction}"
    file = reactor(
        ("  ester:\n", f"  ester:\n{model}enthalpy: -9 kJ/mol}}]}}}}\n"),
        ("  RECIPE:", "  AP: {measures: P, unit: mol/L}\n  RECIPE:"),
    )
    assert ["AP" in recipe.sensors for recipe in file.recipes.values()] == [True, False]


def test_no_recipe_is_built_before_it_is_used(monkeypatch):
    built = []
    monkeypatch.setattr(stages, "with_assumed_kinetics", lambda file: built.append(file) or file)
    file = parse_reactor(SHARED + "".join(f"  product {n}:\n{ESTER}" for n in range(50)))
    Supervisor(file).step(0.0)
    assert len(file.recipes) == 50 and built == [file]
