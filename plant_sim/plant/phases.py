"""The schedule of a recipe in `steps`. As in ISA-88, each phase ends on its own condition.

A phase ends when its ramp is done and its temperature reached, its dose is in, and its hold has
passed after them. The vessel is pumped out after the last phase, or as its last cleaning begins.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import takewhile

from plant_sim.plant.operators import Operators
from plant_sim.plant.schedule import Phase, Schedule, Transition
from supervisor.config import Reactor
from supervisor.config.programme import Programme
from supervisor.config.steps import Repeat, Step

_SHORTEST = 60.0  # s, for a step that states no time
_AT_ONCE = 1e-3  # s after the phase before it has ended


def _in_order(steps: Iterable[Step | Repeat]) -> Iterator[Step]:
    for step in steps:
        for _ in range(step.repeat):
            yield from _in_order(step.steps) if isinstance(step, Repeat) else [step]


def by_steps(reactor: Reactor, operators: Operators) -> Schedule:
    assert reactor.setpoint
    pairs = zip(_in_order(reactor.steps), reactor.stages, strict=True)
    run = [pair for pair in pairs if not (pair[0].optional and pair[0].phase in operators.skip)]
    cleanings = len([*takewhile(lambda pair: pair[0].work_up == "cleaning", reversed(run))])
    top = max((s.ramp_to or s.setpoint or 0.0 for s, _ in run if not s.work_up), default=0.0)
    feeds = list(reactor.feeds.values())
    starts, phases, empties_at = [math.inf] * len(feeds), [], math.inf
    corners = [(0.0, reactor.setpoint.values[0])]
    transitions = [Transition(0.0, "waited", operators.late)]

    def entered(setpoint: float | None) -> float | None:
        return setpoint and setpoint + operators.warmer_by * (setpoint == top)

    for number, (step, stage) in enumerate(run):
        start, before = corners[-1]
        begun = done = start + _AT_ONCE
        first = entered(step.setpoint) or before
        last = entered(step.ramp_to) or first
        corners.append((begun, first))
        if number == len(run) - cleanings:
            empties_at = start
            transitions.append(Transition(begun, "filled"))
        if step.ramp_to:
            done += step.over or _AT_ONCE
            corners.append((done, last))
            transitions += [Transition(done, "warm" if last > first else "cool")] * (last != first)
        if stage.feed is not None:
            if min(starts) == math.inf:
                transitions.append(Transition(start, "waited", operators.dose_after or 0.0))
            feed, starts[stage.feed] = feeds[stage.feed], begun
            done = max(done, begun + operators.size * feed.volume / feed.rate.value)
            transitions.append(Transition(done, "dosed", stage.feed))
        end = done + (step.hold or _SHORTEST * (done == begun))
        transitions.append(Transition(end, "waited", operators.hold_longer * bool(step.hold)))
        corners += [(end, last)] * (end > corners[-1][0])
        phases.append(Phase(step.phase, end, stage.limit, step.work_up))

    times, values = zip(*corners, strict=True)
    return Schedule(
        Programme(times, values),
        tuple(starts),
        tuple(sorted(transitions, key=lambda transition: transition.clock)),
        recipe_end=times[-1],
        empties_at=min(empties_at, times[-1]),
        phases=tuple(phases),
    )
