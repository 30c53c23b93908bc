"""YAML text -> a validated schema, with every error traced to its line."""

import re
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from supervisor.config.errors import InputError, KeyedError, KeyPath, suggest

Schema = TypeVar("Schema", bound=BaseModel)

_MOST_VALUES = 50_000  # aliases can make a small file expand without bound
_DEEPEST = 30
_MOST_NESTING_MARKS = 1000
_MOST_ERRORS = 8
_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {"map", "seq", "str", "int", "float", "bool", "null", "timestamp", "merge", "value"}
_EXPECTED = {
    "dict_type": "expected 'key: value' entries here",
    "model_type": "expected 'key: value' entries here",
    "tuple_type": "expected a list here, each entry starting with '- '",
    "string_type": "expected a single value here",
    "too_short": "needs at least one entry",
}
_INNER_TAB = re.compile(r"""("[^"\n]*"|'[^'\n]*'|^[ \t]+(?=[^\s#]))|\t""", re.MULTILINE)


class Scalar(NamedTuple):
    path: KeyPath
    text: str
    behind: str
    """The rest of its line."""


def plain_spaces(text: str) -> str:
    """With a space for each no-break space, and for each tab that neither indents nor is quoted."""
    return _INNER_TAB.sub(lambda match: match[1] or " ", text.replace("\u00a0", " "))


def _composed(text: str) -> Any:
    """libyaml is ten times as quick, which counts when hundreds of reactors restart.

    But it reads anchors by older rules, explains errors worse, and crashes on deep nesting.
    """
    # Each level of nesting takes a bracket or a further column.
    levels = sum(map(text.count, "[{")) + max(map(len, text.split("\n")))
    if "&" not in text and levels < _MOST_NESTING_MARKS:
        with suppress(YAMLError, UnicodeError):
            return YAML(typ="safe").compose(text)
    return YAML(typ="safe", pure=True).compose(text)


class Document:
    """A YAML file as plain data. Scalars stay text, so a species called NO is not `false`."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._lines = text.split("\n")
        self._places: dict[KeyPath, tuple[int, int]] = {(): (0, 0)}
        self._count = 0
        self.scalars: list[Scalar] = []
        root = self._compose(text)
        if not isinstance(root, MappingNode):
            raise self.error((), "expected 'key: value' entries, starting with 'format: 1'")
        self.data: dict[str, Any] = self._plain(root, ())

    def validate(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.data)
        except ValidationError as failure:
            found = [self.error(*explain(detail)) for detail in failure.errors()[:_MOST_ERRORS]]
            raise InputError("\n".join(dict.fromkeys(map(str, found)))) from None

    def error(self, path: KeyPath, message: str) -> InputError:
        """An error that points at the key `path`, or at the nearest key above it."""
        known = path[: self.depth(path)]
        keys = ".".join(key for key in known if isinstance(key, str))
        return self._error_at(*self._places[known], f"{keys}: {message}" if keys else message)

    def depth(self, path: KeyPath) -> int:
        """How many of the leading keys of `path` the file has."""
        return next(n for n in range(len(path), -1, -1) if path[:n] in self._places)

    def _error_at(self, line: int, column: int, message: str) -> InputError:
        line = min(line, len(self._lines) - 1)
        quoted = "".join(c if c.isprintable() else " " for c in self._lines[line][:200])
        caret = " " * min(column, len(quoted)) + "^"
        return InputError(f"{self.source}:{line + 1}: {message}\n    {quoted}\n    {caret}")

    def _compose(self, text: str) -> Any:
        try:
            return _composed(plain_spaces(text))
        except MarkedYAMLError as error:
            mark = error.problem_mark
            tabbed = mark.line < len(self._lines) and re.match(r" *\t", self._lines[mark.line])
            advice = "use spaces, not tabs" if tabbed else "check indentation, colons and brackets"
            message = f"not valid YAML: {error.problem}; {advice}"
            if error.context_mark and error.context_mark.line != mark.line:
                message += f" from line {error.context_mark.line + 1} on"
            raise self._error_at(mark.line, mark.column, message) from None
        except YAMLError as error:
            line = text.count("\n", 0, getattr(error, "position", 0))
            raise self._error_at(line, 0, "holds a control character; remove it") from None
        except RecursionError:
            raise self._error_at(0, 0, "is nested too deeply") from None

    def _plain(self, node: Node, path: KeyPath) -> Any:
        self._count += 1
        if self._count > _MOST_VALUES or len(path) > _DEEPEST:
            raise self.error(path[:1], "is too large or nested too deeply")
        tag = str(node.tag).removeprefix(_STANDARD_TAG)
        if tag not in _PLAIN_TAGS:
            raise self.error(path, f"the YAML tag '{tag}' is not allowed; write a plain value")
        if isinstance(node, ScalarNode):
            self.scalars.append(Scalar(path, node.value, self._behind(node)))
            return None if tag == "null" else node.value
        if isinstance(node, MappingNode):
            return self._mapping(node, path)
        items = []
        for index, item in enumerate(node.value):
            self._places[(*path, index)] = (item.start_mark.line, item.start_mark.column)
            if index and re.match(r"\d+\s*[^\d\s.]", str(item.value)):  # not in [192,216]
                self._refuse_decimal_comma(node.value[index - 1], item)
            items.append(self._plain(item, (*path, index)))
        return items

    def _behind(self, node: Node) -> str:
        line, column = node.end_mark.line, node.end_mark.column
        return self._lines[line][column : column + 200] if line < len(self._lines) else ""

    def _refuse_decimal_comma(self, before: Node, after: Node) -> None:
        """Between brackets, YAML takes the comma of 4,5 mol/L for the end of an entry."""
        texts = before.value, after.value
        if not (isinstance(texts[0], str) and isinstance(texts[1], str)):
            return
        adjacent = after.start_mark.index - before.end_mark.index == 1
        if adjacent and re.search(r"(?<![\w^.])\d+$", texts[0]) and texts[1][:1].isdigit():
            raise self._error_at(
                before.end_mark.line,
                before.end_mark.column,
                f"'{','.join(texts)}' has a comma inside its number, which between brackets ends "
                "the entry; for a decimal comma write a point, and use no thousands separator",
            )

    def _mapping(self, node: MappingNode, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for index, (key, value) in enumerate(node.value):
            if index and value.value == "":
                self._refuse_decimal_comma(node.value[index - 1][1], key)
            place = (key.start_mark.line, key.start_mark.column)
            if not isinstance(key, ScalarNode):
                raise self._error_at(*place, "a key must be a plain word")
            if key.value in own:
                raise self._error_at(*place, f"'{key.value}' is given twice; keep one")
            self._places[(*path, key.value)] = place
            own[key.value] = self._plain(value, (*path, key.value))
            if own[key.value] is None:
                raise self._error_at(*place, f"'{key.value}' has no value; give one or remove it")
        merged = own.pop("<<", {})
        if not isinstance(merged, dict):
            raise self.error((*path, "<<"), "can merge one mapping only")
        return merged | own


def explain(detail: ErrorDetails) -> tuple[KeyPath, str]:
    path, context = detail["loc"], detail.get("ctx", {})
    if isinstance(cause := context.get("error"), KeyedError):
        return (*path, *cause.path), str(cause)
    if isinstance(cause, ValueError):
        return path, str(cause)
    if detail["type"] == "missing":
        return path, f"'{path[-1]}' is missing; add a line '{path[-1]}: ...'"
    if detail["type"] in ("literal_error", "enum"):
        word, choices = str(detail["input"]), context["expected"].split("'")[1::2]
        return path, f"'{word}' is not known; {suggest(word, choices)}"
    return path, _EXPECTED.get(detail["type"], detail["msg"].replace("Input should", "should"))
