"""Fits the jacket's lag, and the tuning of the DCS's controller, to recorded batches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.model.state_space import Array
from supervisor.offline.learn.track import Track, filled

_LATEST, _MOST_STEPS = 10, 600  # batches, and time steps in each
_GOOD_FIT = 0.15  # of the jacket's own variation


class LoopFit(NamedTuple):
    time_constant: float
    load: float
    """The share of the batch's excess over the jacket by which the coolant warms.

    Without the jacket's set point it cannot be told from a lower gain, and is taken as zero.
    """
    gain: float | None = None
    integral_time: float | None = None
    """Both are None if the jacket's set point is recorded, and no controller had to be fitted."""


def fit_loop(reactor: Reactor, tracks: Sequence[Track]) -> LoopFit | None:
    """None without the tags, or if the file's kind of loop does not describe the jacket."""
    signals = [track.signals for track in tracks[-_LATEST:]]
    controller = (
        reactor.controller if all(np.isnan(s.jacket_setpoint).all() for s in signals) else None
    )
    names = ("temperature", "jacket", "batch_setpoint" if controller else "jacket_setpoint")
    if not reactor.jacket or any(np.isnan(getattr(s, n)).all() for s in signals for n in names):
        return None
    length = float(np.median([np.ptp(s.time) for s in signals]))
    step = max(reactor.reaction_time / 4, length / _MOST_STEPS)
    times = np.arange(0.0, length, step)
    batch, jacket, setpoint = (
        np.array(
            [
                np.interp(times, s.time - s.time[0], filled(s.time, getattr(s, name)))
                for s in signals
            ]
        ).T
        for name in names
    )
    # Once the recipe is over, the controller may be switched off.
    ends = [
        *(reactor.setpoint.times if reactor.setpoint else ()),
        *(f.end for f in reactor.feeds.values()),
    ]
    over = max(ends, default=0.0) or math.inf
    recorded = times[:, None] <= [
        s.time[s.progress <= over].max(initial=s.time[1]) - s.time[0] for s in signals
    ]
    setpoint, batch = ((values[1:] + values[:-1]) / 2 for values in (setpoint, batch))
    coldest, warmest = reactor.jacket.min, reactor.jacket.max

    def misses(x: Array) -> Array:
        lag, load, gain, integral_time = (
            math.exp(x[0]),
            x[1] * (not controller),
            math.exp(x[2]),
            math.exp(x[3]),
        )
        asked = setpoint + gain * (setpoint - batch) * bool(controller)
        now, integral, path = jacket[0], jacket[0] - asked[0], np.empty_like(batch)
        share, reset = -math.expm1(-step * (1 + load) / lag), -math.expm1(-step / integral_time)
        for n in range(len(batch)):
            supply = asked[n]
            if controller:
                supply = np.minimum(np.maximum(asked[n] + integral, coldest), warmest)
                integral = integral + reset * (supply - setpoint[n] - integral)
            path[n] = now = now + share * ((supply + load * batch[n]) / (1 + load) - now)
        errors, counts = (path - jacket[1:]) * recorded[1:], recorded[1:].sum(axis=0)
        # An error in the integral term's first value stays for the whole batch.
        offsets = errors.sum(axis=0) / counts * bool(controller)
        return np.asarray((errors - offsets * recorded[1:]).ravel())

    lag = reactor.jacket_lag
    gain, integral_time = (
        (controller.gain, min(controller.integral_time, 3600.0)) if controller else (1.0, 1.0)
    )
    start = np.array(
        [math.log(lag), tuning.COOLANT_WARMS[0], math.log(gain), math.log(integral_time)]
    )
    reach = np.array([3.0, 0.0, 3.0, 5.0])
    bounds = start - reach - [0, start[1], 0, 0], start + reach + [0, 0.5, 0, 0]
    fit = least_squares(misses, start, bounds=bounds, loss="soft_l1", ftol=1e-3, max_nfev=20)
    moves = np.std(jacket[recorded])
    if moves < tuning.JACKET_STILL or abs(fit.fun).sum() / recorded.sum() > _GOOD_FIT * moves:
        return None
    tuned = np.exp(fit.x[2:]).tolist() if controller else ()
    return LoopFit(math.exp(fit.x[0]), float(fit.x[1]) * (not controller), *tuned)
