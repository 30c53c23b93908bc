"""Finds the header among a table's first rows, and gives each column its part."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from supervisor.config.errors import suggest
from supervisor.offline.tables import headings
from supervisor.offline.tables.cells import Cell, Line
from supervisor.offline.tables.headings import Heading, fold, known_unit, names_time
from supervisor.offline.tables.numbers import is_number
from supervisor.offline.tables.options import TableError, TableOptions, flag
from supervisor.offline.tables.stamps import split_stamp

_MOST_ROWS_UNDER_HEADER = 5  # units, descriptions, a ruler
_CLOCK_FORMAT = re.compile(r"[dmyhs:./ -]{5,}|utc", re.IGNORECASE)


@dataclass
class Layout:
    columns: list[Heading]
    first_line: int
    """Of the data."""
    time: list[int]
    """One column, or a date and a clock time."""
    values: list[int] = field(default_factory=list)
    qualities: dict[int, list[int]] = field(default_factory=dict)
    """Quality column -> the columns of values that it speaks for."""
    tag: int | None = None
    """With a row a tag, the column that names it."""
    unit: int | None = None


def is_ignored(options: TableOptions, *names: str) -> bool:
    patterns = [pattern.casefold() for pattern in options.ignore]
    return any(n.casefold() == p or fnmatchcase(n.casefold(), p) for n in names for p in patterns)


def _is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and split_stamp(cell) is not None


def _filled(cells: list[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _holds_data(cells: list[Cell], known: frozenset[str]) -> bool:
    data = [c for c in cells if (is_number(c) or _is_stamp(c)) and fold(_text(c)) not in known]
    return bool(data) and not str(cells[0]).startswith("#")


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _headings(cells: list[Cell], known: frozenset[str]) -> list[Heading]:
    texts = [_text(cell) for cell in cells]
    texts[0] = texts[0].lstrip("# ")
    return [headings.read_heading(text, known) for text in texts]


def find_layout(head: list[Line], options: TableOptions, known: frozenset[str]) -> Layout:
    """`known` holds the folded names that the caller looks for."""
    at, start = _find_header(head, known)
    columns = _headings(head[at][1], known)
    for _, cells in head[at + 1 : start]:
        _take_units(columns, cells)
    rows = [cells + [""] * (len(columns) - len(cells)) for _, cells in head[start:]]
    free = [i for i, c in enumerate(columns) if not is_ignored(options, c.text, c.name)]
    time, spare = _find_time(columns, rows, free, options, known)
    layout = Layout(columns, head[start][0], time)
    free = [i for i in free if i not in time + spare]
    if not _assign_long(layout, rows, free, known):
        _assign_wide(layout, free, known)
    return layout


def _find_header(head: list[Line], known: frozenset[str]) -> tuple[int, int]:
    """The places of the header and of the first row of data."""
    if not head:
        raise TableError("is empty")
    data = [_holds_data(cells, known) for _, cells in head]
    best: tuple[tuple[int, ...], int, int] | None = None
    for at, (_, cells) in enumerate(head):
        below = range(at + 1, min(at + 2 + _MOST_ROWS_UNDER_HEADER, len(head)))
        start = next((i for i in below if data[i]), None)
        if data[at] or start is None or len(cells) < 2:
            continue
        names = [heading.name for heading in _headings(cells, known)]
        wanted = sum(fold(name) in known or fold(name) in headings.VALUE_NAMES for name in names)
        score = (any(map(names_time, names)) + bool(wanted), wanted, _filled(cells))
        if best is None or score > best[0]:
            best = score, at, start
    if best is None:
        cause = "has no header" if any(data) else "has no rows of data"
        raise TableError(f"{cause}; it needs a row of names like 'time,TI-101', then the readings")
    return best[1], best[2]


def _take_units(columns: list[Heading], cells: list[Cell]) -> None:
    units = [headings.bare_unit(_text(cell)) for cell in cells]
    given = [unit for unit in units if unit]
    if 2 * sum(bool(known_unit(u) or _CLOCK_FORMAT.fullmatch(u)) for u in given) < len(given):
        return  # descriptions
    for index, (column, unit) in enumerate(zip(columns, units, strict=False)):
        stated, below = known_unit(column.unit), known_unit(unit)
        if stated and below and stated.to_si(1.0) != below.to_si(1.0):
            raise TableError(f"'{column.text}' has the unit {unit} below it; remove one of the two")
        if unit and not column.unit and fold(unit) not in headings.UNIT_NAMES:
            columns[index] = column._replace(unit=unit)


def _find_time(
    columns: list[Heading],
    rows: list[list[Cell]],
    free: list[int],
    options: TableOptions,
    known: frozenset[str],
) -> tuple[list[int], list[int]]:
    """The columns of the time, and those that give it again in another way."""

    def first(index: int) -> Cell:
        return next((row[index] for row in rows if row[index] != ""), "")

    candidates = [i for i in free if fold(columns[i].name) not in known and first(i) != ""]
    named = [i for i in candidates if names_time(columns[i].name)]
    found = [i for i in candidates if i in named or _is_stamp(first(i))]
    stamps = {i: stamp for i in found if (stamp := split_stamp(str(first(i))))}
    dates = [i for i, s in stamps.items() if s.date and not s.seconds and not s.zone]
    clocks = [i for i, s in stamps.items() if not s.date]
    pair = dates + clocks if len(dates) == len(clocks) == 1 else []
    texts = [column.text for column in columns]
    if options.time is not None:
        chosen = [i for i, c in enumerate(columns) if options.time == c.text]
        chosen = chosen or [i for i, c in enumerate(columns) if fold(options.time) == fold(c.name)]
        if not chosen:
            raise TableError(f"has no column '{options.time}'; {suggest(options.time, texts)}")
    else:
        chosen = pair[:1] if len(found) == len(pair) else found
    if len(chosen) > 1:
        names = ", ".join(f"'{texts[i]}'" for i in chosen)
        raise TableError(
            f"has several time columns ({names}); if one holds for the whole row, name it like "
            f"{flag('time', texts[chosen[0]])}, and else export with a row a tag"
        )
    if not chosen:
        advice = f"name it like {flag('time', texts[0])}"
        raise TableError(f"has no time column among {', '.join(texts)}; {advice}")
    return pair if chosen[0] in pair else chosen, found


def _assign_long(
    layout: Layout, rows: list[list[Cell]], free: list[int], known: frozenset[str]
) -> bool:
    names = {fold(layout.columns[i].name): i for i in reversed(free)}

    def find(choices: tuple[str, ...]) -> int | None:
        return next((names[name] for name in choices if name in names.keys() - known), None)

    holds_tags = (i for i in free if any(fold(_text(row[i])) in known for row in rows))
    value, tag = find(headings.VALUE_NAMES), next(holds_tags, find(headings.TAG_NAMES))
    if tag is None or tag == value:
        return False
    if value is None:
        others = [i for i in free if i != tag and is_number(rows[0][i])]
        if len(others) != 1 or fold(layout.columns[others[0]].name) in known:
            return False
        value = others[0]
    layout.tag, layout.values, layout.unit = tag, [value], find(headings.UNIT_NAMES)
    qualities = [i for i in free if headings.quality_of(layout.columns[i].text) is not None]
    layout.qualities = {index: [value] for index in qualities}
    return True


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
