"""A user's reactor file, in a form that can be sent to a worker on another machine."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from plant_sim.campaign.scatter import altered
from supervisor.config import InputError, Reactor, parse_reactor
from supervisor.config.equipment import Tube
from supervisor.config.text import read_text
from supervisor.offline.family import NO_CHEMISTRY


@dataclass(frozen=True)
class OwnReactor:
    text: str
    source: str
    duration: float = 0.0
    """Of a batch, unless the recipe has steps."""
    recipe: str = ""
    """Empty for a file without `recipes`."""
    recipe_texts: tuple[tuple[str, str], ...] = ()
    """The path and the text of each recipe that is a file of its own."""

    @property
    def parsed(self) -> Reactor:
        """The whole file, without the laboratory's calorimeter that a plant does not have."""
        return _parse(self.text, self.source, self.recipe_texts)


@lru_cache(maxsize=16)
def _parse(text: str, source: str, recipe_texts: tuple[tuple[str, str], ...]) -> Reactor:
    texts = {Path(source).parent / path: written for path, written in recipe_texts}
    return _without_calorimeter(parse_reactor(text, source, texts.__getitem__))


def _without_calorimeter(reactor: Reactor) -> Reactor:
    sensors = {tag: s for tag, s in reactor.sensors.items() if s.measures != "heat_release"}
    recipes = {name: _without_calorimeter(recipe) for name, recipe in reactor.recipes.items()}
    return altered(reactor, sensors=sensors, recipes=recipes)


def read_own(path: Path, duration: float = 0.0) -> list[OwnReactor]:
    """One for each recipe that has `models` or a `heat`. Raises InputError if there is none."""
    reactor = parse_reactor(text := read_text(path), str(path))
    recipes = reactor.recipes or {"": reactor}
    if any(isinstance(recipe.vessel, Tube) for recipe in recipes.values()):
        raise InputError(f"{path}: this takes stirred vessels; try a tube with exoguard drill")
    if not (names := [name for name, r in recipes.items() if r.models or r.states_heat]):
        raise InputError(f"{path}: {NO_CHEMISTRY}")
    if not any(sensor.measures == "temperature" for sensor in reactor.sensors.values()):
        raise InputError(f"{path}: this needs a sensor that measures 'temperature'; add one")
    file = OwnReactor(text, str(path), duration, "", tuple(reactor.recipe_texts.items()))
    return [replace(file, recipe=name) for name in names]
