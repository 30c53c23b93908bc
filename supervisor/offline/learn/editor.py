"""A reactor file that is being rewritten. What is not changed keeps its comments and layout."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from io import StringIO
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver

from supervisor.config import Reactor, parse_reactor
from supervisor.config.document import Document, plain_spaces
from supervisor.config.errors import KeyPath
from supervisor.config.text import read_text

HEADING = "# Learnt by exoguard"
_END_OF_HEADING = "# ---\n"


class _AsText(VersionedResolver):
    """As exoguard reads a file, so that a recipe called 0101 does not become the number 101."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        tag = super().resolve(kind, value, implicit)
        is_value = kind is ScalarNode and not str(tag).endswith((":null", ":merge"))
        return self.DEFAULT_SCALAR_TAG if is_value else tag


def _yaml() -> YAML:
    yaml = YAML()
    yaml.Resolver = _AsText
    yaml.width, yaml.preserve_quotes = 1000, True
    yaml.indent(mapping=2, sequence=4, offset=2)
    return yaml


def _loaded(text: str, source: str) -> CommentedMap:
    Document(text, source)  # for its errors, which point at the line
    if text.startswith(HEADING):
        text = text.partition(_END_OF_HEADING)[2] or text
    loaded: CommentedMap = _yaml().load(plain_spaces(text))
    return loaded


def _as_text(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int | float) else value


def inline(value: Any) -> Any:
    """A mapping or a list that is written on one line."""
    if not isinstance(value, dict | list):
        return _as_text(value)
    node: Any = (
        CommentedMap({key: inline(item) for key, item in value.items()})
        if isinstance(value, dict)
        else CommentedSeq(map(inline, value))
    )
    node.fa.set_flow_style()
    return node


def lines(items: Sequence[Any], comments: Sequence[str] = ()) -> CommentedSeq:
    """A list with one entry on each line."""
    node = CommentedSeq(map(inline, items))
    for number, comment in enumerate(comments):
        if comment:
            node.yaml_add_eol_comment(_one_line(comment), number, column=0)
    return node


def _one_line(comment: str) -> str:
    return "".join(c if c.isprintable() else " " for c in comment)


class Editor:
    def __init__(self, text: str, source: str) -> None:
        """Recipes that are files of their own are taken in, so that the result stands alone."""
        self._source, self._root = source, _loaded(text, source)
        self._written = Document(text, source)
        recipes = self.get(("recipes",))
        for name, entry in recipes.items() if isinstance(recipes, Mapping) else ():
            if isinstance(entry, str):
                path = Path(source).parent / entry
                self.set(("recipes", str(name)), _loaded(read_text(path), str(path)))

    def get(self, path: KeyPath) -> Any:
        node: Any = self._root
        for key in path:
            is_listed = isinstance(node, list) and isinstance(key, int)
            is_there = key in node if isinstance(node, Mapping) else is_listed
            node = node[key] if is_there else None
        return node

    def copy(self, path: KeyPath) -> Any:
        return deepcopy(self.get(path))

    def _parent(self, path: KeyPath) -> Any:
        """Each mapping on the way is made its own, since an alias may share it with others."""
        node: Any = self._root
        for depth, key in enumerate(path[:-1], start=1):
            node.fa.set_block_style()
            child = node.get(key) if isinstance(node, Mapping) else node[key]
            if isinstance(path[depth], str) and not isinstance(child, Mapping | None):
                raise self._written.error(path[:depth], "expected 'key: value' entries here")
            if child is None or child.anchor.value or getattr(node, "merge", None):
                node[key] = child = CommentedMap() if child is None else deepcopy(child)
                child.yaml_set_anchor(None)
            node = child
        node.fa.set_block_style()
        return node

    def set(self, path: KeyPath, value: Any, comment: str = "") -> None:
        parent = self._parent(path)
        parent[key := path[-1]] = _as_text(value)
        if comment:
            parent.ca.items.pop(key, None)
            parent.yaml_add_eol_comment(_one_line(comment), key, column=0)

    def remove(self, path: KeyPath) -> None:
        """And the mapping that held it, if that is then empty."""
        if self.get(path) is not None:
            parent = self._parent(path)
            del parent[path[-1]]
            if not parent and len(path) > 1:
                self.remove(path[:-1])

    def text(self, heading: Sequence[str] = ()) -> str:
        """The first line of a `heading` goes on from `HEADING`."""
        out = StringIO()
        if heading:
            first, *rest = map(_one_line, heading)
            out.writelines(
                [f"{HEADING} {first}\n", *(f"# {line}\n" for line in rest), _END_OF_HEADING]
            )
        _yaml().dump(self._root, out)
        return out.getvalue()

    def reactor(self) -> Reactor:
        return parse_reactor(self.text(), self._source)
