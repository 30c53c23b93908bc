"""Real steel and its cascade against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.special import exp1, expi

from plant_sim.drills.scenario import load_scenario
from plant_sim.plant import Plant
from plant_sim.plant.steel import Steel
from policies import Command
from tests.support.scenarios import INERT, scenario

E = math.e
CONTROLLED = INERT.replace(
    "jacket: {setpoint: 300 K,",
    "controller: {setpoint: 350 K, gain: 4}, jacket: {time_constant: 100 s,",
)


@pytest.fixture
def at(tmp_path):
    def play(time, text, reactor=INERT):
        plant = Plant(scenario(tmp_path, text, reactor).truth)
        plant.advance(time)
        return plant

    return play


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("steel: {}", 300 + 50 / E),
        ("plant: {vessel: {heat_loss: 4 kW/K, ambient: 320 K}}", 310 + 40 / E**2),
        ("plant: {vessel: {stirrer_power: 40 kW}}", 310 + 40 / E),
        (
            "plant: {vessel: {stirrer_power: 40 kW}}\n"
            "faults: [{fault: stirrer_failure, remaining: 20%}]",
            300 + 50 / E**0.2,
        ),
        ("operators: {size: 70%}", 300 + 50 / E),
        ("operators: {size: 70%}\nplant: {vessel: {area_growth: 0.5}}", 300 + 50 / E ** (85 / 70)),
        ("steel: {}\nfaults: [{fault: cooling_loss, until: 333 s}]", 300 + 50 / E**0.667),
        ("steel: {}\nfaults: [{fault: wrong_setpoint, by: 10 K}]", 310 + 40 / E),
        ("steel: {}\nfaults: [{fault: steam_leak, by: 20 K}]", 320 + 30 / E),
        ("steel: {}\nfaults: [{fault: warm_coolant, temperature: 330 K}]", 330 + 20 / E),
    ],
)
def test_one_time_constant_of_cooling(at, text, expected):
    assert at(1000, text).temperature == approx(expected, abs=1e-3)


def test_batch_wall_and_jacket_follow_their_linear_system(at):
    text = """steel: {film: 25%}
plant:
  vessel: {wall_capacity: 1000 kJ/K}
  jacket: {time_constant: 200 s, heat_capacity: 2000 kJ/K, temperature: 320 K}"""
    inner, outer = 4 / 0.25, 4 / 0.75
    flows = [[-inner, inner, 0], [inner, -inner - outer, outer], [0, outer, -outer - 2000 / 200]]
    system = np.array(flows) / [[4000], [1000], [2000]]
    plant = at(600, text)
    found = [plant.measure(f"{part}temperature") for part in ("", "wall_", "jacket_")]
    assert found == approx(300 + expm(600 * system) @ [50, 50, 20], abs=5e-3)


@pytest.mark.parametrize("k", ["1e-2 1/s", "10 1/s"], ids=["slow", "stiff"])
def test_without_cooling_the_wall_shares_the_heat_of_reaction(at, k):
    text = f"""faults: [{{fault: cooling_loss}}]
plant:
  vessel: {{wall_capacity: 1000 kJ/K}}
  models: {{only: {{reactions: [{{k: {k}, enthalpy: -200 kJ/mol}}]}}}}"""
    assert at(3000, text).temperature == approx(350 + 200e3 / (4000 + 1000), abs=1e-3)


def test_ua_grows_with_the_temperature(at):
    lead, growth = at(1000, "steel: {ua_per_kelvin: 1%}").temperature - 300, math.log(1.01)
    # The lead x obeys dx/dt = -x exp(growth x) / 1000 s.
    assert 1000 * (exp1(growth * lead) - exp1(growth * 50)) == approx(1000, rel=2e-3)


def test_ua_falls_as_the_batch_thickens(at):
    # ua is 0.5 ** (1 - exp(-t / 1000 s)) of what is filed, which integrates to this.
    decay = 0.5 * (expi(math.log(2)) - expi(math.log(2) / E))
    found = at(1000, "steel: {ua_when_converted: 50%}").temperature
    assert found == approx(300 + 50 / E**decay, abs=0.03)


def test_the_thermometer_lags_by_its_well(at):
    plant = at(1000, "steel: {thermowell: 200 s}")
    assert plant.sense("T") == approx(300 + 50 * (1000 / E - 200 / E**5) / 800, abs=1e-3)
    assert plant.temperature == approx(300 + 50 / E, abs=1e-3)


@pytest.mark.parametrize(
    ("tuning", "offset"), [("gain: 4", 10 / 5), ("gain: 9", 10 / 10), ("integral_time: 10 min", 0)]
)
def test_the_loop_has_the_offset_of_its_true_tuning(at, tuning, offset):
    text = f"plant: {{vessel: {{stirrer_power: 40 kW}}, controller: {{{tuning}}}}}"
    assert at(10_000, text, CONTROLLED).temperature == approx(350 + offset, abs=1e-3)


def test_a_sticking_valve_hunts_for_good_and_a_free_one_settles(at):
    def jacket(stiction):
        text = f"steel: {{stiction: {stiction} K}}\nplant: {{vessel: {{stirrer_power: 30 kW}}}}"
        plant, seen = at(10_000, text, CONTROLLED), []
        while plant.time < 20_000:
            plant.advance(plant.time + 20)
            seen.append(plant.measure("jacket_temperature"))
        return np.array(seen)

    hunting, settled = jacket(3), jacket(0)
    assert np.ptp(settled) < 1e-3
    assert 1 < np.ptp(hunting) < 2 * 3
    assert np.count_nonzero(np.diff(hunting > hunting.mean())) >= 6
    assert hunting.mean() == approx(350 + 7.5 / 5 - 7.5, abs=0.3)


def test_a_command_caps_the_jacket_and_a_stuck_valve_ignores_it(at):
    def cooled(text):
        plant = at(0, text)
        plant.advance(5)
        plant.obey(Command(280.0))
        plant.advance(1005)
        return plant.temperature

    start = 300 + 50 / E**0.005
    assert cooled("steel: {}") == approx(280 + (start - 280) / E, abs=1e-3)
    stuck = cooled("steel: {}\nfaults: [{fault: stuck_jacket_valve}]")
    assert stuck == approx(300 + (start - 300) / E, abs=1e-3)


@pytest.mark.parametrize("name", ["first-order", "consecutive", "semi-batch", "nitration", "cstr"])
def test_a_controller_that_scans_every_second_agrees_with_a_continuous_one(name):
    truth = replace(load_scenario(name).truth, period=1.0)
    ideal, real = Plant(truth), Plant(replace(truth, steel=Steel()))
    for time in range(600, 7201, 600):
        ideal.advance(time)
        real.advance(time)
        assert real.temperature == approx(ideal.temperature, abs=0.05)
        assert real.measure("A") == approx(ideal.measure("A"), rel=0.01, abs=1)


def test_a_batch_is_the_same_however_often_it_is_looked_at_or_forked():
    truth = load_scenario("plant-good").truth
    once, often = Plant(truth), Plant(truth)
    once.advance(25_000)
    for time in range(1000, 25_001, 1000):
        spoilt = often.fork()
        spoilt.obey(Command(280.0, stop_feed=True))
        spoilt.advance(time)
        often.advance(time)
    assert (often.temperature, often.peak, often.stage) == (once.temperature, once.peak, once.stage)
