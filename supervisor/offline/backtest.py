"""Replays many batches, each with a supervisor of its own, and writes their reports."""

import pickle
import shutil
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain, count, groupby, islice, repeat
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from supervisor.config import InputError, Reactor
from supervisor.offline.backtest_summary import Entry, write_page, write_summary
from supervisor.offline.history import SUMMARY_BEGINS, Export, Part, tables_in
from supervisor.offline.outputs import claim, writing
from supervisor.offline.parallel import cores, in_order
from supervisor.offline.progress import Progress, silently
from supervisor.offline.recorded import Values
from supervisor.offline.replay import Outcome, outcome_of, steps_of, write_steps
from supervisor.offline.report import Recording, write_report
from supervisor.offline.report.digest import ALWAYS, Digest, Window
from supervisor.offline.report.page import LIBRARY, write_library
from supervisor.offline.status_csv import BEGINNING
from supervisor.offline.tables import TableOptions

_MOST_GOOD = 20  # batches of one export to compare with
_ROWS_AT_ONCE = 1000
_WORTH_WORKERS = 200_000  # bytes of tables; fewer are replayed before a process has started


@dataclass(frozen=True)
class Settings:
    out: Path
    options: TableOptions
    reports: int
    """So many batches of exports get a report of their own."""
    whole: bool = False
    """Tables are not split into batches."""
    workers: int | None = None
    good: Sequence[Recording] = ()


class _Dates(NamedTuple):
    """Unlike the table's own, these can be sent to a worker."""

    known: datetime | None
    at: float

    def of(self, time: float) -> datetime | None:
        if not self.known:
            return None
        zone, later = self.known.tzinfo, timedelta(seconds=time - self.at)
        return (self.known.astimezone(UTC) + later).astimezone(zone) if zone else self.known + later


class _Job(NamedTuple):
    entry: Entry
    """Its `report` is written, if it has one."""
    reactor: Reactor
    rows: Path
    """A temporary file. The statuses are left beside it."""
    window: Window
    dates: _Dates
    folder: Path
    """For its table's results, within `out`."""

    @property
    def statuses(self) -> Path:
        return self.rows.with_suffix(".csv")

    def reported(self) -> "_Job":
        name = "report.html" if self.entry.only else f"batch-{self.entry.number}.html"
        return self._replace(entry=self.entry._replace(report=(self.folder / name).as_posix()))


def good_batches(reactor: Reactor, paths: Iterable[Path], options: TableOptions) -> list[Recording]:
    """To compare others with. Of an export, the latest count, whatever the range of dates."""
    recordings = []
    for path in (p for given in paths for p in (tables_in(given) if given.is_dir() else [given])):
        with Export(reactor, path, replace(options, since=None, until=None)) as export:
            for part in deque(export.parts(), _MOST_GOOD):
                recordings.append(recording := Recording(reactor))
                for status, _ in steps_of(export.reactor, export.rows(part, idle=part.only)):
                    recording.add(status)
    return recordings


def back_test_folder(
    reactor: Reactor, folder: Path, settings: Settings, progress: Progress = silently
) -> list[Entry]:
    """A table that cannot be read is listed with its error, and does not stop the others."""
    paths = tables_in(folder)
    places = _places(paths)
    with _BackTest(reactor, paths, settings) as test:

        def jobs() -> Iterator[_Job | Entry]:
            for path in paths:
                try:
                    with Export(reactor, path, settings.options, whole=settings.whole) as export:
                        yield from test.jobs(export, export.parts(), Path(places[path.name]), False)
                except InputError as error:
                    yield Entry(path.name, error=str(error))

        tables = groupby(test.run(jobs()), key=lambda entry: entry.file)
        deque(progress(tables, "Replaying", len(paths)), 0)
        return test.finish(folder, progress)


def back_test_export(
    reactor: Reactor,
    export: Export,
    parts: Iterator[Part],
    settings: Settings,
    progress: Progress = silently,
) -> list[Entry]:
    if (statuses := settings.out / "status.csv").resolve() == export.path.resolve():
        raise InputError(f"{export.path}: would be overwritten; choose another --out")
    claim(statuses, BEGINNING)
    with _BackTest(reactor, [export.path], settings) as test:

        def jobs() -> Iterator[_Job]:
            first = [*islice(parts, settings.reports + 1)]
            few = len(first) <= settings.reports
            yield from test.jobs(export, chain(first, parts), Path(), few)

        done = (entry.outcome.steps for entry in test.run(jobs()) if entry.outcome)
        rows = chain.from_iterable(repeat(None, steps) for steps in done)
        deque(progress(rows, "Replaying", export.table.rows_in_period), 0)
        return test.finish(export.path, progress)


class _BackTest:
    """Replays every batch for its figures, and then the most serious again for their reports."""

    def __init__(self, reactor: Reactor, paths: Sequence[Path], settings: Settings) -> None:
        self._reactor, self._settings, self._numbers = reactor, settings, count()
        claim(settings.out / "summary.csv", SUMMARY_BEGINS)
        size = sum(path.stat().st_size for path in paths if path.is_file())
        self._workers = settings.workers or (cores() if size > _WORTH_WORKERS else 1)
        self._entries: list[Entry] = []
        self._reported: dict[int, _Job] = {}
        self._serious: dict[int, _Job] = {}
        """Both by place among the entries."""
        self._spool = TemporaryDirectory()

    def jobs(
        self, export: Export, parts: Iterable[Part], folder: Path, all_reported: bool
    ) -> Iterator[_Job]:
        for part in parts:
            rows, span = Path(self._spool.name, str(next(self._numbers))), part.span
            _spool(export.rows(part, idle=True), rows)
            began = export.date_of(part.run.first if part.only else span.start)
            names = export.name_of(part), span.recipe, began, part.number, part.only
            entry = Entry(export.path.name, *names, export.notes(part))
            window = ALWAYS if part.only else (span.start, span.end)
            dates = _Dates(export.table.date_of(span.start), span.start)
            job = _Job(entry, export.reactor, rows, window, dates, folder)
            yield job.reported() if all_reported or part.only else job

    def run(self, jobs: Iterable[_Job | Entry]) -> Iterator[Entry]:
        for job, entry in self._results(jobs):
            place = len(self._entries)
            self._entries.append(entry)
            if isinstance(job, _Job) and entry.outcome:
                (self._reported if entry.report else self._serious)[place] = job
            if len(self._serious) > self._settings.reports:
                least = min(self._serious, key=lambda place: self._entries[place].seriousness)
                self._serious.pop(least).rows.unlink()
            yield entry

    def _results(self, jobs: Iterable[_Job | Entry]) -> Iterator[tuple[_Job | Entry, Entry]]:
        waiting: deque[_Job | Entry] = deque()

        def handed_out() -> Iterator[_Job | Entry]:
            for job in jobs:
                waiting.append(job)
                yield job

        for entry in in_order(partial(_replay, self._settings), handed_out(), self._workers):
            yield waiting.popleft(), entry

    def finish(self, source: Path, progress: Progress) -> list[Entry]:
        out, entries = self._settings.out, self._entries
        if not entries:
            raise InputError(f"{source}: no batch begins between --from and --to")
        again = self._results(job.reported() for job in self._serious.values())
        again = iter(progress(again, "Writing the reports", len(self._serious)))
        for place, (_, entry) in zip(self._serious, again, strict=True):
            entries[place] = entry
        reported = self._reported | self._serious
        jobs = (reported[place] for place in sorted(reported) if entries[place].outcome)
        for folder, own in groupby(jobs, key=lambda job: job.folder):
            _join([job.statuses for job in own], out / folder / "status.csv")
        write_library(out)
        write_page(out / "report.html", self._reactor, source, entries)
        write_summary(out / "summary.csv", entries)
        return entries

    def __enter__(self) -> "_BackTest":
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.cleanup()


def _replay(settings: Settings, job: _Job | Entry) -> Entry:
    if isinstance(job, Entry):
        return job
    try:
        outcome = _with_report(settings, job) if job.entry.report else _without_report(job)
    except InputError as error:
        return job.entry._replace(report=None, error=str(error))
    return job.entry._replace(outcome=outcome)


def _without_report(job: _Job) -> Outcome:
    digest = Digest(job.reactor, job.window)
    for status, _ in steps_of(job.reactor, _unspooled(job.rows)):
        digest.add(status)
    return outcome_of(digest)


def _with_report(settings: Settings, job: _Job) -> Outcome:
    entry, recording = job.entry, Recording(job.reactor, job.dates.of, job.window)
    steps = steps_of(job.reactor, _unspooled(job.rows))
    if not entry.only:
        steps = ((replace(status, batch=entry.number), samples) for status, samples in steps)
    with writing(job.statuses) as file:
        write_steps(file, recording, steps)
    job.rows.unlink()
    title = f"Replay of {entry.file if entry.only else f'batch {entry.batch_id} of {entry.file}'}"
    path, library = settings.out / str(entry.report), settings.out / LIBRARY
    write_report(path, recording, title, notes=entry.notes, good=settings.good, library=library)
    return outcome_of(recording)


def _spool(rows: Iterator[tuple[float, Values]], path: Path) -> None:
    try:
        with path.open("wb") as file:
            while some := [*islice(rows, _ROWS_AT_ONCE)]:
                pickle.dump(some, file)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; set TMPDIR") from None


def _unspooled(path: Path) -> Iterator[tuple[float, Values]]:
    with path.open("rb") as file:
        while file.peek(1):
            yield from pickle.load(file)


def _join(pieces: Sequence[Path], path: Path) -> None:
    """Each piece has the same header."""
    with writing(path, replaces=BEGINNING) as file:
        for number, piece in enumerate(pieces):
            with piece.open(encoding="utf-8", newline="") as lines:
                if number:
                    lines.readline()
                shutil.copyfileobj(lines, file)


def _places(paths: list[Path]) -> dict[str, str]:
    """For each table a folder of its own, which is none of the back-test's files."""
    taken = {"summary.csv", "report.html", LIBRARY}
    stems = Counter(path.stem.casefold() for path in paths)
    places = {}
    # Those that can keep their plain name choose first.
    for path in sorted(paths, key=lambda path: stems[path.stem.casefold()] > 1):
        plain = stems[path.stem.casefold()] == 1 and path.stem.casefold() not in taken
        place = wanted = path.stem if plain else f"{path.stem}-{path.suffix[1:]}"
        numbers = count(2)
        while place.casefold() in taken:
            place = f"{wanted}-{next(numbers)}"
        taken.add(place.casefold())
        places[path.name] = place
    return places
