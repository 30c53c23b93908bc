"""Places a row of units under its headings, in text whose columns are separated by spaces."""

import re

from supervisor.offline.tables.headings import bare_unit, known_unit
from supervisor.offline.tables.options import TableError

_UNIT = re.compile(r"\[[^]]*\]|\([^)]*\)(?!\S)|(?i:deg [CF]\b)|\S+")


def units_under(names: str, separator: str, line: str, number: int) -> list[str] | None:
    """One cell for each heading in `names`, or None if `line` is not a row of units.

    A column without a unit leaves only spaces, so the position shows where each unit belongs.
    """
    units = list(_UNIT.finditer(line))
    stated = [text for unit in units if (text := bare_unit(unit[0]))]
    if not stated or 2 * sum(bool(known_unit(text)) for text in stated) < len(stated):
        return None
    spans, end = [], 0
    for name in re.split(separator, names.strip()):
        start = names.index(name, end)
        spans.append((start, end := start + len(name)))
    if len(units) == len(spans):
        return [unit[0] for unit in units]
    cells = [""] * len(spans)
    for unit in units:
        above = [i for i, (a, b) in enumerate(spans) if a < unit.end() and unit.start() < b]
        if len(above) != 1 or cells[above[0]] or not re.search(r"\s\s", names.strip()):
            raise TableError(
                f"it is not clear which column the unit {unit[0]} belongs to; "
                "write - under each column that has no unit",
                number,
            )
        cells[above[0]] = unit[0]
    return cells
