"""Cells that hold a recipe, a phase or a batch id, and what an empty one means."""

import re
from dataclasses import dataclass

from supervisor.offline.tables.cells import Cell, text_of
from supervisor.signals.readings import untyped_label

_NO_VALUE = re.compile(
    r"#?n/a|#\w+!|null|nan|bad(?: input)?|no data|i/o timeout|comm fail|pt created|intf shut",
    re.IGNORECASE,
)


def read_label(cell: Cell) -> str | None:
    """None for the words that a historian or a spreadsheet writes in place of a value."""
    return None if _NO_VALUE.fullmatch(text := text_of(cell)) else untyped_label(text)


@dataclass
class Filling:
    """Whether a signal is written in every row, or only now and then."""

    entries: int = 0
    in_a_run: int = 0
    """Entries that stand directly under another."""
    last_was_filled: bool = False

    def observe(self, cell: Cell) -> None:
        filled = cell != ""
        self.entries += filled
        self.in_a_run += filled and self.last_was_filled
        self.last_was_filled = filled

    def blank_is_empty_text(self, long: bool) -> bool:
        """Otherwise it says that nothing has changed. A `long` table has a row for each value."""
        return self.entries > 0 and (long or 2 * self.in_a_run > self.entries)
