"""Two passes over a table: one to learn its conventions, and one to read it by them."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from supervisor.offline.progress import Progress
from supervisor.offline.tables.cells import HEAD, Cell, Line, Lines
from supervisor.offline.tables.clock import Clock
from supervisor.offline.tables.headings import Heading, bare_unit, read_heading
from supervisor.offline.tables.layout import find_layout
from supervisor.offline.tables.matching import Matcher, Signal
from supervisor.offline.tables.numbers import Numbers, switch_value
from supervisor.offline.tables.options import TableError, TableOptions, counted
from supervisor.offline.tables.quality import Quality
from supervisor.offline.tables.timeline import Timeline

MOST_ROWS = 10_000_000
MOST_SIGNALS = 20_000
_MOST_UNITS = 8
_TOLERATED = 0.1  # share of rows whose time is garbled


class Reader:
    def __init__(
        self,
        lines: Lines,
        separator: str,
        options: TableOptions,
        matcher: Matcher,
        progress: Progress,
    ) -> None:
        self._lines, self._separator, self._matcher = lines, separator, matcher
        self._layout = layout = find_layout(list(islice(lines(), HEAD)), options, matcher.known)
        self._numbers = Numbers(options.decimal, separator)
        self.clock = Clock(layout.time[0], layout.columns[layout.time[-1]], options, self._numbers)
        self._qualities = {i: Quality(layout.columns[i].text) for i in layout.qualities}
        self._signals: dict[int | str, Signal] = {}
        """By column, or by tag."""
        self._skipped: dict[str, tuple[int, int]] = {}
        """Cause -> how many rows, and the first one's line."""
        self._dropped: Counter[tuple[str, str]] = Counter()
        self._key = str if matcher.case_matters else str.casefold
        self._progress, self._count = progress, 0
        self._survey()
        self.clock.settle()
        self.targets = matcher.match(list(self._signals.values()), long=layout.tag is not None)
        self._judges = {column: self._judges_of(column, options) for column in layout.values}
        self._timeline = Timeline(self.clock, self._starting_fold())

    def _rows(self) -> Iterator[Line]:
        """The rows of data, all as wide as the header."""
        width, first = len(self._layout.columns), self._layout.first_line
        self._skipped.clear()
        narrowest, short, tag = width, None, self._layout.tag
        for count, (line, cells) in enumerate(row for row in self._lines() if row[0] >= first):
            if count == MOST_ROWS:
                raise TableError(f"has over {MOST_ROWS:,} rows; split it, a batch to a file")
            if short:
                narrowest = min(narrowest, len(short[1]))
                yield short[0], short[1] + [""] * (width - len(short[1]))
                short = None
            if str(cells[0]).startswith("#") and str(cells[0])[1:2] in " #":
                self._skip("a comment", line)
            elif tag is not None and (tag >= len(cells) or cells[tag] == ""):
                self._skip("no tag", line)
            elif len(cells) == width or (len(cells) > width and not any(cells[width:])):
                yield line, cells
            elif len(cells) > width:
                self._refuse_wide_row(line, cells)
            elif len(self._separator) > 1:  # between spaces, nothing shows which cell is missing
                self._skip("too few cells", line)
            else:
                short = line, cells
        if short and self._separator and narrowest == width:  # the file may end within a number
            self._skip("too few cells", short[0])
        elif short:
            yield short[0], short[1] + [""] * (width - len(short[1]))

    def _refuse_wide_row(self, line: int, cells: list[Cell]) -> None:
        if not any(c.isdigit() for c in str(self._time_cell(cells))[:12]):
            self._skip("no time", line)
            return
        advice = "give each column a name"
        if self._separator == ",":
            advice += "; or, if these are decimal commas, export with ; between the cells"
        raise TableError(
            f"{len(cells)} cells under {len(self._layout.columns)} names; {advice}", line
        )

    def _skip(self, cause: str, line: int) -> None:
        count, first = self._skipped.get(cause, (0, line))
        self._skipped[cause] = count + 1, first

    def _time_cell(self, cells: list[Cell]) -> Cell:
        if len(self._layout.time) == 1:
            return cells[self._layout.time[0]]
        day, clock = (str(cells[column]) for column in self._layout.time)
        return f"{day.removesuffix('T00:00:00').removesuffix(' 00:00:00')} {clock}" if clock else ""

    def _keys(self, cells: list[Cell]) -> list[tuple[int, int | str]]:
        """Each column of values, with the key of the signal that it holds in this row."""
        layout = self._layout
        if layout.tag is None:
            return [(column, column) for column in layout.values]
        tag = cells[layout.tag]
        return [(layout.values[0], f"{tag:.15g}" if isinstance(tag, float) else self._key(tag))]

    def _survey(self) -> None:
        layout = self._layout
        for _, cells in self._progress(self._rows(), "Looking through", None):
            self._count += 1
            if not self.clock.observe(self._time_cell(cells)):
                continue
            for column, quality in self._qualities.items():
                quality.observe(cells[column])
            for column, key in self._keys(cells):
                signal = self._signals.get(key) or self._meet(key, column, cells)
                is_number, unit = self._numbers.observe(column, cells[column])
                signal.numeric |= is_number or switch_value(cells[column]) is not None
                if is_number and layout.unit is not None:
                    unit = unit or str(cells[layout.unit])
                if is_number and unit and len(signal.units) < _MOST_UNITS:
                    signal.units |= {bare_unit(unit)} - {""}

    def _meet(self, key: int | str, column: int, cells: list[Cell]) -> Signal:
        if len(self._signals) == MOST_SIGNALS:
            raise TableError(f"has over {MOST_SIGNALS:,} tags; export only the reactor's")
        heading = self._layout.columns[column]
        if self._layout.tag is not None:
            tag = cells[self._layout.tag]
            found = read_heading(tag if isinstance(tag, str) else str(key), self._matcher.known)
            heading = Heading(found.text, found.name, found.unit or heading.unit)
        self._signals[key] = Signal(heading, {heading.unit} - {""})
        return self._signals[key]

    def _judges_of(self, column: int, options: TableOptions) -> list[tuple[int, Quality]]:
        """Of several quality columns, those that leave no doubt."""
        if column in self._signals and self._signals[column] not in self.targets:
            return []
        judges = [(i, q) for i, q in self._qualities.items() if column in self._layout.qualities[i]]
        named = [(i, q) for i, q in judges if q.holds(options.good)]
        judges = named or [(i, q) for i, q in judges if q.in_words] or judges
        for _, quality in judges:
            quality.settle(options.good)
        return judges

    def _starting_fold(self) -> int:
        """Of the two readings of a table that starts in a repeated hour, the steadier."""
        travelled = []
        for fold in (0, 1):
            timeline = Timeline(self.clock, fold)
            for _, placed, _ in self._placed(timeline):
                if placed is not None and not timeline.starts_in_fold:
                    return 0
            travelled.append(timeline.travelled)
        return int(travelled[1] < travelled[0])

    def _placed(self, timeline: Timeline) -> Iterator[tuple[int, float | None, list[Cell]]]:
        long = self._layout.tag is not None
        for line, cells in self._rows():
            key = self._keys(cells)[0][1] if long else ""
            if long and key in self._signals and self._signals[key] not in self.targets:
                continue
            try:
                yield line, timeline.place(self._time_cell(cells), str(key)), cells
            except TableError as error:
                raise TableError(str(error), line) from None

    def rows(self) -> Iterator[tuple[float, dict[str, float]]]:
        """In the file's order."""
        read, garbled = 0, []
        placed = self._placed(self._timeline)
        for line, time, cells in self._progress(placed, "Reading", self._count):
            if time is None:
                self._skip("no time", line)
                if str(cell := self._time_cell(cells))[:1].isdigit():
                    garbled.append((line, cell))
                    if len(garbled) > max(_TOLERATED * read, 2):
                        raise TableError(
                            f"'{garbled[0][1]}' is no time like the others", garbled[0][0]
                        )
                continue
            read += 1
            try:
                yield time, self._values(cells)
            except TableError as error:
                raise TableError(str(error), line) from None

    def _values(self, cells: list[Cell]) -> dict[str, float]:
        values = {}
        for column, key in self._keys(cells):
            target, cell = self.targets.get(self._signals[key]), cells[column]
            if target is None or cell == "":
                continue
            value = self._numbers.read(column, cell)
            if value is None and target.switch:
                value = switch_value(cell)
            if value is None:
                self._dropped[target.name, "with no number"] += 1
            elif not all(quality.is_good(cells[i]) for i, quality in self._judges[column]):
                self._dropped[target.name, "not of good quality"] += 1
            else:
                values[target.name] = target.convert(value)
        return values

    @property
    def notes(self) -> list[str]:
        """Complete once the rows have been read."""
        notes = [*self._matcher.notes, *self.clock.notes, *self._timeline.notes]
        for cause, (count, line) in self._skipped.items():
            notes.append(f"Skipped {counted(count, 'row')} with {cause}, the first on line {line}.")
        for (name, cause), count in self._dropped.items():
            notes.append(f"Skipped {counted(count, 'value')} of {name} {cause}.")
        return notes
