"""A column of batch numbers that the reactor file does not mention."""

import re
from dataclasses import dataclass, field

from supervisor.offline.tables.cells import Cell
from supervisor.offline.tables.headings import Heading, fold
from supervisor.offline.tables.labels import read_label
from supervisor.offline.tables.numbers import is_number, switch_value

BATCH_NUMBER = "the batch number"
"""Its name among a row's values."""

_NAME = re.compile(r"(?:batch|lot|charge|chargen|run)(id|no|nr|num|number|nummer|name|code)?")
_FEWEST_ROWS = 3  # for each batch, on average
_MOST_BATCHES = 100_000


def names_batches(heading: Heading) -> bool:
    return not heading.unit and bool(_NAME.fullmatch(fold(heading.name)))


def batch_id_in(cell: Cell) -> str:
    """Empty where the cell names no batch."""
    text = (read_label(cell) or "").strip()
    return "" if text == "0" else text


@dataclass
class Numbering:
    """The ids in a column. One that is headed just Batch or Charge may hold a measurement."""

    ids: set[str] = field(default_factory=set)
    entries: int = 0
    recurs: bool = False
    _last: Cell = ""

    def observe(self, cell: Cell) -> None:
        self.entries += cell != ""
        if cell in ("", self._last):
            return
        self._last = cell
        if (text := batch_id_in(cell)) and len(self.ids) < _MOST_BATCHES:
            self.recurs |= text in self.ids
            self.ids.add(text)

    def numbers_batches(self, heading: Heading, may_recur: bool) -> bool:
        """Ids `may_recur` in a table whose rows can be grouped by tag."""
        if len(self.ids) < 2 or not (match := _NAME.fullmatch(fold(heading.name))):
            return False
        if match[1] or match[0] == "lot":
            return True
        measured = any(
            (is_number(text) and not text.isdigit()) or switch_value(text) is not None
            for text in self.ids
        )
        lasting = self.entries >= _FEWEST_ROWS * len(self.ids)
        return lasting and not measured and (may_recur or not self.recurs)
