"""Reads a file with `recipes`: each is merged over the vessel's sections, and is a reactor."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from supervisor.config.document import Document, explain
from supervisor.config.equipment import Vessel
from supervisor.config.errors import InputError, KeyPath
from supervisor.config.fields import TEMPERATURE
from supervisor.config.gateway import Gateway
from supervisor.config.reactor import Reactor
from supervisor.config.sensors import ROLES, Sensor
from supervisor.config.steps import label_key
from supervisor.config.text import read_text

Raw = dict[str, Any]
Reader = Callable[[Path], str]

_OF_THE_VESSEL: tuple[KeyPath, ...] = (
    *((key,) for key in ("sensors", "gateway", "recipes")),
    *(("control", key) for key in ("mode", "valid_for")),
)
_ALTERNATIVES = (("volume", "mass"), ("mass", "volume"))


def read_reactor(document: Document, read: Reader = read_text) -> Reactor:
    """`read` gives the text of a recipe that is a file of its own."""
    shared, entries = dict(document.data), document.data.get("recipes")
    if entries is None:
        return document.validate(Reactor)
    if not (isinstance(entries, dict) and entries):
        raise document.error(("recipes",), "expected 'name: recipe' entries here")
    del shared["recipes"]
    recipes, texts, names = {}, {}, dict[str, str]()
    for name, entry in entries.items():
        if not (name.strip() and name.isprintable()) or label_key(name) in names:
            raise document.error(("recipes", name), "needs a printable name that no other has")
        names[label_key(name)], source, prefix = name, document, ("recipes", name)
        if isinstance(entry, str):
            path = Path(document.source).parent / entry
            try:
                texts[entry] = read(path)
            except InputError as error:
                raise document.error(prefix, str(error)) from None
            source = Document(texts[entry], str(path))
        recipes[name] = _recipe(
            document, shared, name, source, () if source is not document else prefix
        )
    return _whole_vessel(document, shared, recipes, texts)


def _recipe(
    document: Document, shared: Raw, name: str, source: Document, prefix: KeyPath
) -> Reactor:
    own = _at(source.data, prefix)
    if not isinstance(own, dict):
        raise source.error(prefix, "expected the recipe's sections here, or the path of its file")
    for path in _OF_THE_VESSEL:
        if _at(own, path) is not None:
            raise source.error((*prefix, *path), "belongs to the vessel; write it at the top level")
    raw = _merged(shared, {key: value for key, value in own.items() if key != "name"})
    if isinstance(raw.get("sensors"), dict):
        raw["sensors"] = {t: s for t, s in raw["sensors"].items() if _is_used(s, raw)}
        if isinstance(raw.get("gateway"), dict):
            raw["gateway"] = _without(raw["gateway"], shared["sensors"].keys() - raw["sensors"])
    try:
        return Reactor.model_validate(raw)
    except ValidationError as failure:
        path, message = explain(failure.errors()[0])
        own_depth, depth = source.depth((*prefix, *path)) - len(prefix), document.depth(path)
        if own_depth >= depth:
            raise source.error((*prefix, *path), message) from None
        raise document.error(path, f"{message} (in the recipe '{name}')") from None


def _at(raw: Any, path: KeyPath) -> Any:
    for key in path:
        raw = raw.get(key) if isinstance(raw, dict) else None
    return raw


def _section(raw: Raw, key: str) -> Raw:
    section: Raw = raw[key] if isinstance(raw.get(key), dict) else {}
    return section


def _merged(shared: Any, own: Any) -> Any:
    """Mappings merge key by key. Anything else is replaced, and a mass replaces a volume."""
    if not (isinstance(shared, dict) and isinstance(own, dict)):
        return own
    replaced = [other for key, other in _ALTERNATIVES if key in own]
    kept = {key: value for key, value in shared.items() if key not in replaced}
    return kept | {key: _merged(kept.get(key), value) for key, value in own.items()}


def _is_used(sensor: Any, recipe: Raw) -> bool:
    """A recipe leaves out the vessel's meters and analysers for what it does not have."""
    if not (isinstance(sensor, dict) and isinstance(what := sensor.get("measures"), str)):
        return True
    feeds = _section(recipe, "feeds")
    try:
        read = Sensor.model_validate(sensor)
    except ValidationError:
        return True  # its error is reported with the recipe's
    if read.feed:
        return read.feed in feeds
    if read.measures in ("feed_rate", "feed_amount"):
        named = [_at(other, ("feed",)) for other in _section(recipe, "sensors").values()]
        unnamed = (feed for name, feed in feeds.items() if name not in named)
        return any((_at(feed, ("reference",)) is not None) == read.is_of_gas for feed in unnamed)
    return read.measures in ROLES or what in _species(recipe)


def _species(recipe: Raw) -> set[str]:
    feeds, models = _section(recipe, "feeds"), _section(recipe, "models")
    supplies = [recipe.get("charge"), *(_at(feed, ("concentrations",)) for feed in feeds.values())]
    names = {name for supply in supplies if isinstance(supply, dict) for name in supply}
    for reactions in (_at(model, ("reactions",)) for model in models.values()):
        for reaction in reactions if isinstance(reactions, list) else ():
            names.update(str(_at(reaction, ("equation",))).split())
    return names


def _without(gateway: Raw, tags: set[str]) -> Raw:
    by_sensor = {
        key: gateway[key] for key in ("tags", "sources") if isinstance(gateway.get(key), dict)
    }
    return gateway | {
        key: {tag: value for tag, value in entries.items() if tag not in tags}
        for key, entries in by_sensor.items()
    }


def _whole_vessel(
    document: Document, shared: Raw, recipes: dict[str, Reactor], texts: Mapping[str, str]
) -> Reactor:
    """What holds whatever the recipe. It also supervises a batch whose recipe is unknown."""
    each = list(recipes.values())
    sensors = {}
    for tag, written in shared["sensors"].items():
        if not (users := [recipe for recipe in each if tag in recipe.sensors]):
            key = "feed" if "feed" in written else "measures"
            raise document.error(("sensors", tag, key), f"no recipe has '{written[key]}'")
        sensors[tag] = users[0].sensors[tag]
    limit = max(recipe.vessel.max_temperature for recipe in each)
    if stated := _at(shared, ("vessel", "max_temperature")):
        limit = max(limit, TEMPERATURE.exact(stated))
    tightest = min(each, key=lambda recipe: recipe.vessel.max_pressure or float("inf")).vessel
    vessel = Vessel.model_construct(
        max_temperature=limit, max_pressure=tightest.max_pressure, pressure=tightest.pressure
    )
    jackets = [recipe.jacket for recipe in each if recipe.jacket]
    # Full cooling must not freeze the contents of any recipe.
    jacket = max(jackets, key=lambda jacket: jacket.min, default=None)
    quickest = min(each, key=lambda recipe: recipe.reaction_time)
    control = {
        "reaction_time": quickest.reaction_time,
        "trip_temperature": None,
        "trip_pressure": None,
    }
    return Reactor.model_construct(
        name=each[0].name,
        vessel=vessel,
        jacket=jacket and jacket.model_copy(update={"setpoint": None}),
        sensors=sensors,
        control=quickest.control.model_copy(update=control),
        gateway=Gateway.model_validate(shared.get("gateway", {})),
        recipes=recipes,
        recipe_texts=dict(texts),
    )
