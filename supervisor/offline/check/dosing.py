"""The fastest safe dosing rate, by a mechanism's kinetics."""

import math

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.chemistry import Reaction
from supervisor.model.dosed_heat import heat_left
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.recipe import Recipe
from supervisor.offline.check.course import Course
from supervisor.offline.variant import variant

SLOWEST, FASTEST = 1 / 32, 32.0
"""Multiples of the filed rates."""
_WITHIN = 1.02


def fastest_dosing(
    reactor: Reactor, model: ReactorModel, synthesis: list[Reaction], bound: float
) -> float:
    """The multiple of the filed rates up to which the MTSR stays under `bound`; zero if none."""
    course, names = Course(reactor, model), model.space.names
    places = {species: names.index(f"[{species}]") for species in reactor.species}
    bulk = reactor.vessel.heat_capacity.value if reactor.vessel.heat_capacity else 0.0

    def is_safe(factor: float) -> bool:
        feeds = {
            name: feed.model_copy(update={"rate": feed.rate.times(factor)})
            for name, feed in reactor.feeds.items()
        }
        recipe = Recipe(variant(reactor, feeds=feeds))
        end = max(feed.start + feed.volume / feed.rate.value for feed in feeds.values())
        legs = recipe.ahead(recipe.start, end + reactor.horizon, None, False)
        for moment in course.run(model.space.mean, legs):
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
