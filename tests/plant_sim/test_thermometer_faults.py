"""Thermometers that freeze or leave their pocket, and a DCS that acts on their readings."""

import math
from statistics import fmean, stdev

import pytest
from pytest import approx

from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor import InputError
from tests.support.scenarios import INERT, scenario

CONTROLLED = INERT.replace(
    "jacket: {setpoint: 300 K, min: 280 K, max: 400 K},",
    "jacket: {min: 280 K, max: 400 K},\n"
    "controller: {setpoint: 355 K, gain: 2, integral_time: 1000 s},",
)


def kelvins(plant, duration):
    return [samples[0].value + 273.15 for samples in scans(plant, duration)]


@pytest.mark.parametrize(("follows", "final"), [("0%", 290), ("50%", 320)])
def test_a_detached_probe_relaxes_exponentially_to_its_surroundings(tmp_path, follows, final):
    text = f"""period: 10 s
plant: {{vessel: {{ua: 0 W/K}}}}
faults: [{{fault: detached, sensor: T, at: 25 s, to: 290 K, lag: 50 s, follows: {follows}}}]"""
    decayed = [math.exp(-max(time - 25, 0) / 50) for time in range(0, 201, 10)]
    found = kelvins(Plant(scenario(tmp_path, text).truth), 200)
    assert found == approx([final + (350 - final) * share for share in decayed])


@pytest.mark.parametrize(
    ("fault", "mean"), [("freeze, noisy: true", 350), ("detached, to: 290 K, lag: 1 s", 290)]
)
def test_a_faulty_element_keeps_its_noise_and_does_not_wander(tmp_path, fault, mean):
    text = f"""plant: {{sensors: {{T: {{noise: 0.2 K}}}}}}
faults: [{{sensor: T, at: 1 s, fault: {fault}}}]"""
    found = kelvins(Plant(scenario(tmp_path, text).truth), 20_000)[10:]
    assert (fmean(found), stdev(found)) == approx((mean, 0.2), abs=0.01)


@pytest.mark.parametrize("fault", ["freeze", "dropout"])
def test_a_controller_on_a_dead_reading_raises_the_jacket_steadily(tmp_path, fault):
    """With an error fixed at 5 K, the jacket is at 355 K + 2 * 5 K * (1 + t / 1000 s)."""
    text = f"faults: [{{fault: {fault}, sensor: T, used_by_dcs: true}}]"
    plant = Plant(scenario(tmp_path, text, CONTROLLED).truth)
    plant.advance(2000)
    assert plant.measure("recipe_jacket") == approx(385)
    # The batch follows that ramp with a time constant of 1000 s.
    assert plant.temperature == approx(375 - 5 * math.exp(-2), abs=0.05)


def test_the_dcs_has_a_thermometer_of_its_own_unless_the_scenario_says_otherwise(tmp_path):
    plant = Plant(scenario(tmp_path, "faults: [{fault: freeze, sensor: T}]", CONTROLLED).truth)
    assert kelvins(plant, 10_000)[-1] == approx(350)
    assert plant.temperature == approx(355, abs=0.01)


def test_the_dcs_and_the_supervisor_get_the_same_detached_reading(tmp_path):
    text = """plant: {controller: {gain: 0.5, integral_time: 1e9 s}}
faults: [{fault: detached, sensor: T, at: 1 ms, to: 300 K, used_by_dcs: true}]"""
    plant = Plant(scenario(tmp_path, text, CONTROLLED).truth)
    reading = kelvins(plant, 60)[-1]
    assert reading == approx(300 + 50 / math.e, abs=0.01)
    assert plant.measure("recipe_jacket") == approx(355 + 0.5 * (355 - reading), abs=0.01)


def test_the_sequence_waits_for_a_temperature_that_a_frozen_thermometer_never_shows(tmp_path):
    text = """plant:
  controller: {setpoint: [350 K, {ramp_to: 360 K, over: 100 s}, {hold: 1 h}]}
operators: {}
faults: [{fault: freeze, sensor: T, used_by_dcs: true}]"""
    plant = Plant(scenario(tmp_path, text, CONTROLLED).truth)
    plant.advance(3000)
    assert plant.recipe_clock == 100
    assert plant.temperature > 380


def test_only_a_thermometer_of_the_batch_can_be_used_by_the_dcs(tmp_path):
    text = """plant: {sensors: {J: {measures: jacket_temperature, unit: K}}}
faults: [{fault: freeze, sensor: J, used_by_dcs: true}]"""
    with pytest.raises(InputError, match="J: 'used_by_dcs' is for a thermometer of the batch"):
        scenario(tmp_path, text)
