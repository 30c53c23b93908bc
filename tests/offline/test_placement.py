"""Sensor placement against closed forms, and against the simulator."""

import numpy as np
import pytest
from typer.testing import CliRunner

from plant_sim.examples import shipped_reactors
from supervisor.cli.main import build_app
from supervisor.config import InputError, load_reactor, parse_reactor
from supervisor.offline.placement.candidates import candidates, installed
from supervisor.offline.placement.survey import Schedule, survey
from tests.support import R101
from tests.support.tube import POISONED, microreactor, plant

# Adiabatic, and k ignores the temperature: A = 1000 exp(-k t), and T = 300 + 25 (1 - exp(-k t)).
FLASK = """
name: flask
vessel: {volume: 1 L, heat_capacity: 4 kJ/L/K, temperature: 300 K, max_temperature: 400 K}
charge: {A: 1 mol/L +- 1%}
models:
  only:
    reactions:
      - {equation: A -> B, k: 1e-3 1/s, at: 300 K, activation_energy: 0 J/mol,
         enthalpy: -100 kJ/mol +- 10%}
sensors:
  T: {measures: temperature, unit: K, noise: 0.1 K}
"""
SCHEDULE = Schedule(duration=3000.0, interval=30.0, changes=(-0.01, 0.01))
KT = 1e-3 * np.arange(30, 3001, 30)


def test_the_covariances_of_a_first_order_batch_have_their_closed_form():
    reactor = parse_reactor(FLASK)
    offered = candidates(reactor, ["temperature", "A=0.002 mol/L"])
    thermometer, analyser = offered
    found = survey(reactor, offered, ["reactions.1.k", "reactions.1.enthalpy"], SCHEDULE)
    slopes = 25 / 0.1 * np.array([KT * np.exp(-KT), 1 - np.exp(-KT)])
    assert found.covariances[thermometer] == pytest.approx(slopes @ slopes.T, rel=0.005)
    of_k = np.sum((1000 / 2 * KT * np.exp(-KT)) ** 2)
    assert found.worth([analyser]).deviations == pytest.approx((of_k**-0.5, 1.0), rel=0.005)


def test_noise_decides_between_two_instruments():
    """0.1 K of 25 K is worth 0.004 mol/L of 1 mol/L."""
    reactor = parse_reactor(FLASK)
    offered = candidates(reactor, ["A=0.005 mol/L", "temperature", "A=0.003 mol/L"])
    ranking = survey(reactor, offered, ["reactions.1.k"], SCHEDULE).ranking(list(offered))
    assert ranking == list(offered)[::-1]


def test_readings_past_the_limit_do_not_count():
    reactor = parse_reactor(FLASK.replace("400 K", "312.5 K"))
    found = survey(reactor, candidates(reactor), ["reactions.1.k"], SCHEDULE)
    assert found.duration == pytest.approx(np.log(2) / 1e-3, abs=45)


@pytest.mark.slow
def test_positions_along_the_tube_rank_as_the_simulator_responds():
    reactor = microreactor()
    offered = candidates(reactor, positions=["0.413 m", "11.7 cm", "0.0302 m", "0.75 m"])
    true = plant(reactor.model_copy(update={"sensors": offered}), POISONED | {"at": "0 s"})
    before, squares = np.array([true.sense(tag) for tag in offered]), 0
    for time in range(1, 41):
        true.advance(time)
        squares += (([true.sense(tag) for tag in offered] - before) / (0.2 * 0.02)) ** 2
    found = survey(reactor, offered, [], Schedule(40.0, 1.0, (-0.2,)))
    assert [found.covariances[tag].item() for tag in offered] == pytest.approx(squares, rel=0.1)


def sensors(*arguments):
    return CliRunner().invoke(build_app("sensors"), ["sensors", str(R101), *arguments])


def test_the_command_ranks_and_chooses():
    output = sensors("--for", "vessel.ua", "--keep", "--duration", "30 min").output
    alone, together = (
        [row.split()[0] for row in t.splitlines()[2:]] for t in output.split("\n\n")[1:3]
    )
    assert alone == ["none", "thermometer", "analyser", "analyser", "jacket"]  # it feels no batch
    assert together[0] == "thermometer"


def test_an_electrode_s_millivolts_are_not_taken_for_a_concentration():
    reactor = load_reactor(shipped_reactors()["electrodes"])
    (analyser,) = candidates(reactor, ["A"]).values()
    assert analyser.noise == pytest.approx(0.02 * reactor.charge["A"].value)
    assert not any(sensor.electrode for sensor in installed(reactor).values())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--for", "k"), "choose from .*reactions.1.k"),
        (("--instrument", "temprature"), "did you mean 'temperature'"),
        (("--instrument", "A=0.1 K"), "not a concentration"),
        (("--position", "1 m"), "same everywhere"),
        (("--model", "plane"), "did you mean 'plain'"),
        (("--interval", "1 ms"), "times --interval"),
        (("--change", "-100"), "above -100"),
    ],
)
def test_a_bad_option_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        raise sensors(*arguments).exception
