"""Rows of cells as lines of plain text."""

from collections.abc import Iterator, Sequence

_GAP = "  "


def aligned(rows: Sequence[Sequence[str]], width: float, indent: str = "") -> Iterator[str]:
    """If a line would be longer than `width`, each row's first cell gets a line of its own."""
    lines = _lines(rows, indent)
    if max(map(len, lines)) <= width:
        yield from lines
        return
    for row, rest in zip(rows, _lines([row[1:] for row in rows], indent + 2 * _GAP), strict=True):
        yield indent + row[0]
        yield rest


def _lines(rows: Sequence[Sequence[str]], indent: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + _GAP.join(map(str.ljust, row, widths)).rstrip() for row in rows]
