"""The rate laws that stand in for a calorimeter's figures, checked with the true plant."""

from importlib.resources import files

import pytest
from numpy import exp
from scipy.optimize import brentq

from plant_sim.plant import Plant, Truth
from supervisor.config import parse_reactor
from supervisor.offline.family import MEMBERS, with_chemistry

# The heat is so small that the batch stays at its set point, as in a calorimeter.
DOSED = """
name: r
vessel: {volume: 2 m^3, heat_capacity: 2000 kJ/m^3/K, ua: 400 kW/K, temperature: 50 degC,
         max_temperature: 90 degC}
jacket: {setpoint: 50 degC, min: 0 degC}
feeds:
  dose: {rate: 10 L/min, volume: 600 L, temperature: 50 degC, heat: 20 kJ/L, accumulation: SHARE}
sensors:
  T: {measures: temperature, unit: degC}
  J: {measures: jacket_temperature, unit: degC}
  F: {measures: feed_rate, unit: L/min}
"""


def plant_of(text, member):
    reactor = with_chemistry(parse_reactor(text))
    return Plant(Truth(reactor, reactor.models[member].reactions))


@pytest.mark.parametrize("member", MEMBERS)
@pytest.mark.parametrize("share", [0.03, 0.25, 0.7])
def test_every_member_has_the_stated_accumulation(member, share):
    plant = plant_of(DOSED.replace("SHARE", f"{share:.0%}"), member)
    plant.advance(3600)
    assert plant.measure("reactant_1") * 2.6 / (1000 * 0.6) == pytest.approx(share, rel=0.04)


def test_the_first_order_rate_is_that_of_the_closed_form():
    (reaction,) = (
        with_chemistry(parse_reactor(DOSED.replace("SHARE", "25%")))
        .models["first-order-80"]
        .reactions
    )
    turnovers = brentq(lambda x: (1 - exp(-x)) / x - 0.25, 0.1, 100)
    assert exp(reaction.log_k(323.15)) == pytest.approx(turnovers / 3600, rel=1e-3)


@pytest.mark.parametrize("member", MEMBERS)
def test_every_member_releases_the_stated_heat(member):
    text = DOSED.replace("SHARE", "25%").replace("ua: 400", "ua: 0")
    plant = plant_of(text, member)
    plant.advance(20 * 3600)
    assert plant.temperature - 323.15 == pytest.approx(20 * 600 / (2000 * 2.6), rel=1e-3)


@pytest.mark.parametrize("member", ["first-order-50", "autocatalytic-110"])
def test_a_charge_needs_half_of_the_cooling_that_a_controller_has(member):
    text = """
name: r
vessel: {volume: 2 m^3, heat_capacity: 2000 kJ/m^3/K, ua: 4 kW/K, temperature: 50 degC,
         max_temperature: 90 degC, heat: 200 kJ/L}
jacket: {min: 30 degC}
controller: {setpoint: 50 degC, gain: 200}
sensors: {T: {measures: temperature, unit: degC}, J: {measures: jacket_temperature, unit: degC}}
"""
    plant, watts = plant_of(text, member), []
    for minute in range(0, 300, 2):
        plant.advance(60 * minute)
        watts.append(plant.measure("self_heating") * 4e6)
    assert max(watts) == pytest.approx(0.5 * 4000 * 20, rel=0.03)


def test_a_file_with_models_keeps_them_alone():
    reactor = parse_reactor(files("supervisor.offline").joinpath("starter.yaml").read_text())
    assert with_chemistry(reactor) is reactor
