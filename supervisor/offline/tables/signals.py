"""The signals of a file: which one each cell belongs to, through all of its tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from supervisor.offline.tables.cells import Cell, text_of
from supervisor.offline.tables.headings import Heading, fold, is_known, read_heading
from supervisor.offline.tables.layout import Layout
from supervisor.offline.tables.matching import Matcher, Signal
from supervisor.offline.tables.numbering import Numbering, names_batches
from supervisor.offline.tables.options import TableError

MOST_SIGNALS = 20_000

_Key = tuple[str | int, ...]


class Signals:
    def __init__(self, matcher: Matcher) -> None:
        self._known, self._measured = matcher.known, matcher.measured
        self._several = matcher.several
        self._spelling = str if matcher.case_matters else str.casefold
        self._signals: dict[_Key, Signal] = {}
        self._of_row: dict[tuple[object, ...], dict[int, Signal]] = {}

    def of(self, layout: Layout, cells: list[Cell]) -> dict[int, Signal]:
        """By column of values, the signal that it holds in this row."""
        if (found := self._of_row.get(key := _row_key(layout, cells))) is None:
            found = self._of_row[key] = self._meet(layout, cells)
        return found

    def met(self, layout: Layout, cells: list[Cell]) -> dict[int, Signal]:
        """The same, but with no new signal for a stray row."""
        return self._of_row.get(_row_key(layout, cells), {})

    def _meet(self, layout: Layout, cells: list[Cell]) -> dict[int, Signal]:
        if layout.tag is None:
            return self._meet_columns(layout, _labels(layout, layout.labels, cells))
        labels = _labels(layout, [layout.tag, *layout.labels], cells)
        naming = [column for column, text in labels.items() if is_known(text, self._known)]
        naming += [column for column, text in labels.items() if fold(text) in self._measured]
        tag = labels.pop([*naming, *labels][0])
        found, column = read_heading(tag, self._known), layout.values[0]
        heading = found._replace(unit=found.unit or layout.columns[column].unit)
        signals = {column: self._signal((self._spelling(tag), 1), heading, labels)}
        if layout.batch is not None and self._several:
            beside = layout.columns[layout.batch]
            signals[layout.batch] = self._signal((self._spelling(beside.name), 0), beside, {})
        return signals

    def _meet_columns(self, layout: Layout, labels: dict[str, str]) -> dict[int, Signal]:
        signals = {}
        seen: Counter[str] = Counter()
        for column, heading in enumerate(layout.columns):
            seen[name := self._spelling(heading.name)] += 1
            if column in layout.values:
                signals[column] = self._signal((name, seen[name]), heading, labels)
        return signals

    def _signal(self, key: _Key, heading: Heading, labels: dict[str, str]) -> Signal:
        if (key := (*key, *labels.values())) not in self._signals:
            if len(self._signals) == MOST_SIGNALS:
                raise TableError(f"has over {MOST_SIGNALS:,} tags; export only the reactor's")
            self._signals[key] = Signal(heading, labels=labels)
            if self._several and names_batches(heading):
                self._signals[key].numbering = Numbering()
        self._signals[key].units |= {heading.unit} - {""}
        return self._signals[key]

    def settle(self) -> list[Signal]:
        """All of them. Series of one name get the labels in which they differ behind it."""
        namesakes = defaultdict(list)
        for key, signal in self._signals.items():
            namesakes[key[:2]].append(signal)
        for series in namesakes.values():
            shared = set.intersection(*(set(signal.labels.items()) for signal in series))
            for signal in series:
                signal.labels = dict(item for item in signal.labels.items() if item not in shared)
                text = " ".join([signal.heading.text, *signal.labels.values()]).strip()
                signal.heading = signal.heading._replace(text=text)
        return list(self._signals.values())


def _row_key(layout: Layout, cells: list[Cell]) -> tuple[object, ...]:
    tag = None if layout.tag is None else cells[layout.tag]
    return layout, tag, *[cells[column] for column in layout.labels]


def _labels(layout: Layout, columns: Iterable[int], cells: list[Cell]) -> dict[str, str]:
    return {layout.columns[i].text or f"column {i + 1}": text_of(cells[i]) for i in columns}
