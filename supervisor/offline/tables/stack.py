"""A file may hold several tables, one under the other. Each has its own header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from typing import NamedTuple

from supervisor.offline.tables.cells import HEAD, Cell, Line
from supervisor.offline.tables.header import (
    TAG,
    Header,
    Rows,
    filled,
    find_header,
    headings_of,
    holds_data,
)
from supervisor.offline.tables.headings import VALUE_NAMES, fold, is_known
from supervisor.offline.tables.layout import Layout, find_layouts
from supervisor.offline.tables.options import NoTimeError, TableError, TableOptions, counted

_NOT_OF_THE_TITLE = re.compile(r"\d+[-./:][\d./: -]+\d|(?:page|seite)\W*\d+(?: \w+ \d+)?")
_END_OF_LABVIEW_HEADER = "***End_of_Header***"  # The rows above it describe the channels.
_MOST_BREAKS = 100  # more are a way of spacing the rows
_FEWEST_ROWS = 3  # above the main header, fewer are a summary


class Block(NamedTuple):
    """One of the tables."""

    number: int
    first: int
    last: int
    """The lines of its data."""
    title: frozenset[str]
    layouts: list[Layout]
    """Empty if it has no times, like a table of statistics."""
    headed: bool
    """Else only a blank line or a remark parts it from the one before."""


@dataclass
class _Draft:
    header: Header
    first: int
    last: int = 0
    rows: Rows = field(default_factory=list)
    """The first of them."""
    breaks: list[int] = field(default_factory=list)
    """The lines on which it goes on after a blank line or a remark."""

    def add(self, lines: list[Line]) -> None:
        self.last = lines[-1][0] if lines else self.last
        self.rows += [cells for _, cells in lines[: HEAD - len(self.rows)]]


def find_tables(lines: Iterator[Line], options: TableOptions, known: frozenset[str]) -> list[Block]:
    """All of them, or the one that --table names."""
    head = list(islice(lines, HEAD))
    if not (places := find_header(head, known)):
        if not head:
            raise TableError("is empty")
        data = any(holds_data(cells, known) for _, cells in head)
        cause = "has no header" if data else "has no rows of data"
        raise TableError(f"{cause}; it needs a row of names like 'time,TI-101', then the readings")
    at, start = places
    earlier = [d for d in _drafts(head[:at], None, known) if len(d.rows) >= _FEWEST_ROWS]
    if at and head[at - 1][1][0] == _END_OF_LABVIEW_HEADER:
        earlier = []
    top = at
    while top and not (earlier and _is_reading(head[top - 1][1], known)):
        top -= 1
    if earlier:
        earlier[-1].last = min(earlier[-1].last, head[top - 1][0])
    main = _Draft(_header(head[top:start], at - top), head[start][0])
    drafts = chain(earlier, _drafts(chain(head[start:], lines), main, known))
    blocks = list(_blocks(drafts, main, options, known))
    return blocks if options.table is None else [_chosen(blocks, options.table)]


def _chosen(blocks: list[Block], number: str) -> Block:
    tables = {str(block.number): block for block in blocks if block.layouts}
    if number not in tables:
        raise TableError(f"has {counted(len(tables), 'table')}, so --table cannot be '{number}'")
    return tables[number]


def _blocks(
    drafts: Iterable[_Draft], main: _Draft, options: TableOptions, known: frozenset[str]
) -> Iterator[Block]:
    seen: dict[object, list[Layout]] = {}  # a printed report repeats its header on every page
    number, upcoming = 0, iter(drafts)
    first_two = list(islice(upcoming, 2))
    for draft in chain(first_two, upcoming):
        above, names, below = draft.header
        words = (" ".join(filled(cells)).lower() for cells in above)
        title = frozenset(fold(_NOT_OF_THE_TITLE.sub("", text)) for text in words) - {""}
        if not (layouts := seen.get(key := (title, *map(tuple, (names, *below))), [])):
            try:
                layouts = find_layouts(draft.header, draft.rows, options, known, len(first_two) > 1)
            except TableError as error:
                wanted = any(is_known(h.name, known) for h in headings_of(names, known))
                if draft is main or (wanted and not isinstance(error, NoTimeError)):
                    raise TableError(str(error), None if draft is main else draft.first) from None
            if draft is not main and not any(layout.side.kind for layout in layouts):
                layouts = []
            seen[key] = layouts
        for first, end in pairwise([draft.first, *draft.breaks, draft.last + 1]):
            number += bool(layouts)
            yield Block(number, first, end - 1, title, layouts, headed=first == draft.first)


def _header(lines: list[Line], at: int) -> Header:
    rows = [cells for _, cells in lines]
    return Header(rows[:at], rows[at], rows[at + 1 :])


def _is_reading(cells: list[Cell], known: frozenset[str]) -> bool:
    """Data, and not just a name with its value, as in the lines over a header."""
    first = cells[0]
    named = isinstance(first, str) and first[:1].isalpha() and not any(map(str.isdigit, first))
    return not (named and len(filled(cells)) < 3) and holds_data(cells, known)


def _drafts(lines: Iterable[Line], draft: _Draft | None, known: frozenset[str]) -> Iterator[_Draft]:
    gap: list[Line] = []
    for line in lines:
        if not _is_reading(line[1], known):
            gap.append(line)
            if len(gap) > HEAD:
                oldest = gap.pop(0)
                if draft:
                    draft.add([oldest])
            continue
        if gap and (not draft or draft.rows) and (header := _new_header(gap, line, draft, known)):
            if draft:
                yield draft
            draft, gap = _Draft(header, line[0]), []
        if draft:
            if draft.rows and line[0] > draft.last + 1 and len(draft.breaks) < _MOST_BREAKS:
                draft.breaks.append(line[0])
            draft.add([*gap, line])
        gap = []
    if draft:
        draft.add(gap)
        yield draft


def _new_header(
    gap: list[Line], reading: Line, draft: _Draft | None, known: frozenset[str]
) -> Header | None:
    """If the rows between two readings are more than a remark, the header that they make."""
    apart = not draft or gap[0][0] > draft.last + 1

    def is_tag(text: str) -> bool:
        return bool(TAG.match(text)) or is_known(text, known)

    if places := find_header([*gap, reading], known):
        header = _header(gap, places[0])
        names = headings_of(header.names, known)
        tags = [is_tag(name.name) for name in names[1:] if name.text]
        again = draft and header.names[0] == draft.header.names[0] != ""
        remark = str(header.names[0]).startswith("#") and not again
        whole = len(filled(header.names)) >= len(filled(reading[1])) and not remark
        if (again or any(name.is_time for name in names)) and (whole or any(tags)):
            return header
        if tags and all(tags) and (apart or header.above):
            return header
    if draft and any(is_tag(text) for _, cells in gap for text in filled(cells)):
        generic = any(fold(text) in VALUE_NAMES for text in filled(draft.header.names))
        if generic and apart and len(draft.header.names) == len(reading[1]) == 2:
            return draft.header._replace(above=[cells for _, cells in gap])
    return None
