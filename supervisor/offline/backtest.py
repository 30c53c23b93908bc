"""Replays a folder of batches, and sums up when the supervisor would have spoken in each."""

import csv
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from supervisor.config import InputError, Reactor
from supervisor.config.scales import Stopwatch, Thermometer
from supervisor.edge.wording import limit_words
from supervisor.offline.history import tables_in
from supervisor.offline.outputs import csv_text, writing
from supervisor.offline.progress import Progress, silently
from supervisor.offline.replay import Outcome, replay_table
from supervisor.offline.report import Link, Page, Recording, Toned
from supervisor.offline.tables import TableOptions

_COLUMNS = (
    "file,level,peak,first_warning,warning_reason,first_action,action_reason,"
    "limit_passed,mechanism,error"
)

Results = Mapping[str, Outcome | InputError]


def back_test(
    reactor: Reactor,
    folder: Path,
    out: Path,
    options: TableOptions,
    progress: Progress = silently,
    good: Sequence[Recording] = (),
) -> Results:
    """A file that cannot be read is listed with its error, and does not stop the others."""
    paths = tables_in(folder)
    places = _places(paths)
    results: dict[str, Outcome | InputError] = {}
    with writing(out / "summary.csv", replaces=_COLUMNS) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_COLUMNS.split(","))
        for path in paths:
            try:
                place = out / places[path.name]
                results[path.name] = replay_table(reactor, path, place, options, progress, good)
            except InputError as error:
                results[path.name] = error
            row = [path.name, *_figures(results[path.name])]
            writer.writerow(csv_text(cell) if isinstance(cell, str) else cell for cell in row)
        _page(reactor, folder, results, places).write(out / "report.html")
    return results


def _places(paths: list[Path]) -> dict[str, str]:
    """For each table a folder of its own, which is none of the back-test's files."""
    taken = {"summary.csv", "report.html"}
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


def _figures(result: Outcome | InputError) -> list[object]:
    if isinstance(result, InputError):
        return [*[None] * 8, str(result)]
    firsts = [*(result.warning or (None, None)), *(result.action or (None, None))]
    return [result.worst, result.peak, *firsts, result.limit_passed, result.mechanism, None]


def tally(results: Results) -> list[tuple[str, str]]:
    outcomes = [result for result in results.values() if isinstance(result, Outcome)]
    counts = {
        "Replayed": len(outcomes),
        "Left alone": sum(not (o.warning or o.action) for o in outcomes),
        "Warning only": sum(bool(o.warning and not o.action) for o in outcomes),
        "Action": sum(bool(o.action) for o in outcomes),
        "Passed the limit": sum(o.limit_passed is not None for o in outcomes),
        "Not read": len(results) - len(outcomes),
    }
    return [(label, str(number)) for label, number in counts.items()]


def _page(reactor: Reactor, folder: Path, results: Results, places: Mapping[str, str]) -> Page:
    degrees = Thermometer.of(reactor)
    outcomes = {name: r for name, r in results.items() if isinstance(r, Outcome)}
    clock = Stopwatch.over(max((outcome.span for outcome in outcomes.values()), default=0.0))

    def told(first: tuple[float, str] | None) -> str:
        return f"{clock.words(first[0])}: {first[1]}" if first else "none"

    def peak(outcome: Outcome) -> str:
        words = "unknown" if outcome.peak is None else degrees.words(outcome.peak)
        passed = outcome.limit_passed
        return words if passed is None else f"{words}, past the limit at {clock.words(passed)}"

    limit = limit_words(reactor.lowest_limit, reactor.vessel.max_temperature, degrees)
    page = Page(f"Back-test of {folder.resolve().name}", f"Reactor {reactor.name} · limit {limit}")
    page.facts(tally(results))
    for result in results.values():
        if isinstance(result, InputError):
            page.warning(f"Not read: {result}")
    page.section(
        "Batches",
        "These plants never saw a command, so only the first action in each is what the "
        "supervisor would have done. Times count from each file's first row.",
    )
    page.table(
        ("Batch", "Highest level", "Peak", "First warning", "First action", "Mechanism"),
        (
            (
                Link(name, f"{places[name]}/report.html"),
                Toned(o.worst.value, o.worst.value),
                *(peak(o), told(o.warning), told(o.action), o.mechanism),
            )
            for name, o in outcomes.items()
        ),
    )
    if noted := [(name, " ".join(o.notes)) for name, o in outcomes.items() if o.notes]:
        page.section("About the data")
        page.table(("Batch", "Notes"), noted)
    return page
