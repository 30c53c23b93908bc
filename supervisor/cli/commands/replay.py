"""`exoguard replay`."""

import sys
from collections.abc import Iterator
from itertools import chain, groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.progress import track
from supervisor.cli.table_options import with_table_options
from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from supervisor.config import Reactor
    from supervisor.offline.backtest import Settings
    from supervisor.offline.backtest_summary import Entry
    from supervisor.offline.replay import Outcome
    from supervisor.offline.tables import TableOptions

_MOST_TOLD = 10  # batches of one export


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="A table of one batch or many, a folder of tables, or a journal."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    compare_with: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="TABLE", help="A good batch to compare with, or a folder. Repeatable."
        ),
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="For tables that have no recipe tag.")
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Do not split a table into its batches.")
    ] = False,
    reports: Annotated[
        int,
        typer.Option(
            min=1, metavar="N", help="How many batches of an export get a report of their own."
        ),
    ] = 25,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Number of processes. [default: all cores]"),
    ] = None,
    *,
    options: "TableOptions",
) -> None:
    """Show what the supervisor would have done in recorded batches."""
    from supervisor.config import InputError
    from supervisor.config.doubts import load_with_doubts
    from supervisor.edge.journal import is_journal
    from supervisor.offline.backtest import Settings, back_test_folder, good_batches
    from supervisor.offline.journal_replay import replay_recorded
    from supervisor.offline.replay import Outcome, of_one_recipe

    reactor, _, doubts = load_with_doubts(file)
    for doubt in doubts:
        say(f"Warning: {doubt}")
    if is_journal(data) and recipe is not None:
        raise InputError("--recipe is for tables; a journal says which recipe ran")
    if is_journal(data) and options.has_period:
        raise InputError("--from and --to are for tables; a journal is replayed whole")
    reactor = reactor if recipe is None else of_one_recipe(reactor, recipe)
    written = f"{'Replaced' if (out / 'report.html').exists() else 'Wrote'} {out / 'report.html'}"
    good = good_batches(reactor, compare_with or (), options)
    settings = Settings(out, options, reports, whole, workers, good)
    result: Outcome | list[Entry]
    if is_journal(data):
        result = replay_recorded(reactor, data, out, track, good)
    elif data.is_dir():
        result = back_test_folder(reactor, data, settings, track)
    else:
        result = _replay_table(reactor, data, settings)
    if isinstance(result, Outcome):
        say(*result.notes, *result.lines(reactor), f"{written} and {out / 'status.csv'}")
        raise typer.Exit(int(bool(result.verdict and not result.verdict.passed)))
    _tell(reactor, result)
    say(f"{written} and {out / 'summary.csv'}")
    if any(entry.error for entry in result):
        raise typer.Exit(2)


def _replay_table(reactor: "Reactor", path: Path, settings: "Settings") -> "Outcome | list[Entry]":
    from supervisor.offline.backtest import back_test_export
    from supervisor.offline.history import Export
    from supervisor.offline.replay import steps_of, write_replay

    with Export(reactor, path, settings.options, track, whole=settings.whole) as export:
        table, parts = export.table, export.parts()
        first = [*track(islice(parts, 1), "Finding the batches")]
        if not (first and first[0].only):
            return back_test_export(reactor, export, chain(first, parts), settings, track)
        steps = steps_of(export.reactor, track(table.with_labels(), path.name, len(table)))
        return write_replay(
            reactor, path, settings.out, steps, table.notes, good=settings.good, dates=table.date_of
        )


def _tell(reactor: "Reactor", entries: "list[Entry]") -> None:
    """Of an export, only the batches that need attention."""
    from supervisor.offline.backtest_summary import fouling, tally

    for file, group in groupby(entries, key=lambda entry: entry.file):
        first, *_ = own = [*group]
        lines = [*first.notes]
        if first.only and first.outcome:
            lines += first.outcome.lines(reactor)
        elif not first.only:
            lines += _flagged(reactor, own)
        if lines:
            say(file, *(f"  {line}" for line in lines))
        for entry in own:
            if entry.error:
                say(entry.error, file=sys.stderr)
    if finding := fouling(reactor, entries):
        say(finding)
    say("; ".join(f"{label.lower()}: {count}" for label, count in tally(entries)).capitalize())


def _flagged(reactor: "Reactor", entries: "list[Entry]") -> Iterator[str]:
    flagged = [e for e in entries if e.outcome and (e.outcome.warning or e.outcome.action)]
    shown = sorted(flagged, key=lambda entry: entry.seriousness, reverse=True)[:_MOST_TOLD]
    for entry in sorted(shown, key=lambda entry: entry.number):
        assert entry.outcome
        yield f"Batch {entry.batch_id}" + (f", {entry.began:%Y-%m-%d %H:%M}" if entry.began else "")
        yield from (f"  {line}" for line in entry.outcome.lines(reactor))
    if len(flagged) > len(shown):
        yield f"The summary lists {len(flagged) - len(shown)} more with a warning or an action."


def register(app: typer.Typer) -> None:
    app.command("replay")(with_table_options(replay))
