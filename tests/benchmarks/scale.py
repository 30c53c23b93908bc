"""A long batch and a large chemistry, through the Supervisor: python -m tests.benchmarks.scale"""

import time

import numpy as np

from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.model.build import build_models
from supervisor.model.recipe import NO_CAP
from tests.benchmarks.output import ms, show
from tests.benchmarks.race import micro
from tests.support.batch import Loop, r101
from tests.support.filterpy_peers import buffered

HOUR, STRETCH, REPEATS = 3600, 960, 5
SPECIES, MECHANISMS, STEPS, AFTER_A_FAULT = 20, 5, 600, 150


def timed(supervisor, now, samples):
    began = time.process_time()
    supervisor.step(now, samples)
    return time.process_time() - began


def stretch(loop, steps):
    """The mean time of so many steps at 1 Hz."""
    total = 0.0
    for _ in range(steps):
        total += timed(loop.supervisor, loop.time, loop.samples())
        loop.evolve(1)
    return total / steps


def long_batch():
    """So slow a reaction that the two batches differ in little but their age."""
    reactor = r101("k: 1e-4", "k: 1e-6")
    young, old = (Loop(Supervisor(reactor), activity=0.01) for _ in range(2))
    stretch(young, HOUR)
    stretch(old, 10 * HOUR)
    sizes = [len(loop.supervisor.snapshot()) for loop in (young, old)]
    times = [(stretch(young, STRETCH), stretch(old, STRETCH)) for _ in range(REPEATS)]
    print("Ten times the batch length, at 1 Hz")
    for age, took, size in zip((1, 10), np.median(times, axis=0), sizes, strict=True):
        show(f"A step after {age} h", micro(took))
        show(f"A snapshot after {age} h", f"{size / 1000:.0f} kB")
    ratio = np.median([later / earlier for earlier, later in times])
    show("The later step over the earlier", f"{ratio:.2f}")


def large_file():
    """Each mechanism is another network of second-order reactions, with all constants fitted."""
    models = ""
    for number in range(MECHANISMS):
        models += f"\n  network{number}:\n    reactions:"
        for i in range(SPECIES):
            equation = f"S{i} + S{(i + 7 + number) % SPECIES} -> S{(i + 1) % SPECIES}"
            models += (
                f"\n      - {{equation: {equation}, k: 1e-4 L/mol/s +- 30%, at: 320 K,"
                " activation_energy: 80 kJ/mol +- 5%, enthalpy: -20 kJ/mol +- 10%}"
            )
    return f"""
name: large
vessel: {{volume: 4 m^3, heat_capacity: 4 kJ/L/K, ua: 32 kW/K +- 30%, temperature: 320 K,
         max_temperature: 400 K}}
jacket: {{setpoint: 320 K, min: 280 K, time_constant: 120 s}}
charge: {{{", ".join(f"S{i}: 1 mol/L +- 1%" for i in range(SPECIES) if i % 3)}}}
models: {models}
sensors:
  T: {{measures: temperature, unit: K, noise: 0.1 K}}
"""


def large_chemistry():
    """One thermometer cannot refute any mechanism, so all five are followed and forecast."""
    began = time.process_time()
    supervisor = Supervisor(parse_reactor(large_file()))
    supervisor.step(0.0, [Sample("T", 0.0, 320.0)])
    start = time.process_time() - began

    space = build_models(supervisor.reactor)["network0"].space
    advance, x, times = buffered(space.advance), space.mean, []
    for now, noise in enumerate(
        np.random.default_rng(0).normal(0, 0.1, STEPS + AFTER_A_FAULT), start=1
    ):
        if now > STEPS:
            x[space.names.index("ua")] = 0.0
        x = advance(x, (320.0, NO_CAP, 0.0), 1.0)
        reading = float(x[space.names.index("temperature")] + noise)
        times.append(timed(supervisor, now, [Sample("T", now, reading)]))
    times, faulty = times[:STEPS], times[STEPS:]
    print(f"Twenty species, twenty reactions, five mechanisms of {len(x)} states, {STEPS} steps")
    show("From the file's text to the first status", f"{start:.1f} s")
    figures = {"Mean": np.mean(times), "Median": np.median(times), "Longest": max(times)}
    for name, took in figures.items():
        show(f"{name} step", ms(took))
    show("Step, p99", ms(np.percentile(times, 99)))
    for name, took in {"Mean": np.mean(faulty), "Longest": max(faulty)}.items():
        show(f"{name} of {AFTER_A_FAULT} steps after cooling is lost", ms(took))


if __name__ == "__main__":
    long_batch()
    large_chemistry()
