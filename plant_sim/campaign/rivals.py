"""Conventional trips, which are scored on the same batches and the same noise as the supervisor.

Until it fires, a trip sees the unsupervised batch; then it latches full cooling and stops the feed.
One number per batch therefore decides the result for every threshold: the maximum of the trip's
signal. It is taken up to the last time for a recovery in a runaway, and over all of a safe batch.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import savgol_coeffs

from plant_sim.campaign.outcome import Outcome, last_recovery_time
from plant_sim.campaign.population import Case
from plant_sim.campaign.scatter import altered
from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor import Sample, Supervisor
from supervisor.config import Reactor

TRIPS = ("temperature trip", "rate trip", "Hub-Jones")
DIVERGENCE = "divergence alone"
_WINDOWS = (30, 60, 120, 300, 600)  # s; each trip is scored with its best window
_MEDIAN_OF = 5
_SIGNIFICANT = 2.0  # standard deviations by which the divergence must be above zero

Array = NDArray[np.float64]
Scores = dict[str, list[float]]
"""For each trip, the maximum of its signal under each of its settings."""


def score_rivals(case: Case, reactor: Reactor) -> Scores:
    end = case.chemistry.duration
    if case.outcome == Outcome.RECOVERABLE:
        end = last_recovery_time(case.truth, case.cause, end)
    record = list(scans(Plant(case.truth), end))
    period, true = case.truth.period, case.truth.reactor
    batch = _cleaned(record, true, "temperature")
    jacket = _cleaned(record, true, "jacket_temperature")

    def slope(signal: Array, window: float, order: int) -> Array:
        points = max(round(window / period), order + 2)
        weights = savgol_coeffs(points, order, deriv=order, delta=period, use="dot")
        return _trailing(signal, points) @ weights

    # Both of Hub and Jones's tests are in kelvin over the window, so one dead band serves them.
    hub_jones = [
        np.minimum(slope(batch, w, 2) * w**2, slope(batch - jacket, w, 1) * w) for w in _WINDOWS
    ]
    signals = ([batch], [slope(batch, w, 1) for w in _WINDOWS], hub_jones)
    scores = {name: [float(s.max()) for s in of] for name, of in zip(TRIPS, signals, strict=True)}
    return scores | {DIVERGENCE: [float(_diverges(record, period, reactor))]}


def _trailing(signal: Array, points: int) -> Array:
    start = np.median(signal[:_MEDIAN_OF])
    return sliding_window_view(np.concatenate([np.full(points - 1, start), signal]), points)


def _cleaned(record: list[list[Sample]], reactor: Reactor, role: str) -> Array:
    """The first sensor of `role` in kelvin, without gaps and spikes. If there is none, zeros."""
    tag = next((tag for tag, s in reactor.sensors.items() if s.measures == role), None)
    if tag is None:
        return np.zeros(len(record))
    value = next((s.value for samples in record for s in samples if s.sensor == tag), math.nan)
    held = []
    for samples in record:
        value = next((s.value for s in samples if s.sensor == tag), value)
        held.append(reactor.sensors[tag].unit.to_si(float(value)))
    cleaned: Array = np.median(_trailing(np.array(held), _MEDIAN_OF), axis=1)
    return cleaned


def _diverges(record: list[list[Sample]], period: float, reactor: Reactor) -> bool:
    supervisor = Supervisor(altered(reactor, control=altered(reactor.control, mode="advisory")))
    for count, samples in enumerate(record):
        known = [sample for sample in samples if sample.sensor in reactor.sensors]
        status = supervisor.step(count * period, known)
        if (status.divergence or 0.0) > _SIGNIFICANT * (status.divergence_sd or 0.0):
            return True
    return False
