"""A reactor file from a calorimeter's report, in mass units, through each command."""

import math
import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from plant_sim.drills.scenario import load_scenario
from plant_sim.examples import EXAMPLES
from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor import InputError, load_reactor
from supervisor.config import parse_reactor
from supervisor.offline.check.review import review_file

R = 8.314462618
STARTER = files("supervisor.offline").joinpath("starter-calorimetry.yaml").read_text("utf-8")
POLYMER = (EXAMPLES / "polymerisation.yaml").read_text()
WITH_CURVE = STARTER.replace("# QR", "QR")


def reviewed(tmp_path, text):
    (path := tmp_path / "r.yaml").write_text(text)
    return review_file(path)


def write_csv(path, **columns):
    names = ",".join(name.replace("_", "-") for name in columns)
    np.savetxt(path, np.column_stack([*columns.values()]), "%.5f", ",", header=names, comments="")


def test_the_starter_is_checked_after_stoessel(exoguard):
    assert exoguard("init", "--calorimetry")[0] == 0
    code, printed = exoguard("check", "reactor.yaml", "--out", "out")
    assert (code, printed.count("Warning")) == (0, 2)
    assert "only thermometer" in printed
    assert "No tag measures 'stirrer'" in printed
    rise = 570 * 760 / (2670 * 2.0)
    cooled = 3.2 * 60 / (760 - 2.0 * 35) * 3600
    assert 340 * 35 / (rise / 4) < cooled
    for label, value in {
        "MTSR": 55 + rise / 4,
        "Synthesis rise": rise,
        "Decomposition rise": 300,
        "TD24": 120,
        "Fastest safe dosing": 340 * 35 / (rise / 4),
    }.items():
        assert float(re.search(rf"{label}\D+([\d.]+)", printed)[1]) == pytest.approx(value, abs=0.1)
    assert "TMRad" in Path("out/report.html").read_text()


def test_a_weak_jacket_sets_the_dosing_rate(tmp_path):
    found = reviewed(tmp_path, STARTER.replace("3.2 kW/K", "1 kW/K")).scenario
    assert found.rates["dose"] * 950 == pytest.approx(60 / (760 - 2.0 * 35))


def test_tmrad_and_td24_follow_from_an_onset_by_the_closed_form(tmp_path):
    text = STARTER.replace("td24: 120 degC", "onset: 180 degC\n  activation_energy: 100 kJ/mol")
    found = reviewed(tmp_path, text).scenario.criticality

    def tmrad(t):
        return 2000 * R * t**2 / (20 * math.exp(100e3 / R * (1 / 453.15 - 1 / t)) * 100e3)

    assert found.tmrad == pytest.approx([tmrad(328.15), tmrad(found.mtsr)])
    assert tmrad(found.td24) == pytest.approx(86400)


def test_a_mechanism_has_its_figures_with_no_boiling_point_and_despite_its_steel(tmp_path):
    from tests.offline.test_check import DECOMPOSING, SENSOR

    steel = "stirrer_power: 2 kW, heat_loss: 50 W/K, wall_capacity: 300 kJ/K"
    text = DECOMPOSING.replace("boiling_point: {boiling} K", steel).format(onset=400) + SENSOR
    found = reviewed(tmp_path, text).mechanisms["only"].criticality
    heating = 300 * 1e-6 * math.exp(130e3 / R * (1 / 400 - 1 / 370))
    assert (found.number, found.mtsr) == (None, pytest.approx(370, abs=0.1))
    assert (found.synthesis_rise, found.decomposition_rise) == pytest.approx((50, 300))
    assert found.tmrad[1] == pytest.approx(R * 370**2 / (130e3 * heating), rel=0.02)


def test_the_simulator_reaches_the_limit_at_the_fastest_safe_dosing_rate(tmp_path):
    text = (EXAMPLES / "acylation.yaml").read_text()
    steps = reviewed(tmp_path, text).mechanisms["second_order"].steps
    (rate,) = (step.rates["dose"] for step in steps if step.rates)
    (path := tmp_path / "s.yaml").write_text(
        f"reactor: r.yaml\nplant: {{feeds: {{dose: {{rate: {6e4 * rate} L/min}}}}}}\n"
    )
    plant = Plant(load_scenario(str(path)).truth)
    mtsr = [plant.temperature + plant.measure("B") * 120e3 / 1.9e6 for _ in scans(plant, 4 * 3600)]
    assert max(mtsr) == pytest.approx(363.15, abs=1.0)


def test_the_polymerisation_is_understood_by_mass(tmp_path):
    review = reviewed(tmp_path, POLYMER)
    found, vessel = review.mechanisms["first_order"], review.reactor.vessel
    assert found.rise == pytest.approx(950 * (853 + 0.667 * 30000) / (5 * 40879.5))
    assert vessel.ua.value == pytest.approx(100e3 + 1 / (1 / 1e6 + 3600 / (20000 * 5000)))
    assert 363.15 + 950 * 853 / (5 * 10879.5) <= found.criticality.mtsr + 0.01 < 382.15


@pytest.mark.parametrize(
    ("text", "old", "new", "key"),
    [
        (STARTER, "  density: 950 kg/m^3\n", "", "vessel.mass.*density"),
        (STARTER, "  mass: 570 kg", "  mass: 570 kg\n    volume: 600 L", "feeds.dose.mass"),
        (STARTER, "mass: 570 kg", "volume: 570 kg", "feeds.dose.volume.*'mass'"),
        (STARTER, "    mass: 570 kg\n", "", "feeds.dose.*'volume'"),
        (STARTER, "760 kJ/kg", "-760 kJ/kg", "feeds.dose.heat"),
        (STARTER, "760 kJ/kg", "760 kJ/mol", "feeds.dose.heat"),
        (STARTER, "heat: 760", "# 760", "feeds.dose.accumulation.*'heat'"),
        (STARTER, "25%", "125%", "feeds.dose.accumulation"),
        (STARTER, "  ua: 3.2", "  # 3.2", "'ua' is missing"),
        (STARTER, "  TI-202", "  # TI-202", "jacket_temperature"),
        (STARTER, "  FI-203", "  # FI-203", "feed_rate or feed_amount"),
        (STARTER, "td24: 120 degC", "", "decomposition.*td24"),
        (STARTER, "td24: 120 degC", "td24: 120 degC\n  onset: 110 degC", "decomposition.td24"),
        (STARTER, "td24: 120 degC", "onset: 80 degC", "decomposition.onset"),
        (STARTER, "# WI-204: {measures: feed_amount", "C: {measures: coolant_inlet", "sensors.C"),
        (POLYMER, "monomer: 104 g/mol, ", "", "charge.monomer.*molar_masses"),
        (POLYMER, "66.7 wt %", "166.7 wt %", "concentrations.monomer"),
    ],
    ids=lambda value: "" if len(value) > 60 else None,
)
def test_a_missing_or_contradictory_figure_names_its_key(text, old, new, key):
    assert old in text
    with pytest.raises(InputError, match=key):
        parse_reactor(text.replace(old, new))


@pytest.mark.parametrize("weighed", [False, True])
def test_fit_integrates_a_heat_flow_curve(exoguard, weighed):
    """Half a kilogram in an hour, which reacts with a time constant of 12 min."""
    times, lag = np.arange(0.0, 4 * 3600, 10), 720
    dosing, since = np.clip(times - 600, 0, 3600), np.maximum(times - 4200, 0)
    power = 900e3 * 0.5 / 3600 * -np.expm1(-dosing / lag) * np.exp(-since / lag)
    dose = {"FI_203": 0.5 * ((times >= 600) & (times < 4200))}
    text = WITH_CURVE
    if weighed:
        dose, text = {"WI_204": 2 - 0.5 * dosing / 3600}, text.replace("# WI-204", "WI-204")
    noise = np.random.default_rng(0).normal(0, 0.3, len(times))
    write_csv("c.csv", time=times, TI_201=55 + noise / 9, QR=3 + power + noise, **dose)
    Path("r.yaml").write_text(text)
    code, printed = exoguard("fit", "r.yaml", "c.csv", "--out", "out")
    assert (code, "baseline" in printed) == (0, False), printed
    feed = load_reactor("out/fitted.yaml").feeds["dose"]
    assert feed.heat.value / 950 == pytest.approx(900e3, rel=0.01)
    assert feed.accumulation == pytest.approx(0.2 * -math.expm1(-5), abs=0.01)


def test_fit_finds_kinetics_from_a_heat_flow_curve(exoguard):
    Path("r.yaml").write_text("""
name: r
vessel: {volume: 1 L, heat_capacity: 2 kJ/L/K, ua: 10 kW/K, temperature: 50 degC,
         max_temperature: 90 degC}
jacket: {setpoint: 50 degC, min: 0 degC}
charge: {A: 1 mol/L}
models:
  only:
    reactions:
      - {equation: A -> B, k: 3e-4 1/s +- 50%, at: 50 degC, activation_energy: 60 kJ/mol,
         enthalpy: -60 kJ/mol +- 30%}
sensors:
  T: {measures: temperature, unit: degC, noise: 0.1 K}
  Q: {measures: heat_release, unit: W, noise: 0.2 W}
control: {reaction_time: 2 min}
""")
    times, rng = np.arange(0.0, 5000, 50), np.random.default_rng(0)
    power = rng.normal(100 * np.exp(-1e-3 * times), 0.2)
    write_csv("c.csv", time=times, T=rng.normal(50, 0.1, len(times)), Q=power)
    code, printed = exoguard("fit", "r.yaml", "c.csv", "--out", "out")
    assert code == 0, printed
    (reaction,) = load_reactor("out/fitted.yaml").models["only"].reactions
    assert reaction.k.quantity.value == pytest.approx(1e-3, rel=0.02)
    assert reaction.enthalpy.value == pytest.approx(-100e3, rel=0.03)


def export(name, reactor, scenario):
    Path("s.yaml").write_text(f"reactor: {reactor}\nperiod: 30 s\n{scenario}")
    plant = Plant(load_scenario("s.yaml").truth)
    rows = [
        {"time": plant.time} | {s.sensor: s.value for s in scan} for scan in scans(plant, 5 * 3600)
    ]
    lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    Path(name).write_text("\n".join(lines))


@pytest.mark.slow
def test_fit_finds_the_steel_of_late_small_and_paused_batches(exoguard):
    steel = "{wall_capacity: 700 kJ/K, heat_loss: 60 W/K, stirrer_power: 2 kW}"
    habits = [
        "{late: 50 min}",
        "{size: 75%, warmer_by: 8 K, pauses: [{after: 50%, lasts: 30 min}]}",
    ]
    for number, operators in enumerate(habits):
        export(f"{number}.csv", "acylation", f"plant: {{vessel: {steel}}}\noperators: {operators}")
    guesses = (
        "wall_capacity: 300 kJ/K +- 50%\n  heat_loss: 20 W/K +- 50%\n  stirrer_power: 1 kW +- 50%"
    )
    text = (EXAMPLES / "acylation.yaml").read_text().replace("kJ/kg/K +- 10%", "kJ/kg/K")
    Path("r.yaml").write_text(text.replace("  ua:", f"  {guesses}\n  ua:"))
    code, printed = exoguard("fit", "r.yaml", "0.csv", "1.csv", "--out", "out")
    assert code == 0, printed
    vessel = load_reactor("out/fitted.yaml").vessel
    for key, truth in {"wall_capacity": 700e3, "heat_loss": 60, "stirrer_power": 2e3}.items():
        found = getattr(vessel, key)
        assert abs(found.value - truth) < 2 * found.sd < 0.3 * truth


def test_a_replay_catches_a_stall_and_sets_it_beside_good_batches(exoguard):
    Path("r.yaml").write_text(STARTER.replace("-20", "-51").replace("kg/h}", "L/min}"))
    export("good.csv", "acylation", "operators: {}")
    export("late.csv", "acylation", "operators: {late: 40 min}")
    export("stalled.csv", "acylation", "faults: [{fault: stall}]")
    for name, stalls in (("late", False), ("stalled", True)):
        code, printed = exoguard(
            "replay", "r.yaml", f"{name}.csv", "--compare-with", "good.csv", "--out", name
        )
        page = Path(name, "report.html").read_text()
        assert (code, "has not started" in printed) == (0, stalls), printed
        assert ("Accumulation leaves the good batches" in page) == stalls
        assert "Cooling in reserve" in page
