"""Properties of the whole supervisor over random faults. Each case depends on its number alone."""

import math
import re
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from plant_sim.plant import Plant
from supervisor import Supervisor
from supervisor.config import parse_reactor
from tests.support import R101
from tests.support.batch import LIMIT, Loop
from tests.support.play import Play, no_weaker, scenario

TEXT = re.sub(r"  AI-103.*\n", "", R101.read_text())
NO_MODEL = re.sub(r"(?s)charge:.*sensors:", "sensors:", TEXT)


def peak_with(text, activity, cooling, at):
    loop = Loop(Supervisor(parse_reactor(text)), activity=activity)
    while loop.time < 3 * 3600 and loop.peak < LIMIT:
        loop.cooling = cooling if loop.time >= at else 1.0
        loop.run(loop.time + 60, lambda samples: samples[:2], dt=10)
    return loop.peak


def wrong_file_and_fault(number):
    random = Random(f"wrong file {number}")
    heat, rate = (3 ** random.uniform(-1, 1) for _ in range(2))
    text = TEXT.replace("-115 kJ", f"{-115 * heat:.1f} kJ").replace(
        "k: 1e-4", f"k: {1e-4 * rate:e}"
    )
    if random.random() < 0.5:
        return text, (random.uniform(1.3, 2.4), 1.0, 0.0)
    return text, (random.uniform(0.8, 1.2), random.uniform(0.2, 0.7), random.uniform(0, 1800))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(24))
def test_a_wrong_model_loses_no_batch_that_no_model_saves(number):
    text, fault = wrong_file_and_fault(number)
    assert peak_with(text, *fault) < LIMIT or peak_with(NO_MODEL, *fault) >= LIMIT


def random_fault(random):
    """A shipped example, and a fault that calls for an action."""
    between = random.uniform
    dosed = [
        f"cooling_loss, remaining: {between(0, 25)}%",
        f"steam_leak, by: {between(60, 90)} K",
        f"wrong_setpoint, by: {between(28, 33)} K",
        f"stirrer_failure, remaining: {between(10, 30)}%",
    ]
    charged = [
        f"wrong_setpoint, by: {between(18, 26)} K",
        f"cooling_loss, remaining: {between(0, 10)}%",
    ]
    reactor = random.choice(["acylation", "nitration", "hydrolysis"])
    at = between(45, 60) if reactor == "hydrolysis" else between(60, 90)
    fault = random.choice(charged if reactor == "hydrolysis" else dosed)
    return reactor, f"fault: {fault}, at: {at} min", at


@pytest.mark.slow
@pytest.mark.parametrize("number", range(24))
def test_a_bad_or_absent_signal_never_lowers_an_action(number):
    random = Random(f"signals {number}")
    reactor, fault, at = random_fault(random)
    repaired = f", until: {at + 40} min" * (random.random() < 0.6)
    play = Play.of(reactor, f"faults: [{{{fault}{repaired}}}]", kinetics=number % 2)
    play.run(at + 60, until=lambda status: status.command.acts)
    assert play.acted < math.inf
    play.run(play.acted + random.uniform(0, 25))
    sensors = play.supervisor.reactor.sensors
    # A switch or a set point may be sent only when it changes, so its silence is no fault.
    measured = [t for t, s in sensors.items() if s.unit.text and "setpoint" not in s.measures]
    absent = random.random() < 0.5
    tag = random.choice(measured if absent else [*sensors])

    def spoil(samples):
        kept = (s for s in samples if s.sensor != tag or not absent)
        return [replace(s, good=s.sensor != tag) for s in kept]

    if absent:  # one scan that is missed cannot be told from one that is late
        play.run(play.plant.time / 60 + 0.3, spoil)
    commands = [status.command for status in (play.statuses[-1], *play.run(at + 150, spoil))]
    assert all(no_weaker(after, before) for before, after in pairwise(commands))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(12))
def test_the_nth_batch_is_protected_like_the_first(number):
    random = Random(f"batches {number}")
    reactor, fault, at = random_fault(random)
    how = {"kinetics": number % 2, "without": random.choice([(), ("batch_amount",)])}
    first = Play.of(reactor, f"faults: [{{{fault}}}]", **how)
    first.run(at + 90)
    play = Play.of(reactor, **how)
    for _ in range(random.randint(1, 2)):
        play.run(random.uniform(330, 420))
        assert play.acted == math.inf
        play = play.next_batch(Plant(scenario(reactor).truth))
    play = Play(play.supervisor, Plant(first.plant.truth), play.start)
    play.run(at + 90)
    assert play.acted == pytest.approx(first.acted, abs=4)
    assert play.peak < first.peak + 4
