"""How long the command takes to start: python -m tests.benchmarks.startup"""

import argparse
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.recordings import TABLE_1
from tests.benchmarks.verdicts import show
from tests.support.mosquitto import Mosquitto
from tests.support.service import Running, exoguard


def until_help():
    began = time.perf_counter()
    assert exoguard("--help").returncode == 0
    return time.perf_counter() - began


def until_ready():
    with TemporaryDirectory() as scratch, Mosquitto(folder := Path(scratch)) as broker:
        (file := folder / "table1.yaml").write_text(TABLE_1)
        began = time.perf_counter()
        with Running(folder, broker.url, file, "--state", folder / "state") as service:
            service.ready()
            return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    print(f"Starting, the median of {repeats}")
    for name, measure, most in [("--help", until_help, 0.3), ("run, until ready", until_ready, 3)]:
        took = median(measure() for _ in range(repeats))
        show(f"exoguard {name}", f"{took:.2f} s", f"at most {most} s", took <= most)


if __name__ == "__main__":
    main()
