"""Records the decisions on fixed batches, so that two versions of the code can be compared.

    python -m tests.benchmarks.paired record before.jsonl
    python -m tests.benchmarks.paired record after.jsonl
    python -m tests.benchmarks.paired compare before.jsonl after.jsonl

The batches cover every campaign population and every shipped drill.
"""

import argparse
import hashlib
import json
import re
import time
from pathlib import Path

from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.runner import Campaign
from plant_sim.drills.run import Run
from plant_sim.drills.scenario import load_scenario
from plant_sim.drills.verdict import judge
from plant_sim.examples import shipped_drills
from plant_sim.loop import supervise
from supervisor import Supervisor

GROUPS = {
    "plant": (40, {"population": "plant"}),
    "calorimetry": (25, {"population": "plant", "kinetics": False}),
    "untagged": (15, {"population": "plant", "recipe_tags": False}),
    "ideal": (15, {"population": "ideal"}),
    "dirty": (10, {"population": "ideal", "dirty": True}),
    "pressure": (15, {"population": "pressure"}),
    "stalls": (10, {"population": "stalls"}),
    "thermometer": (10, {"population": "ideal", "temperature_only": True}),
}
"""The number of batches in each group, and the settings of its campaign."""


class Decisions:
    """A digest of every command, level and alarm, with their texts."""

    def __init__(self):
        self.digest = hashlib.sha1()

    def add(self, status):
        command, alarms = status.command, [(a.name, a.active, a.message) for a in status.alarms]
        action = round(command.jacket_setpoint or 0, 3), command.stop_feed, command.quench
        self.digest.update(repr((action, command.reason, status.level, alarms)).encode())


def campaign_batch(plan, number):
    decisions = Decisions()
    result = plan.run_one(number, lambda _plant, status, _samples: decisions.add(status))
    trial = result.trial
    return {
        "kind": "good" if result.good else str(result.outcome.value),
        "about": f"{result.chemistry}, {result.fault}",
        "lost": trial.lost and result.outcome in (Outcome.RECOVERABLE, Outcome.SAFE),
        "disturbed": result.needless,
        "alarms": trial.alarms_raised,
        "acted_at": trial.acted_at,
        "reason": trial.reason,
        "decisions": decisions.digest.hexdigest(),
    }


def drill(name):
    scenario, decisions = load_scenario(name), Decisions()
    run = Run(scenario)
    for _ in run.follow(supervise(run.plant, Supervisor(scenario.reactor), scenario.file.duration)):
        decisions.add(run.status)
    failed = [check.text for check in judge(run).checks if not check.passed]
    return {"kind": "drill", "failed": failed, "decisions": decisions.digest.hexdigest()}


def batches(seed, times):
    for offset, (group, (count, settings)) in enumerate(GROUPS.items()):
        plan = Campaign(seed + offset, rivals=False, interlock=False, compiled=True, **settings)
        for number in range(times * count):
            yield f"{group} {number}", campaign_batch, (plan, number)
    for name in shipped_drills():
        yield f"drill {name}", drill, (name,)


def record(path, seed, times, only):
    with path.open("w", buffering=1) as file:
        for name, run, arguments in batches(seed, times):
            if re.search(only, name):
                began = time.process_time()
                row = {"name": name, **run(*arguments), "seconds": time.process_time() - began}
                print(json.dumps(row), file=file)


def compare(first, second):
    before, after = (
        {row["name"]: row for row in map(json.loads, path.read_text().splitlines())}
        for path in (first, second)
    )
    pairs = [(row, after[name]) for name, row in before.items() if name in after]
    for old, new in pairs:
        changes = [
            f"{key} {old[key]} -> {new[key]}"
            for key in ("lost", "disturbed", "failed")
            if old.get(key) != new.get(key)
        ]
        if changes:
            print(f"{old['name']} ({old['kind']}; {old.get('about', '')}): {', '.join(changes)}")
    same = sum(old["decisions"] == new["decisions"] for old, new in pairs)
    print(f"{same} of {len(pairs)} batches have identical decisions")
    for title, rows in zip(("before", "after"), zip(*pairs, strict=True), strict=True):
        good = [row for row in rows if row["kind"] == "good"]
        print(
            f"{title}: {sum(row.get('lost', 0) for row in rows)} lost; "
            f"{sum(row.get('disturbed', 0) for row in rows)} safe batches disturbed, "
            f"{sum(row['disturbed'] for row in good)} of them among {len(good)} good ones, "
            f"which raised {sum(row['alarms'] for row in good)} alarms; "
            f"{sum(bool(row.get('failed')) for row in rows)} drills failed; "
            f"{sum(row['seconds'] for row in rows):.0f} s of CPU"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--seed", type=int, default=2601)
    parser.add_argument("--times", type=int, default=1, help="multiplies the campaigns' sizes")
    parser.add_argument("--only", default="", help="a regular expression for the batches' names")
    options = parser.parse_args()
    if options.action == "record":
        record(options.files[0], options.seed, options.times, options.only)
    else:
        compare(*options.files)


if __name__ == "__main__":
    main()
