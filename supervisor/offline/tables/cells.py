"""A file -> its rows of cells, whatever its encoding and separator."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from supervisor.config.text import LARGEST_FILE, WINDOWS, encoding_of
from supervisor.offline.tables.aligned import units_under
from supervisor.offline.tables.options import TableError

Cell = str | float
"""Only a workbook has cells that are numbers already."""
Line = tuple[int, list[Cell]]
Lines = Callable[[], Iterator[Line]]
"""Starts a new pass over the rows that are not blank, each with its line number."""

HEAD = 300
"""Rows within which the header must lie."""
_LONGEST_LINE = 1 << 20
_SEPARATORS = "\t;|,"
_GAPS, _SPACES = r"\s{2,}", r"\s+(?![\s\[(/]|[AP]M\b)(?<!/ )"
_DATE_THEN_CLOCK = re.compile(r"(\d[-./]\d+)\s+(?=\d{1,2}:\d\d)")
_NUMBER = re.compile(r"(?<!\S)[-+.]?\d[^\sA-DF-Za-df-z]*(?!\S)")
_PLAIN = {
    **dict.fromkeys([*range(0x20), *map(ord, "\ufeff\u200b\u200e\u200f")]),
    **dict.fromkeys(map(ord, "\t\n\u00a0\u202f\u3000"), " "),
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},  # full-width ASCII
}


def tidy(text: str) -> str:
    text = (text if text.isascii() and text.isprintable() else text.translate(_PLAIN)).strip()
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from converting
        return text[2:-1].strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


class TextFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path = path
        self.encoding = _checked(encoding) if encoding else _encoding_of(path)
        head = [line for line in islice(self._text(), HEAD) if line.strip()]
        if sum(bool(re.search("[\0-\x08]+[^\0\n\t;|,]", line)) for line in head) > len(head) / 4:
            raise TableError("is not text; save it as CSV or xlsx, or give its --encoding")
        self.separator = _find_separator(head)
        self.notes: list[str] = []
        if not encoding and self.encoding == WINDOWS:
            self.notes.append("Read as Windows-1252; if a name is garbled, give the --encoding.")

    def _text(self) -> Iterator[str]:
        with self._path.open(encoding=self.encoding, errors="replace") as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), ""), start=1):
                if len(line) == _LONGEST_LINE:
                    raise TableError("this line is over a million characters long", number)
                yield line

    def lines(self) -> Iterator[Line]:
        for number, raw in _split(self._text(), self.separator):
            cells: list[Cell] = [tidy(cell) for cell in raw]
            if any(cells):
                yield number, cells


def _encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        found = encoding_of(file.read(LARGEST_FILE))
    if found is None:
        raise TableError(
            "is not text in a usual encoding; save it as UTF-8, or give its --encoding"
        )
    return found


def _checked(encoding: str) -> str:
    try:
        " ".encode(encoding)
    except (LookupError, UnicodeError):
        raise TableError(f"--encoding '{encoding}' is not known; write like cp1251") from None
    return encoding


def _split(text: Iterator[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator not in _SEPARATORS:
        yield from _split_at_spaces(text, separator)
        return
    reader, last = csv.reader(text, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num - last > 1 and any(
                c.count(separator) > 1 for c in cells if "\n" in c
            ):
                raise csv.Error  # a stray quotation mark has swallowed rows
            yield last + 1, cells
            last = reader.line_num
    except csv.Error:
        raise TableError("a quotation mark here is never closed; remove it", last + 1) from None


def _split_at_spaces(text: Iterator[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    def cells_of(line: str) -> list[str]:
        joined = _DATE_THEN_CLOCK.sub("\\1\0", line.strip())
        return [cell.strip('"').replace("\0", " ") for cell in re.split(separator, joined)]

    words: list[tuple[int, str]] = []  # the lines since the last one of numbers
    for number, line in enumerate(text, start=1):
        if not _NUMBER.search(line) and len(words) < HEAD:
            words.append((number, line))
            continue
        cells, names = cells_of(line), ""
        for earlier, row in words:
            units = units_under(names, separator, row, earlier) if names else None
            yield earlier, units or cells_of(row)
            if not units and len(cells_of(row)) == len(cells):
                names = row
        words.clear()
        yield number, cells
    yield from ((number, cells_of(line)) for number, line in words)


def _find_separator(head: list[str]) -> str:
    """The first that splits most rows. A comma comes late, as it may be the decimal mark."""
    if head and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', head[0], re.IGNORECASE)):
        return declared[1]
    rows = [line for line in head if re.search(r"\d", line) and not line.startswith("#")]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in rows]

    def share(separator: str) -> float:
        return sum(separator in line for line in unquoted) / max(len(rows), 1)

    best = max(map(share, _SEPARATORS))
    likely = [s for s in _SEPARATORS if share(s) > max(best / 2, 0.3)]
    likely = [s for s in likely if not _only_decimal(s, unquoted)]
    if likely:
        return "," if likely[:2] == ["|", ","] and _bar_is_in_names(head) else likely[0]
    widths = {len(cells) for _, cells in _split(iter(rows), _GAPS)}
    return _GAPS if len(widths) == 1 and widths != {1} else _SPACES


def _bar_is_in_names(head: list[str]) -> bool:
    """As in PI's Reactor|Temperature: the header has no bar, but the commas of the next row."""
    first = next(number for number, line in enumerate(head) if "|" in line)
    return first > 0 and head[first - 1].count(",") == head[first].count(",") > 0


def _only_decimal(separator: str, rows: list[str]) -> bool:
    """Whether the commas are decimal marks in rows that spaces separate."""
    pattern = r"\s*[-+]?\d+(,\d+)?(\s+[-+]?\d+(,\d+)?)+\s*"
    return separator == "," and 2 * sum(bool(re.fullmatch(pattern, r)) for r in rows) > len(rows)
