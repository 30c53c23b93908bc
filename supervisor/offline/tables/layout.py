"""Gives each column of a table its part: time, tag, label, value, unit or quality."""

import re
from collections import Counter
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from supervisor.offline.tables import headings
from supervisor.offline.tables.cells import text_of
from supervisor.offline.tables.header import Header, Rows, name_above, read_columns
from supervisor.offline.tables.headings import Heading, fold, is_known
from supervisor.offline.tables.numbering import names_batches
from supervisor.offline.tables.numbers import is_number
from supervisor.offline.tables.options import TableOptions
from supervisor.offline.tables.time_columns import Side, find_sides

_INFLUX_BOOKKEEPING = ("result", "table", "_start", "_stop")
_WONDERWARE_BOOKKEEPING = ("wwResolution", "wwCycleCount", "wwRowCount", "wwTagKey")
_UNIT_OF_PLANT = re.compile(r"(?![NS]?[Mm]3)[A-Z][A-Za-z]*[-_ ]?\d+")  # R-201, but not Nm3
_PLACES = ("area", "site", "plant", "location", "host")
_VESSELS = ("vessel", "reactor", "equipment", "asset", "device", "tank", "reaktor", "behälter")
_ASPECTS = ("field", "attribute", "property", "parameter", "measurement")


@dataclass(eq=False)
class Layout:
    """Of the columns that share one time."""

    columns: list[Heading]
    """Of the whole row."""
    side: Side
    values: list[int] = field(default_factory=list)
    qualities: dict[int, list[int]] = field(default_factory=dict)
    """Quality column -> the columns of values that it speaks for."""
    tag: int | None = None
    """With a row a tag, the column that names it."""
    labels: list[int] = field(default_factory=list)
    """Columns that tell series of one name apart, like a vessel or InfluxDB's _field."""
    unit: int | None = None
    batch: int | None = None
    """With a row a tag, a further column that may name each row's batch."""


def is_ignored(options: TableOptions, *names: str) -> bool:
    patterns = [pattern.casefold() for pattern in options.ignore]
    return any(n.casefold() == p or fnmatchcase(n.casefold(), p) for n in names for p in patterns)


def find_layouts(
    header: Header, rows: Rows, options: TableOptions, known: frozenset[str], stacked: bool
) -> list[Layout]:
    """One for each time column, from the first `rows` of data. `known` are folded names."""
    columns = read_columns(header, rows, known)
    rows = [cells + [""] * (len(columns) - len(cells)) for cells in rows]
    influx = any(column.text == "_time" for column in columns)
    free = [
        i
        for i, c in enumerate(columns)
        if not is_ignored(options, c.text, c.name)
        and not (influx and c.text in _INFLUX_BOOKKEEPING)
        and c.text not in _WONDERWARE_BOOKKEEPING
    ]
    names = Counter(fold(columns[i].name) for i in free)
    one_value = sum(names[name] for name in headings.VALUE_NAMES) == 1
    long = one_value and not names.keys().isdisjoint(headings.TAG_NAMES)
    sides, times = find_sides(columns, rows, free, options.time, known, long)
    layouts = [Layout(columns, side) for side in sides]
    for layout in layouts:
        own = [i for i in free if i in layout.side.span and i not in times]
        if not _assign_long(layout, rows, own, known):
            _name_values(layout, header, own, known, alone=len(sides) == 1 and not stacked)
            _assign_wide(layout, own, known)
        _assign_labels(layout, rows, own, known, influx)
    return layouts


def _assign_long(layout: Layout, rows: Rows, free: list[int], known: frozenset[str]) -> bool:
    names = {fold(layout.columns[i].name): i for i in reversed(free)}

    def find(choices: tuple[str, ...]) -> int | None:
        return next((names[name] for name in choices if name in names.keys() - known), None)

    def holds_tags(index: int) -> bool:
        texts = {text_of(row[index]) for row in rows}
        return any(fold(t) in known or (not is_number(t) and is_known(t, known)) for t in texts)

    value = find(headings.VALUE_NAMES)
    if value is None and any(fold(layout.columns[i].name) in known for i in free):
        tag = next((i for i in free if any(fold(text_of(r[i])) in known for r in rows)), None)
    else:
        tag = next(filter(holds_tags, free), None)
    tag = find(headings.TAG_NAMES) if tag is None else tag
    if tag is None or tag == value:
        return False
    if value is None:
        others = [i for i in free if i != tag and is_number(rows[0][i])]
        if len(others) != 1 or is_known(layout.columns[others[0]].name, known):
            return False
        value = others[0]
    layout.tag, layout.values, layout.unit = tag, [value], find(headings.UNIT_NAMES)
    qualities = [i for i in free if headings.quality_of(layout.columns[i].text) is not None]
    layout.qualities = {index: [value] for index in qualities}
    beside = (i for i in free if i not in (tag, value))
    layout.batch = next((i for i in beside if names_batches(layout.columns[i])), None)
    return True


def _name_values(
    layout: Layout, header: Header, free: list[int], known: frozenset[str], alone: bool
) -> None:
    """A column that is headed just Value, or not at all, has its tag above it."""
    columns = layout.columns
    bare = [i for i in free if fold(columns[i].name) in set(headings.VALUE_NAMES) - known]
    blank = [i for i in free if not columns[i].text and i > layout.side.time.columns[-1]]
    for index in bare or blank:
        whole = len(bare) == 1 or len(free) == 1
        span = layout.side.span if whole else range(index, index + 1)
        if found := name_above(header, span, known, sure=alone and (whole or not bare)):
            columns[index] = found._replace(unit=columns[index].unit or found.unit)


def _assign_wide(layout: Layout, free: list[int], known: frozenset[str]) -> None:
    columns = layout.columns
    names = {fold(text): i for i, c in enumerate(columns) for text in (c.name, c.text) if text}
    since_quality: list[int] = []
    spoken_for: list[int] = []
    for index in free:
        column = columns[index]
        subject = None if fold(column.name) in known else headings.quality_of(column.text)
        if subject == "":  # a bare one speaks for the columns since the last
            spoken_for, since_quality = since_quality or spoken_for, []
            layout.qualities[index] = spoken_for
        elif subject and fold(subject) in names:
            layout.qualities[index] = [names[fold(subject)]]
        elif column.text:
            layout.values.append(index)
            since_quality.append(index)


def _assign_labels(
    layout: Layout, rows: Rows, free: list[int], known: frozenset[str], influx: bool
) -> None:
    long, unit = layout.tag is not None, layout.unit
    if unit is not None and all(_UNIT_OF_PLANT.fullmatch(text_of(row[unit])) for row in rows):
        layout.unit, layout.labels = None, [unit]
    for index in set(free) - {layout.tag, unit, layout.batch, *layout.qualities}:
        name = fold(layout.columns[index].name)
        texts = {text_of(row[index]) for row in rows} - {""}
        if name in known or not texts:
            continue
        if long:
            tells = index not in layout.values and (influx or name in _VESSELS + _PLACES + _ASPECTS)
        else:  # R-201 is a vessel, but Heating is its state and 47.1 its temperature
            numbered = all(re.search(r"^[^\W\d].*\d", text) for text in texts)
            tells = numbered and re.sub("(?:id|name|no)$", "", name) in (*_VESSELS, "unit")
        if tells:
            layout.labels = sorted([*layout.labels, index])
    layout.values = [index for index in layout.values if index not in layout.labels]
