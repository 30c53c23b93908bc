import math
import re
from pathlib import Path

import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import plant_sim
from supervisor.offline.check.review import review_file
from tests.support import R101

R = 8.314462618
EXAMPLES = Path(plant_sim.__file__).with_name("examples")
SENSOR = "sensors: {T: {measures: temperature, unit: K}}\n"
FROMENT = f"""
name: vwf
vessel: {{volume: 1 m^3, heat_capacity: 1 J/m^3/K, ua: 40965.9 J/h/K, temperature: 625 K,
         max_temperature: 656.6 K}}
jacket: {{setpoint: 625 K, min: 500 K}}
charge: {{A: 0.012 mol/m^3}}
models:
  only:
    reactions:
      - {{equation: A -> B, pre_exponential: {6165.04 * math.exp(19.837)} 1/h,
         activation_energy: 13636 K, enthalpy: {-2.57006e8 / 6165.04} J/mol}}
{SENSOR}"""
DECOMPOSING = """
name: r
vessel: {{volume: 1 m^3, heat_capacity: 2000 kJ/m^3/K, ua: 30 kW/K, temperature: 320 K,
         max_temperature: 450 K, boiling_point: {boiling} K}}
jacket: {{min: 290 K, time_constant: 60 s}}
charge: {{A: 1 mol/L}}
models:
  only:
    reactions:
      - {{equation: A -> B, k: 1e-3 1/s, at: 320 K, activation_energy: 60 kJ/mol,
         enthalpy: -100 kJ/mol}}
      - {{equation: B -> C, k: 1e-6 1/s, at: {onset} K, activation_energy: 130 kJ/mol,
         enthalpy: -600 kJ/mol}}
"""


@pytest.fixture
def check(exoguard):
    def check(text, *flags):
        Path("r.yaml").write_text(text)
        code, printed = exoguard("check", "r.yaml", *flags)
        assert code == 0, printed
        return printed

    return check


def figure(printed, label):
    return float(re.search(rf"{label}\D*?(-?\d[\d.e-]*)", printed)[1])


def test_init_writes_a_valid_advisory_file_and_never_overwrites(exoguard):
    assert exoguard("init")[0] == 0
    code, printed = exoguard("check", "reactor.yaml")
    assert (code, "advisory" in printed) == (0, True)
    Path("reactor.yaml").write_text("mine")
    assert exoguard("init")[0] == 2
    assert Path("reactor.yaml").read_text() == "mine"


def test_the_boundaries_of_van_welsenaere_and_froment(check):
    printed = check(FROMENT)
    assert figure(printed, "Divergence boundary") == pytest.approx(0.01663, abs=1e-4)
    assert figure(printed, "Limit boundary") == pytest.approx(0.01651, abs=1e-4)
    assert figure(printed, "Predicted peak") == pytest.approx(640, abs=0.3)
    assert "no +- anywhere" in printed
    assert "no 'time_constant'" in printed


def test_rise_and_divergence_agree_with_the_closed_forms(check):
    printed = check(R101.read_text(), "--out", "out")
    assert figure(printed, "Adiabatic rise") == 115.0
    divergence = -1e-4 + 115e-4 * 87e3 / R / 320.15**2 - 32 / 16000
    assert figure(printed, "Initial divergence") == pytest.approx(divergence, rel=1e-3)
    assert "could not recover the batch at all" not in printed
    assert "Limit boundary" in Path("out/report.html").read_text()


def test_warns_of_a_jacket_that_could_not_recover_the_batch(check):
    weak = R101.read_text().replace("32 kW/K", "3 kW/K")
    assert "With 'plain', the jacket could not recover the batch at all" in check(weak)


@pytest.mark.parametrize(
    ("boiling", "onset", "number"),
    [(380, 400, 1), (420, 400, 2), (350, 400, 3), (340, 360, 4), (380, 360, 5)],
)
def test_stoessel_classes(tmp_path, boiling, onset, number):
    (path := tmp_path / "r.yaml").write_text(
        DECOMPOSING.format(boiling=boiling, onset=onset) + SENSOR
    )
    found = review_file(path).mechanisms["only"].criticality

    def days_to_maximum_rate(t):
        heating = 300 * 1e-6 * math.exp(130e3 / R * (1 / onset - 1 / t))
        return R * t**2 / (130e3 * heating) / 86400

    assert found.number == number
    assert found.mtsr == pytest.approx(370, abs=0.1)
    assert found.td24 == pytest.approx(
        brentq(lambda t: days_to_maximum_rate(t) - 1, 300, 500), abs=0.5
    )


def test_an_adiabatic_vessel_ends_at_its_rise(check):
    text = re.sub(r"jacket:.*\n|ua: \S+ J/h/K, ", "", FROMENT)
    printed = check(text)
    rise = 0.012 * 2.57006e8 / 6165.04
    assert figure(printed, "Adiabatic rise") == pytest.approx(rise, abs=0.1)
    assert figure(printed, "Predicted peak") == pytest.approx(625 + rise, abs=0.3)
    assert "Starting temperature" in printed
    assert "there is no jacket" in printed


@pytest.mark.parametrize(
    ("example", "axis"),
    [("semi-batch", "Dosing time"), ("cstr", "Feed rate"), ("microreactor", "Feed rate")],
)
def test_the_map_suits_the_kind_of_reactor(check, example, axis):
    assert f"Limit boundary       {axis}" in check((EXAMPLES / f"{example}.yaml").read_text())


def test_a_file_without_models_is_valid_and_a_wrong_one_is_not(check, exoguard):
    text = "name: r\nvessel: {max_temperature: 400 K}\n" + SENSOR
    assert "no models" in check(text)
    Path("r.yaml").write_text(text.replace("vessel", "vesel"))
    code, printed = exoguard("check", "r.yaml")
    assert (code, "r.yaml:2" in printed) == (2, True)


OSCILLATING = f"""
name: r
vessel: {{volume: 100 L, heat_capacity: 239 kJ/m^3/K, ua: 50 kJ/min/K, overflow: true,
         temperature: 325 K, max_temperature: 480 K}}
jacket: {{setpoint: 305 K, min: 270 K}}
charge: {{A: 0.85 mol/L}}
feeds: {{f: {{rate: 100 L/min, concentrations: {{A: 1 mol/L}}, temperature: 350 K}}}}
models:
  only:
    reactions:
      - {{equation: A -> B, pre_exponential: 7.2e10 1/min, activation_energy: 8750 K,
         enthalpy: -50 kJ/mol}}
{SENSOR}"""


@pytest.mark.slow
def test_a_reactor_that_oscillates_for_hours_is_followed_to_the_end(tmp_path):
    def slopes(minutes, state):
        reactant, kelvin = state
        rate = 7.2e10 * math.exp(-8750 / kelvin) * reactant
        return [1 - reactant - rate, 350 - kelvin + 50 / 0.239 * rate + 50 / 23.9 * (305 - kelvin)]

    exact = solve_ivp(slopes, (0, 10), [0.85, 325], "LSODA", rtol=1e-10, atol=1e-12)
    (tmp_path / "r.yaml").write_text(OSCILLATING)
    review = review_file(tmp_path / "r.yaml")
    figures = review.mechanisms["only"]
    assert figures.peak.temperature == pytest.approx(exact.y[1].max(), abs=0.2)
    assert figures.course[-1].time == pytest.approx(review.reactor.horizon)
    assert not any("passes the limit" in warning for warning in review.warnings)
