"""Finds the header among a table's first rows, and makes one heading a column of its rows."""

import re
from typing import NamedTuple

from supervisor.offline.tables import headings
from supervisor.offline.tables.cells import Cell, Line, text_of
from supervisor.offline.tables.headings import Heading, fold, is_known, known_unit, names_time
from supervisor.offline.tables.numbers import is_number
from supervisor.offline.tables.options import TableError
from supervisor.offline.tables.stamps import is_stamp

Rows = list[list[Cell]]

TAG = re.compile(r"\S*[A-Z]{2}[-_]?\d\d")
"""How an instrument's tag begins, even behind a path."""

_MOST_ROWS_UNDER_HEADER = 5  # units, descriptions, a ruler
_CLOCK_FORMAT = re.compile(r"[dmyhs:./ -]{5,}|utc", re.IGNORECASE)
_LABVIEW_UNITS = "yunitlabel"
_ROW_LABELS = ("tag", "tagname", "tagcomment", "name", "ch", "channel")


class Header(NamedTuple):
    above: Rows
    names: list[Cell]
    below: Rows


def filled(cells: list[Cell]) -> list[str]:
    return [text_of(cell) for cell in cells if cell != ""]


def holds_data(cells: list[Cell], known: frozenset[str]) -> bool:
    data = (c for c in cells if is_number(c) or is_stamp(c))
    return any(fold(text_of(c)) not in known for c in data) and not str(cells[0]).startswith("#")


def find_header(head: list[Line], known: frozenset[str]) -> tuple[int, int] | None:
    """The places of the header and of the first row of data."""
    data = [holds_data(cells, known) for _, cells in head]
    best: tuple[tuple[int, ...], int, int] | None = None
    for at, (_, cells) in enumerate(head):
        below = range(at + 1, min(at + 2 + _MOST_ROWS_UNDER_HEADER, len(head)))
        start = next((i for i in below if data[i]), None)
        if data[at] or start is None or len(cells) < 2:
            continue
        names = [heading.name for heading in headings_of(cells, known)]
        wanted = sum(is_known(name, known) or fold(name) in headings.VALUE_NAMES for name in names)
        score = (any(map(names_time, names)) + bool(wanted), wanted, len(filled(cells)))
        if best is None or score > best[0]:
            best = score, at, start
    return best[1:] if best else None


def headings_of(cells: list[Cell], known: frozenset[str]) -> list[Heading]:
    texts = [text_of(cell) for cell in cells]
    texts[0] = texts[0].lstrip("# ")
    return [headings.read_heading(text, known) for text in texts]


def read_columns(header: Header, rows: Rows, known: frozenset[str]) -> list[Heading]:
    """`rows` are the first of the data."""
    columns = headings_of(header.names, known)
    _move_tags_off_times(columns, rows[: _MOST_ROWS_UNDER_HEADER + 1])
    for cells in header.below:
        _take_time_names(columns, cells, known)
        _take_units(columns, cells)
    for cells in (*header.above, *rows[:_MOST_ROWS_UNDER_HEADER]):
        if _label(cells) in (*headings.UNIT_NAMES, _LABVIEW_UNITS):
            _take_labelled_units(columns, cells)
    for cells in (header.names, *header.below):
        _keep_maxima(columns, cells)
    return columns


def _label(cells: list[Cell]) -> str:
    return fold(filled(cells)[0])


def _move_tags_off_times(columns: list[Heading], rows: Rows) -> None:
    """PI DataLink has a tag's name over its times, and nothing over its values."""
    for index, column in enumerate(list(columns)):
        nameless = not any(other.text for other in columns[index + 1 : index + 2])
        pairs = (row[index : index + 2] for row in rows if len(row) > index + 1)
        timed = any(is_stamp(time) and is_number(value) for time, value in pairs)
        if nameless and timed and re.search(r"\d", column.name) and not column.is_time:
            columns[index : index + 2] = Heading("", ""), column


def _take_time_names(columns: list[Heading], cells: list[Cell], known: frozenset[str]) -> None:
    """A recorder labels its row of tags, and names the time in a row of its own."""
    for index, (column, below) in enumerate(zip(columns, headings_of(cells, known), strict=False)):
        if below.is_time and fold(column.text) in ("", *_ROW_LABELS):
            columns[index] = below


def _take_units(columns: list[Heading], cells: list[Cell]) -> None:
    units = [headings.bare_unit(text_of(cell)) for cell in cells]
    given = [unit for unit in units if unit]
    if 2 * sum(bool(known_unit(u) or _CLOCK_FORMAT.fullmatch(u)) for u in given) < len(given):
        return  # descriptions
    if {"min", "max"} <= {unit.lower() for unit in given}:
        return
    for index, (column, unit) in enumerate(zip(columns, units, strict=False)):
        stated, below = known_unit(column.unit), known_unit(unit)
        if stated and below and stated.to_si(1.0) != below.to_si(1.0):
            raise TableError(f"'{column.text}' has the unit {unit} below it; remove one of the two")
        if unit and not column.unit and fold(unit) not in headings.UNIT_NAMES:
            columns[index] = column._replace(unit=unit)


def _take_labelled_units(columns: list[Heading], cells: list[Cell]) -> None:
    certain = _label(cells) == _LABVIEW_UNITS  # A plain "Unit" may name a part of the plant.
    for index, (column, cell) in enumerate(zip(columns, cells, strict=False)):
        unit = headings.bare_unit(text_of(cell))
        if (known_unit(unit) or (certain and index)) and not column.is_time:
            columns[index] = column._replace(unit=column.unit or unit)


def _keep_maxima(columns: list[Heading], cells: list[Cell]) -> None:
    """Of a recorder's lowest and highest value in each interval, the highest shows a runaway."""
    words = [text_of(cell).lower() for cell in cells[: len(columns)]]
    for index in range(len(words) - 1):
        low, high = columns[index : index + 2]
        if words[index : index + 2] == ["min", "max"] and high.text in ("", low.text):
            columns[index : index + 2] = Heading("", ""), low


def name_above(header: Header, span: range, known: frozenset[str], sure: bool) -> Heading | None:
    """The tag that stands over these columns. If it must be `sure`, only one that is looked for."""
    rows = [row for cells in header.above if (row := filled(cells[span.start : span.stop]))]
    texts = [re.sub(r"^[\w ]+: |^\[(.*)\]$|^#\s*", r"\1", text) for row in rows for text in row]
    found = {fold(h.name): h for h in headings_of([*texts, ""], known) if is_known(h.name, known)}
    if len(found) == 1:
        return next(iter(found.values()))
    if sure or not rows:
        return None
    labelled = [row[-1] for row in rows if fold(row[0].partition(":")[0]) in _ROW_LABELS]
    tags = [text for text in texts if TAG.match(text)]
    if labelled or tags:
        return headings.read_heading(
            labelled[0].rpartition(": ")[2] if labelled else tags[-1], known
        )
    beside = len(span) < len(header.names)  # else a title, which may be about anything
    return headings.read_heading(" ".join(rows[-1]), known) if beside else None
