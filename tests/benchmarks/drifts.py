"""Other faults of a sensor, on random batches: python -m tests.benchmarks.drifts

It takes about five minutes. A fault begins a minute before a runaway's cause, or ten minutes into
a safe batch. Each is tried on two runaways and two safe batches of each chemistry that it suits.
"""

from collections import Counter
from dataclasses import replace
from itertools import product

from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.population import CHEMISTRIES
from plant_sim.campaign.scatter import altered
from plant_sim.plant.sensor_faults import Amount, Drift, Dropout, Freeze
from tests.benchmarks.freezes import batch, play, verdict

HOUR = 3600.0
HOURLY = {"temperature": 10.0, "jacket_temperature": 10.0, "analyser": 400.0, "feed_rate": 1e-4}
"""In SI: 10 K, 0.4 mol/L and 6 L/min."""
FAULTS = (
    ("temperature", "dropout"),
    ("temperature", "drift"),
    ("temperature", "drift of one of a pair"),
    *product(("jacket_temperature", "analyser", "feed_rate"), ("freeze", "drift")),
)


def fault_of(case, role, kind, second):
    """The `second` drifts downwards, or drops out for 30 minutes and not 5."""
    reactor = case.truth.reactor
    at = 600.0 if case.outcome == Outcome.SAFE else max(case.cause - 60, 30.0)
    for tag, sensor in reactor.sensors.items():
        if role != ("analyser" if sensor.measures in reactor.species else sensor.measures):
            continue
        if kind == "freeze":
            return Freeze.model_construct(sensor=tag, at=at)
        if kind == "dropout":
            return Dropout.model_construct(sensor=tag, at=at, until=at + (1800 if second else 300))
        by = Amount((-3 if second else 3) * HOURLY[role], sensor.unit)
        return Drift.model_construct(sensor=tag, at=at, by=by, over=3 * HOUR)
    return None


def with_twin(case):
    def twinned(reactor):
        first = next(iter(reactor.sensors.values()))
        return altered(reactor, sensors={**reactor.sensors, "twin": first})

    chemistry = replace(case.chemistry, reactor=twinned(case.chemistry.reactor))
    truth = replace(case.truth, reactor=twinned(case.truth.reactor))
    return replace(case, chemistry=chemistry, truth=truth)


if __name__ == "__main__":
    for row, (role, kind) in enumerate(FAULTS):
        tally = Counter()
        for name, outcome, second in product(
            CHEMISTRIES, (Outcome.RECOVERABLE, Outcome.SAFE), (False, True)
        ):
            case = batch(name, outcome, 2 * (row % 5) + second)
            case = with_twin(case) if "pair" in kind else case
            if fault := fault_of(case, role, kind, second):
                tally[verdict(case, play(case, False, 0.0, fault))] += 1
        print(f"{role}, {kind}:", dict(sorted(tally.items())), flush=True)
