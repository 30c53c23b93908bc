"""The signal checks and the model-free watch in closed loop: python -m tests.benchmarks.signals

Name the parts to run: pairs, ramps, steel, no_models, decomposition. By default all run.
"""

import sys
from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random
from statistics import median

from plant_sim.campaign.batch_sampler import draw_single_batch
from plant_sim.campaign.outcome import SAFE_MARGIN, Outcome, final_peak
from plant_sim.campaign.population import CHEMISTRIES, shipped
from plant_sim.campaign.scatter import altered, scattered
from plant_sim.campaign.trial import as_supervised, run_trial
from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import supervise
from plant_sim.plant import Plant, Truth
from plant_sim.plant.sensor_faults import SENSOR_FAULTS
from supervisor import Supervisor
from supervisor.config.programme import Programme
from tests.support import vessels

SEED = 2024


def play(truth, reactor, duration):
    """When it first acted, the peak, and the alarms that came."""
    plant, acted_at, alarms = Plant(truth), None, set()
    for status, _ in supervise(plant, Supervisor(reactor), duration):
        alarms.update(alarm.name for alarm in status.alarms)
        if acted_at is None and status.command.acts:
            acted_at = plant.time
        if plant.peak > reactor.vessel.max_temperature:
            break
    return acted_at, plant.peak, alarms


def without_models(reactor, ua=True):
    sensors = {tag: s for tag, s in reactor.sensors.items() if s.measures not in reactor.species}
    vessel = reactor.vessel if ua else altered(reactor.vessel, ua=None)
    return altered(as_supervised(reactor, False), models={}, sensors=sensors, vessel=vessel)


def pairs():
    scenario = load_scenario("disagreement-runaway")
    limit, runaway = scenario.reactor.vessel.max_temperature, scenario.truth.faults[1:]
    faults = [("freeze", {}), ("offset", {"by": "6 K"}), ("offset", {"by": "-6 K"})]
    faults += [("drift", {"by": f"{by} K", "over": "1 h"}) for by in (-60, -20, -5, 5, 20, 60)]
    for kind, keys in faults:
        acted = lost = 0
        for seed, minutes in enumerate(onsets := (5, 10, 21, 30)):
            where = {"fault": kind, "sensor": "TI-101B", "at": f"{minutes} min"}
            fault = SENSOR_FAULTS[kind].model_validate(where | keys)
            safe = replace(scenario.truth, faults=(fault,), seed=SEED + seed)
            acted += play(safe, scenario.reactor, 5400)[0] is not None
            lost += play(replace(safe, faults=(fault, *runaway)), scenario.reactor, 5400)[1] > limit
        print(f"{kind} {keys}: of {len(onsets)} each, {acted} disturbed and {lost} lost")


def ramps(count=50):
    """Safe first-order batches, heated from 20 °C by 0.1 to 2 K/min, with and without reaction."""
    filed, random, tally = shipped("first-order").reactor, Random(SEED), Counter()
    while tally["reacting"] < count:
        end, slope = random.uniform(310, 325), 0.1 * 20 ** random.random() / 60
        recipe = Programme((0.0, 300.0, 300 + (end - 293) / slope), (293.0, 293.0, end))
        cold = replace(filed.vessel.temperature, value=293.0)
        jacket, vessel = (
            altered(filed.jacket, setpoint=recipe),
            altered(filed.vessel, temperature=cold),
        )
        reactor, duration = altered(filed, jacket=jacket, vessel=vessel), recipe.times[-1] + 3600
        reactions = tuple(scattered(r, random, 320) for r in filed.models["first_order"].reactions)
        plant = altered(reactor, vessel=scattered(vessel, random, 320))
        truth = Truth(plant, reactions, seed=random.getrandbits(32))
        if final_peak(Plant(truth), duration) > vessel.max_temperature - SAFE_MARGIN:
            continue
        for kind, batch in (("reacting", truth), ("inert", replace(truth, reactions=()))):
            tally[kind] += 1
            for ua in (True, False):
                acted_at, _, alarms = play(batch, without_models(reactor, ua), duration)
                tally[f"{kind}, {ua=}: warned"] += "self_heating" in alarms
                tally[f"{kind}, {ua=}: acted"] += acted_at is not None
    print(*(f"{key} {number}" for key, number in sorted(tally.items())), sep="\n")


def steel(count=30):
    """Made-up records, replayed with each kind of file."""
    for kind in vessels.HARMLESS:
        records = [vessels.harmless(kind, SEED + n) for n in range(count)]
        for file in vessels.FILES:
            seen = Counter(name for r in records for name in vessels.first_alarms(r, file))
            print(f"{kind}, {file}: of {count}, {dict(seen)}")
    for kind in vessels.RUNAWAYS:
        records = [vessels.runaway(kind, SEED + n) for n in range(count)]
        for file in vessels.FILES:
            rows = [vessels.first_alarms(r, file).get("recovery_active", -1) for r in records]
            ahead = [(r.times[-1] - r.times[i]) / 60 for r, i in zip(records, rows, strict=True)]
            print(f"{kind}, {file}: {median(ahead):.0f} min ahead, and {min(ahead):.1f} at least")


def no_models(count=30):
    for name, ua in product(CHEMISTRIES, (True, False)):
        chemistry, tally = shipped(name), Counter()
        for number in range(count):
            case = draw_single_batch(chemistry, SEED, number, dirty=number % 2 == 1, ideal=True)
            if case.outcome in (Outcome.SAFE, Outcome.RECOVERABLE):
                trial = run_trial(case, without_models(chemistry.reactor, ua))
                safe = case.outcome == Outcome.SAFE
                tally[case.outcome, trial.acted_at is not None if safe else not trial.lost] += 1
        saved, lost, disturbed, left = (
            tally[key] for key in product((Outcome.RECOVERABLE, Outcome.SAFE), (True, False))
        )
        print(
            f"{name} {ua=}: saved {saved}/{saved + lost}, disturbed {disturbed}/{disturbed + left}"
        )


def decomposition(count=10):
    scenario = load_scenario("unmodelled-decomposition")
    unaware, truth = scenario.reactor, scenario.truth
    main, hidden = truth.reactions
    k = hidden.k.quantity
    unsure = altered(hidden, k=replace(hidden.k, quantity=replace(k, sd=0.3 * k.value)))
    aware = altered(unaware.models["first_order"], reactions=(main, unsure))
    files = {
        "modelled": altered(unaware, models={"first_order": aware}),
        "unmodelled": unaware,
        "no models": without_models(unaware),
    }
    for name, reactor in files.items():
        runs = [play(replace(truth, seed=SEED + n), reactor, 7200) for n in range(count)]
        times = sorted(round(run[0] or 0) for run in runs)
        left = reactor.vessel.max_temperature - max(run[1] for run in runs)
        print(f"{name}: acted at {times} s; the worst peak is {left:.1f} K under the limit")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pairs, ramps, steel, no_models, decomposition)}
    for name in sys.argv[1:] or parts:
        parts[name]()
