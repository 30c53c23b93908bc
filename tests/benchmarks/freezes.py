"""A lone batch thermometer freezes, or only seems to: python -m tests.benchmarks.freezes

Name the parts to run: runaways, safe, healthy. By default all run, in about ten minutes.
Add `alone` to play only the batches whose thermometer is the only sensor.
The supervisor is never told the thermometer's step. A batch is "disturbed anyway" if that also
happens with sound, fine instruments.
"""

import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, product

from plant_sim.campaign.batch_sampler import draw_single_batch
from plant_sim.campaign.outcome import Outcome, last_recovery_time
from plant_sim.campaign.population import CHEMISTRIES, shipped
from plant_sim.campaign.scatter import altered
from plant_sim.campaign.trial import as_supervised
from plant_sim.loop import scans
from plant_sim.plant import Plant
from plant_sim.plant.sensor_faults import Freeze
from supervisor import Supervisor

SEED = 31
ALONE = (True,) if "alone" in sys.argv[1:] else (False, True)
STEPS = (0.0, 0.1, 0.25, 0.5, 1.0)
ONSETS = (60.0, 300.0, 1200.0)
HEALTHY = (
    *(("noisy", step) for step in (0.25, 0.5, 1.0)),
    *(("noise-free", step) for step in (0.0, 0.5)),
    ("by exception", 0.5),
)


@cache
def batch(name, outcome, index):
    """The campaign's batches of this outcome, in their order."""
    first = batch(name, outcome, index - 1).number + 1 if index else 0
    cases = (draw_single_batch(shipped(name), SEED, number, ideal=True) for number in count(first))
    return next(case for case in cases if case.outcome == outcome)


@dataclass
class Played:
    alone: bool
    lost: bool = False
    blind_at: float | None = None
    acted_at: float | None = None


def play(case, alone, step, fault=None, source="noisy"):
    """By exception, `step` is the gateway's deadband. A safe batch ends at the first action."""
    truth, reactor = case.truth, as_supervised(case.chemistry.reactor, alone)
    tag, sensors = next(iter(reactor.sensors)), dict(truth.reactor.sensors)
    if source == "noise-free":
        sensors = {name: altered(sensor, noise=0.0) for name, sensor in sensors.items()}
    if source != "by exception":
        sensors[tag] = altered(sensors[tag], resolution=step)
    faults, onset = ((*truth.faults, fault), fault.at) if fault else (truth.faults, 0.0)
    truth = replace(truth, reactor=altered(truth.reactor, sensors=sensors), faults=faults)
    plant, supervisor, played, sent = Plant(truth), Supervisor(reactor), Played(alone), None
    for scanned in scans(plant, case.chemistry.duration):
        samples = {sample.sensor: sample for sample in scanned if sample.sensor in reactor.sensors}
        if source == "by exception":
            if sent is not None and abs(samples[tag].value - sent) <= step:
                samples[tag] = replace(samples[tag], value=sent, held=True)
            sent = samples[tag].value
        status = supervisor.step(plant.time, samples.values())
        plant.obey(status.command)
        if status.blind and played.blind_at is None and plant.time >= onset:
            played.blind_at = plant.time
        if plant.disturbed and played.acted_at is None:
            played.acted_at = plant.time
        played.lost = plant.peak > reactor.vessel.max_temperature
        if played.lost or (case.outcome == Outcome.SAFE and plant.disturbed):
            break
    return played


def verdict(case, played):
    """`blind` is in time if full cooling from then on would still hold the batch."""
    if case.outcome == Outcome.SAFE:
        if played.acted_at is None:
            return "left alone"
        return "disturbed" + " anyway" * (play(case, played.alone, 0.0).acted_at is not None)
    if not played.lost:
        return "saved"
    if played.blind_at is None:
        return "lost silently"
    in_time = played.blind_at <= last_recovery_time(case.truth, case.cause, case.chemistry.duration)
    return "lost, blind in time" if in_time else "lost, blind late"


def freeze(case, onset):
    return Freeze.model_construct(sensor=next(iter(case.truth.reactor.sensors)), at=onset)


def grid():
    return product(CHEMISTRIES, ALONE, STEPS)


def runaways():
    for (name, alone, step), (index, onset) in product(grid(), enumerate(ONSETS)):
        case = batch(name, Outcome.RECOVERABLE, STEPS.index(step) * len(ONSETS) + index)
        yield alone, step, verdict(case, play(case, alone, step, freeze(case, onset)))


def safe():
    for name, alone, step in grid():
        index = STEPS.index(step)
        case, onset = batch(name, Outcome.SAFE, index), ONSETS[index % len(ONSETS)]
        yield alone, step, verdict(case, play(case, alone, step, freeze(case, onset)))


def healthy():
    for name, alone, (index, (source, step)) in product(CHEMISTRIES, ALONE, enumerate(HEALTHY)):
        case = batch(name, Outcome.SAFE, index)
        played = play(case, alone, step, source=source)
        blind = ", blind" * (played.blind_at is not None)
        yield alone, step, f"{source}: {verdict(case, played)}{blind}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (runaways, safe, healthy)}
    for part in [name for name in sys.argv[1:] if name != "alone"] or parts:
        tallies = defaultdict(Counter)
        for alone, step, result in parts[part]():
            tallies["thermometer alone" if alone else "all sensors", step][result] += 1
        for (sensors, step), tally in tallies.items():
            print(f"{part}, {sensors}, {step} K:", dict(sorted(tally.items())))
