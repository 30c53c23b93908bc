"""Time and memory of a long replay: python -m tests.benchmarks.replay_rows 1000000 [FILE]"""

import random
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

WITHOUT_A_MODEL = """
name: idle
vessel: {max_temperature: 87 degC}
sensors:
  TI-101: {measures: temperature, unit: degC, noise: 0.1 K}
"""


def main(rows, file=None):
    with TemporaryDirectory() as name:
        folder, rng = Path(name), random.Random(0)
        (folder / "r.yaml").write_text(Path(file).read_text() if file else WITHOUT_A_MODEL)
        with (folder / "data.csv").open("w") as table:
            table.write("time;TI-101\n")
            for time in reversed(range(rows)):
                table.write(f"{time};{rng.gauss(47, 0.1):.2f}\n".replace(".", ","))
        command = ["-m", "supervisor.cli", "replay", "r.yaml", "data.csv", "--out", "out"]
        subprocess.run([sys.executable, *command], cwd=folder, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss / 1024:.0f} MB at most")


if __name__ == "__main__":
    main(int(sys.argv[1]), *sys.argv[2:])
