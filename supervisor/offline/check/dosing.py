"""The fastest safe dosing rate, by a mechanism's kinetics."""

import math

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction
from supervisor.model.dosed_heat import heat_left
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import SETPOINT, Leg, Recipe
from supervisor.model.state_space import Array
from supervisor.offline.check.course import Course
from supervisor.offline.check.periods import Period
from supervisor.offline.variant import variant

SLOWEST, FASTEST = 1 / 32, 32.0
"""Multiples of the filed rates."""
_WITHIN = 1.02


def fastest_dosing(
    reactor: Reactor,
    model: ReactorModel,
    synthesis: list[Reaction],
    period: Period,
    start: Array,
    bound: float,
) -> float:
    """The multiple of a period's filed rates up to which its MTSR stays under `bound`, or zero.

    It begins in the state `start`. Its last set point holds for as long as the dose lasts.
    """
    course, names, stage = Course(reactor, model), model.space.names, period.stage
    places = {species: names.index(f"[{species}]") for species in reactor.species}
    bulk = reactor.vessel.heat_capacity.value if reactor.vessel.heat_capacity else 0.0
    dosed = tuple(0.0 if name in period.feeds else f.volume for name, f in reactor.feeds.items())

    def is_safe(factor: float) -> bool:
        feeds = {
            name: feed.model_copy(update={"rate": feed.rate.times(factor)})
            for name, feed in reactor.feeds.items()
        }
        recipe = Recipe(variant(reactor, feeds=feeds, stages=()))
        end = max(stage.end, *(feeds[name].end for name in period.feeds)) + reactor.horizon
        progress = recipe.start._replace(time=stage.start, dosed=dosed)
        legs, progress = recipe.follow(progress, stage.end, None, False)
        last = recipe.setpoint(stage.end)
        for leg in recipe.follow(progress, end, None, False)[0]:
            legs.append(Leg(leg.duration, (last, *leg.inputs[SETPOINT + 1 :]), 0.0))
        shift = reactor.vessel.max_temperature - stage.limit
        legs = [leg._replace(shift=shift) for leg in legs]
        for moment in course.run(start, legs):
            held = {species: float(course.state[place]) for species, place in places.items()}
            capacity = bulk + sum(cp * held[s] for s, cp in reactor.heat_capacities.items())
            if not moment.temperature + heat_left(synthesis, held) / capacity < bound:
                return False
            boils_over = moment.temperature > reactor.reflux_temperature + tuning.OVERLOADED
            if boils_over or moment.worst >= reactor.vessel.max_temperature:
                return False
        return True

    slow, fast = SLOWEST, FASTEST
    if not is_safe(slow):
        return 0.0
    while fast / slow > _WITHIN:
        middle = math.sqrt(slow * fast)
        slow, fast = (middle, fast) if is_safe(middle) else (slow, middle)
    return math.inf if fast == FASTEST else slow
