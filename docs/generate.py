"""Writes the manual's reference tables from the code: make docs

A page marks each table's place with `<!-- generated: NAME -->` and `<!-- end -->`. The meaning of
a key or of a status field is the first paragraph of the docstring under it.
"""

import ast
import dataclasses
import inspect
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from ruamel.yaml import YAML

from plant_sim.drills.schema import FAULTS, ScenarioFile
from plant_sim.examples import shipped_drills
from plant_sim.plant.faults import Fault
from supervisor import Status
from supervisor.cli.main import build_app
from supervisor.config import Reactor
from supervisor.config.chemistry import RateConstant
from supervisor.config.fields import Kind
from supervisor.config.recipes import OF_THE_VESSEL
from supervisor.config.steps import Repeat, Step
from supervisor.config.units import Uncertain
from supervisor.core.events import EVENTS, Action
from supervisor.edge.monitoring.first_steps import FIRST_STEPS
from supervisor.edge.monitoring.metrics import CATALOGUE

DOCS = Path(__file__).parent
_PLACE = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_KEY_HEAD = ("Key", "Default", "Meaning")
_SHARED_BY = 3  # commands, from which a flag is listed once for all of them
_ACTIONS = {
    Action.STOP_FEED: "Stops the feed",
    Action.STOP_HEATING: "Stops the feed and limits the jacket",
    Action.FULL_COOLING: "Stops the feed and cools fully",
    Action.QUENCH: "Stops the feed and cools fully",
}


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _code(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _summary(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").split("\n\n")[0].split())


@cache
def meanings(owner: type) -> dict[str, str]:
    """By attribute. Python keeps no docstring of these, so they are read from the source."""
    found = {}
    for base in reversed(owner.__mro__):
        if base.__module__.startswith(("supervisor", "plant_sim")):
            (definition,) = ast.parse(inspect.getsource(base)).body
            assert isinstance(definition, ast.ClassDef)
            for pair in pairwise(definition.body):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = _summary(text)
    return found


def _parts(*annotations: Any) -> Iterator[Any]:
    for annotation in annotations:
        yield annotation
        yield from _parts(*get_args(annotation))


def _section(field: FieldInfo) -> type[BaseModel] | None:
    classes = (part for part in _parts(field.annotation) if isinstance(part, type))
    return next((part for part in classes if issubclass(part, BaseModel)), None)


def _readers(field: FieldInfo) -> list[Any]:
    return [p.func for p in _parts(field.annotation, *field.metadata) if hasattr(p, "func")]


def _kind(field: FieldInfo) -> Kind | None:
    owners = (getattr(reader, "__self__", None) for reader in _readers(field))
    return next((owner for owner in owners if isinstance(owner, Kind)), None)


def _quantity(value: float, kind: Kind) -> str:
    unit = kind.read(kind.example)[1]
    for size, name in ((3600, "h"), (60, "min")):
        if unit.text == "s" and value and not value % size:
            return f"{value / size:g} {name}"
    return f"{unit.from_si(value):g} {unit.text}"


def _default(field: FieldInfo) -> str:
    """As a file would state it. Blank where there is none, or only words can say it."""
    if field.is_required():
        return "required"
    value = field.default.value if isinstance(field.default, Uncertain) else field.default
    if isinstance(value, float) and math.isfinite(value):
        if kind := _kind(field):
            return _quantity(value, kind)
        is_share = any(re.search("share|percent", r.__name__) for r in _readers(field))
        return f"{value:.0%}" if is_share else f"{value:g}"
    if isinstance(value, int | str) and value != "":
        return f"`{str(value).lower()}`"
    return _code(value) if isinstance(value, tuple) else ""


def _written(owner: type[BaseModel]) -> list[str]:
    return [name for name, field in owner.model_fields.items() if not field.exclude]


def _key_rows(owner: type[BaseModel], names: Iterable[str], depth: int = 0) -> Iterator[list[str]]:
    for name in names:
        field, kind = owner.model_fields[name], _kind(owner.model_fields[name])
        parts, meaning = list(_parts(field.annotation)), meanings(owner).get(name, "")
        if kind and not meaning:
            meaning = f"{kind.noun.capitalize()}, like `{kind.example}`."
        choices = [word for p in parts if get_origin(p) is Literal for word in get_args(p)]
        meaning += f" One of {_code(choices)}." * (len(choices) > 1)
        spread = " ±" * any(part in (Uncertain, RateConstant) for part in parts)
        yield [f"{'↳' * depth} `{field.alias or name}`{spread}".strip(), _default(field), meaning]
        if (inner := _section(field)) and inner is not Fault and not issubclass(owner, inner):
            yield from _key_rows(inner, _written(inner), depth + 1)


def keys(file: type[BaseModel]) -> str:
    """The plain keys first, and then a table for each section."""
    found = {
        name: _section(field) for name, field in file.model_fields.items() if not field.exclude
    }
    sections = {name: inner for name, inner in found.items() if inner and inner is not Fault}
    plain = [name for name in found if name not in sections]
    plain = [name for name in plain if (file, name) != (Reactor, "recipes")]
    blocks = [table(_KEY_HEAD, _key_rows(file, plain))]
    for name, section in sections.items():
        required = "Required. " * file.model_fields[name].is_required()
        blocks += [f"## `{name}`", required + meanings(file).get(name, "")]
        blocks.append(table(_KEY_HEAD, _key_rows(section, _written(section))))
        if section is Step:
            blocks[-1:-1] = [_summary(Step.__doc__)]
            group = (row for row in _key_rows(Repeat, _written(Repeat)) if "↳" not in row[0])
            blocks += [_summary(Repeat.__doc__), table(_KEY_HEAD, group)]
        for variant in section.__subclasses__():
            own = [key for key in variant.model_fields if key not in section.model_fields]
            blocks += [_summary(variant.__doc__), table(_KEY_HEAD, _key_rows(variant, own))]
    if file is Reactor:
        blocks += ["## `recipes`", meanings(file)["recipes"], _recipe_keys()]
    return "\n\n".join(filter(None, blocks))


def _recipe_keys() -> str:
    fixed = [".".join(map(str, path)) for path in OF_THE_VESSEL if path != ("recipes",)]
    own = [name for name in _written(Reactor) if name not in (*fixed, "format", "name", "recipes")]
    rows = [
        ("In a recipe, or at the top level for all of them", _code(own)),
        ("Only at the top level", _code(["name", *fixed])),
    ]
    return table(("Where", "Keys"), rows)


def faults() -> str:
    def own_keys(fault: type[Fault]) -> Iterator[str]:
        for name, field in fault.model_fields.items():
            if name not in Fault.model_fields:
                default = "" if field.is_required() else _default(field) or "optional"
                yield f"`{name}` ({default})" if default else f"`{name}`"

    rows = [(f"`{n}`", ", ".join(own_keys(f)), _summary(f.__doc__)) for n, f in FAULTS.items()]
    return table(("`fault`", "Keys (default)", "Effect"), rows)


def alarms() -> str:
    """An alarm's alert is the last rule that names it, or else the one for its priority."""
    text = (DOCS.parent / "deploy/prometheus/rules/reactors.yml").read_text("utf-8")
    alerts: dict[str, str] = {}
    for rule in YAML(typ="safe", pure=True).load(text)["groups"][0]["rules"]:
        for names in re.findall(r'\b(?:alarm|priority)=~?"(.+?)"', rule["expr"]):
            if alert := rule.get("alert"):
                alerts |= dict.fromkeys(names.split("|"), f"[{alert}](#{alert.lower()})")
    rows = []
    for name, event in EVENTS.items():
        words = filter(
            None,
            (event.words, _ACTIONS.get(event.action), "Stays until it is reset" * event.latches),
        )
        alert = alerts.get(name) or alerts.get(event.priority, "none")
        rows.append((f"`{name}`", event.priority, alert, ". ".join(words), FIRST_STEPS[name]))
    return table(("Alarm", "Priority", "Alert", "It means", "Do first"), rows)


def metrics() -> str:
    rows = [(f"`{name}`", _code(labels), text) for name, (labels, text) in CATALOGUE.items()]
    return table(("Metric", "Labels", "Meaning"), rows)


def status() -> str:
    rows = []
    for field in dataclasses.fields(Status):
        records = (p for p in _parts(field.type) if isinstance(p, type))
        names = [name for record in records for name in inspect.get_annotations(record)]
        within = f" With {_code(names)}." if names else ""
        rows.append((f"`{field.name}`", meanings(Status).get(field.name, "") + within))
    return table(("Field", "Meaning"), rows)


def _spelling(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return f"{parameter.metavar}{'...' if parameter.nargs < 0 else ''}"
    flags = "/".join((*parameter.opts, *parameter.secondary_opts))
    return f"{flags} {parameter.metavar or ''}".strip()


def _flag_row(parameter: Any) -> tuple[str, str, str]:
    text, _, default = (parameter.help or "").removesuffix("]").partition("[default: ")
    if parameter.secondary_opts:
        default = "on" if parameter.default else "off"
    elif (value := parameter.default) is not None and value is not False:
        default = f"`{value:g}`" if isinstance(value, float) else f"`{value}`"
    variable = f" Or set `{parameter.envvar}`." if parameter.envvar else ""
    return f"`{_spelling(parameter)}`", default, text.strip() + variable


def commands() -> str:
    head, app = ("Argument", "Default", "Meaning"), typer.main.get_command(build_app())
    known: dict[str, Any] = vars(app)["commands"]
    rows = {name: [_flag_row(p) for p in c.params if p.help] for name, c in known.items()}
    counts = Counter(row for own in rows.values() for row in own)
    shared: dict[tuple[str, ...], list[tuple[str, str, str]]] = {}
    for row in (row for row, count in counts.items() if count >= _SHARED_BY):
        shared.setdefault(tuple(name for name in rows if row in rows[name]), []).append(row)
    blocks = []
    for name, command in known.items():
        ordered = sorted(command.params, key=lambda p: p.param_type_name != "argument")
        shown = (p for p in ordered if p.required or p.param_type_name == "argument")
        usage = " ".join(_spelling(p) if p.required else f"[{_spelling(p)}]" for p in shown)
        line = f"exoguard {name} {usage}".strip()
        blocks += [f"## {name}", f"`{line}`", _summary(command.help)]
        if own := [row for row in rows[name] if counts[row] < _SHARED_BY]:
            blocks.append(table(head, own))
    blocks.append("## Shared arguments")
    for names, common in shared.items():
        blocks += [f"Of {_code(names)}:", table(head, common)]
    return "\n\n".join(blocks)


TABLES: dict[str, Callable[[], str]] = {
    "reactor-keys": lambda: keys(Reactor),
    "scenario-keys": lambda: keys(ScenarioFile),
    "faults": faults,
    "drills": lambda: _code(shipped_drills()) + ".",
    "alarms": alarms,
    "metrics": metrics,
    "status": status,
    "commands": commands,
}


def refreshed(page: str) -> str:
    """The page's text with each of its tables as the code now gives it."""
    return _PLACE.sub(lambda place: f"{place[1]}\n{TABLES[place[2]]()}\n\n{place[3]}", page)


def written(page: str) -> str:
    """The page's text without them."""
    return _PLACE.sub("", page)


if __name__ == "__main__":
    for path in sorted(DOCS.rglob("*.md")):
        old = path.read_text("utf-8")
        if (new := refreshed(old)) != old:
            path.write_text(new, "utf-8")
            print(f"Wrote {path}")
