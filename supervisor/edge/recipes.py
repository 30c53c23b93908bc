"""Finds the recipes of a reactor file. A file without `recipes` is its own only recipe."""

from supervisor.config import Reactor


def each_recipe(reactor: Reactor) -> list[Reactor]:
    return [*reactor.recipes.values()] or [reactor]


def recipe_named(reactor: Reactor, name: str | None) -> Reactor:
    """`name` is a status's `recipe`. If the file has none of that name, the whole vessel."""
    recipe: Reactor = reactor.recipes.get(name or "", reactor)
    return recipe


def may_have_a_feed(reactor: Reactor) -> bool:
    """Only a file that accounts for the batch's heat shows that there is none."""
    metered = any(sensor.measures.startswith("feed_") for sensor in reactor.sensors.values())
    return metered or any(r.feeds or not (r.models or r.states_heat) for r in each_recipe(reactor))


def limit_changes_in_a_batch(reactor: Reactor) -> bool:
    return any(len({stage.limit for stage in r.stages}) > 1 for r in each_recipe(reactor))


def has_steps_or_recipes(reactor: Reactor) -> bool:
    """Then the limit changes, and a meter may serve several feeds."""
    return bool(reactor.stages or reactor.recipes)
