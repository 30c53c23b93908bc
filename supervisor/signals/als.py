"""Autocovariance least squares (Odelson, Rajamani and Rawlings), for one measured signal.

The innovations of any stable filter with a fixed gain are a known linear mix of the noises that
drive the plant and the sensor. Their autocovariances are therefore linear in the noises' variances.
"""

from collections.abc import Sequence

import numpy as np

from supervisor.model.state_space import Array

_GROSS = 5.0  # deviations
_MAD_TO_SD = 1.4826


def autocovariances(innovations: Array, lags: int, resolution: float = 0.0) -> Array:
    """At lags 0 to `lags` - 1, without gross errors. `resolution` is a size that is never gross."""
    middle = len(innovations) // 2
    centred = innovations - np.sort(innovations)[middle]
    sizes = np.abs(centred)
    kept = sizes <= _GROSS * max(_MAD_TO_SD * np.sort(sizes)[middle], resolution)
    values, weights = centred * kept, kept.astype(float)
    sums = np.correlate(np.concatenate((values, np.zeros(lags - 1))), values)
    pairs = np.correlate(np.concatenate((weights, np.zeros(lags - 1))), weights)
    return np.asarray(sums / np.maximum(pairs, 1.0), dtype=float)


def signatures(responses: Sequence[Sequence[float]], lags: int) -> Array:
    """A column for each noise: the autocovariances that a unit of its variance causes.

    `responses` holds, for each noise, the innovations that follow a single unit impulse of it.
    """
    return np.column_stack([np.correlate([*r, *[0.0] * (lags - 1)], r) for r in responses])
