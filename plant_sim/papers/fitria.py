"""The jacketed CSTR of Fitria and Arif, whose jacket temperature is estimated and never read."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.integrate import odeint

from plant_sim.examples import EXAMPLES
from plant_sim.loop import supervise
from plant_sim.papers.experiment import Effort, Experiment, Findings, Row
from plant_sim.plant import Plant, Truth
from supervisor import Supervisor, load_reactor
from supervisor.config import Reactor
from supervisor.config.units import GAS_CONSTANT
from supervisor.estimation.filters.extra.fuzzy import FuzzyKalmanFilter
from supervisor.estimation.filters.family import make_filter
from supervisor.estimation.filters.protocol import Filter
from supervisor.model.build import build_models
from supervisor.model.recipe import Recipe
from supervisor.model.state_space import Array, StateSpace
from supervisor.offline.report import Chart
from supervisor.offline.report.chart import INK

_PERIOD, _STEPS = 0.25, 400
_STATES = ("[A]", "temperature", "jacket")
_START = np.array([1000.0, 275.0, 250.0])
_START_SD = np.array([10.0, 0.5, 0.5])
_WANDER = np.array([1.0, 0.05, 0.05])  # deviations in one second
_NOISE = np.array([5.0, 0.1])
_PAPERS_BOX = 0.05
_FUZZY, _OUR_FUZZY, _FIFTY = "fuzzy, the paper's ±5 % box", "fuzzy, our box", "ensemble of 50"
_PUBLISHED = {
    _FUZZY: "0.00023, 0.0033, 0.0016; 0.42 s",
    _FIFTY: "0.00085, 0.0056, 0.0068; 1.7 s",
    "ensemble of 100": "0.00085, 0.0038, 0.0053; 3.6 s",
    "ensemble of 200": "0.00078, 0.0030, 0.0053; 6.1 s",
}

Maker = Callable[[int], Filter]


class Score(NamedTuple):
    errors: Array
    """Root mean square, of each state."""
    seconds: float
    """Of CPU time, for a run."""
    first_misses: Array


def _slopes(state: Array, _time: float) -> list[float]:
    c, t, jacket = state
    rate = 2 * 6.85e8 * math.exp(-76534.704 / GAS_CONSTANT / t) * c**2
    cooling = 20e3 * (t - jacket)
    return [
        (1000 - c) / 50 - rate,
        (275 - t) / 50 + 596619 * rate / 4.2e6 - cooling / 420e3,
        (250 - jacket) / 20 + cooling / 42e3,
    ]


def _simulate(seed: int) -> tuple[Array, Array]:
    """True states and readings. Unlike the simulated plant, the paper's has process noise."""
    random = np.random.default_rng(seed)
    state, path = _START + _START_SD * random.standard_normal(3), []
    for before, after in _WANDER * math.sqrt(_PERIOD / 2) * random.standard_normal((_STEPS, 2, 3)):
        state = odeint(_slopes, state + before, (0.0, _PERIOD))[-1] + after
        path.append(state)
    truth = np.array(path)
    return truth, truth[:, :2] + _NOISE * random.standard_normal((_STEPS, 2))


def _told_the_noise(space: StateSpace) -> StateSpace:
    """The reactor file's model, with this experiment's uncertainties in place of its own."""
    places = np.eye(len(space.names))[:, [space.names.index(name) for name in _STATES]]
    drift = ca.Function("drift", space.drift.sx_in(), [ca.SX(ca.DM(places @ _WANDER**2))])
    return replace(space, drift=drift, covariance=np.diag(places @ _START_SD**2))


def compare(reactor: Reactor, runs: int, effort: Effort) -> dict[str, Score]:
    (model,) = build_models(reactor).values()
    space, recipe = _told_the_noise(model.space), Recipe(reactor)
    inputs = recipe.inputs(recipe.start, None, False)
    states = [space.names.index(name) for name in _STATES]
    order = [int(reactor.sensors[tag].measures == "temperature") for tag in model.channels]
    makers: dict[str, Maker] = {
        _FUZZY: lambda _seed: FuzzyKalmanFilter(space, _PAPERS_BOX),
        _OUR_FUZZY: partial(make_filter, "fuzzy", space, None),
        **{f"ensemble of {n}": partial(make_filter, "enkf", space, n) for n in (50, 100, 200)},
        "EKF": partial(make_filter, "ekf", space, None),
    }
    batches, variances = [_simulate(seed) for seed in range(runs)], (_NOISE[order] ** 2).tolist()
    scores = {}
    for name in effort.track(list(makers), "filters on the CSTR"):
        misses, spent = np.empty((runs, _STEPS, 3)), 0.0
        for seed, (truth, readings) in enumerate(batches):
            filter_, began = makers[name](seed), time.process_time()
            for step, values in enumerate(readings[:, order].tolist()):
                filter_.step(_PERIOD, inputs, values, variances)
                misses[seed, step] = filter_.mean[states] - truth[step]
            spent += time.process_time() - began
        scores[name] = Score(np.sqrt((misses**2).mean(axis=(0, 1))), spent / runs, misses[0])
    return scores


def _comparison(scores: dict[str, Score]) -> list[Row]:
    rows: list[Row] = []
    why = "The paper states no noise and no run length, so only its ranking can be tried."
    for name, ((c, t, jacket), seconds, _) in scores.items():
        ours = f"{c / 1000:.5f}, {t:.4f}, {jacket:.4f}; {seconds:.3f} s"
        label = f"Error in C, T, Tj; time: {name}"
        rows.append(Row(label, _PUBLISHED.get(name, ""), ours, "" if rows else why))
    reasons = {
        _FUZZY: "The paper's ranking does not hold here: with the noise known, every filter is "
        "close to the best possible. Their ensemble adds noise to the readings; ours need not.",
        _OUR_FUZZY: "With corners one deviation away, the fuzzy filter is all but the EKF.",
    }
    for name, why in reasons.items():
        c, t, jacket = scores[name].errors / scores[_FIFTY].errors - 1
        ours = f"{c:+.1%}, {t:+.1%}, {jacket:+.1%}"
        rows.append(Row(f"Error against the {_FIFTY}: {name}", "-73%, -40%, -76%", ours, why))
    speed = scores[_FIFTY].seconds / scores[_FUZZY].seconds
    label, why = f"Speed against the {_FIFTY}: {_FUZZY}", "This ranking holds. The EKF beats both."
    return [*rows, Row(label, "4.0 times", f"{speed:.1f} times", why)]


def _settling(reactor: Reactor) -> tuple[list[Row], Chart]:
    (mechanism,) = reactor.models.values()
    plant, path = Plant(Truth(reactor, mechanism.reactions, period=1.0)), []
    for status, _ in supervise(plant, Supervisor(reactor), 600.0):
        true = (plant.temperature, plant.measure("jacket_temperature"))
        path.append((status.time, *true, status.temperature, status.jacket_temperature))
    times, batch, jacket, batch_seen, jacket_seen = np.array(path).T
    settled = f"{plant.measure('A') / 1000:.4f} mol/L, {batch[-1]:.2f} K, {jacket[-1]:.2f} K"
    seen = f"{batch_seen[-100:].mean():.2f} K, {jacket_seen[-100:].mean():.2f} K"
    why = "Table I has slipped digits; we take E = 76,534.704 J/mol and -ΔH = 596,619 J/mol."
    rows = [
        Row("The plant settles at C, T, Tj", "", settled, why),
        Row("The supervisor's T and Tj, mean of the last 100 s", "", seen),
    ]
    chart = Chart("Time (s)", "Temperature (K)", x_range=(0, 200))
    chart.line("batch", times, batch)
    chart.line("jacket", times, jacket)
    chart.line("jacket, as estimated", times, jacket_seen, INK, dash="dot")
    return rows, chart


def _run(effort: Effort) -> Findings:
    reactor, runs = load_reactor(EXAMPLES / "cstr.yaml"), 3 if effort.quick else 30
    (rows, settling), scores = _settling(reactor), compare(reactor, runs, effort)
    misses = Chart("Time (s)", "Error in Tj, first run (K)")
    for name in (_FUZZY, _FIFTY, "EKF"):
        times = _PERIOD * np.arange(1, _STEPS + 1)
        misses.line(name, times, scores[name].first_misses[:, 2], width=1.2)
    method = (
        f"The example cstr.yaml. The filters are compared over {runs} runs of 100 s, through the "
        "ignition, with C and T read every 0.25 s. Readings have deviations of 0.005 mol/L and "
        "0.1 K; the process wanders by 0.001 mol/L and 0.05 K in a second. Errors are root mean "
        "squares in mol/L and K, and times are CPU time for one run."
    )
    return Findings(method, [*rows, *_comparison(scores)], [settling, misses])


EXPERIMENT = Experiment("fitria", "Fuzzy and ensemble filters on a jacketed CSTR", _run)
