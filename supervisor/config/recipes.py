"""Reads a file with `recipes`: each is merged over the vessel's sections, and is a reactor."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from os.path import normpath
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from supervisor.config.chemistry import read_equation
from supervisor.config.document import Document, explain
from supervisor.config.equipment import Vessel
from supervisor.config.errors import InputError, KeyPath, suggest
from supervisor.config.fields import TEMPERATURE, TopicName
from supervisor.config.gateway import Gateway
from supervisor.config.identity import APPROVAL_KEYS
from supervisor.config.reactor import Reactor
from supervisor.config.sensors import ROLES, Sensor
from supervisor.config.steps import label_key
from supervisor.config.text import read_text

Raw = dict[str, Any]
Reader = Callable[[Path], str]

OF_THE_VESSEL: tuple[KeyPath, ...] = (
    *((key,) for key in ("sensors", "gateway", "recipes", *APPROVAL_KEYS)),
    *(("control", key) for key in ("mode", "valid_for")),
)
_METERS = ("feed_rate", "feed_amount")
_NOT_A_RECIPE = "expected the recipe's sections here, or the path of its file"
_ALTERNATIVES = (("volume", "mass"), ("mass", "volume"))


class _Shared(BaseModel):
    """The sections that no recipe can change."""

    sensors: dict[TopicName, Sensor]
    gateway: Gateway = Gateway()


class Written(NamedTuple):
    """Where a recipe's own sections are."""

    source: Document
    prefix: KeyPath

    @property
    def sections(self) -> Any:
        return _at(self.source.data, self.prefix)


def read_reactor(document: Document, read: Reader = read_text) -> Reactor:
    """`read` gives the text of a recipe that is a file of its own."""
    entries = document.data.get("recipes")
    if entries is None:
        return document.validate(Reactor)
    if not (isinstance(entries, dict) and entries):
        raise document.error(("recipes",), "expected 'name: recipe' entries here")
    places, texts, keys = {}, dict[str, str](), set[str]()
    for name, entry in entries.items():
        if not (name.strip() and name.isprintable()) or label_key(name) in keys:
            raise document.error(("recipes", name), "needs a printable name that no other has")
        keys.add(label_key(name))
        if isinstance(entry, str) and entry not in texts:
            texts[entry] = _text(document, name, read)
        places[name] = written_at(document, name, texts)
    raws = {name: merged_sections(document, written) for name, written in places.items()}
    sensors = (shared := document.validate(_Shared)).sensors
    used = {name: _used(sensors, raw) for name, raw in raws.items()}
    for tag in (tag for tag in sensors if not any(tag in tags for tags in used.values())):
        raise _unused(document, tag, sensors[tag], raws.values())
    recipes = {
        name: _recipe(document, name, places[name], _with_sensors(raw, used[name]))
        for name, raw in raws.items()
    }
    return _whole_vessel(document, shared, recipes, texts)


def recipe_name(reactor: Reactor, asked: str | None, path: Path) -> str | None:
    """The recipe that `--recipe` names, or else the only one. None for a file without `recipes`."""
    names = {label_key(name): name for name in reactor.recipes}
    if asked is None and len(names) <= 1:
        return next(iter(names.values()), None)
    if not names:
        raise InputError(f"--recipe: {path} has no 'recipes'; leave the option out")
    if label_key(asked or "") not in names:
        problem = "has several recipes" if asked is None else f"has no recipe '{asked}'"
        choices = ", ".join(reactor.recipes)
        raise InputError(f"{path} {problem}; choose one with --recipe, from: {choices}")
    return names[label_key(asked or "")]


def _text(document: Document, name: str, read: Reader) -> str:
    entry, place = document.data["recipes"][name], ("recipes", name)
    if not (entry.strip() and entry.isprintable()):
        raise document.error(place, _NOT_A_RECIPE)
    if normpath(path := Path(document.source).parent / entry) == normpath(document.source):
        raise document.error(place, "names this file itself; give the path of the recipe's file")
    try:
        return read(path)
    except InputError as error:
        raise document.error(place, str(error)) from None


def written_at(document: Document, name: str, texts: Mapping[str, str]) -> Written:
    """`texts` are those of the recipes that are files, as in `Reactor.recipe_texts`."""
    if isinstance(entry := document.data["recipes"][name], str):
        return Written(Document(texts[entry], str(Path(document.source).parent / entry)), ())
    return Written(document, ("recipes", name))


def merged_sections(document: Document, written: Written) -> Raw:
    """The plain data of one recipe, as if it had the file to itself."""
    (source, prefix), own = written, written.sections
    if not isinstance(own, dict):
        raise source.error(prefix, _NOT_A_RECIPE)
    for path in OF_THE_VESSEL:
        if _at(own, path) is not None:
            remedy = "write it at the top level of the reactor file"
            raise source.error((*prefix, *path), f"belongs to the vessel; {remedy}")
    shared = {key: value for key, value in document.data.items() if key != "recipes"}
    for key in own.keys() & shared:
        if isinstance(own[key], dict) and not isinstance(shared[key], dict):
            raise document.error((key,), "expected 'key: value' entries here")
    merged: Raw = _merged(shared, {key: value for key, value in own.items() if key != "name"})
    return merged


def _recipe(document: Document, name: str, written: Written, raw: Raw) -> Reactor:
    source, prefix = written
    try:
        return Reactor.model_validate(raw)
    except ValidationError as failure:
        path, message = explain(failure.errors()[0])
        own_depth, depth = source.depth((*prefix, *path)) - len(prefix), document.depth(path)
        if path == ("name",):
            raise document.error(path, message) from None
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


def _used(sensors: Mapping[str, Sensor], recipe: Raw) -> set[str]:
    """A recipe leaves out the vessel's meters and analysers for what it does not have."""
    feeds, named = _section(recipe, "feeds"), {sensor.feed for sensor in sensors.values()}
    gases = {_at(feeds, (name, "reference")) is not None for name in feeds.keys() - named}

    def is_used(sensor: Sensor) -> bool:
        if sensor.feed:
            return sensor.feed in feeds
        if sensor.measures in _METERS:
            return sensor.is_of_gas in gases
        return sensor.measures in ROLES or sensor.measures in _species(recipe)

    return {tag for tag, sensor in sensors.items() if is_used(sensor)}


def _unused(document: Document, tag: str, sensor: Sensor, recipes: Iterable[Raw]) -> InputError:
    if sensor.feed:
        key, known = "feed", [name for raw in recipes for name in _section(raw, "feeds")]
        message = f"no recipe has '{sensor.feed}'; {suggest(sensor.feed, known)}"
    elif sensor.measures in _METERS:
        key, kind = "measures", "gas" if sensor.is_of_gas else "liquid"
        message = f"no recipe has a {kind} feed for it to meter; check its unit, or remove it"
    else:
        key, known = "measures", [*ROLES, *sorted({s for raw in recipes for s in _species(raw)})]
        message = f"no recipe has '{sensor.measures}'; {suggest(sensor.measures, known)}"
    return document.error(("sensors", tag, key), message)


def _species(recipe: Raw) -> set[str]:
    feeds, models = _section(recipe, "feeds"), _section(recipe, "models")
    supplies = [recipe.get("charge"), *(_at(feed, ("concentrations",)) for feed in feeds.values())]
    names = {name for supply in supplies if isinstance(supply, dict) for name in supply}
    for reactions in (_at(model, ("reactions",)) for model in models.values()):
        for reaction in reactions if isinstance(reactions, list) else ():
            with suppress(ValueError):  # it is reported with the recipe's other errors
                equation = read_equation(_at(reaction, ("equation",)))
                names.update(equation.reactants, equation.products)
    return names


def _with_sensors(recipe: Raw, tags: set[str]) -> Raw:
    """The recipe with only these of the vessel's sensors, in the gateway too."""
    left_out, gateway = recipe["sensors"].keys() - tags, _section(recipe, "gateway")

    def kept(entries: Raw) -> Raw:
        return {tag: value for tag, value in entries.items() if tag not in left_out}

    by_sensor = {key: kept(gateway[key]) for key in ("tags", "sources") if _section(gateway, key)}
    return recipe | {"sensors": kept(recipe["sensors"]), "gateway": gateway | by_sensor}


def _whole_vessel(
    document: Document,
    shared: _Shared,
    recipes: dict[str, Reactor],
    texts: Mapping[str, str],
) -> Reactor:
    """What holds whatever the recipe. It also supervises a batch whose recipe is unknown."""
    each = list(recipes.values())
    limit = max(recipe.vessel.max_temperature for recipe in each)
    if stated := _at(document.data, path := ("vessel", "max_temperature")):
        try:
            limit = max(limit, TEMPERATURE.exact(stated))
        except ValueError as error:  # every recipe has a limit of its own, so none has read it
            raise document.error(path, str(error)) from None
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
        revision=each[0].revision,
        approved_by=each[0].approved_by,
        vessel=vessel,
        jacket=jacket and jacket.model_copy(update={"setpoint": None}),
        sensors=shared.sensors,
        control=quickest.control.model_copy(update=control),
        gateway=shared.gateway,
        recipes=recipes,
        recipe_texts=dict(texts),
    )
