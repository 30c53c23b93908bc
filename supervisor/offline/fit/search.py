"""Finds the best fit from guesses that may be far off."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism
from supervisor.config.units import GAS_CONSTANT
from supervisor.model.kinetics import concentration_scales
from supervisor.model.state_space import Array
from supervisor.offline.fit.problem import Problem

_TETHER, _SLACK_TETHER = 0.02, 0.15  # of a record's span
_USUAL_BARRIER = 80e3  # J/mol
_SPEEDS = (1.0, 1 / 3, 3.0, 0.1, 10.0)
_MOST_STARTS = 4
_AS_GOOD_AS_NOISE = 1.25  # cost a reading
_SAME_MINIMUM = 0.01


def _usual(problem: Problem, reactor: Reactor, mechanism: Mechanism, rescaled: bool) -> Array:
    """The guess with ordinary activation energies; if `rescaled`, at the records' own speed too."""
    z, places = problem.centre, {u.name: i for i, u in enumerate(problem.unknowns)}
    assert reactor.vessel.temperature
    scales, start = concentration_scales(reactor), reactor.vessel.temperature.value
    span = max(trial.record.span for trial in problem.trials)
    for number, reaction in enumerate(mechanism.reactions, start=1):
        key, barrier = f"reactions.{number}", reaction.activation_energy.value
        if (energy := places.get(f"{key}.activation_energy")) is not None:
            z[energy], barrier = math.log(_USUAL_BARRIER / barrier), _USUAL_BARRIER
        rate = places.get(f"{key}.k", places.get(f"{key}.pre_exponential"))
        if rescaled and rate is not None:
            pivot = reaction.at or start
            log_rate = reaction.log_k(pivot) - barrier / GAS_CONSTANT * (1 / start - 1 / pivot)
            log_rate += sum(n * math.log(scales[s]) for s, n in reaction.forward_orders.items())
            log_rate -= math.log(min(scales[species] for species in reaction.equation.reactants))
            z[rate] = math.log(3 / span) - log_rate
    return z


def _onset(problem: Problem, number: int) -> float:
    """When the first sensor of a batch leaves its first value."""
    trial = problem.trials[number]
    values, times = trial.measured[trial.channels == 0], trial.times[trial.channels == 0]
    moved = np.abs(values - values[0]) > 0.05 * np.ptp(values)
    return float(times[max(int(moved.argmax()) - 1, 0)])


def _starts(problem: Problem, reactor: Reactor, name: str) -> Iterator[Array]:
    """The best speed of each kind of guess, the most promising first."""
    mechanism, unknowns = reactor.models[name], problem.unknowns
    rates = np.array([u.name.endswith((".k", ".pre_exponential")) for u in unknowns])
    delay = np.array([_onset(problem, u.trial or 0) * (u.kind == "start") for u in unknowns])
    guesses = [problem.centre, *(_usual(problem, reactor, mechanism, p) for p in (False, True))]
    scored: dict[float, Array] = {}
    for guess, late in product(guesses, (0, 1)):
        tried = (problem.within_bounds(guess + late * delay + rates * math.log(s)) for s in _SPEEDS)
        costs = {problem.cost(z, _TETHER): z for z in tried}
        scored[min(costs)] = costs[min(costs)]
    return (scored[cost] for cost in sorted(scored)[:_MOST_STARTS])


def search(problem: Problem, reactor: Reactor, name: str) -> Array:
    """Stops at a fit as good as the noise allows, or once two starts have met."""
    best, least = problem.centre, math.inf
    tethered: list[float] = []
    for start in _starts(problem, reactor, name):
        z = problem.solve(start, _TETHER)
        cost = problem.cost(z, _TETHER)
        if any(math.isclose(cost, earlier, rel_tol=_SAME_MINIMUM) for earlier in tethered):
            break
        tethered.append(cost)
        if cost > _AS_GOOD_AS_NOISE * len(problem.measured):  # let go gently, or it may ignite
            z = problem.solve(z, _SLACK_TETHER)
        z = problem.solve(z)
        if (cost := problem.cost(z)) < least:
            best, least = z, cost
        if least < _AS_GOOD_AS_NOISE * len(problem.measured):
            break
    return best
