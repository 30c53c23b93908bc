"""Rearranges the steps that the filters take: it averages them, and inserts a late reading."""

from collections.abc import Sequence

from supervisor.estimation.filters.protocol import Step

SAME_MOMENT = 1e-6  # s


def averaged(steps: Sequence[Step]) -> list[Step]:
    """A few steps that give each channel's mean reading, at the mean time of its readings."""
    if len(steps) <= 2:
        return list(steps)
    channels = range(len(steps[0].values))
    weights, sums, times = ([0.0] * len(channels) for _ in range(3))
    span = 0.0
    for dt, _, values, variances in steps:
        span += dt
        for channel, variance in enumerate(variances):
            if variance:
                weights[channel] += 1 / variance
                sums[channel] += values[channel] / variance
                times[channel] += span / variance
    read_at = [
        round(times[c] / weights[c] / (span or 1), 3) if weights[c] else None for c in channels
    ]
    means = tuple(sums[c] / (weights[c] or 1) for c in channels)
    few, done = [], 0.0
    for share in sorted({1.0, *(share for share in read_at if share is not None)}):
        variances = tuple(1 / weights[c] if read_at[c] == share else 0.0 for c in channels)
        inputs = _mean_inputs(steps, done * span, share * span)
        few.append(Step((share - done) * span, inputs, means, variances))
        done = share
    return few


def _mean_inputs(steps: Sequence[Step], start: float, end: float) -> tuple[float, ...]:
    """Between two times. The mean over all steps would put a ramp too far on at the readings."""
    first = steps[0].inputs
    means, time = list(first), 0.0
    for dt, inputs, _, _ in steps:
        if (overlap := min(time + dt, end) - max(time, start)) > 0:
            share = overlap / (end - start)
            means = [m + share * (u - u0) for m, u, u0 in zip(means, inputs, first, strict=True)]
        time += dt
    return tuple(means)


def with_reading(
    steps: Sequence[Step], after: float, channel: int, value: float, variance: float
) -> list[Step]:
    """`steps` with one more reading, `after` seconds into them."""
    place = 0
    while place < len(steps) - 1 and after > steps[place].dt + SAME_MOMENT:
        after -= steps[place].dt
        place += 1
    host = steps[place]
    joins = after >= host.dt - SAME_MOMENT and not host.variances[channel]
    values = list(host.values)
    variances = list(host.variances) if joins else [0.0] * len(values)
    values[channel], variances[channel] = value, variance
    first = Step(host.dt if joins else min(after, host.dt), host.inputs, (*values,), (*variances,))
    rest = [] if joins else [host._replace(dt=host.dt - first.dt)]
    return [*steps[:place], first, *rest, *steps[place + 1 :]]
