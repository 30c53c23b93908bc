import math

from pytest import approx

from plant_sim.plant import Plant
from policies import Command
from tests.support.scenarios import scenario


def jacket_after(plant, time, command=None, age=0.0):
    while plant.time < time:
        plant.advance(plant.time + 5)
    if command:
        plant.obey(command, age)
    return plant.measure("jacket_setpoint")


def test_commands_are_clamped_and_never_heat(tmp_path):
    plant = Plant(scenario(tmp_path).truth)
    assert jacket_after(plant, 0, Command(100.0)) == 280
    assert jacket_after(plant, 0, Command(390.0)) == 300


def test_an_expired_command_is_refused_and_counted(tmp_path):
    plant = Plant(scenario(tmp_path).truth)
    assert jacket_after(plant, 0, Command(290.0), age=10) == 290
    assert jacket_after(plant, 0, Command(), age=11) == 290
    assert plant.dcs.stale_commands == 1


def test_without_the_permit_the_recipe_rules(tmp_path):
    plant = Plant(scenario(tmp_path, "faults: [{fault: no_permit, at: 10 s, until: 30 s}]").truth)
    assert [jacket_after(plant, t, Command(290.0)) for t in (5, 15, 30)] == [290, 300, 290]


def test_the_watchdog_holds_the_cooling_until_an_operator_gives_the_loop_back(tmp_path):
    plant = Plant(scenario(tmp_path, "dcs: {watchdog: 30 s, operator_returns_after: 100 s}").truth)
    jacket_after(plant, 100, Command(290.0))
    assert plant.dcs.permit, "it is armed by the first command"
    assert jacket_after(plant, 200, Command()) == 290
    assert (plant.dcs.permit, plant.dcs.times_shed) == (False, 1)
    assert jacket_after(plant, 240, Command()) == 300


def test_a_lost_link_swallows_commands(tmp_path):
    plant = Plant(scenario(tmp_path, "faults: [{fault: link_loss, until: 10 s}]").truth)
    assert [jacket_after(plant, t, Command(290.0)) for t in (5, 10)] == [300, 290]


def test_only_a_plant_with_a_quench_can_be_quenched(tmp_path):
    for text, reacted_for in (("", 1000), ("dcs: {quench_delay: 123 s}", 123)):
        plant = Plant(scenario(tmp_path, text).truth)
        plant.obey(Command(quench=True))
        plant.advance(1000)
        assert plant.measure("A") == approx(1000 * math.exp(-reacted_for / 1000))
