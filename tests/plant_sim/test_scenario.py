from pathlib import Path

import pytest

from plant_sim.analyser import AnalyserSettings
from plant_sim.drills.scenario import load_scenario
from plant_sim.drills.schema import FAULTS, Expectations, NoReturn, ScenarioFile
from plant_sim.examples import shipped_drills
from plant_sim.plant.dcs import DcsSettings
from plant_sim.plant.operators import CoolDown, Crystals, Operators, Pause, Solvent, Wash
from plant_sim.plant.steel import Steel
from plant_sim.plant.transmitter import Transmission
from supervisor import InputError
from tests.support.scenarios import scenario


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("durration: 1 h", 3, "did you mean 'duration'"),
        ("duration: 1 s", 3, "times 'period'"),
        ("mechanism: onyl", 3, "did you mean 'only'"),
        ("faults:\n  - fault: coling_loss", 4, "did you mean 'cooling_loss'"),
        ("faults:\n  - cooling_loss", 4, "name the fault"),
        ("faults:\n  - fault: fouling\n    remaning: 5%", 5, "did you mean 'remaining'"),
        ("faults:\n  - fault: fouling\n    at: 20", 5, "has no unit"),
        ("faults:\n  - fault: fouling\n    remaining: 40", 5, "like '40%'"),
        ("faults:\n  - fault: fouling\n    at: 5 h", 5, "not before the end"),
        ("faults:\n  - fault: fouling\n    at: 5 min\n    until: 2 min", 6, "later than 'at'"),
        ("faults:\n  - fault: wrong_setpoint", 4, "'by' is missing"),
        ("faults:\n  - fault: stuck_feed_valve", 4, "has no feed"),
        ("faults:\n  - {fault: overcharge, species: Z, by: 1 mol/L}", 4, "not a species"),
        ("faults:\n  - {fault: changed_activity, to: 50%, reaction: 2}", 4, "has only 1"),
        ("faults:\n  - {fault: freeze, sensor: X}", 4, "not a sensor"),
        ("faults:\n  - fault: spike\n    sensor: T\n    by: 1 mol/L", 6, "T reads in degC"),
        ("instruments:\n  X: {period: 1 s}", 4, "not a sensor"),
        ("instruments:\n  T: {lost: 150%}", 4, "at most 100%"),
        ("analysers:\n  T: {pulse: 1 s}", 4, "not an analyser's stream"),
        ("plant:\n  vessel:\n    ua: 3 kg", 5, "not a power per kelvin"),
        ("plant:\n  vesel: {ua: 3 W/K}", 4, "did you mean 'vessel'"),
        ("expect:\n  never: [blnd]", 4, "did you mean 'blind'"),
        ("expect:\n  alarms:\n    blnd: 1 min", 5, "did you mean 'blind'"),
        ("steel:\n  thermowel: 9 s", 4, "did you mean 'thermowell'"),
        ("steel:\n  film: 100%", 4, "between 0% and 100%"),
        ("steel:\n  ua_when_converted: 0%", 4, "above 0%"),
        ("steel:\n  stiction: 2 K", 4, "needs a jacket with a 'time_constant'"),
        ("operators:\n  late: 6", 4, "has no unit"),
        ("operators:\n  late: 6 h", 4, "make 'duration' longer"),
        ("operators:\n  size: 0.7", 4, "not a percentage"),
        ("operators:\n  size: 2%", 4, "an empty vessel"),
        ("operators:\n  ramp_speed: 0%", 4, "no ramp ever ends"),
        ("operators:\n  ramp_speed: 50%", 4, "needs a ramp"),
        ("operators:\n  dose_after: 5 min", 4, "needs a feed"),
        ("operators:\n  pauses: [{after: 50%, lasts: 5 min}]", 4, "needs a first feed"),
        ("operators:\n  crystals: {at: 310 K, heat: 3 K}", 4, "needs a 'cool_down'"),
        ("operators:\n  wash: {temperature: 350 K}", 4, "needs a 'cool_down'"),
        ("operators:\n  wash: {temperature: 350 K, fill: 1%}", 4, "an empty vessel"),
        ("operators:\n  cool_down: {over: 1 h}", 4, "'to' is missing"),
        (
            "operators:\n  cool_down: {to: 290 K}\n"
            "  solvent: [{at: 2 h, volume: 9 L, temperature: 290 K}]",
            5,
            "is emptied at",
        ),
    ],
)
def test_a_wrong_scenario_gets_its_line_and_a_remedy(tmp_path, text, line, words):
    with pytest.raises(InputError) as caught:
        scenario(tmp_path, text)
    assert f"scenario.yaml:{line}: " in str(caught.value)
    assert words in str(caught.value)


def test_a_tube_has_no_operators(tmp_path):
    (path := tmp_path / "s.yaml").write_text("reactor: microreactor\noperators: {}")
    with pytest.raises(InputError, match=r"s\.yaml:2: .*is for a stirred vessel"):
        load_scenario(str(path))


def test_unknown_names_get_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="did you mean 'fouling'"):
        load_scenario("foulng")
    (path := tmp_path / "s.yaml").write_text("format: 1\nreactor: semibatch")
    with pytest.raises(InputError, match=r"s\.yaml:2: .*did you mean 'semi-batch'"):
        load_scenario(str(path))


def test_the_supervisor_is_not_told_how_the_plant_differs(tmp_path):
    side = "{equation: B -> C, k: 1 1/s, at: 300 K, activation_energy: 0 J/mol, enthalpy: 0 J/mol}"
    found = scenario(
        tmp_path, f"plant: {{models: {{only: {{reactions: [{{k: 2 1/s}}, {side}]}}}}}}"
    )
    assert [r.constant.quantity.value for r in found.truth.reactions] == [2, 1]
    assert [r.constant.quantity.value for r in found.reactor.models["only"].reactions] == [1e-3]


def test_a_reactor_file_is_a_scenario_with_no_faults(tmp_path):
    scenario(tmp_path)
    found = load_scenario(str(tmp_path / "reactor.yaml"))
    assert (found.reactor.name, found.truth.faults) == ("inert", ())


def test_names_of_examples_faults_and_alarms_may_be_in_any_case(tmp_path):
    text = "reactor: First Order\nfaults: [{fault: Cooling-Loss}]\nexpect: {never: [BLIND]}"
    (path := tmp_path / "s.yaml").write_text(text)
    found = load_scenario(str(path))
    assert (found.reactor_path.stem, found.file.expect.never) == ("first-order", ("blind",))
    assert found.file.faults[0].fault == "cooling_loss"
    assert load_scenario("FOULING").name == "fouling"


def test_another_mechanism_can_be_played_than_the_first():
    for name, mechanism in load_scenario("autocatalytic").reactor.models.items():
        assert load_scenario("autocatalytic", name).truth.reactions == mechanism.reactions
    with pytest.raises(InputError, match=r"--mechanism: 'plane' is not a model; .*'plain'"):
        load_scenario("autocatalytic", "plane")


def test_the_manual_names_every_key_fault_and_drill():
    manual = (Path(__file__).parents[2] / "docs/reference/scenario-keys.md").read_text("utf-8")
    sections = [ScenarioFile, Expectations, NoReturn, DcsSettings, Transmission, AnalyserSettings]
    sections += [*FAULTS.values(), Steel, Operators, Pause, Solvent, CoolDown, Crystals, Wash]
    keys = {key for section in sections for key in section.model_fields}
    assert [w for w in (*keys, *FAULTS, *shipped_drills()) if f"`{w}`" not in manual] == []
