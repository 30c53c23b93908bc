import math

import pytest
from scipy.optimize import brentq

from plant_sim.plant import Plant
from supervisor.offline.check.review import review_recipes
from supervisor.offline.check.text import lines
from tests.support import edited
from tests.support.head_space import CLOSED, active, closed_pressure, reactor, statuses
from tests.support.scenarios import scenario


def course(time, rise=30.0):
    done = -math.expm1(-time / 1000)
    return 313.15 + rise * done, closed_pressure(313.15 + rise * done, 45 * done)


def follow(file, end, rise=30.0):
    signals = {
        "T": lambda t: course(t, rise)[0] - 273.15,
        "P": lambda t: course(t, rise)[1] / 1e5,
    }
    return list(statuses(file, end, **{tag: signals[tag] for tag in file.sensors}))


@pytest.mark.parametrize("changes", [(), [("  P: {", "  # P: {")]], ids=["gauge", "none"])
def test_the_estimate_and_the_forecast_follow_the_gas_law(changes):
    last = follow(reactor(CLOSED, *changes), 600)[-1]
    assert last.pressure == pytest.approx(course(600)[1], rel=0.005)
    assert last.peak_pressure == pytest.approx(course(1e6)[1], rel=0.02)
    assert last.peak_temperature == pytest.approx(343.15, abs=0.5)
    assert (last.first_limit, last.alarms, last.concentrations["G"]) == ("pressure", (), 0)


def test_the_point_of_no_return_is_that_of_the_limit_that_comes_first():
    hot = ("-60 kJ/mol", "-140 kJ/mol")
    last = follow(reactor(CLOSED, hot), 400, rise=70)[-1]
    passes = brentq(lambda t: course(t, 70)[1] - 5e5, 0, 1e4)
    assert course(passes, 70)[0] < 423.15 - 45
    assert (last.first_limit, last.time_to_no_return) == ("pressure", 0)
    assert last.peak_temperature == pytest.approx(383.15, abs=1)
    (alarm,) = (a for a in last.alarms if a.name == "unrecoverable")
    left = float(alarm.message.split("the pressure limit is ")[1].split(" min")[0])
    assert 60 * left == pytest.approx(passes - 400, rel=0.15)

    lower = ("max_temperature: 150 degC", "max_temperature: 80 degC")
    assert follow(reactor(CLOSED, hot, lower), 60, rise=70)[-1].first_limit == "temperature"


def test_gas_that_no_reaction_explains_is_named_long_before_the_trip():
    def pressure(time):
        return course(time)[1] / 1e5 + 0.05 * math.expm1(max(time - 1200, 0) / 500)

    for status in statuses(
        reactor(CLOSED), 3000, 10, T=lambda t: course(t)[0] - 273.15, P=pressure
    ):
        if "unexplained_gas" in active(status):
            break
    assert status.pressure < 3.8e5


def test_the_simulator_follows_the_gas_law_as_a_dose_squeezes_the_head_space(tmp_path):
    dose = "feeds:\n  dose: {rate: 1 L/s, temperature: 40 degC, volume: 1 m^3}\nsensors:"
    plant = Plant(scenario(tmp_path, reactor=edited(CLOSED, [("sensors:", dose)])).truth)
    plant.advance(10_000)
    assert plant.temperature == pytest.approx(313.15 + 22.5, abs=0.2)
    assert plant.pressure == pytest.approx(closed_pressure(plant.temperature, 45, 4), rel=1e-3)


def test_check_gives_the_pressure_at_mtsr_the_gas_rate_and_the_true_technical_limit(tmp_path):
    text = edited(CLOSED, [("-60 kJ/mol", "-140 kJ/mol")])
    (path := tmp_path / "r.yaml").write_text(text + "decomposition: {heat: 1 MJ/L, td24: 200 degC}")
    review = review_recipes(path)
    found = review.recipes[None].mechanisms["only"].criticality
    assert found.pressure.at_mtsr == pytest.approx(closed_pressure(383.15, 45), rel=0.005)
    assert found.pressure.recipe.gas == pytest.approx(0.045, rel=0.005)
    relieved = brentq(lambda kelvin: closed_pressure(kelvin, 45) - 5e5, 300, 500)
    assert (found.boiling, found.number) == (pytest.approx(relieved, abs=0.1), 3)
    text = "\n".join(lines(review))
    assert "size no relief device" in text
    assert "passes the pressure limit" in text
    assert "10 mbar" in text  # the gauge's noise, and not a heat per volume
