"""The recipe as the operators plan it: set points, doses and the conditions between steps."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from plant_sim.plant.operators import Operators
from supervisor.config import Reactor
from supervisor.config.programme import Programme
from supervisor.config.steps import WorkUp


class Transition(NamedTuple):
    """The recipe's clock stops at `clock` until a condition is met."""

    clock: float
    until: Literal["warm", "cool", "dosed", "waited", "filled"]
    value: float = 0.0
    """The feed's index, or the seconds to wait."""


class Phase(NamedTuple):
    """One run of a step. It lasts until the recipe's clock has passed its `end`."""

    name: str
    end: float
    limit: float
    work_up: WorkUp | None = None


@dataclass(frozen=True)
class Schedule:
    """All times are on the recipe's clock."""

    setpoint: Programme
    starts: tuple[float, ...]
    """The start of each feed. It is infinite for the feed of a step that is left out."""
    transitions: tuple[Transition, ...] = ()
    recipe_end: float = math.inf
    """The end of the last step or dose in the reactor file."""
    cools_at: float = math.inf
    empties_at: float = math.inf
    phases: tuple[Phase, ...] = ()
    """Only a recipe in `steps` has them."""


def by_the_clock(reactor: Reactor) -> Schedule:
    assert reactor.vessel.temperature
    setpoint = reactor.setpoint or Programme((0.0,), (reactor.vessel.temperature.value,))
    return Schedule(setpoint, tuple(feed.start for feed in reactor.feeds.values()))


def by_events(reactor: Reactor, operators: Operators) -> Schedule:
    stated = by_the_clock(reactor).setpoint
    times, top = list(stated.times), max(stated.values)
    values = [value + operators.warmer_by * (value == top) for value in stated.values]
    transitions, arrivals = [Transition(0.0, "waited", operators.late)], []
    for end, (before, after) in zip(times[1:], pairwise(values), strict=True):
        if after == before:
            transitions.append(Transition(end, "waited", operators.hold_longer))
        else:
            transitions.append(Transition(end, "warm" if after > before else "cool"))
            arrivals.append(end)

    starts, recipe_end = [], times[-1]
    for index, feed in enumerate(reactor.feeds.values()):
        start, length = feed.start, feed.volume / feed.rate.value
        if operators.dose_after is not None:
            start = max((t for t in arrivals if t <= start), default=0.0) + operators.dose_after
        starts.append(start)
        # A step that follows the dose in the file must not begin before the dose has ended.
        end = max(min(feed.start + length, start + length * operators.size), start)
        transitions.append(Transition(end, "dosed", index))
        recipe_end = max(recipe_end, end)

    cools_at = empties_at = math.inf
    if cool_down := operators.cool_down:
        cools_at = recipe_end + cool_down.after
        empties_at = cools_at + cool_down.over
        times += [cools_at, empties_at]
        values += [values[-1], cool_down.to]
        transitions += [
            Transition(cools_at, "waited", operators.hold_longer),
            Transition(empties_at, "cool"),
        ]
    return Schedule(
        Programme(tuple(times), tuple(values)),
        tuple(starts),
        tuple(sorted(transitions, key=lambda transition: transition.clock)),
        recipe_end,
        cools_at,
        empties_at,
    )
