"""The true plant against closed forms and the textbook's accidents."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from plant_sim.drills.scenario import load_scenario
from plant_sim.plant import Plant
from plant_sim.plant.faults import HeatTransferLoss
from policies import Command
from tests.support.scenarios import INERT, scenario

FEED = "feeds: {f: {rate: 1 L/s, temperature: 300 K, concentrations: {C: 2 mol/L}, %s}}"
CONTROLLED = INERT.replace(
    "jacket: {setpoint: 300 K,", "controller: {setpoint: 340 K, gain: 4}, jacket: {"
)
E = math.e


def at(time, truth):
    plant = Plant(truth)
    plant.advance(time)
    return plant


@pytest.mark.parametrize(
    ("text", "what", "expected"),
    [
        ("", "temperature", 300 + 50 / E),
        ("", "A", 1000 / E),
        ("faults: [{fault: cooling_loss, at: 500 s}]", "temperature", 300 + 50 / E**0.5),
        ("faults: [{fault: cooling_loss, until: 333 s}]", "temperature", 300 + 50 / E**0.667),
        ("faults: [{fault: stirrer_failure, remaining: 20%}]", "temperature", 300 + 50 / E**0.2),
        ("faults: [{fault: wrong_setpoint, by: 18 degF}]", "temperature", 310 + 40 / E),
        ("faults: [{fault: steam_leak, by: 20 K}]", "temperature", 320 + 30 / E),
        ("faults: [{fault: warm_coolant, temperature: 330 K}]", "temperature", 330 + 20 / E),
        ("faults: [{fault: changed_activity, to: 200%, reaction: 1}]", "A", 1000 / E**2),
        (
            "faults: [{fault: overcharge, at: 500 s, species: A, by: 1 mol/L}]",
            "A",
            1000 / E + 1000 / E**0.5,
        ),
        (
            "plant: {heat_capacities: {A: 4 kJ/mol/K, B: 4 kJ/mol/K}}",
            "temperature",
            300 + 50 / E**0.5,
        ),
        (
            "plant: {jacket: {setpoint: [350 K, {ramp_to: 400 K, over: 1000 s}]}}",
            "temperature",
            350 + 50 / E,
        ),
        (
            "plant: {jacket: {time_constant: 500 s, temperature: 350 K}}",
            "temperature",
            300 + 50 * (2 / E - 1 / E**2),
        ),
        ("plant: {" + FEED % "start: 100 s, volume: 500 L" + "}", "C", 2000 / 3),
        ("plant: {vessel: {ua: 0 W/K}, " + FEED % "start: 0 s" + "}", "temperature", 325),
        ("plant: {vessel: {overflow: true}, " + FEED % "start: 0 s" + "}", "A", 1000 / E**2),
        # The wetted area grows with the volume: (T - 300) V = 50 exp(-t / 1000 s).
        ("plant: {" + FEED % "start: 0 s" + "}", "temperature", 300 + 25 / E),
    ],
)
def test_closed_forms_after_a_thousand_seconds(tmp_path, text, what, expected):
    assert at(1000, scenario(tmp_path, text).truth).measure(what) == approx(expected, abs=1e-3)


def test_fouling_grows_steadily(tmp_path):
    truth = scenario(tmp_path, "faults: [{fault: fouling, over: 1000 s, remaining: 0%}]").truth
    assert at(1000, truth).temperature == approx(300 + 50 / E**0.5, abs=0.4)


def test_a_jacket_with_its_own_balance_settles_between_supply_and_batch(tmp_path):
    text = """plant:
      vessel: {heat_capacity: 1e12 kJ/m^3/K}
      jacket: {time_constant: 100 s, heat_capacity: 400 kJ/K}"""
    assert at(2000, scenario(tmp_path, text).truth).measure("jacket_temperature") == approx(325)


def test_an_equilibrium_and_a_zero_order_reaction_end_where_they_must(tmp_path):
    overlay = "plant: {models: {only: {reactions: [%s]}}}"
    back = "{equation: A <=> B, reverse: {k: 3e-3 1/s, at: 350 K, activation_energy: 0 J/mol}}"
    assert at(1e4, scenario(tmp_path, overlay % back).truth).measure("B") == approx(250)
    flat = "{orders: {A: 0}, k: 1 mol/m^3/s}"
    assert at(1e4, scenario(tmp_path, overlay % flat).truth).measure("B") == approx(1000)


def test_the_controller_closes_the_loop_and_the_supervisor_is_low_selected(tmp_path):
    plant = at(200, scenario(tmp_path, reactor=CONTROLLED).truth)
    assert plant.temperature == approx(340 + 10 / E, abs=1e-3)
    plant.obey(Command(390.0))
    assert plant.measure("jacket_setpoint") == approx(340 - 40 / E, abs=1e-2)
    assert not plant.disturbed
    plant.obey(Command(290.0))
    assert plant.measure("jacket_setpoint") == 290
    assert plant.disturbed


def test_integral_action_removes_the_offset(tmp_path):
    leak = "faults: [{fault: steam_leak, by: 10 K}]"
    assert at(3e4, scenario(tmp_path, leak, CONTROLLED).truth).temperature == approx(342)
    tuned = scenario(tmp_path, leak + "\nplant: {controller: {integral_time: 10 min}}", CONTROLLED)
    assert at(3e4, tuned.truth).temperature == approx(340)


@pytest.mark.parametrize(("faults", "fed"), [("[]", 0.2), ("[{fault: stuck_feed_valve}]", 0.5)])
def test_stopping_a_feed_delays_the_rest(tmp_path, faults, fed):
    text = "plant: {" + FEED % "volume: 500 L" + "}\nfaults: " + faults
    plant = at(200, scenario(tmp_path, text).truth)
    plant.obey(Command(stop_feed=True))
    plant.advance(1000)
    assert plant.measure("C") == approx(2000 * fed / (1 + fed))
    plant.obey(Command())
    plant.advance(2000)
    assert plant.measure("C") == approx(2000 / 3)


def test_a_stuck_jacket_valve_ignores_a_command_that_reads_back_well(tmp_path):
    plant = at(20, scenario(tmp_path, "faults: [{fault: stuck_jacket_valve, at: 10 s}]").truth)
    plant.obey(Command(285.0))
    assert (plant.measure("jacket_setpoint"), plant.measure("jacket_temperature")) == (285, 300)


def test_what_was_integrated_ahead_is_dropped_when_a_command_comes(tmp_path):
    plant = Plant(scenario(tmp_path).truth)
    for time in range(5, 1001, 5):
        plant.advance(time)
        if time == 500:
            twin = plant.fork()
            plant.obey(Command(280.0))
    twin.advance(1000)
    assert plant.temperature == approx(280 + (20 + 50 / E**0.5) / E**0.5, abs=1e-4)
    assert twin.temperature == approx(300 + 50 / E, abs=1e-4)


def test_t2_laboratories():
    uncooled = load_scenario("t2-uncooled").truth
    for hours, kelvin in ((1, 459.0), (2, 484.2), (3, 486.8)):
        assert at(hours * 3600, uncooled).temperature == approx(kelvin, abs=0.06)
    assert at(3.632 * 3600, uncooled).peak < 600 < at(3.636 * 3600, uncooled).peak
    assert at(4 * 3600, load_scenario("t2-cooled").truth).peak == approx(429.5, abs=0.06)


def test_the_nitroaniline_accident():
    truth = load_scenario("nitroaniline-accident").truth
    assert at(45 * 60, truth).temperature == approx(448, abs=0.06)
    assert at(55 * 60, truth).temperature == approx(468.0, abs=0.06)
    assert at(117.1 * 60, truth).peak < 573.15 < at(118.1 * 60, truth).peak

    def peak(outage):
        fault = HeatTransferLoss(fault="cooling_loss", at="45 min", until=f"{45 + outage} min")
        return at(24 * 3600, replace(truth, faults=(fault,))).peak

    assert peak(9.26) < 573.15 < peak(9.30)


def test_the_usual_nitroaniline_charge_recovers():
    plant = at(3 * 3600, load_scenario("nitroaniline-normal").truth)
    assert (plant.peak, plant.temperature) == approx((461.7, 448), abs=0.06)
