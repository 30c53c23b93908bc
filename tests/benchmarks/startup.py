"""How long the command takes to start: python -m tests.benchmarks.startup"""

import argparse
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.output import show
from tests.benchmarks.recordings import TABLE_1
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
    for name, measure in [("--help", until_help), ("run, until ready", until_ready)]:
        took = median(measure() for _ in range(repeats))
        show(f"exoguard {name}", f"{took:.2f} s")


if __name__ == "__main__":
    main()
