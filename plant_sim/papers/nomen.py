"""Table 1 of Nomen et al.: two rival mechanisms, the divergence, and a 2 K step of the jacket.

One unit of the paper's time τ is 1,000 s, θ = 1 is 300 K, and u = 1 is 1 mol/L.
"""

from typing import NamedTuple

import numpy as np

from plant_sim.loop import supervise
from plant_sim.papers.experiment import Effort, Experiment, Findings, Row
from plant_sim.plant import Plant, Truth
from supervisor import Level, Supervisor
from supervisor.config import parse_reactor
from supervisor.model.state_space import Array
from supervisor.offline.report import Chart
from supervisor.offline.report.chart import AMBER, BLUE, INK

_SECONDS = 1000  # in a unit of τ, and so also the samples in one
_QUIET = 1e-6
_NOISES = {0.1: "variance 0.01", 0.01: "deviation 0.01"}
_SIDE_REACTANTS = {"parallel": "A", "consecutive": "B"}
_BOTH = tuple(_SIDE_REACTANTS)
_MECHANISM = """
  {name}:
    reactions:
      - equation: A <=> B
        k: 1e-3 1/s
        at: 300 K
        activation_energy: 9000 K
        enthalpy: -159 kJ/mol
        reverse: {{k: 7e-4 1/s, at: 300 K, activation_energy: 7500 K}}
      - {{equation: {side} -> C, k: 5e-4 1/s, at: 300 K, activation_energy: 12000 K,
          enthalpy: -47.7 kJ/mol}}"""
_REACTOR = """
name: table1
vessel:
  volume: 1 L
  heat_capacity: 1 kJ/L/K
  ua: 30 W/K
  temperature: 300 K
  max_temperature: 600 K  # out of the way, so that only the divergence acts
jacket: {{setpoint: 300 K, min: 280 K}}
charge: {{A: 1 mol/L}}
models: {models}
sensors:
  T: {{measures: temperature, unit: K, noise: {kelvins} K}}
  A: {{measures: A, unit: mol/L, noise: {noise} mol/L}}
  B: {{measures: B, unit: mol/L, noise: {noise} mol/L}}
control: {{mode: {mode}, policy: step, step: 2 K}}
"""


class Run(NamedTuple):
    """One value every 0.001 of τ."""

    temperature: Array
    """The true one."""
    divergence: Array
    probability: Array
    """Of the true mechanism."""
    warned: bool

    @property
    def tau(self) -> Array:
        return np.arange(len(self.temperature), dtype=float) / _SECONDS


def simulate(
    truth: str,
    until: float,
    noise: float = _QUIET,
    seed: int = 0,
    rivals: tuple[str, ...] = (),
    mode: str = "advisory",
) -> Run:
    """Without `rivals` the supervisor knows the mechanism. `noise` is on θ and on each u."""
    models = "".join(
        _MECHANISM.format(name=name, side=_SIDE_REACTANTS[name]) for name in rivals or [truth]
    )
    text = _REACTOR.format(models=models, noise=noise, kelvins=300 * noise, mode=mode)
    reactor = parse_reactor(text)
    plant = Plant(Truth(reactor, reactor.models[truth].reactions, period=1.0, seed=seed))
    rows, warned = [], False
    for status, _ in supervise(plant, Supervisor(reactor), until * _SECONDS):
        rows.append((plant.temperature, status.divergence, status.probabilities[truth]))
        warned |= status.level is not Level.NORMAL
    temperature, divergence, probability = np.array(rows, dtype=float).T
    return Run(temperature, divergence * _SECONDS, probability, warned)


def _divergence() -> tuple[list[Row], list[Chart]]:
    alone, calm = simulate("parallel", 0.25), simulate("consecutive", 0.25)
    held = simulate("parallel", 0.25, mode="closed_loop")
    crossing, peak = int(np.argmax(alone.divergence > 0)), int(alone.temperature.argmax())
    last = held.tau[held.divergence > 0].max()
    rows = [
        Row("Parallel: divergence at τ = 0", "", f"{alone.divergence[0]:.2f}"),
        Row(
            "Parallel: divergence first positive",
            "τ = 0.05",
            f"τ = {alone.tau[crossing]:.3f}, at {alone.temperature[crossing]:.1f} K",
            "Equations 1 to 6 as printed do not conserve mass, and never give a positive "
            "divergence. We use the balanced form, which may not be what the authors ran.",
        ),
        Row("Parallel: largest divergence", "", f"{alone.divergence.max():.2f}"),
        Row(
            "Parallel: peak with no action",
            "",
            f"{alone.temperature[peak]:.1f} K at τ = {alone.tau[peak]:.3f}",
        ),
        Row(
            "Jacket from 300 to 298 K at the crossing",
            "the divergence turns negative",
            f"negative after τ = {last:.3f}; peak {held.temperature.max():.1f} K",
        ),
        Row("Consecutive: largest divergence", "", f"{calm.divergence.max():.2f}"),
    ]
    divergence, temperature = Chart("τ", "Divergence"), Chart("τ", "Temperature (K)")
    for name, run in {"parallel": alone, "parallel, supervised": held, "consecutive": calm}.items():
        divergence.line(name, run.tau, run.divergence)
        temperature.line(name, run.tau, run.temperature)
    divergence.level(0.0)
    return rows, [divergence, temperature]


def _choice(effort: Effort, runs: int) -> tuple[list[Row], Chart]:
    rows: list[Row] = []
    chart = Chart("τ", "P(parallel): median and middle half", y_range=(0.3, 1.02))
    for (noise, reading), colour in zip(_NOISES.items(), (AMBER, BLUE), strict=True):
        seeds = effort.track(range(runs), f"mechanisms, {reading}")
        found = [simulate("parallel", 0.1, noise, seed, _BOTH) for seed in seeds]
        low, median, high = np.quantile([run.probability for run in found], (0.25, 0.5, 0.75), 0)
        why = "The paper gives no sampling interval, and its noise can be read in two ways."
        for tau, published in ((0.03, "0.76"), (0.05, "about 1")):
            at = round(tau * _SECONDS)
            ours = f"{median[at]:.2f} ({low[at]:.2f} to {high[at]:.2f})"
            label = f"P(parallel) at τ = {tau}, {reading}"
            rows.append(Row(label, published, ours, "As above." if rows else why))
        tau_axis = found[0].tau
        chart.band("", (tau_axis, low), (tau_axis, high), colour)
        chart.line(reading, tau_axis, median, colour)
    chart.points("published", (0.03, 0.05), (0.76, 1.0), INK, size=8)
    return rows, chart


def _false_warnings(effort: Effort, runs: int) -> list[Row]:
    rows = []
    for noise, reading in _NOISES.items():
        seeds = effort.track(range(runs), f"false warnings, {reading}")
        warned = sum(simulate("consecutive", 0.25, noise, seed, _BOTH).warned for seed in seeds)
        rows.append(Row(f"Consecutive: runs with a warning, {reading}", "0", f"{warned} of {runs}"))
    return rows


def _run(effort: Effort) -> Findings:
    runs = 4 if effort.quick else 40
    (rows, charts), (choices, chart) = _divergence(), _choice(effort, runs)
    method = (
        "The whole supervisor on Table 1's reactor, sampled every 0.001 of τ. Divergences are "
        f"taken with next to no noise. Probabilities are medians and quartiles of {runs} runs, "
        "with noise on θ and on both concentrations. The paper's “variance of 0.01” is 30 K if "
        "taken at its word and 3 K if it means a deviation; both are shown."
    )
    return Findings(method, [*rows, *choices, *_false_warnings(effort, runs)], [*charts, chart])


EXPERIMENT = Experiment("nomen", "Rival mechanisms and the divergence", _run)
