"""A table, read whole and sorted by time on disk, so that memory stays flat."""

import marshal
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, Self

from supervisor.config import InputError, Reactor
from supervisor.config.units import duration
from supervisor.offline.progress import Progress, silently
from supervisor.offline.tables.cells import Line, TextFile
from supervisor.offline.tables.matching import Matcher
from supervisor.offline.tables.options import CalendarError, TableError, TableOptions, counted
from supervisor.offline.tables.reading import Reader
from supervisor.offline.tables.stack import find_tables
from supervisor.offline.tables.workbook import Workbook, is_workbook

_TOO_COARSE = 0.25  # share of the values that contradict another at the same time
_LONG_GAP = 20  # mean intervals


class Row(NamedTuple):
    time: float
    """Seconds: as the table counts them, or since its earliest date or clock time."""
    values: dict[str, float]
    """Without what is blank or bad."""


class Table:
    """Rows in rising time. Opening it raises InputError for all that is wrong or ambiguous.

    With a reactor it holds that reactor's sensors, by tag and in their own units.
    """

    def __init__(
        self,
        path: Path,
        options: TableOptions | None = None,
        reactor: Reactor | None = None,
        progress: Progress = silently,
    ) -> None:
        self.signals: dict[str, str] = {}
        """Name -> unit, which is empty if unknown."""
        self.labels: list[str] = []
        """The tags of its recipe, phase and batch id, which only `with_labels` gives."""
        self.notes: list[str] = []
        """What was skipped or assumed, for the user."""
        self._origin, self._length, self._clashes = 0.0, 0, 0
        with ExitStack() as stack:
            self._store = stack.enter_context(closing(sqlite3.connect("")))
            try:
                self._load(path, options or TableOptions(), reactor, progress)
            except TableError as error:
                raise InputError(
                    f"{path}{f':{error.line}' if error.line else ''}: {error}"
                ) from None
            except UnicodeError:
                raise InputError(f"{path}: is not in that --encoding") from None
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}") from None
            except sqlite3.OperationalError as error:
                raise InputError(f"{path}: cannot be sorted: {error}; set TMPDIR") from None
            stack.pop_all()

    def _load(
        self, path: Path, options: TableOptions, reactor: Reactor | None, progress: Progress
    ) -> None:
        matcher = Matcher(options, reactor)
        if path.exists() and not path.is_file():
            raise TableError("is not an ordinary file")

        def is_table(head: list[Line]) -> bool:
            try:
                return bool(find_tables(iter(head), replace(options, table=None), matcher.known))
            except TableError:
                return False

        with TemporaryFile() as spool:
            if is_workbook(path):
                book = Workbook(path, options.sheet, is_table, spool, progress)
                lines, separator = book.lines, ""
            else:
                text = TextFile(path, options.encoding)
                self.notes += text.notes
                lines, separator = text.lines, text.separator
            reader = Reader(lines, separator, options, matcher, progress)
            try:
                self._fill(reader)
            except CalendarError:
                if not reader.second_time:
                    raise
                options = replace(options, time=reader.second_time)
                matcher = Matcher(options, reactor)
                self._fill(reader := Reader(lines, separator, options, matcher, progress))
        self._store.execute("CREATE INDEX by_time ON rows (time)")
        reader.overlaps.refuse(self._is_repeated)
        if reader.is_dated:
            self._origin = self._store.execute("SELECT min(time) FROM rows").fetchone()[0] or 0.0
        self.notes += reader.notes
        self._calendar = reader.calendar
        first = self._take_stock()
        for signal, target in reader.targets.items():
            if isinstance(value := first.get(target.name), str):
                self.labels.append(target.name)
            elif value is not None:
                matcher.check_scale(signal, target.name, value)
                self.signals[target.name] = target.unit
            else:
                self.notes.append(f"{target.name} has no usable value.")
        if not self.signals:
            raise TableError(" ".join(["holds no usable value.", *self.notes]))

    def _fill(self, reader: Reader) -> None:
        rows = ((round(time, 9), marshal.dumps(values)) for time, values in reader.rows())
        self._store.execute("DROP TABLE IF EXISTS rows")
        self._store.execute("CREATE TABLE rows (time REAL, data BLOB)")
        self._store.executemany("INSERT INTO rows VALUES (?, ?)", rows)

    def _is_repeated(self, name: str, time: float) -> bool:
        found = self._store.execute("SELECT data FROM rows WHERE time = ?", (round(time, 9),))
        values = [row[name] for (data,) in found if name in (row := marshal.loads(data))]
        return len(values) > 1 == len(set(values))

    def _take_stock(self) -> dict[str, float | str]:
        """Counts the rows and notes what is odd. Returns each signal's first value."""
        first: dict[str, float | str] = {}
        start, last, values, gap = 0.0, 0.0, 0, (0.0, 0.0)
        for time, row in self.with_labels():
            if not self._length:
                start = last = time
            if not row.keys() <= first.keys():
                first = row | first
            gap, last = max(gap, (time - last, last - start)), time
            self._length, values = self._length + 1, values + len(row)
        if self._clashes > max(_TOO_COARSE * values, 2):
            raise TableError(
                f"{self._clashes:,} values differ from another at the same time; export the times "
                "with their seconds, and one batch of one vessel to a file"
            )
        if self._clashes:
            self.notes.append(f"Skipped {counted(self._clashes, 'value')} whose time came again.")
        if gap[0] * self._length > _LONG_GAP * (last - start):
            self.notes.append(f"The longest gap is {duration(gap[0])}, after {duration(gap[1])}.")
        return first

    def date_of(self, time: float) -> datetime | None:
        """Of a row's time, if the table has dates."""
        return self._calendar.date_of(self._origin + time) if self._calendar else None

    def __iter__(self) -> Iterator[Row]:
        for time, values in self.with_labels():
            yield Row(time, {name: v for name, v in values.items() if not isinstance(v, str)})

    def with_labels(self) -> Iterator[tuple[float, dict[str, float | str]]]:
        self._clashes = 0
        stored = self._store.execute("SELECT time, data FROM rows ORDER BY time, rowid")
        for time, group in groupby(stored, key=lambda row: row[0]):
            values: dict[str, float | str] = {}
            for _, data in group:
                more = marshal.loads(data)
                if values:
                    self._clashes += sum(values.get(name, v) != v for name, v in more.items())
                values |= more
            yield round(time - self._origin, 6) if self._origin else time, values

    def __len__(self) -> int:
        return self._length

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()
