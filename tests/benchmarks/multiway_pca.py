"""A learnt file beside a multiway PCA monitor, on the same plants and the same twenty batches.

    python -m tests.benchmarks.multiway_pca --seed N --batches 120 [--workers 2] [--rows FILE]

exoguard runs in closed loop, exactly as in `exoguard campaign --population plant --no-kinetics
--history 20`. The monitor is that of Nomikos and MacGregor, from the package process-improve. It is
given exoguard's alignment of the batches, and is judged only while heat is released. Its number of
components, its statistic and its threshold are chosen with hindsight. It misses a runaway if it is
silent until the last moment at which full cooling would still hold the batch.
"""

import argparse
import json
import math
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from process_improve.batch import BatchMonitor, BatchPCA

from plant_sim.campaign.outcome import Outcome, last_recovery_time
from plant_sim.campaign.runner import Campaign
from plant_sim.campaign.trial import run_trial
from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor.offline.learn.track import filled, follow, thinned
from supervisor.offline.parallel import in_order
from supervisor.offline.recorded import RecordedBatch

POINTS, COMPONENTS, STATISTICS = 50, (1, 2, 3), ("cumulative", "instantaneous")
TAGS = ("temperature", "jacket", "dosing")


def aligned(track, grid, floor):
    """The values as the batch passes each point, and when. `floor` keeps every column varying."""
    signals = track.signals
    rows = np.minimum(np.searchsorted(signals.progress, grid), len(signals.time) - 1)
    values = {tag: filled(signals.time, getattr(signals, tag))[rows] for tag in TAGS}
    return pd.DataFrame(values) + floor.normal(0, 0.05, (len(grid), len(TAGS))), signals.time[rows]


def monitor_scores(learnt, case, end):
    """For each setting, the times of the points and the statistic over its limit at each."""
    (recipe,), floor = learnt.recipes, np.random.default_rng(0)
    tracks = [each.track for each in recipe.good]
    ends = [
        s.progress[s.heat_release > 0.2 * np.nanmax(s.heat_release)][-1]
        for s in (t.signals for t in tracks)
    ]
    grid = np.linspace(0, np.median(ends), POINTS + 1)[1:]
    good = {number: aligned(track, grid, floor)[0] for number, track in enumerate(tracks)}
    plant = Plant(case.truth)
    rows = [(plant.time, {s.sensor: s.value for s in samples}) for samples in scans(plant, end)]
    batch = thinned(RecordedBatch("scored", None, None, rows), recipe.reactor.reaction_time)
    if not (track := follow(recipe.reactor, batch)):
        return {}
    values, times = aligned(track, grid, floor)
    seen, scores = min(np.searchsorted(grid, track.signals.progress[-1]) + 1, POINTS), {}
    for components in COMPONENTS:
        model = BatchPCA(n_components=components).fit(good)
        for statistic in STATISTICS:
            result = (
                BatchMonitor(model, spe_statistic=statistic, spe_window=2, ridge=1e-6)
                .fit(good)
                .monitor(values)
            )
            ratios = np.maximum(
                result.spe / result.spe_limit, result.hotellings_t2 / result.t2_limit
            )
            scores[f"{components} {statistic}"] = (
                times[:seen].tolist(),
                np.asarray(ratios)[:seen].tolist(),
            )
    return scores


def run_one(plan, number):
    case = plan.case(number)
    if case.outcome not in (Outcome.SAFE, Outcome.RECOVERABLE):
        return None
    learnt, end = plan.learnt(case), case.chemistry.duration
    trial = run_trial(case, learnt.reactor if learnt else plan.reactor(number))
    if runaway := case.outcome == Outcome.RECOVERABLE:
        end = last_recovery_time(case.truth, case.cause, end)
    return {
        "batch": number,
        "about": f"{case.chemistry.name}, {case.fault}",
        "kind": "runaway" if runaway else "good" if case.good else "safe with a fault",
        "learnt": bool(learnt),
        "lost": trial.lost,
        "acted_at": trial.acted_at,
        "reason": trial.reason,
        "alarms": trial.alarms_raised,
        "end": end,
        "scores": monitor_scores(learnt, case, end) if learnt and (runaway or case.good) else {},
    }


def show(rows):
    good, faulty, runaways = (
        [r for r in rows if r["kind"] == k] for k in ("good", "safe with a fault", "runaway")
    )
    print(f"exoguard, with {sum(not r['learnt'] for r in rows)} of {len(rows)} histories refused")
    print(f"  Runaways lost: {sum(r['lost'] for r in runaways)} of {len(runaways)}")
    for name, batches in (("Good batches", good), ("Safe batches with a fault", faulty)):
        disturbed = sum(r["acted_at"] is not None for r in batches)
        print(f"  {name} disturbed: {disturbed} of {len(batches)}")
    print(f"  Alarms per good batch: {np.mean([r['alarms'] for r in good]):.2f}")
    good, runaways = ([r for r in batches if r["scores"]] for batches in (good, runaways))
    allowed = sum(r["acted_at"] is not None for r in good)
    print(f"On {len(runaways)} runaways, with {allowed} false alarms in {len(good)} good batches")
    ours = [
        r["end"] - r["acted_at"] if not r["lost"] and r["acted_at"] is not None else None
        for r in runaways
    ]
    _show_warnings("exoguard", ours, sum(r["lost"] for r in runaways))
    _show_monitor(good, runaways, allowed)
    print(f"With {len(good) // 10} false alarms")
    _show_monitor(good, runaways, len(good) // 10)


def _show_monitor(good, runaways, allowed):
    for setting in (f"{c} {s}" for c, s in product(COMPONENTS, STATISTICS)):
        threshold = sorted((max(r["scores"][setting][1]) for r in good), reverse=True)[allowed]
        firsts = [
            next((t for t, x in zip(*r["scores"][setting], strict=True) if x > threshold), None)
            for r in runaways
        ]
        leads = [
            None if first is None else r["end"] - first
            for r, first in zip(runaways, firsts, strict=True)
        ]
        _show_warnings(f"PCA, {setting}", leads, leads.count(None))


def _show_warnings(name, leads, missed):
    minutes = [lead / 60 for lead in leads if lead is not None] or [math.nan]
    low, median, high = np.percentile(minutes, [25, 50, 75])
    print(f"  {name:22} missed {missed:3}; in hand {median:.0f} min ({low:.0f} to {high:.0f})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--batches", type=int, default=120)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--rows", type=argparse.FileType("w"))
    given = parser.parse_args()
    plan, rows = Campaign(given.seed, population="plant", kinetics=False, history=20), []
    for row in filter(
        None, in_order(partial(run_one, plan), range(given.batches), given.workers, None)
    ):
        rows.append(row)
        if given.rows:
            print(json.dumps(row), file=given.rows, flush=True)
    show(rows)


if __name__ == "__main__":
    main()
