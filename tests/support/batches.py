"""Recorded batches of a known first-order reaction, integrated here with SciPy."""

import numpy as np
from scipy.integrate import odeint

from supervisor.config import parse_reactor
from supervisor.offline.fit.record import read_record
from supervisor.offline.fit.study import study
from supervisor.offline.tables import TableOptions

TRUTH = {
    "ua": 32.0,
    "reactions.1.k": 1e-4,
    "reactions.1.activation_energy": 87.0,
    "reactions.1.enthalpy": -115.0,
}
REACTOR = """\
name: r101
vessel:
  volume: 4 m^3
  heat_capacity: 4000 kJ/m^3/K
  ua: {} kW/K +- 50%   # from a cooling curve
  temperature: 47 degC
  max_temperature: 87 degC
jacket: {{setpoint: 47 degC, min: 17 degC, time_constant: 120 s}}
charge: {{A: 3 mol/L}}
models:
  plain:
    reactions:
      - equation: A -> B
        k: {} 1/s +- 50%
        at: 47 degC
        activation_energy: {} kJ/mol +- 30%
        enthalpy: {} kJ/mol +- 30%
sensors:
  TI-101: {{measures: temperature, unit: degC, noise: 0.1 K}}
  TI-102: {{measures: jacket_temperature, unit: degC, noise: 0.1 K}}
"""


def write_batch(path, rng, jacket=47.0, start=47.0, delay=0.0, step=120.0, jacket_column=True):
    """Three hours. The jacket is held at `jacket`, and the batch begins after `delay` seconds."""

    def slopes(state, _):
        a, celsius = state
        rate = 1e-4 * np.exp(87e3 / 8.314462 * (1 / 320.15 - 1 / (celsius + 273.15))) * a
        return -rate, rate * 115 / 4 - 32 / 16000 * (celsius - jacket)

    times = np.arange(0, 10801, step)
    course = odeint(slopes, (3.0, start), np.append(0, np.maximum(times - delay, 0)), rtol=1e-9)
    columns = [times, rng.normal(course[1:, 1], 0.1), rng.normal(jacket, 0.1, len(times))]
    names = ["time", "TI-101", "TI-102"][: 2 + jacket_column]
    table = np.column_stack(columns[: len(names)])
    np.savetxt(path, table, "%.4f", ",", header=",".join(names), comments="")
    return path


def fit_from_afar(folder, seed):
    """Key -> (estimate, low, high) as multiples of the truth, from guesses three times off."""
    rng = np.random.default_rng(seed)
    offs = dict(zip(TRUTH, rng.choice([1 / 3, 3], len(TRUTH)), strict=True))
    reactor = parse_reactor(REACTOR.format(*(TRUTH[key] * off for key, off in offs.items())))
    paths = [
        write_batch(folder / f"{jacket}.csv", rng, jacket, rng.normal(45, 2), rng.uniform(0, 400))
        for jacket in (44, 50)
    ]
    (ranked,) = study(reactor, [read_record(reactor, path, TableOptions()) for path in paths])
    return {f.key: offs[f.key] * np.array([f.ratio, f.low, f.high]) for f in ranked.findings}
