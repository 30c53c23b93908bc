"""The vessel between two batches, against closed forms."""

import math

import pytest
from pytest import approx

from plant_sim.plant import Plant
from plant_sim.plant.conditions import Stage
from plant_sim.plant.turn_round import Changeover, TurnRound
from policies import Command
from tests.support.scenarios import scenario

WALL = 1e6  # J/K
HEEL, FULL = 0.05 * 4e6 + WALL, 4e6 + WALL  # J/K


@pytest.fixture
def turn_round(tmp_path):
    """From a vessel that was emptied at 350 K to a batch that begins at 300 K."""

    def between(ua, wash=""):
        plant = f"plant: {{vessel: {{ua: {ua} W/K, area_growth: 0, wall_capacity: {WALL} J/K"
        ending = f"operators: {{cool_down: {{to: 350 K, over: 10 s}}, {wash}}}"
        first = scenario(tmp_path, f"{plant}}}, jacket: {{setpoint: 350 K}}}}\n{ending}").truth
        finished = Plant(first)
        while finished.stage != Stage.FINISHED:
            finished.advance(finished.time + 10)
        following = Plant(scenario(tmp_path, f"{plant}, temperature: 300 K}}}}").truth)
        return TurnRound(finished, following, Changeover(1200, 600, stops_stirrer=True))

    return between


def at(turn_round, time, what):
    turn_round.advance(time)
    return turn_round.measure(what)


def test_an_empty_vessel_cools_with_the_time_constant_of_its_wall_and_heel(turn_round):
    found = at(turn_round(1000), 1200, "temperature")
    assert found == approx(300 + 50 * math.exp(-1000 * 1190 / HEEL), abs=0.05)


def test_without_cooling_the_charge_takes_up_the_heat_of_the_vessel(turn_round):
    between = turn_round(0)
    assert between.charge_temperature == approx((300 * FULL - 350 * HEEL) / (FULL - HEEL))
    assert at(between, between.duration, "temperature") == approx(300)


def test_a_wash_is_drained_and_the_vessel_stands_empty_until_it_is_charged(turn_round):
    between = turn_round(1000, "wash: {temperature: 340 K, fill: 50%}")
    times = [0, 1800, 2100, 3290, 3600, 3900]
    assert between.duration == 3900
    amounts = [at(between, time, "batch_amount") for time in times]
    assert amounts == approx([0.5, 0.5, 0.05, 0.05, 0.525, 1.0], abs=1e-5)
    assert [at(between, time, "stirrer") for time in times] == [1, 1, 0, 0, 1, 1]
    assert [at(between, time, "A") for time in times] == approx([0, 0, 0, 0, 500 / 0.525, 1000])


def test_only_a_colder_jacket_disturbs_a_turn_round(turn_round):
    between, found = turn_round(1000), []
    for command in (Command(stop_feed=True), Command(299.5), Command(298.5)):
        between.obey(command)
        found.append(between.disturbed)
    assert found == [False, False, True]
