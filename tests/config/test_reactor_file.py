import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor import InputError, load_reactor
from supervisor.config import parse_reactor
from supervisor.config.document import Document
from supervisor.config.doubts import load_with_doubts
from supervisor.config.units import parse_quantity, parse_unit
from tests.support import R101
from tests.support.batch import r101


@pytest.mark.parametrize(
    ("text", "value", "sd"),
    [
        ("47 degC", 320.15, 0),
        ("47°C ± 2 K", 320.15, 2),
        ("47 +- 2 ºC", 320.15, 2),
        ("212 degF +/- 9 degF", 373.15, 5),
        ("−5 C", 268.15, 0),
        ("4000 kJ/m³/°C", 4e6, 0),
        ("4 kJ/(L K)", 4e6, 0),
        ("4 m3", 4, 0),
        ("-115 kJ/mol +- 10%", -115e3, 11.5e3),
        ("6 min^-1", 0.1, 0),
        ("6 /min", 0.1, 0),
        ("0.6 L·mol⁻¹·min⁻¹", 1e-5, 0),
        ("1 (L/mol)^0.5/s", math.sqrt(1e-3), 0),
        ("1 kcal/min/K", 4184 / 60, 0),
        ("2 kJ/kg·K", 2000, 0),
        ("2 KJ/KG C", 2000, 0),
        ("500 W/m2K", 500, 0),
        ("16 W/mK", 16, 0),
        ("20 mK", 0.02, 0),
        ("1 Btu/lb-F", 4186.8, 0),
        ("6 L/mol min", 1e-4, 0),
        ("6 L/mol*min^-1", 1e-4, 0),
        ("6 L.mol-1.min-1", 1e-4, 0),
        ("1.2 × 10⁻⁴ 1/s", 1.2e-4, 0),
        ("1.2x10^4 1/s +- 3 x 10^3 1/s", 1.2e4, 3e3),
        ("60 gpm", 3.785411784e-3, 0),
        ("1 lb-mol", 453.59237, 0),
        ("4 ㎥", 4, 0),
    ],
)
def test_quantities_as_people_write_them(text, value, sd):
    quantity, _ = parse_quantity(text, "")
    assert (quantity.value, quantity.sd) == pytest.approx((value, sd))


@pytest.mark.parametrize(
    ("written", "meant"),
    [("kJ/kg·K", "J/kg/K"), ("W/mK", "W/m/K"), ("Btu/lb-F", "J/kg/K"), ("1/s*mol", "mol/s")],
)
def test_all_after_a_lone_slash_is_below_the_line_unless_it_is_a_formula(written, meant):
    assert parse_unit(written).measures(meant)


def test_a_choice_may_be_in_any_case_and_with_spaces_or_hyphens():
    reactor = r101("closed_loop", "Closed Loop", "predictive", "FULL-COOLING")
    assert (reactor.control.mode, reactor.control.policy) == ("closed_loop", "full_cooling")
    assert r101("  plain:\n", "  plain:\n    filter: UKF\n").models["plain"].filter == "ukf"
    assert r101("vessel:\n", "vessel:\n  kind: Stirred\n") == r101()


def test_a_noise_in_fahrenheit_is_a_difference():
    reactor = r101(
        "temperature, unit: degC, noise: 0.1 K", "temperature, unit: degF, noise: 0.9 degF"
    )
    assert reactor.sensors["TI-101"].noise == pytest.approx(0.5)


def test_amounts_and_total_heat_capacity_are_divided_by_the_volume():
    reactor = r101("4 mol/L +- 1%", "16 kmol", "4000 kJ/m^3/K", "16 MJ/K")
    assert reactor.charge["A"].value == pytest.approx(4000)
    assert reactor.vessel.heat_capacity.value == pytest.approx(4e6)


def test_a_pre_exponential_factor_gives_the_same_rate():
    factor = 1e-4 * math.exp(87e3 / 8.314462618 / 320.15)
    reactor = r101("k: 1e-4 1/s +- 35%\n        at: 47 degC", f"pre_exponential: {factor} 1/s")
    assert reactor.models["plain"].reactions[0].log_k(320.15) == pytest.approx(math.log(1e-4))


def test_mechanisms_without_a_prior_share_the_rest():
    assert r101("  plain:\n", "  plain:\n    prior: 0.9\n").priors[
        "autocatalytic"
    ] == pytest.approx(0.1)


@pytest.mark.parametrize("species", ["NO", "H+", "2-butanol", "acetic anhydride", "H2O2"])
def test_species_names_stay_text(species):
    reactor = r101("A -> B", f"A -> B + 2 {species} + C")
    assert reactor.models["plain"].reactions[0].equation.change(species) == 2


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("volume:", "volumen:", 4, "did you mean 'volume'?"),
        ("4 m^3", "4", 4, "has no unit; write like '4 m^3'"),
        ("4 m^3", "4 kg", 4, "is not a volume"),
        ("4 m^3", "4,5 m^3", 4, "decimal point"),
        ("4 m^3", "-4 m^3", 4, "below zero"),
        ("4 m^3", "4 m^3 +- 5%", 4, "remove the +- part"),
        ("4 m^3", "4 m^9^9^9^9", 4, "not a known unit"),
        ("4 m^3", "4 m*9**9**9", 4, "not a known unit"),
        ("4 m^3", "!!python/object/apply:os.getcwd []", 4, "tag"),
        ("4 m^3", "", 4, "has no value"),
        ("  volume: 4 m^3\n", "", 3, "'volume' is missing"),
        ("  ua:", "\tua:", 6, "spaces, not tabs"),
        ("87 degC", "40 degC", 8, "above the starting temperature"),
        ("  min: 17 degC", "  min: 17 degC\n  min: 5 degC", 12, "given twice"),
        ("min: 17 degC", "min: 60 degC", 10, "between the jacket's 'min' and 'max'"),
        ("1e-4 1/s", "1e-4 L/mol/s", 19, "add up to 1; write it in 1/s"),
        ("1e-4 L/mol/s", "1e-4 1/s", 27, "add up to 2; write it in L/mol/s"),
        ("A -> B", "A = B", 18, "one arrow"),
        ("A -> B", "A <=> B", 18, "add 'reverse:"),
        ("A -> B\n        k", "a -> B\n        k", 18, "did you mean 'A'?"),
        ("        at: 47 degC\n", "", 19, "at which temperature"),
        ("measures: A,", "measures: temprature,", 34, "did you mean 'temperature'?"),
        ("measures: A, unit: mol/L, noise: 0.08 mol/L", "measures: A, unit: K", 34, "mol/L"),
        ("closed_loop", "closedlop", 36, "did you mean 'closed_loop'?"),
        ("predictive", "predictiv", 37, "did you mean 'predictive'?"),
        ("format: 1", "format: 2", 1, "reads format 1"),
        ("name: r101", "name: a/b", 2, "MQTT topic"),
        ("setpoint: 47 degC", "setpoint:\n  - 47 degC\n  - {ramp: 5 K}", 12, "ramp_to"),
    ],
)
def test_a_wrong_file_gets_its_line_cause_and_remedy(old, new, line, says):
    with pytest.raises(InputError) as caught:
        r101(old, new)
    assert str(caught.value).startswith(f"r101.yaml:{line}: ")
    assert says in str(caught.value)


def test_aliases_cannot_blow_a_file_up():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="too large"):
        parse_reactor("\n".join(["l0: &l0 [x]", *levels]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_from_other_editors_read_the_same(tmp_path, encoding, line_end):
    text = R101.read_text().replace("47 degC", "47 °C").replace("+-", "±")
    (tmp_path / "r.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert load_reactor(tmp_path / "r.yaml") == load_reactor(R101)


def saved(tmp_path, name, encoding):
    (tmp_path / "r.yaml").write_bytes(R101.read_text().replace("r101", name).encode(encoding))
    return tmp_path / "r.yaml"


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Реактор", "cp1251"),
        ("Р-101", "cp1251"),
        ("Δοχείο", "cp1253"),
        ("反应釜", "gbk"),
        ("反応器", "cp932"),
        ("반응기", "cp949"),
    ],
)
def test_another_code_page_never_garbles_a_name_in_silence(tmp_path, word, encoding):
    try:
        told = " ".join(load_with_doubts(saved(tmp_path, word, encoding))[2])
    except InputError as error:
        told = str(error)
    assert "as UTF-8" in told
    assert load_reactor(saved(tmp_path, f"r101  # {word}", encoding)) == load_reactor(R101)
    assert load_reactor(saved(tmp_path, word, "utf-8")).name == word


@pytest.mark.parametrize("name", ["Rührkessel Größe 2", "Cuve à réaction", "Nitração – 4 m³"])
def test_western_words_are_read_and_said_to_be_a_guess(tmp_path, name):
    reactor, _, doubts = load_with_doubts(saved(tmp_path, name, "cp1252"))
    assert reactor.name == name
    assert "read as Windows-1252" in doubts[0]
    assert load_with_doubts(saved(tmp_path, name, "utf-8"))[2] == []
    assert load_with_doubts(saved(tmp_path, "r101  # 47 °C ± 2", "cp1252"))[2] == []


def test_a_reactor_may_have_64_sensors_and_no_more():
    def with_thermometers(count):
        sensors = "".join(f"  T{n}: {{measures: temperature, unit: K}}\n" for n in range(count))
        return parse_reactor(f"name: r\nvessel: {{max_temperature: 400 K}}\nsensors:\n{sensors}")

    assert len(with_thermometers(64).sensors) == 64
    with pytest.raises(InputError, match="has 65 sensors, and the limit is 64"):
        with_thermometers(65)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        load_reactor(tmp_path / "absent.yaml")


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.integers(0, 900), st.integers(0, 12), st.text("{}[]:,-+&*!%'\" \n\t.0e9AK/^(", max_size=5)
)
def test_a_damaged_file_is_read_or_refused_with_a_line(start, length, patch):
    text = R101.read_text()
    try:
        reactor = parse_reactor(text[:start] + patch + text[start + length :], "r.yaml")
    except InputError as error:
        assert str(error).split(":")[1].isdigit()
    else:
        assert reactor.vessel.max_temperature > 0


@pytest.mark.parametrize("opening", ["[", "{a: ", "- ", "? "])
def test_nesting_without_end_is_refused_and_crashes_no_parser(opening):
    with pytest.raises(InputError, match=r"nested too deeply|not valid YAML"):
        parse_reactor("vessel:\n  " + opening * 50_000)


def test_the_quick_parser_and_the_thorough_one_read_a_file_alike():
    text = R101.read_text()
    assert "&" not in text
    quick, thorough = Document(text, "a"), Document(text + "# P&ID 7\n", "a")
    assert (quick.data, quick.scalars) == (thorough.data, thorough.scalars)
