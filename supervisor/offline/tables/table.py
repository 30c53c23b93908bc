"""A table, read whole and sorted by time on disk, so that memory stays flat."""

import marshal
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import datetime
from itertools import groupby, pairwise
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, Self

from supervisor.config import InputError, Reactor
from supervisor.config.units import duration
from supervisor.offline.progress import Progress, silently
from supervisor.offline.tables.cells import Line, TextFile
from supervisor.offline.tables.matching import Matcher
from supervisor.offline.tables.options import CalendarError, TableError, TableOptions, counted
from supervisor.offline.tables.period import Period, period_of
from supervisor.offline.tables.reading import Reader
from supervisor.offline.tables.stack import find_tables
from supervisor.offline.tables.workbook import Workbook, is_workbook

_TOO_COARSE = 0.25  # share of the values that contradict another at the same time
_LONG_GAP = 20  # mean intervals
_ROUNDING = 1e-6  # s


class Row(NamedTuple):
    time: float
    """Seconds: as the table counts them, or since its earliest date or clock time."""
    values: dict[str, float]
    """Without what is blank or bad."""


class Run(NamedTuple):
    """Rows on one time axis, with the times of the first and the last."""

    number: int
    first: float
    last: float


class Table:
    """Rows in rising time. Opening it raises InputError for all that is wrong or ambiguous.

    With a reactor it holds that reactor's sensors, by tag and in their own units.

    A table that may hold `several` batches can have a column of batch numbers, and its time may
    begin again. It keeps the rows outside its `period`, so that no batch is cut.
    """

    def __init__(
        self,
        path: Path,
        options: TableOptions | None = None,
        reactor: Reactor | None = None,
        progress: Progress = silently,
        *,
        several: bool = False,
    ) -> None:
        self.signals: dict[str, str] = {}
        """Name -> unit, which is empty if unknown."""
        self.labels: list[str] = []
        """The tags of its recipe, phase and batch id, which only `with_labels` gives."""
        self.notes: list[str] = []
        """What was skipped or assumed, for the user."""
        self.runs: list[Run] = []
        """Oldest first. There is only one, unless the time is counted for each batch."""
        self.period = Period()
        self._origin, self._length, self._clashes, self._several = 0.0, 0, 0, several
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
        matcher = Matcher(options, reactor, self._several)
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
                matcher = Matcher(options, reactor, self._several)
                self._fill(reader := Reader(lines, separator, options, matcher, progress))
        self._store.execute("CREATE INDEX by_time ON rows (run, time)")
        reader.overlaps.refuse(self._is_repeated)
        if reader.is_dated:
            self._origin = self._store.execute("SELECT min(time) FROM rows").fetchone()[0] or 0.0
        self.notes += reader.notes
        self._calendar = reader.calendar
        self.period = period_of(options, self._calendar, self._origin)
        if options.has_period and not self._several:
            self._keep_period()
        self._find_runs(reader.runs_backwards)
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
        rows = ((run, round(time, 9), marshal.dumps(row)) for run, time, row in reader.rows())
        self._store.execute("DROP TABLE IF EXISTS rows")
        self._store.execute("CREATE TABLE rows (run INTEGER, time REAL, data BLOB)")
        self._store.executemany("INSERT INTO rows VALUES (?, ?, ?)", rows)

    def _keep_period(self) -> None:
        ends = [self._origin + end for end in self.period]
        self._store.execute("DELETE FROM rows WHERE time NOT BETWEEN ? AND ?", ends)
        if not self._store.execute("SELECT 1 FROM rows").fetchone():
            raise TableError("has no row between --from and --to")

    def _find_runs(self, backwards: bool) -> None:
        found = self._store.execute("SELECT run, min(time), max(time) FROM rows GROUP BY run")
        runs = [Run(number, self._own(first), self._own(last)) for number, first, last in found]
        self.runs = sorted(runs, reverse=backwards)
        for before, run in pairwise(self.runs):
            times = "SELECT DISTINCT time FROM rows WHERE run = ? ORDER BY time LIMIT 2"
            second = self._own(self._store.execute(times, [run.number]).fetchall()[-1][0])
            if run.first < before.last < second:
                raise TableError(
                    f"the time goes back to {run.first:g} s for one row, after {before.last:g} s; "
                    "correct or remove that row"
                )

    def _own(self, stored: float) -> float:
        return round(stored - self._origin, 6) if self._origin else stored

    def _is_repeated(self, name: str, time: float) -> bool:
        query = "SELECT data FROM rows WHERE run = 0 AND time = ?"
        found = self._store.execute(query, (round(time, 9),))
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
        if gap[0] * self._length > _LONG_GAP * sum(run.last - run.first for run in self.runs):
            self.notes.append(f"The longest gap is {duration(gap[0])}, after {duration(gap[1])}.")
        return first

    def date_of(self, time: float) -> datetime | None:
        """Of a row's time, if the table has dates."""
        return self._calendar.date_of(self._origin + time) if self._calendar else None

    @property
    def has_exact_dates(self) -> bool:
        """Not so if the day and the month could be swapped without changing any interval."""
        return bool(self._calendar and self._calendar.is_exact)

    def __iter__(self) -> Iterator[Row]:
        for time, values in self.with_labels():
            yield Row(time, {name: v for name, v in values.items() if not isinstance(v, str)})

    def with_labels(self) -> Iterator[tuple[float, dict[str, float | str]]]:
        self._clashes = 0
        for run in self.runs:
            yield from self.rows_of(run)

    def rows_of(self, run: Run) -> Iterator[tuple[float, dict[str, float | str]]]:
        """With labels. `run` may be a part of one of `runs`."""
        query = "SELECT time, data FROM rows WHERE run = ? AND time BETWEEN ? AND ?"
        ends = self._origin + run.first - _ROUNDING, self._origin + run.last + _ROUNDING
        stored = self._store.execute(f"{query} ORDER BY time, rowid", (run.number, *ends))
        for time, group in groupby(stored, key=lambda row: row[0]):
            values: dict[str, float | str] = {}
            for _, data in group:
                more = marshal.loads(data)
                if values:
                    self._clashes += sum(values.get(name, v) != v for name, v in more.items())
                values |= more
            yield self._own(time), values

    def back_from(self, run: Run) -> Iterator[tuple[float, dict[str, float | str]]]:
        """What is stored up to the time at which a part of a run begins, newest first."""
        query = "SELECT time, data FROM rows WHERE run = ? AND time <= ?"
        end = self._origin + run.first + _ROUNDING
        stored = self._store.execute(f"{query} ORDER BY time DESC, rowid DESC", (run.number, end))
        return ((self._own(time), marshal.loads(data)) for time, data in stored)

    @property
    def rows_in_period(self) -> int:
        query = "SELECT DISTINCT run, time FROM rows WHERE time BETWEEN ? AND ?"
        ends = [self._origin + end for end in self.period]
        return int(self._store.execute(f"SELECT count(*) FROM ({query})", ends).fetchone()[0])

    def __len__(self) -> int:
        return self._length

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()
