"""How often the fit's 95 % intervals hold the truth: python -m tests.benchmarks.fit_coverage 200"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.batches import TRUTH, fit_from_afar


def main(seeds):
    with TemporaryDirectory() as folder:
        fits = [fit_from_afar(Path(folder), seed) for seed in range(seeds)]
    for key in TRUTH:
        value, low, high = np.array([fit[key] for fit in fits]).T
        print(
            f"{key:32}held in {np.mean((low < 1) & (high > 1)):.1%} of {seeds} seeds; "
            f"error: mean {np.mean(value - 1):+.2%}, RMS {np.mean((value - 1) ** 2) ** 0.5:.2%}, "
            f"worst {np.abs(value - 1).max():.1%}; interval ±{np.median(high - low) / 2:.1%}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
