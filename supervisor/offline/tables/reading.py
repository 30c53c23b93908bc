"""Two passes over a file's tables: one to learn their conventions, and one to read by them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from supervisor.offline.progress import Progress
from supervisor.offline.tables.body import Body
from supervisor.offline.tables.cells import Cell, Lines
from supervisor.offline.tables.clock import Clock
from supervisor.offline.tables.headings import bare_unit, fold, is_known
from supervisor.offline.tables.labels import read_label
from supervisor.offline.tables.layout import Layout
from supervisor.offline.tables.matching import Matcher, Signal
from supervisor.offline.tables.numbering import batch_id_in
from supervisor.offline.tables.numbers import Numbers, switch_value
from supervisor.offline.tables.options import (
    RestartError,
    TableError,
    TableOptions,
    counted,
)
from supervisor.offline.tables.overlaps import Overlaps, stacked_error
from supervisor.offline.tables.quality import Quality
from supervisor.offline.tables.runs import Runs
from supervisor.offline.tables.signals import Signals
from supervisor.offline.tables.stack import Block, find_tables
from supervisor.offline.tables.timeline import Timeline

_MOST_UNITS = 8
_TOLERATED = 0.1  # share of rows whose time is garbled
_RUNS_APART = 1e10  # s, which keeps the times of different runs from overlapping


class _Placed(NamedTuple):
    block: Block
    layout: Layout
    line: int
    run: int
    time: float | None
    cells: list[Cell]


class Reader:
    def __init__(
        self,
        lines: Lines,
        separator: str,
        options: TableOptions,
        matcher: Matcher,
        progress: Progress,
    ) -> None:
        self._options, self._matcher, self._progress = options, matcher, progress
        blocks = find_tables(lines(), options, matcher.known)
        layouts = list({layout: None for block in blocks for layout in block.layouts})
        self._body, self._signals = Body(lines, separator, blocks), Signals(matcher)
        self._numbers = Numbers(options.decimal, separator)
        self._clocks = self._find_clocks(layouts)
        self._qualities = {layout: _qualities(layout) for layout in layouts}
        self._held: defaultdict[Layout, set[tuple[int, Signal]]] = defaultdict(set)
        self._dropped: Counter[tuple[str, str]] = Counter()
        self._blanks: dict[str, bool] = {}
        """By name of a signal of text that has blanks, whether they are empty text."""
        self._timelines: dict[Clock, Timeline] = {}
        self._count = 0
        self._survey()
        if not self._held:
            self._clocks[layouts[0]].settle()  # says why no time could be read
        many = len(layouts) > 1 or layouts[0].tag is not None
        self.targets = matcher.match(self._signals.settle(), long=many)
        self._id = next((s for s, t in self.targets.items() if matcher.is_batch_id(t.name)), None)
        self._judges = {
            layout: {column: self._judges_of(layout, column) for column in columns}
            for layout, held in self._held.items()
            if (columns := {column for column, signal in held if signal in self.targets})
        }
        """By each layout that holds a wanted signal, and by its column."""
        untagged = {
            target.name
            for signal, target in self.targets.items()
            if not is_known(signal.heading.name, frozenset([fold(target.name)]))
        }
        self.overlaps, self._blocks = Overlaps(blocks, untagged), blocks
        seconds = {layout.side.second for layout in self._judges}
        self.second_time = seconds.pop() if len(seconds) == 1 and not options.time else None
        """A column to fall back on if the dates are ambiguous."""

    def _find_clocks(self, layouts: list[Layout]) -> dict[Layout, Clock]:
        """Times of one kind share a clock, so that they agree on the day and the month."""
        clocks: dict[tuple[str, str], Clock] = {}
        found = {}
        for layout in layouts:
            time = layout.side.time
            if (key := (layout.side.kind, time.heading.unit)) not in clocks:
                clocks[key] = Clock(time.columns[0], time.heading, self._options, self._numbers)
            found[layout] = clocks[key]
        return found

    def _survey(self) -> None:
        for block, _, cells in self._progress(self._body, "Looking through", None):
            for layout in block.layouts:
                self._count += 1
                if self._clocks[layout].observe(layout.side.time.cell(cells)):
                    self._observe(layout, cells)

    def _observe(self, layout: Layout, cells: list[Cell]) -> None:
        numbered = set()
        signals = self._signals.of(layout, cells)
        self._held[layout].update(signals.items())
        for column, signal in signals.items():
            signal.filling.observe(cells[column])
            if signal.numbering:
                signal.numbering.observe(cells[column])
            is_number, unit = self._numbers.observe(column, cells[column])
            if is_number or switch_value(cells[column]) is not None:
                signal.numeric = True
                numbered.add(column)
            if is_number and layout.unit is not None:
                unit = unit or str(cells[layout.unit])
            if is_number and unit and len(signal.units) < _MOST_UNITS:
                signal.units |= {bare_unit(unit)} - {""}
        for column, quality in self._qualities[layout].items():
            quality.observe(cells[column], not numbered.isdisjoint(layout.qualities[column]))

    def _judges_of(self, layout: Layout, column: int) -> list[tuple[int, Quality]]:
        """Of several quality columns, those that leave no doubt."""
        qualities, good = self._qualities[layout], self._options.good
        judges = [(i, q) for i, q in qualities.items() if column in layout.qualities[i]]
        named = [(i, q) for i, q in judges if q.holds(good)]
        judges = named or [(i, q) for i, q in judges if q.in_words] or judges
        for _, quality in judges:
            quality.settle(good)
        return judges

    def _start_timelines(self) -> None:
        """Of the two readings of a table that starts in a repeated hour, takes the steadier."""
        clocks = list({self._clocks[layout]: None for layout in self._judges})
        for clock in clocks:
            clock.settle()
        if len({clock.kind for clock in clocks}) > 1:
            raise TableError(
                "gives some sensors dates or clock times and others another kind of time, "
                "which cannot be lined up; export them all alike"
            )
        travelled = [self._travel(clocks, fold) for fold in (0, 1)]
        fold = int(travelled[1] < travelled[0])
        self._timelines = {clock: Timeline(clock, fold) for clock in clocks}

    def _travel(self, clocks: list[Clock], fold: int) -> float:
        timelines = {clock: Timeline(clock, fold) for clock in clocks}
        for placed in self._placed(timelines):
            if placed.time is not None and not any(t.starts_in_fold for t in timelines.values()):
                return 0.0
        return sum(timeline.travelled for timeline in timelines.values())

    def _placed(self, timelines: dict[Clock, Timeline]) -> Iterator[_Placed]:
        last_in: dict[Signal | None, Block] = {}
        runs = Runs()
        for block, line, cells in self._body:
            for layout in block.layouts:
                cell, span = layout.side.time.cell(cells), layout.side.span
                ended = len(block.layouts) > 1 and not any(cells[span.start : span.stop])
                if ended or layout not in self._judges:
                    continue
                signals = self._signals.met(layout, cells)
                own = (s for column, s in signals.items() if column != layout.batch)
                signal = next((s for s in own if s in self.targets), None)
                if signals and not signal:
                    continue
                clock, before = self._clocks[layout], last_in.get(signal, block)
                batch_id = self._batch_id(layout, signals, cells) if clock.kind != "date" else ""
                again = self._matcher.several and _may_restart(layout, before, block)
                try:
                    time = runs.place(timelines[clock], cell, signal, span.start, batch_id, again)
                except TableError as error:
                    if isinstance(error, RestartError) and signal and before is not block:
                        raise stacked_error(self.targets[signal].name, before, block) from None
                    raise type(error)(str(error), line) from None
                if time is not None:
                    last_in[signal] = block
                yield _Placed(block, layout, line, runs.present, time, cells)

    def _batch_id(self, layout: Layout, signals: dict[int, Signal], cells: list[Cell]) -> str:
        """The id that a row gives for all of its values, if the table may hold several batches."""
        if not (self._matcher.several and self._id):
            return ""
        column = next((column for column, s in signals.items() if s is self._id), None)
        if column is None or (layout.tag is not None and column != layout.batch):
            return ""
        return batch_id_in(cells[column])

    def rows(self) -> Iterator[tuple[int, float, dict[str, float | str]]]:
        """Each with its run, in the file's order."""
        self._start_timelines()
        read, garbled = 0, []
        placed = self._progress(self._placed(self._timelines), "Reading", self._count)
        for block, layout, line, run, time, cells in placed:
            if time is None:
                self._body.skip("no time", line)
                if str(cell := layout.side.time.cell(cells))[:1].isdigit():
                    garbled.append((line, cell))
                    if len(garbled) > max(_TOLERATED * read, 2):
                        raise TableError(
                            f"'{garbled[0][1]}' is no time like the others", garbled[0][0]
                        )
                continue
            read += 1
            try:
                values = self._values(layout, cells)
            except TableError as error:
                raise TableError(str(error), line) from None
            self.overlaps.add(block, time + run * _RUNS_APART, values)
            yield run, time, values

    def _values(self, layout: Layout, cells: list[Cell]) -> dict[str, float | str]:
        values, judges = dict[str, float | str](), self._judges[layout]
        for column, signal in self._signals.met(layout, cells).items():
            target, cell = self.targets.get(signal), cells[column]
            if target is None:
                continue
            if cell == "" and target.text:
                long = layout.tag is not None and column != layout.batch
                self._blanks[target.name] = signal.filling.blank_is_empty_text(long)
            if cell == "" and not self._blanks.get(target.name):
                continue
            value = read_label(cell) if target.text else self._numbers.read(column, cell)
            if value is None and target.switch:
                value = switch_value(cell)
            if value is None:
                self._dropped[target.name, f"with no {'text' if target.text else 'number'}"] += 1
            elif not all(quality.is_good(cells[i]) for i, quality in judges[column]):
                self._dropped[target.name, "not of good quality"] += 1
            else:
                values[target.name] = value if isinstance(value, str) else target.convert(value)
        return values

    @property
    def calendar(self) -> Clock | None:
        return next((clock for clock in self._timelines if clock.kind == "date"), None)

    @property
    def runs_backwards(self) -> bool:
        return any(timeline.runs_backwards for timeline in self._timelines.values())

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates or clock times, whose zero means nothing."""
        return any(clock.kind != "number" for clock in self._timelines)

    @property
    def notes(self) -> list[str]:
        """Complete once the rows have been read."""
        notes, block = list(self._matcher.notes), self._blocks[0]
        if self._options.table:
            notes.append(f"Only lines {block.first} to {block.last} are read, by --table.")
        if len(block.layouts) > 1:
            notes.append(f"Each of the {len(block.layouts)} time columns goes with its own tags.")
        for clock, timeline in self._timelines.items():
            notes += [*clock.notes, *timeline.notes]
        notes += [*self.overlaps.notes, *self._body.notes]
        for name, empty in self._blanks.items():
            meaning = "no batch is running" if empty else "it has not changed"
            notes.append(f"An empty cell of {name} is taken to mean that {meaning}.")
        for (name, cause), count in self._dropped.items():
            notes.append(f"Skipped {counted(count, 'value')} of {name} {cause}.")
        return notes


def _qualities(layout: Layout) -> dict[int, Quality]:
    texts = [column.text for column in layout.columns]
    return {column: Quality(texts[column], texts) for column in layout.qualities}


def _may_restart(layout: Layout, before: Block, block: Block) -> bool:
    """Tags with times of their own cannot be shared out, and another title may be a vessel."""
    if layout.tag is not None or len(block.layouts) > 1:
        return False
    return before is block or (
        block.title <= before.title and layout.columns == before.layouts[0].columns
    )
