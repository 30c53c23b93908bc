"""Which of two thermometers has gone wrong, from their records alone.

Rows hold a time and the two temperatures. The vessel's own temperature is smooth, so the fault is
in the record that shares the shape of their difference: its step, or the kink where a drift began.
"""

import math

import numpy as np

from supervisor.model.state_space import Array

_LEAST_BEFORE = 4  # rows from before the fault
_SURE = 3.0  # standard errors
_NEAR = 0.3  # how close to all, or none, of the difference a record must hold
_BOUND = 4.0  # standard errors


def culprit(rows: Array, since: float) -> int | None:
    """0 or 1 for the record that left the other, a little before `since`; None if unclear."""
    after = int(np.sum(rows[:, 0] >= since))
    window = rows[-max(4 * after, after + 24) :]
    if len(window) - after < _LEAST_BEFORE + 2:
        return None
    time = (window[:, 0] - since) / (window[-1, 0] - window[0, 0])
    smooth = np.linalg.qr(np.vander(time, 3))[0]
    first, second = (window[:, 1:] - smooth @ (smooth.T @ window[:, 1:])).T
    difference = first - second
    if (size := float(difference @ difference)) < 1e-12:
        return None
    share = float(first @ difference) / size
    rest = first - share * difference
    error = math.sqrt(float(rest @ rest) / (len(window) - 4) / size)
    if abs(share - 0.5) < _SURE * error or abs(abs(share - 0.5) - 0.5) > _NEAR:
        return None
    return 0 if share > 0.5 else 1


def widening(rows: Array, since: float, row_sd: float) -> tuple[float, float]:
    """The rate that the gap has lately surely reached, and the rate that it surely stayed under.

    Both are the tightest over spans of all lengths. `row_sd` is the noise of the gap in one row.
    """
    rows = rows[rows[:, 0] > since]
    times, gaps = rows[:, 0], np.abs(rows[:, 1] - rows[:, 2])
    reached, under, length = 0.0, math.inf, 2
    while 2 * length <= len(rows):
        t0, t1 = times[-2 * length :].reshape(2, length).mean(axis=1).tolist()
        g0, g1 = gaps[-2 * length :].reshape(2, length).mean(axis=1).tolist()
        doubt = _BOUND * row_sd * math.sqrt(2 / length)
        reached = max(reached, (g1 - g0 - doubt) / (t1 - t0))
        under = min(under, (max(g1 - g0, 0.0) + doubt) / (t1 - t0))
        length *= 2
    return reached, under
