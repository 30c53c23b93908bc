"""Finds the recipes of a reactor file. A file without `recipes` is its own only recipe."""

from supervisor.config import Reactor


def each_recipe(reactor: Reactor) -> list[Reactor]:
    return [*reactor.recipes.values()] or [reactor]


def recipe_named(reactor: Reactor, name: str | None) -> Reactor:
    """`name` is a status's `recipe`. If the file has none of that name, the whole vessel."""
    recipe: Reactor = reactor.recipes.get(name or "", reactor)
    return recipe


def has_steps_or_recipes(reactor: Reactor) -> bool:
    """Then the limit changes, and a meter may serve several feeds."""
    return bool(reactor.stages or reactor.recipes)
