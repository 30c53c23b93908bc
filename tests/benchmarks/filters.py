"""The five filters beside each other and beside filterpy: python -m tests.benchmarks.filters"""

import time
from functools import partial

import numpy as np

from supervisor.config import parse_reactor
from supervisor.estimation.family import KINDS, make_filter
from supervisor.model.build import build_models
from supervisor.model.recipe import NO_CAP
from tests.support.batch import RECIPE, Loop, r101
from tests.support.filterpy_peers import INPUTS, VARIANCES, Peer, table1_case

BATCHES, STEPS, PERIOD = 40, 200, 10


def race(makers, readings, inputs, variances, repeats):
    """Each filter's best CPU time for a step, taking turns, and the filter as it ended."""
    best, last = dict.fromkeys(makers, np.inf), {}
    for _ in range(repeats):
        for name, make in makers.items():
            filter_ = last[name] = make()
            began = time.process_time()
            for values in readings:
                filter_.step(1.0, inputs, values, variances)
            best[name] = min(best[name], (time.process_time() - began) / len(readings))
    return best, last


def speed():
    space, readings = table1_case(250)
    makers = {kind: partial(make_filter, kind, space) for kind in KINDS}
    peers = [(kind, buffered) for kind in ("ukf", "enkf") for buffered in (False, True)]
    makers |= {peer: partial(Peer, peer[0], space, buffered=peer[1]) for peer in peers}
    best, last = race(makers, readings, INPUTS, VARIANCES, 5)
    print(f"Table 1, {len(space.names)} states")
    for kind in KINDS:
        print(f"  {kind:9}{best[kind] * 1e6:7.0f} µs")
    for peer in peers:
        ours = last[peer[0]]
        gap = np.abs(last[peer].mean - ours.mean) / (np.sqrt(ours.covariance.diagonal()) + 1e-6)
        print(
            f"  filterpy's {peer[0]}, {'buffered' if peer[1] else 'plain'} calls: "
            f"{best[peer] * 1e6:.0f} µs, {best[peer] / best[peer[0]]:.1f} times ours; "
            f"means within {gap.max():.2g} deviations"
        )


def large():
    reactions = "".join(
        f"\n      - {{equation: S{i} + S{(i + 7) % 20} -> S{(i + 1) % 20}, k: 1e-4 L/mol/s +- 30%,"
        " at: 320 K, activation_energy: 80 kJ/mol +- 5%, enthalpy: -20 kJ/mol +- 10%}"
        for i in range(20)
    )
    reactor = parse_reactor(f"""
name: large
vessel: {{volume: 4 m^3, heat_capacity: 4 kJ/L/K, ua: 32 kW/K +- 30%, temperature: 320 K,
         max_temperature: 400 K}}
jacket: {{setpoint: 320 K, min: 280 K, time_constant: 120 s}}
charge: {{{", ".join(f"S{i}: 1 mol/L +- 1%" for i in range(20) if i % 3)}}}
models:
  network:
    reactions: {reactions}
sensors:
  T: {{measures: temperature, unit: K, noise: 0.1 K}}
""")
    space = build_models(reactor)["network"].space
    print(f"Twenty species and twenty reactions, {len(space.names)} states")
    for kind in KINDS:
        began = time.process_time()
        make_filter(kind, space)
        built, makers = time.process_time() - began, {kind: partial(make_filter, kind, space)}
        best, _ = race(makers, [(320.0,)] * 20, (320.0, NO_CAP, 0.0), (0.01,), 3)
        print(f"  {kind:9}{best[kind] * 1e3:7.1f} ms, built in {built:.2f} s")


def scattered_batch(seed):
    """Readings in SI, and the true A, UA and log k, of a batch that nothing protects."""
    log_k, ua = np.random.default_rng([seed, 1]).normal((0, 1), (0.34, 0.3))
    loop, rows = Loop(None, activity=np.exp(log_k), cooling=max(ua, 0.2), seed=seed), []
    for _ in range(STEPS):
        loop.evolve(PERIOD)
        batch, jacket, a = (sample.value for sample in loop.samples())
        rows.append((batch + 273.15, jacket + 273.15, a * 1000, loop.a, loop.cooling, log_k))
    return np.hsplit(np.array(rows), 2)


def accuracy():
    space = build_models(r101())["plain"].space
    states = [space.names.index(name) for name in ("[A]", "ua", "reactions.1.k")]
    batches, scores = [scattered_batch(seed) for seed in range(BATCHES)], {}
    print(f"{BATCHES} batches of r101: errors in A (mol/m^3), UA and k; truth within 2 deviations")
    for kind in KINDS:
        errors, deviations, scores[kind] = [], [], np.zeros(BATCHES)
        for seed, (readings, truths) in enumerate(batches):
            filter_ = make_filter(kind, space, seed=seed)
            for values, truth in zip(readings, truths, strict=True):
                step = (PERIOD, (RECIPE, NO_CAP, 0.0), values, (0.01, 0.01, 6400.0))
                scores[kind][seed] += filter_.step(*step)
                errors.append(filter_.mean[states] - truth)
                deviations.append(np.sqrt(np.abs(filter_.covariance.diagonal()[states])))
        a, ua, k = np.sqrt(np.mean(np.square(errors), axis=0))
        covered = np.mean(np.abs(errors)[:, 1:] < 2 * np.array(deviations)[:, 1:])
        gaps = scores[kind] - scores["ekf"]
        print(
            f"  {kind:9}{a:6.1f}{ua:7.1%}{k:7.1%}{covered:7.1%}; "
            f"log-likelihood less the EKF's {gaps.mean():+.1f} ± {gaps.std():.1f}"
        )


if __name__ == "__main__":
    speed()
    large()
    accuracy()
