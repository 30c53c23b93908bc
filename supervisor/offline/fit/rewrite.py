"""Puts fitted values into a reactor file's own text, so that its comments and layout stay."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, SequenceNode

from supervisor.config import InputError
from supervisor.config.document import plain_spaces
from supervisor.config.identity import APPROVAL_KEYS
from supervisor.config.units import parse_quantity
from supervisor.offline.fit.study import Finding, Ranked, is_own

_NOTE = "# Fitted by exoguard to "
_REST_OF_ENTRY = re.compile(r"(?<=\n)|[ \t]*,?[ \t]*(#.*)?\n?")


class Written(NamedTuple):
    """A value as the file has it."""

    number: float
    unit: str
    start: int
    end: int
    overrides: tuple[str, ...] = ()
    """Its keys, if it is written for all recipes. The fitted recipe then gets its own value."""


def _child(node: Any, key: str) -> tuple[Any, str] | None:
    """The child that a dotted key leads to, and the rest of the key. A name may hold dots."""
    if isinstance(node, SequenceNode):
        number, _, rest = key.partition(".")
        return node.value[int(number) - 1], rest
    if not isinstance(node, MappingNode):
        return None
    for name, child in sorted(node.value, key=lambda pair: -len(pair[0].value)):
        if key == name.value or key.startswith(f"{name.value}."):
            return child, key[len(name.value) + 1 :]
    merged = (child for name, child in node.value if name.value == "<<")
    return next((_child(child, key) for child in merged), None)


def _descend(node: Any, key: str) -> tuple[Any, tuple[str, ...]]:
    """The node that a dotted key leads to, or None, and the keys on the way."""
    path: tuple[str, ...] = ()
    while key:
        if not (found := _child(node, key)):
            return None, path
        node, rest = found
        path, key = (*path, key[: len(key) - len(rest)].removesuffix("." * bool(rest))), rest
    return node, path


def _compose(text: str) -> Any:
    return YAML(typ="safe", pure=True).compose(plain_spaces(text))


def _insertions(node: Any, values: Mapping[tuple[str, ...], str]) -> Iterator[tuple[int, str]]:
    """The texts that add `values`, by their keys, to a mapping, each with its place."""
    children = {name.value: child for name, child in node.value}
    for key in dict.fromkeys(path[0] for path in values):
        below = {path[1:]: text for path, text in values.items() if path[0] == key}
        if key in children:
            yield from _insertions(children[key], below)
        elif not node.value:
            yield node.end_mark.index - 1, f"{_entry(key, below)}, "
        else:
            first = node.value[0][0].start_mark
            gap = ", " if node.flow_style else "\n" + " " * first.column
            yield first.index, _entry(key, below) + gap


def _entry(key: str, values: Mapping[tuple[str, ...], str]) -> str:
    name = key if key.isidentifier() else json.dumps(key, ensure_ascii=False)
    if () in values:
        return f"{name}: {values[()]}"
    entries = (
        _entry(inner, {path[1:]: text for path, text in values.items() if path[0] == inner})
        for inner in dict.fromkeys(path[0] for path in values)
    )
    return f"{name}: {{{', '.join(entries)}}}"


def _without_approval(text: str) -> str:
    for key, value in reversed(_compose(text).value):
        if key.value in APPROVAL_KEYS:
            rest = _REST_OF_ENTRY.match(text, max(value.end_mark.index, key.end_mark.index + 1))
            assert rest
            text = text[: key.start_mark.index] + text[rest.end() :]
    return text


class ReactorText:
    """The text that holds a recipe: its own file if it has one, or else the reactor file."""

    def __init__(self, text: str, recipe: str | None = None, own_file: str | None = None) -> None:
        """`text` is the reactor file's, and `own_file` the text of the recipe's file."""
        self._text, self._recipe = text if own_file is None else own_file, recipe
        self._root = self._own = _compose(text)
        if own_file is not None:
            self._own = _compose(own_file)
        elif recipe:
            self._own = _descend(self._root, f"recipes.{recipe}")[0]

    def find(self, mechanism: str, key: str) -> Written:
        """Raises InputError for a value that has no place of its own in this text."""
        rest = key if "." in key else f"vessel.{key}"
        rest = f"models.{mechanism}.{key}" if is_own(key) else rest
        node, overrides = _descend(self._own, rest)[0], tuple[str, ...]()
        if node is None:
            node, overrides = _descend(self._root, rest)
        if node is None:
            raise InputError(
                f"{key}: several steps dose this feed, and a fit cannot give them one value; "
                "remove the +- from it, or file a feed for each step"
            )
        if overrides and is_own(key):
            raise InputError(
                f"models.{mechanism} is shared by all recipes, and a fit would change it for all; "
                f"copy its 'reactions' into the recipe '{self._recipe}'"
            )
        quantity, unit = parse_quantity(node.value, "", difference=True)
        if overrides:
            return Written(quantity.value / unit.scale, unit.text, 0, 0, overrides)
        start, end = node.start_mark.index, node.end_mark.index
        # Quotation marks and an anchor stay where they are.
        if (inner := plain_spaces(self._text).find(node.value, start, end)) >= 0:
            start, end = inner, inner + len(node.value)
        return Written(quantity.value / unit.scale, unit.text, start, end)

    def rewritten(self, ranking: Sequence[Ranked], sources: Sequence[str]) -> tuple[str, list[str]]:
        """The new text, and remarks on it."""
        edits: dict[Written, str] = {}
        remarks = []
        for ranked in ranking:
            for finding in ranked.findings:
                written = self.find(ranked.name, finding.key)
                if written in edits:
                    remarks.append(
                        f"{finding.key} of '{ranked.name}' is a YAML alias of another value, "
                        "whose fit it now has; write it out to give it its own."
                    )
                edits.setdefault(written, _spelt(written, finding))
        return self.edited(edits, sources), remarks

    def edited(self, edits: Mapping[Written, str], sources: Sequence[str]) -> str:
        """The new text has no revision or approver, since nobody has approved it yet."""
        text = self._text
        changes = [(at.start, at.end, new) for at, new in edits.items() if not at.overrides]
        added = {at.overrides: new for at, new in edits.items() if at.overrides}
        changes += [(place, place, new) for place, new in _insertions(self._own, added)]
        for start, end, new in sorted(changes, reverse=True):
            text = text[:start] + new + text[end:]
        text = _without_approval(text)
        names = "".join(c for c in ", ".join(sources) if c.isprintable())
        body = text.partition("\n")[2] if text.startswith(_NOTE) else text
        return f"{_NOTE}{names[:300]}.\n{body}"


def figure(number: float, spread: float) -> str:
    """With the digits that its uncertainty deserves."""
    digits = min(max(2 - math.floor(math.log10(max(spread, 1e-9))), 3), 8)
    return f"{float(f'{number:.{digits}g}'):.{max(digits, 6)}g}"


def percent(spread: float) -> str:
    return f"{float(f'{100 * spread:.2g}'):g}%"


def _spelt(written: Written, finding: Finding) -> str:
    number = figure(written.number * finding.ratio, finding.spread)
    return f"{number} {written.unit} +- {percent(finding.spread)}"
