"""The rows of data in a file, each as wide as its header, and an account of those left out."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from supervisor.offline.tables.cells import Cell, Line, Lines
from supervisor.offline.tables.layout import Layout
from supervisor.offline.tables.numbers import is_number
from supervisor.offline.tables.options import TableError, counted
from supervisor.offline.tables.stack import Block

MOST_ROWS = 10_000_000
_WINCC_MARK = re.compile(r"\$RT_[A-Z]+\$")  # where logging stopped, and the count of rows


class Body:
    def __init__(self, lines: Lines, separator: str, blocks: list[Block]) -> None:
        self._lines, self._separator, self._blocks = lines, separator, blocks
        self._skipped: dict[str, tuple[int, int]] = {}
        """Cause -> how many rows, and the first one's line."""
        self._beside = 0
        """The first line with a remark beside the table, if there is one."""

    def __iter__(self) -> Iterator[tuple[Block, int, list[Cell]]]:
        self._skipped.clear()
        for place, placed in groupby(self._placed(), key=lambda pair: pair[0]):
            block, lines = self._blocks[place], (line for _, line in placed)
            if block.layouts:
                for number, cells in self._rows(block.layouts, lines):
                    yield block, number, cells
            else:
                for number, _ in lines:
                    self.skip("no time", number)

    def _placed(self) -> Iterator[tuple[int, Line]]:
        place, count = 0, 0
        for line in self._lines():
            while line[0] > self._blocks[place].last:
                if (place := place + 1) == len(self._blocks):
                    return
            if line[0] >= self._blocks[place].first:
                if (count := count + 1) > MOST_ROWS:
                    raise TableError(f"has over {MOST_ROWS:,} rows; split it, a batch to a file")
                yield place, line

    def _rows(self, layouts: list[Layout], lines: Iterable[Line]) -> Iterator[Line]:
        width, tag = len(layouts[0].columns), layouts[0].tag if len(layouts) == 1 else None
        named = max((i + 1 for i, c in enumerate(layouts[0].columns) if c.text), default=width)
        narrowest, short = width, None
        for line, cells in lines:
            if short:
                narrowest = min(narrowest, len(short[1]))
                yield short[0], short[1] + [""] * (width - len(short[1]))
                short = None
            if str(cells[0]).startswith("#") and str(cells[0])[1:2] in " #":
                self.skip("a comment", line)
            elif tag is not None and (tag >= len(cells) or cells[tag] == ""):
                self.skip("no tag", line)
            elif tag is not None and _WINCC_MARK.fullmatch(str(cells[tag])):
                self.skip("a mark of the logger", line)
            elif len(cells) == width or (len(cells) > width and not any(cells[width:])):
                yield line, cells
            elif len(cells) > width and self._is_beside_the_table(cells[named:]):
                self._beside = self._beside or line
                yield line, cells[:width]
            elif len(cells) > width:
                self._refuse_wide_row(layouts[0], line, cells)
            elif len(self._separator) > 1:  # between spaces, nothing shows which cell is missing
                self.skip("too few cells", line)
            else:
                short = line, cells
        if short and self._separator and narrowest == width and not _ends_a_side(layouts, short):
            self.skip("too few cells", short[0])  # the file may end within a number
        elif short:
            yield short[0], short[1] + [""] * (width - len(short[1]))

    def _is_beside_the_table(self, extra: list[Cell]) -> bool:
        """Whether cells past the last heading are remarks, and not shifted values."""
        apart, words = extra[0] == "", not any(map(is_number, extra))
        if self._separator == "," or len(self._separator) > 1:  # These also occur within cells.
            return apart and words
        return apart or words

    def _refuse_wide_row(self, layout: Layout, line: int, cells: list[Cell]) -> None:
        if not any(c.isdigit() for c in str(layout.side.time.cell(cells))[:12]):
            self.skip("no time", line)
            return
        advice = "give each column a name"
        if self._separator == ",":
            advice += "; or, if these are decimal commas, export with ; between the cells"
        raise TableError(f"{len(cells)} cells under {len(layout.columns)} names; {advice}", line)

    def skip(self, cause: str, line: int) -> None:
        count, first = self._skipped.get(cause, (0, line))
        self._skipped[cause] = count + 1, first

    @property
    def notes(self) -> list[str]:
        notes = [
            f"Skipped {counted(count, 'row')} with {cause}, the first on line {line}."
            for cause, (count, line) in self._skipped.items()
        ]
        if self._beside:
            notes.append(f"Ignored cells beside the table, the first on line {self._beside}.")
        return notes


def _ends_a_side(layouts: list[Layout], line: Line) -> bool:
    return any(len(line[1]) == layout.side.span.stop for layout in layouts)
