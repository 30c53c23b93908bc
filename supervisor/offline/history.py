"""Reads a plant's history as single batches, from tables that hold one batch or many."""

import math
import pickle
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain, islice, pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryFile
from typing import NamedTuple, Self

from supervisor.config import InputError, Reactor
from supervisor.config.sensors import LABELS, SWITCHES
from supervisor.offline.outputs import is_result
from supervisor.offline.progress import Progress, silently
from supervisor.offline.recorded import RecordedBatch, Values
from supervisor.offline.replay import narrowed
from supervisor.offline.splitting import Span, Tags, by_readings
from supervisor.offline.tables import Table, TableOptions
from supervisor.offline.tables.numbering import BATCH_NUMBER
from supervisor.offline.tables.table import Run

SUMMARY_BEGINS = "file,level,peak,first_warning,"
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls")
_SAMPLED_ROWS = 1000  # for the usual interval
_LOGGED_ON_CHANGE = (*LABELS, *SWITCHES, "batch_setpoint", "jacket_setpoint")


def tables_in(folder: Path) -> list[Path]:
    """In order of name, without hidden files, Excel's lock files and an earlier summary."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    paths = [p for p in paths if not p.name.startswith((".", "~$"))]
    if not (paths := [path for path in paths if not is_result(path, SUMMARY_BEGINS)]):
        raise InputError(f"{folder}: holds no table; their names end in {', '.join(_SUFFIXES)}")
    return paths


class Part(NamedTuple):
    """A batch, with the rows that follow it until the next. Each row is in one part."""

    number: int
    """In its table, from 1."""
    span: Span
    run: Run
    until: float
    """Its rows are those of `run` before this time."""
    only: bool
    """It is the whole table."""


class Export:
    """A table that holds one batch or many. Opening it raises InputError for all that is wrong."""

    def __init__(
        self,
        reactor: Reactor,
        path: Path,
        options: TableOptions,
        progress: Progress = silently,
        *,
        whole: bool = False,
    ) -> None:
        """Taken `whole`, it counts as one batch whatever it holds."""
        self.path, self._whole = path, whole
        self.table = Table(path, options, reactor, progress, several=not whole)
        try:
            self.reactor = narrowed(reactor, self.table, path)
            """With only the sensors that the table holds."""
        except InputError:
            self.table.__exit__()
            raise
        self._method = ""
        self._exact = self.table.has_exact_dates
        sensors = self.reactor.sensors
        self._lasting = {tag for tag, s in sensors.items() if s.measures in _LOGGED_ON_CHANGE}
        self._last_standing: tuple[Run, Values] = Run(-1, 0.0, 0.0), {}

    def parts(self) -> Iterator[Part]:
        """Those whose batch begins in the table's period, oldest first."""
        number, period = 0, self.table.period
        for run in self.table.runs:
            spans = chain(self._spans(run), [Span(math.inf, math.inf)])
            for place, (span, following) in enumerate(pairwise(spans)):
                number += 1
                if span.start > period.last:
                    return
                only = len(self.table.runs) == 1 and not place and math.isinf(following.start)
                if span.start >= period.first:
                    rows = run._replace(first=span.start) if place else run
                    yield Part(number, span, rows, following.start, only)

    def _spans(self, run: Run) -> Iterator[Span]:
        table = self.table
        if self._whole:
            yield Span(run.first, math.inf)
            return
        times = (time for time, _ in islice(table.rows_of(run), _SAMPLED_ROWS))
        interval = median([later - time for time, later in pairwise(times)] or [0.0])
        tags = Tags(self.reactor, [*table.signals, *table.labels], interval)
        spans, complete = tags.spans(table.rows_of(run)) if tags.roles else ([], False)
        if complete and spans:
            ids = [tag for tag, role in tags.roles.items() if role == "batch_id"]
            self._method = f"by {' and '.join(ids if spans[0].batch_id else tags.roles)}"
            yield from spans
        elif len(table.runs) > 1:
            self._method = "where the time begins again"
            yield from spans or [Span(run.first, math.inf)]
        else:
            self._method = "by the readings"
            for span in spans or [Span(run.first, math.inf)]:
                rows = self._rows(run._replace(first=span.start), span.end)
                yield from by_readings(self.reactor, rows, span)

    def rows(self, part: Part, *, idle: bool) -> Iterator[tuple[float, Values]]:
        """With `idle`, also those between the batches."""
        run = part.run if idle else part.run._replace(first=part.span.start)
        until = part.until if idle else min(part.until, part.span.end)
        return self._rows(run, until)

    def _rows(self, run: Run, until: float) -> Iterator[tuple[float, Values]]:
        standing = self._standing(run)
        for time, values in self.table.rows_of(run):
            if time >= until:
                return
            values.pop(BATCH_NUMBER, None)
            yield time, {**standing, **values} if standing else values
            standing = {}

    def _standing(self, run: Run) -> Values:
        """The values that still hold where a run begins, since a historian logs only changes."""
        found: dict[str, float | str] = {}
        known, earlier = self._last_standing
        for time, values in self.table.back_from(run):
            if known.number == run.number and time <= known.first <= run.first:
                found = {**earlier, **found}
                break
            found = {tag: value for tag, value in values.items() if tag in self._lasting} | found
            if len(found) == len(self._lasting):
                break
        self._last_standing = run, found
        return found

    def name_of(self, part: Part) -> str:
        return part.span.batch_id or (self.path.stem if part.only else str(part.number))

    def date_of(self, time: float) -> datetime | None:
        """None unless the table leaves no doubt."""
        return self.table.date_of(time) if self._exact else None

    def notes(self, part: Part) -> tuple[str, ...]:
        """What was skipped or assumed in the table that holds this part."""
        notes = [*self.table.notes]
        if not part.only:
            notes.append(f"The batches were told apart {self._method}.")
        if not (part.only or self._exact) and self.table.date_of(part.span.start):
            notes.append("The day or the month may come first, so give --dates to see the starts.")
        return tuple(notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.table.__exit__()


def recorded_batches(
    reactor: Reactor,
    paths: Sequence[Path],
    options: TableOptions,
    progress: Progress = silently,
    notes: list[str] | None = None,
) -> Iterator[RecordedBatch]:
    """Oldest first if all have dates, and otherwise in the order of the tables.

    `paths` are tables or folders of them. `notes` gains what was skipped or assumed.
    """
    tables = [path for given in paths for path in (tables_in(given) if given.is_dir() else [given])]
    notes = [] if notes is None else notes
    if len(tables) == 1:
        yield from _batches_in(reactor, tables[0], options, progress, notes, "")
        return
    with TemporaryFile() as spool:
        places: list[tuple[datetime | None, int]] = []
        for path in progress(tables, "Reading", len(tables)):
            for batch in _batches_in(reactor, path, options, silently, notes, f"{path.stem}-"):
                places.append((batch.began, spool.tell()))
                pickle.dump(batch, spool)
        for place in _in_order(places, notes):
            spool.seek(place)
            yield pickle.load(spool)


def _batches_in(
    reactor: Reactor,
    path: Path,
    options: TableOptions,
    progress: Progress,
    notes: list[str],
    prefix: str,
) -> Iterator[RecordedBatch]:
    """`prefix` keeps the numbers of different tables apart."""
    with Export(reactor, path, options, progress) as export:
        part = None
        for part in progress(export.parts(), "Finding the batches", None):
            name = ("" if part.span.batch_id or part.only else prefix) + export.name_of(part)
            rows = [*export.rows(part, idle=False)]
            yield RecordedBatch(name, part.span.recipe, export.date_of(part.span.start), rows)
        told = export.notes(part) if part else ["No batch begins between --from and --to."]
        notes += [f"{path.name}: {note}" for note in told]


def _in_order(places: Sequence[tuple[datetime | None, int]], notes: list[str]) -> list[int]:
    """Exports may overlap, so a batch that begins with another counts once."""
    dated = {d.replace(tzinfo=d.tzinfo or UTC): place for d, place in places if d}
    if not all(began for began, _ in places):
        return [place for _, place in places]
    if twice := len(places) - len(dated):
        notes.append(f"{twice} of the batches were in more than one table, and count once.")
    return [dated[began] for began in sorted(dated)]
