"""Table 1 of Nomen et al., as a reactor file and, independently, as the paper's own equations.

One unit of dimensionless time is T_REF seconds, θ = 1 is 300 K, and u = 1 is 1 mol/L.
"""

import numpy as np
from scipy.integrate import odeint

from supervisor import Sample
from supervisor.config import parse_reactor

T_REF = 1000.0


def _mechanism(side, spread, filter_):
    return f"""
    filter: {filter_}
    reactions:
      - equation: A <=> B
        k: 1e-3 1/s {spread}
        at: 300 K
        activation_energy: 9000 K
        enthalpy: -159 kJ/mol
        reverse: {{k: 7e-4 1/s {spread}, at: 300 K, activation_energy: 7500 K}}
      - equation: {side} -> C
        k: 5e-4 1/s {spread}
        at: 300 K
        activation_energy: 12000 K
        enthalpy: -47.7 kJ/mol"""


def reactor(*settings, **named):
    return parse_reactor(text(*settings, **named))


def text(sigma=0.01, spread="", filters=("ekf", "ekf"), mode="advisory", policy="step"):
    """`sigma` is the noise on θ and on each u; `spread`, like "+- 20%", has every k fitted."""
    return f"""
name: table1
vessel:
  volume: 1 L
  heat_capacity: 1 kJ/L/K
  ua: 30 W/K
  temperature: 300 K
  max_temperature: 350 K
jacket: {{setpoint: 300 K, min: 280 K}}
charge: {{A: 1 mol/L}}
models:
  parallel: {_mechanism("A", spread, filters[0])}
  consecutive: {_mechanism("B", spread, filters[1])}
sensors:
  T: {{measures: temperature, unit: K, noise: {300 * sigma} K}}
  A: {{measures: A, unit: mol/L, noise: {sigma} mol/L}}
  B: {{measures: B, unit: mol/L, noise: {sigma} mol/L}}
control: {{mode: {mode}, policy: {policy}}}
"""


def slopes(state, _tau, truth, jacket=300.0):
    a, b, theta = state
    f1, f2, f3 = np.exp(np.array([30, 40, 25]) * (theta - 1) / theta)
    main, side = f1 * a - 0.7 * f3 * b, 0.5 * f2 * (a if truth == "parallel" else b)
    heating = 0.53 * (main + 0.3 * side) - 30 * (theta - jacket / 300)
    return [-main - side * (truth == "parallel"), main - side * (truth != "parallel"), heating]


def run(supervisor, truth, until, sigma=0.0, seed=0):
    """Yield (τ, true temperature, status) every 0.001. `truth` is a name, or a function of τ."""
    rng, state, jacket = np.random.default_rng(seed), np.array([1.0, 0.0, 1.0]), 300.0
    for n in range(round(until * 1000) + 1):
        tau, time = n / 1000, n * T_REF / 1000
        a, b, theta = state + sigma * rng.standard_normal(3)
        samples = [Sample("T", time, 300 * theta), Sample("A", time, a), Sample("B", time, b)]
        status = supervisor.step(time, samples)
        yield tau, 300 * state[2], status
        if status.in_control:
            jacket = status.command.jacket_setpoint or 300.0
        mechanism = truth(tau) if callable(truth) else truth
        state = odeint(slopes, state, [0, 0.001], args=(mechanism, jacket))[-1]
