"""A stand-in for the paper's pilot plant, whose data are not published.

Oil flows through six zones of a heated tube with catalyst in the middle two. Each zone has a
thermocouple inside and one on its skin. The furnace's set point and the feed change in steps.
"""

from typing import NamedTuple

import numpy as np

from supervisor.model.state_space import Array

ZONES = 6
INTERVAL = 5.0  # s
_CATALYST = np.array([0.0, 0.0, 1.0, 1.0, 0.0, 0.0])
_FEED_TEMPERATURE = 560.0  # K
# Time constants, in s.
_RESIDENCE, _TO_SKIN, _FROM_OIL, _FROM_FURNACE = 90.0, 120.0, 400.0, 200.0
_HEAT, _ACTIVATION = 0.08, 9000.0  # K/s at 590 K, and K
_UNREST = 0.02  # K a sample, which no input explains
_STEP_EVERY = 240  # samples
_SPIKE_SHARE = 0.005


class Run(NamedTuple):
    times: Array
    truth: Array
    """Inside and then skin temperatures, a column each."""
    readings: Array
    spiked: Array
    inputs: Array
    noise: Array
    """The true deviation of each thermocouple."""


def simulate(seed: int, count: int) -> Run:
    random = np.random.default_rng(seed)
    levels = random.uniform((580.0, 0.7), (605.0, 1.3), (count // _STEP_EVERY + 1, 2))
    inputs = np.repeat(levels, _STEP_EVERY, axis=0)[:count]
    inside, skin = np.full(ZONES, 575.0), np.full(ZONES, 585.0)
    truth = np.empty((count, 2 * ZONES))
    for step, (furnace, flow) in enumerate(inputs):
        truth[step] = *inside, *skin
        upstream = np.concatenate(((_FEED_TEMPERATURE,), inside[:-1]))
        heat = _HEAT * _CATALYST * np.exp(_ACTIVATION * (1 / 590 - 1 / inside))
        warming = flow * (upstream - inside) / _RESIDENCE + (skin - inside) / _TO_SKIN + heat
        skin = skin + INTERVAL * ((inside - skin) / _FROM_OIL + (furnace - skin) / _FROM_FURNACE)
        inside = inside + INTERVAL * warming + random.normal(0, _UNREST, ZONES)
    noise = random.uniform(0.2, 0.6, 2 * ZONES)
    readings = truth + noise * random.normal(size=truth.shape)
    spikes = random.choice((-1, 1), truth.shape) * random.uniform(5, 30, truth.shape)
    spiked = readings + spikes * (random.random(truth.shape) < _SPIKE_SHARE)
    return Run(
        np.arange(0.0, count * INTERVAL, INTERVAL, dtype=float),
        truth,
        readings,
        spiked,
        inputs,
        noise,
    )
