"""Forecasts against published cases and closed forms."""

import math

import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from supervisor import Level, Sample, Supervisor
from supervisor.config import parse_reactor
from tests.support.batch import COLDEST, LIMIT, RECIPE, active

EXACT = """
name: exact
vessel: {{volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, {ua} temperature: 47 degC,
         max_temperature: 87 degC}}
{jacket}
charge: {{A: 4 mol/L}}
models:
  plain:
    reactions:
      - {{equation: A -> B, k: {k} 1/s, at: 47 degC, activation_energy: 87 kJ/mol,
         enthalpy: -115 kJ/mol}}
sensors:
  T: {{measures: temperature, unit: K, noise: 0.01 K}}
"""
JACKET = "jacket: {setpoint: 47 degC, min: 17 degC, time_constant: 120 s}"


def first_status(text, temperature):
    return Supervisor(parse_reactor(text)).step(0.0, [Sample("T", 0.0, temperature)])


def rate_constant(k, temperature):
    return k * math.exp(87e3 / 8.314462 * (1 / RECIPE - 1 / temperature))


@pytest.mark.parametrize(
    ("wall", "pressure", "published"),
    [(625, 0.01201, 640), (625, 0.01269, 641.5), (625, 0.01651, 656.6), (652.2, 0.0075, 677.0)],
)
def test_van_welsenaere_and_froment_peaks(wall, pressure, published):
    text = f"""
name: vwf
vessel: {{volume: 1 m^3, heat_capacity: 1 J/m^3/K, ua: 40965.9 J/h/K, temperature: {wall} K,
         max_temperature: 800 K}}
jacket: {{setpoint: {wall} K, min: 500 K}}
charge: {{A: {pressure} mol/m^3}}
models:
  only:
    reactions:
      - equation: A -> B
        pre_exponential: {6165.04 * math.exp(19.837)} 1/h
        activation_energy: 13636 K
        enthalpy: {-2.57006e8 / 6165.04} J/mol
sensors:
  T: {{measures: temperature, unit: K, noise: 0.01 K}}
"""
    assert first_status(text, wall).peak_temperature == pytest.approx(published, abs=0.3)


def test_adiabatic_end_point_and_time_to_maximum_rate():
    status = first_status(EXACT.format(ua="", jacket="", k=1e-4), RECIPE)
    end = RECIPE + 115

    def heating(t):
        return rate_constant(1e-4, t) * (end - t)

    fastest = brentq(lambda t: 87e3 / 8.314462 / t**2 * (end - t) - 1, RECIPE, end)
    assert status.peak_temperature == pytest.approx(end, abs=0.1)
    assert status.mtsr == pytest.approx(end, abs=0.1)
    expected = quad(lambda t: 1 / heating(t), RECIPE, fastest)[0]
    assert status.time_to_maximum_rate == pytest.approx(expected, rel=0.01)
    assert status.limit_probability == 1


@pytest.mark.parametrize("jacket", [JACKET, JACKET.replace(", time_constant: 120 s", "")])
def test_time_to_no_return_agrees_with_scipy(jacket):
    """A jacket without a time constant is given the reaction time, which is 120 s here too."""

    def peak(wait):
        def slopes(time, state):
            a, t, jacket = state
            rate = rate_constant(1.6e-4, t) * a
            asked = RECIPE if time < wait else COLDEST
            return [-rate, rate * 115 - 0.002 * (t - jacket), (asked - jacket) / 120]

        return solve_ivp(slopes, (0, 4000), [1, RECIPE, RECIPE], "LSODA", max_step=5).y[1].max()

    status = first_status(EXACT.format(ua="ua: 32 kW/K,", jacket=jacket, k=1.6e-4), RECIPE)
    expected = brentq(lambda wait: peak(wait) - LIMIT, 0, 2000, xtol=1)
    assert status.time_to_no_return == pytest.approx(expected, abs=15)


def test_a_harmless_batch_has_no_point_of_no_return():
    status = first_status(EXACT.format(ua="ua: 32 kW/K,", jacket=JACKET, k=5e-5), RECIPE)
    assert (status.time_to_no_return, status.limit_probability) == (None, 0)
    assert status.level is Level.NORMAL


def test_a_tiny_prior_does_not_rule_out_a_side_reaction_that_cannot_be_seen_yet():
    harmless = EXACT.format(ua="", jacket="", k=1e-4).replace("-115 kJ/mol", "-30 kJ/mol")
    rival = """  decomposing:
    prior: 1e-6
    reactions:
      - {equation: A -> B, k: 1e-4 1/s, at: 47 degC, activation_energy: 87 kJ/mol,
         enthalpy: -30 kJ/mol}
      - {equation: B -> C, k: 1e-3 1/s, at: 75 degC, activation_energy: 400 kJ/mol,
         enthalpy: -300 kJ/mol}
sensors:"""

    def after_six_minutes(text):
        supervisor, t = Supervisor(parse_reactor(text)), RECIPE
        for time in range(360):
            status = supervisor.step(time, [Sample("T", time, t)])
            t += rate_constant(1e-4, t) * (RECIPE + 30 - t)
        return status

    assert "runaway_forecast" not in active(after_six_minutes(harmless))
    status = after_six_minutes(harmless.replace("sensors:", rival))
    assert status.probabilities["decomposing"] < 1e-5
    assert "runaway_forecast" in active(status)


def test_a_failed_forecast_counts_as_danger(monkeypatch):
    monkeypatch.setattr("supervisor.forecast.rollout._MOST_STEPS", 3)
    status = first_status(EXACT.format(ua="ua: 32 kW/K,", jacket=JACKET, k=5e-5), RECIPE)
    assert "forecast_failed" in active(status)
    assert status.peak_temperature is None
    assert status.command.jacket_setpoint == pytest.approx(COLDEST)
