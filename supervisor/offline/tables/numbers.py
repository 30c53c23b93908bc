"""Numbers as people write them: either decimal mark, thousands separators, a unit behind."""

import math
import re
from collections import defaultdict

from supervisor.offline.tables.cells import Cell
from supervisor.offline.tables.headings import known_unit
from supervisor.offline.tables.options import TableError

_NUMBER = re.compile(
    r"([-+−–]?) ?([.,]?\d(?:[.,]?\d|[ '’\u2009](?=\d{3}(?!\d)))*[.,]?)([eE][-+−]?\d+)?"
    r"\s*((?:[^\W\d_]|[°º℃℉%])[^#:,;]*)?"
)
_PLAIN = re.compile(r"-?[0-9]{1,15}\.(?:[0-9]{1,2}|[0-9]{4,20})")  # the usual kind, with no doubt
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WELL_FORMED = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_SPACES = dict.fromkeys(map(ord, " '’\u2009"))
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SWITCH = dict.fromkeys(("on", "true", "yes", "running", "open", "active", "wahr", "ein"), 1.0)
_SWITCH |= dict.fromkeys(
    ("off", "false", "no", "stopped", "closed", "inactive", "falsch", "aus"), 0.0
)


def is_number(cell: Cell) -> bool:
    """A number, bare or with a unit behind it."""
    if isinstance(cell, float):
        return True
    match = _NUMBER.fullmatch(cell)
    return bool(match and (not match[4] or known_unit(match[4])))


def switch_value(cell: Cell) -> float | None:
    return _SWITCH.get(str(cell).casefold())


def _possible_marks(digits: str, exponent: str | None) -> list[str]:
    if exponent and _EITHER.fullmatch(digits):
        return [digits[-4]]
    return [mark for mark, form in _WELL_FORMED.items() if form.fullmatch(digits)]


class Numbers:
    """Only a number like 1,234 can be read two ways. The others in the table settle it."""

    def __init__(self, decimal: str | None, separator: str) -> None:
        if decimal is not None and decimal not in _MARKS:
            raise TableError(f"--decimal is 'point' or 'comma', not '{decimal}'")
        self._given, self._separator = _MARKS.get(decimal or ""), separator
        self._proven: defaultdict[int, set[str]] = defaultdict(set)
        self._hundreds: set[int] = set()
        """Columns with a whole number of three digits, after which 1.000 may well follow."""

    def observe(self, column: int, cell: Cell) -> tuple[bool, str]:
        """Whether the cell is a number, and the unit behind it."""
        if isinstance(cell, float):
            return True, ""
        if "." in self._proven[column] and _PLAIN.fullmatch(cell):
            return True, ""
        if not (match := _NUMBER.fullmatch(cell)):
            return False, ""
        digits = match[2].translate(_SPACES)
        if digits.isdigit():
            if len(digits) == 3:
                self._hundreds.add(column)
            return True, match[4] or ""
        marks = _possible_marks(digits, match[3])
        if len(marks) == 1:
            self._proven[column].add(marks[0])
        return bool(marks), match[4] or ""

    def read(self, column: int, cell: Cell) -> float | None:
        """None for anything but a finite number."""
        if isinstance(cell, float):
            return cell if math.isfinite(cell) else None
        if _PLAIN.fullmatch(cell):
            return float(cell)
        if not (match := _NUMBER.fullmatch(cell)):
            return None
        digits = match[2].translate(_SPACES)
        if not digits.isdigit():
            if not (marks := _possible_marks(digits, match[3])):
                return None
            mark = marks[0] if len(marks) == 1 else self._settle(column, digits)
            digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        value = float(digits + (match[3] or "").replace("−", "-"))
        return None if math.isinf(value) else value if match[1] in "+" else -value

    def _settle(self, column: int, digits: str) -> str:
        if self._given:
            return self._given
        proven = self._proven[column] or set().union(*self._proven.values())
        if len(proven) == 1:
            return next(iter(proven))
        mark = digits[-4]
        usual = mark == "." or self._separator == ";"
        if not proven and usual and column not in self._hundreds:
            return mark
        raise TableError(
            f"in '{digits}', '{mark}' may mark decimals or thousands; "
            "give the decimal mark with --decimal point or --decimal comma"
        )
