"""Ranks instruments by the empirical observability covariance of a reactor's parameters.

As in section 4.2 of Tonomura et al., "Process monitoring of tubular microreactors using particle
filter": each parameter is changed at time zero, and the model's readings are compared with those
of the unchanged recipe. Here the differences are also divided by each instrument's noise.

That gives S, with a row for each reading and a column for each parameter, and W = S'S, which adds
up over instruments. The information is log2 det(I + W) / 2 bits, and the deviations come from the
inverse of I + W. Readings stop when any run reaches the limit. Candidates have no lag, and flow
meters are not ranked, since the model takes them as inputs.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from supervisor.config import InputError, Reactor
from supervisor.config.errors import suggest
from supervisor.config.sensors import Sensor
from supervisor.model.build import build_models
from supervisor.model.kernel import Kernel
from supervisor.model.reactor_model import Parameter, ReactorModel
from supervisor.model.recipe import Recipe
from supervisor.model.state_space import Array
from supervisor.offline.stepper import StalledError, Stepper
from supervisor.offline.variant import variant

_LOOSENESS = 0.1  # of a filter's tolerance, since differences of runs are wanted
_SPARE_STEPS = 20_000


class Schedule(NamedTuple):
    duration: float
    interval: float
    changes: tuple[float, ...] = (-0.1, 0.1)
    """Shares by which each parameter is changed. Their effects, per share, are averaged."""


class Worth(NamedTuple):
    bits: float
    """Information about all the parameters together."""
    deviations: tuple[float, ...]
    """To within what share each would be known, from knowing it only to within 100 %."""


@dataclass(frozen=True)
class Survey:
    mechanism: str
    parameters: tuple[str, ...]
    duration: float
    """Less than was asked for, if a run reached the vessel's limit."""
    covariances: dict[str, Array]
    """By instrument. Those of several instruments add up."""

    def worth(self, instruments: Sequence[str]) -> Worth:
        information = np.eye(len(self.parameters))
        for name in instruments:
            information += self.covariances[name]
        bits = np.linalg.slogdet(information).logabsdet / math.log(4)
        return Worth(float(bits), tuple(np.sqrt(np.linalg.inv(information).diagonal())))

    def ranking(self, candidates: Sequence[str], beside: Sequence[str] = ()) -> list[str]:
        """Best first, each as the only addition to the instruments `beside`."""
        return sorted(candidates, key=lambda name: -self.worth([*beside, name]).bits)

    def choose(self, candidates: Sequence[str], count: int, beside: Sequence[str]) -> list[str]:
        """One after another, each the best addition to those before it."""
        chosen: list[str] = []
        for _ in range(min(count, len(candidates))):
            left = [name for name in candidates if name not in chosen]
            chosen.append(self.ranking(left, [*beside, *chosen])[0])
        return chosen


def survey(
    reactor: Reactor,
    instruments: dict[str, Sensor],
    keys: Sequence[str],
    schedule: Schedule,
    mechanism: str | None = None,
) -> Survey:
    """With no `keys`, every value that has a +-; with no `mechanism`, the likeliest."""
    if not reactor.models:
        raise InputError(f"{reactor.name} has no 'models' and no 'heat', so nothing to observe")
    name = mechanism or max(reactor.priors, key=reactor.priors.__getitem__)
    if name not in reactor.models:
        raise InputError(f"--model: '{name}' is not in the file; {suggest(name, reactor.models)}")
    fitted_out = variant(reactor, sensors=instruments, models={name: reactor.models[name]})
    model = build_models(fitted_out)[name]
    parameters = _named(model, keys)

    starts = [model.space.mean.copy()]
    for parameter in parameters:
        for change in schedule.changes:
            starts.append(model.space.mean.copy())
            starts[-1][parameter.state] += math.log1p(change) if parameter.logarithmic else change
    runs = [_readings(reactor, model, start, schedule) for start in starts]
    readings = np.array(list(zip(*runs, strict=False)))  # until the first reaches the limit
    if not len(readings):
        raise InputError(
            f"{reactor.name} passes its limit before the first reading; "
            "give a shorter --interval or a smaller --change"
        )
    shape = (len(readings), len(parameters), len(schedule.changes), -1)
    differences = (readings[:, 1:] - readings[:, :1]).reshape(shape)
    # Averaged before they are squared, or curvature would seem to tell twin parameters apart.
    slopes = (differences / np.array(schedule.changes)[:, None]).mean(axis=2)
    covariances = {}
    for channel, tag in enumerate(model.channels):
        scaled = slopes[:, :, channel] / instruments[tag].noise
        covariances[tag] = scaled.T @ scaled
    found = tuple(parameter.key for parameter in parameters)
    return Survey(name, found, len(readings) * schedule.interval, covariances)


def _named(model: ReactorModel, keys: Sequence[str]) -> list[Parameter]:
    known = {parameter.key: parameter for parameter in model.parameters}
    keys = [key.removeprefix("vessel.") for key in keys] or [k for k in known if known[k].fitted]
    if not keys:
        raise InputError(f"no value in the file has a +-; name one with --for: {', '.join(known)}")
    for key in keys:
        if key not in known:
            raise InputError(
                f"--for: '{key}' is not a parameter; choose from {', '.join(known)}. "
                "An enthalpy, activation energy, heat capacity, feed concentration or jacket "
                "time constant becomes one when the file gives it a +-"
            )
    return [known[key] for key in dict.fromkeys(keys)]


def _readings(
    reactor: Reactor, model: ReactorModel, start: Array, schedule: Schedule
) -> Iterator[Array]:
    """What every instrument reads after each interval, for as long as the limit is kept."""
    stepper, heating, recipe = Stepper(model, "channels"), Kernel(model.heating), Recipe(reactor)
    progress, count = recipe.start, math.floor(schedule.duration / schedule.interval + 1e-9)
    stepper.start(start, reactor.reaction_time / 100, _LOOSENESS, 3 * count + _SPARE_STEPS)
    with suppress(StalledError):
        for number in range(1, count + 1):
            legs, progress = recipe.follow(progress, number * schedule.interval, None, False)
            for _ in chain.from_iterable(map(stepper.follow, legs)):
                heating.inputs[0][:] = stepper.state[0]
                heating.run()
                if heating.outputs[0][0] + progress.shift >= reactor.vessel.max_temperature:
                    return
            yield stepper.seen[0].copy()
