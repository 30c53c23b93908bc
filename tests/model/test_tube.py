"""The tubular vessel against closed forms, and against the simulator's finite volumes."""

import math

import numpy as np
import pytest

from plant_sim.loop import supervise
from supervisor import Supervisor
from supervisor.config import InputError, parse_reactor
from supervisor.model.build import build_models
from supervisor.model.recipe import Recipe
from supervisor.model.tube.grid import Grid
from supervisor.model.tube.steady import choose_grid
from tests.support.tube import POISONED, microreactor, plant

# A liquid at 0.1 m/s, with k tau = 1 whatever the temperature, and an adiabatic rise of 50 K.
LIQUID = """
name: coil
vessel:
  kind: tubular
  length: 2 m
  diameter: 2 mm
  heat_capacity: 2000 kJ/m^3/K
  conductivity: 0.2 W/m/K
  wall: {thickness: 0.2 mm, conductivity: 0.25 W/m/K, heat_capacity: 2000 kJ/m^3/K}
  ua: 10 W/K
  points: 8
  temperature: 300 K
  max_temperature: 400 K
jacket: {setpoint: 300 K, min: 280 K}
feeds:
  main: {rate: 0.314159 mL/s, temperature: 300 K, concentrations: {nitric acid: 1 mol/L}}
models:
  plain:
    reactions:
      - {equation: nitric acid -> B, k: 0.05 1/s, at: 300 K, activation_energy: 0 J/mol,
         enthalpy: -100 kJ/mol}
sensors:
  T: {measures: temperature, position: 0.7 m, lag: 2 s, unit: K, noise: 0.05 K}
"""


def at_the_start(reactor):
    """The divergence, the readout and the channels."""
    (model,), recipe = build_models(reactor).values(), Recipe(reactor)
    x, u = model.space.mean, recipe.inputs(recipe.start, None, False)
    return [value.full().ravel() for value in (*model.readout(x, u), model.space.measure(x, u))]


def test_the_grid_has_the_papers_points():
    assert Grid(1.0, 10).positions[:4] == pytest.approx([0.0302, 0.117, 0.25, 0.413], abs=3e-4)


@pytest.mark.parametrize("grading", [0, 2])
def test_the_grid_differentiates_and_averages(grading):
    grid = Grid(2.0, 16, grading)
    z, wave = grid.positions, np.cos(math.pi * grid.positions / 2)
    slope = -math.pi / 2 * np.sin(math.pi * z / 2)
    assert grid.gradient @ wave + grid.inlet_gradient == pytest.approx(slope, abs=1e-4)
    assert grid.curvature @ wave == pytest.approx(-(math.pi**2) / 4 * wave, abs=0.025)
    assert grid.average @ z**2 == pytest.approx(4 / 3)
    assert grid.at(0.5) @ wave == pytest.approx([math.sqrt(0.5)], abs=1e-5)


def test_a_cooled_plug_flow_has_its_closed_form_in_model_and_plant():
    reactor, film, outer = parse_reactor(LIQUID), math.pi * 3.66 * 0.2, 10 / 2
    cooling = film * outer / (film + outer) / (2e6 * math.pi * 1e-6)
    age = np.linspace(0, 20, 2001)
    rise = 50 * 0.05 / (cooling - 0.05) * (np.exp(-0.05 * age) - np.exp(-cooling * age))
    wall, left = 300 + rise[700] * film / (film + outer), 1000 / math.e

    (divergence,), (hot_spot, _, _, *outlet), (reading,) = at_the_start(reactor)
    assert divergence == pytest.approx(-0.05 - cooling)
    assert (hot_spot, reading) == pytest.approx((300 + rise.max(), wall), abs=0.03)
    assert outlet == pytest.approx([left, 1000 - left], rel=1e-3)
    true = plant(reactor)
    assert (true.temperature, true.sense("T")) == pytest.approx((300 + rise.max(), wall), abs=0.03)
    assert true.measure("nitric acid") == pytest.approx(left, rel=1e-3)


def test_a_profile_that_the_points_cannot_resolve_is_refused():
    steep = LIQUID.replace("0.05 1/s", "3 1/s").replace("points: 8", "points: 5")
    with pytest.raises(InputError, match=r"raise 'vessel\.points'"):
        choose_grid(parse_reactor(steep))


@pytest.mark.slow
def test_collocation_agrees_with_finite_volumes_on_the_microreactor():
    reactor = microreactor()
    _, (hot_spot, _, _, *outlet), (reading,) = at_the_start(reactor)
    true = plant(reactor)
    assert hot_spot == pytest.approx(true.temperature, abs=0.5)
    assert reading == pytest.approx(true.sense("TI-201"), abs=0.02)
    assert outlet == pytest.approx([true.measure(s) for s in reactor.species], rel=0.015)


def test_the_divergence_turns_positive_at_semenovs_tangent():
    """Where the slope of the heat released passes that of coat, wall and coolant in series."""
    model = build_models(microreactor())["paper"]
    film = math.pi * 3.66 * 0.041
    t = np.linspace(760, 860, 1001)
    heat = math.pi * 2e-7 * 4 * (86760 * 2980e3 + 37260 * 4622e3) * np.exp(-8625 / t)
    heat /= 1 + 0.8 * (86760 + 37260) * np.exp(-8625 / t) / (4 * 3.66 * 1e-5 / 1e-6)  # diffusion
    tangent = t[np.gradient(heat, t) > film * 4.3 / (film + 4.3)][0]
    names = np.array([name.split(" at ")[0] for name in model.space.names])
    for excess in (-2, 2):
        x = model.space.mean.copy()
        for name, value in (("species A", 4), ("species P", 0), ("catalyst", tangent + excess)):
            x[names == name] = value
        assert np.sign(float(model.readout(x, [733, 1e4, 0, 1e-6])[0])) == np.sign(excess)


def watch(reactor, duration, *faults):
    true = plant(reactor, *faults)
    return true, [status for status, _ in supervise(true, Supervisor(reactor), duration)]


FLOW_IN_DOUBT = (("1/s +- 5%", "1/s"), ("mL/min", "mL/min +- 5%"), ("0.117 m,", "0.413 m,"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "fault", "alarm", "nominal"),
    [
        ((), POISONED, "catalyst_activity_lost", 86760),
        (
            FLOW_IN_DOUBT,
            {"fault": "wrong_feed_rate", "to": "80%"},
            "flow_blocked",
            math.pi / 4 * 1e-6,
        ),
    ],
)
def test_one_wall_thermometer_names_and_sizes_a_fault(changes, fault, alarm, nominal):
    true, statuses = watch(microreactor(*changes), 110, fault | {"at": "60 s"})
    assert not any(status.alarms for status in statuses[:61])
    assert {a.name for status in statuses for a in status.alarms} == {alarm}
    (estimate,) = statuses[-1].parameters["paper"].values()
    assert estimate.value / nominal == pytest.approx(0.8, abs=0.02)
    assert statuses[-1].temperature == pytest.approx(true.temperature, abs=1)


@pytest.mark.slow
def test_a_start_up_is_followed_and_its_mechanism_found():
    rival = """
  quick:
    reactions:
      - {equation: nitric acid -> B, k: 0.1 1/s, at: 300 K, activation_energy: 0 J/mol,
         enthalpy: -100 kJ/mol}
sensors:
  B: {measures: B, position: 1 m, unit: mol/L, noise: 0.02 mol/L}"""
    reactor = parse_reactor(
        LIQUID.replace("\nsensors:", rival).replace("{rate", "{start: 5 s, rate")
    )
    true, statuses = watch(reactor, 60)
    assert statuses[4].temperature == pytest.approx(300, abs=0.2)
    assert statuses[-1].temperature == pytest.approx(true.temperature, abs=0.3)
    assert statuses[-1].probabilities["plain"] > 0.99
    assert not any(status.alarms for status in statuses)


@pytest.mark.slow
def test_an_ignition_is_forecast_and_prevented():
    reactor = microreactor()
    hot = {"fault": "wrong_setpoint", "by": "25 K", "at": "15 s"}
    true, supervisor = plant(reactor, hot), Supervisor(reactor)
    for status, _ in supervise(true, supervisor, 60):
        if status.command.acts:
            break
    assert "runaway_forecast" in {alarm.name for alarm in status.alarms}
    alone = true.fork()
    true.obey(status.command)
    true.advance(70)
    while alone.peak < 800 and alone.time < 120:
        alone.advance(alone.time + 1)
    assert true.peak < 800 < alone.peak


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("kind: tubular", "kind: tubuler", "did you mean 'tubular'"),
        ("kind: tubular", "kind: stirred", "add 'kind: tubular'"),
        ("length: 1 m", "length: 1 m\n  volume: 1 mL", "follows from 'length'"),
        ("  length: 1 m\n", "", "'length' is missing"),
        ("thickness: 0.2 mm", "thickness: 0.2 K", "<text>:14: vessel.catalyst.thickness"),
        ("position: 0.117 m, ", "", "where on the wall"),
        ("position: 0.117 m", "position: 117 cm", "beyond the outlet"),
        ("control:", "heat_capacities: {A: 30 J/mol/K}\ncontrol:", "not modelled for a tube"),
    ],
)
def test_a_faulty_file_is_explained(old, new, words):
    with pytest.raises(InputError, match=words):
        microreactor((old, new))
