"""Time and memory of a back-test at 30 s rows: python -m tests.benchmarks.backtest [DAYS ...]

The reactor file has no kinetics. The vessel makes three batches a day, and fouls.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import exports

YEAR, A_DAY = 365, 86400 // exports.CYCLE
CLEANED_EVERY, FAILS_EVERY = 60, 50  # batches


def measure(days, lots):
    """Seconds of CPU in all processes, seconds elapsed, MB in the largest, and MB of results."""
    numbers = range(days * A_DAY)
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "r.yaml").write_text(exports.REACTOR)
        uas = [5000 - 25 * (number % CLEANED_EVERY) for number in numbers]
        failures = numbers[FAILS_EVERY::FAILS_EVERY]
        exports.write_export(folder / "e.csv", uas, interval=30, failures=failures, lots=lots)
        command = ["replay", "r.yaml", "e.csv", "--out", "out", "--workers", "2"]
        began = time.monotonic()
        process = subprocess.Popen(
            [sys.executable, "-m", "supervisor.cli", *command],
            cwd=folder,
            stdout=subprocess.DEVNULL,
        )
        _, code, used = os.wait4(process.pid, 0)
        elapsed = time.monotonic() - began
        assert code == 0, "the replay failed"
        rows = (folder / "out/summary.csv").read_text().count("\n") - 1
        assert rows == len(numbers), f"{rows} batches were found, of {len(numbers)}"
        written = sum(path.stat().st_size for path in (folder / "out").iterdir())
    return used.ru_utime + used.ru_stime, elapsed, used.ru_maxrss / 1024, written / 1e6


def main(*spans):
    for lots, label in ((True, "by batch number"), (False, "by the readings")):
        cpu = []
        for days in spans:
            found = measure(days, lots)
            cpu.append(found[0])
            words = "{:.0f} s of CPU, {:.0f} s elapsed, {:.0f} MB at most, {:.0f} MB written"
            print(f"{days} days, split {label}: {words.format(*found)}", flush=True)
        if len(spans) > 1 and spans[-1] < YEAR:
            each_day = (cpu[-1] - cpu[-2]) / (spans[-1] - spans[-2])
            year = cpu[-1] + each_day * (YEAR - spans[-1])
            print(f"A year, extrapolated from the last two: {year:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:] or (9, 30)))
