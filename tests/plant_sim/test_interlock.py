"""The plain interlock that exoguard is compared with."""

import math

import pytest
from pytest import approx

from plant_sim.campaign.interlock import batch_sheet, run_interlock, trip_temperature
from plant_sim.campaign.outcome import classify, final_peak
from plant_sim.campaign.population import Case, Chemistry, shipped
from plant_sim.plant import Plant
from tests.support.scenarios import INERT, scenario

JACKET_ONLY = INERT.replace("temperature: 350 K", "temperature: 300 K").replace("500 K", "350 K")


@pytest.mark.parametrize(
    ("name", "minutes", "celsius"),
    [
        ("esterification", 0, 48),
        ("esterification", 185, 48),
        ("esterification", 186, 83),
        ("esterification", 600, 83),
        ("hydrolysis", 30, 63),
        ("hydrolysis", 250, 78),
        ("hydrolysis", 256, 38),
    ],
)
def test_it_trips_8_kelvin_over_the_present_step_or_the_one_before_a_cool_down(
    name, minutes, celsius
):
    sheet = batch_sheet(shipped(name))
    assert trip_temperature(sheet, 60 * minutes) == approx(273.15 + celsius)


def test_where_only_the_jacket_is_set_it_trips_over_the_filed_peak(tmp_path):
    """A heat of 50 K, with reaction and cooling equally fast, gives a peak of 50 K / e."""
    heating = JACKET_ONLY.replace("enthalpy: 0 J/mol", "enthalpy: -200 kJ/mol")
    sheet = batch_sheet(Chemistry("own", scenario(tmp_path, reactor=heating).reactor, 3600))
    assert trip_temperature(sheet, 0) == approx(308 + 50 / math.e, abs=0.01)


HOT = "{fault: wrong_setpoint, at: 100 s, by: 80 K}"
CROSSES = 100 - 1000 * math.log(1 - 8 / 80)


@pytest.mark.parametrize(
    ("faults", "tripped_at", "lost"),
    [
        ("{fault: wrong_setpoint, by: 7 K}", None, False),
        (HOT, approx(CROSSES + 2.5, abs=2.5), False),
        (HOT + ", {fault: stuck_jacket_valve, at: 150 s}", approx(CROSSES + 2.5, abs=2.5), True),
        (HOT + ", {fault: freeze, sensor: T}", None, True),
    ],
)
def test_it_saves_what_it_can_see_and_cool(tmp_path, faults, tripped_at, lost):
    drill = scenario(tmp_path, f"faults: [{faults}]", JACKET_ONLY)
    peak = final_peak(Plant(drill.truth), 3600)
    outcome = classify(Plant(drill.truth), peak, 100, 3600)
    chemistry = Chemistry("own", drill.reactor, 3600)
    found = run_interlock(Case(0, chemistry, drill.truth, "only", True, "", 100, peak, outcome))
    assert (found.tripped_at, found.lost) == (tripped_at, lost)
