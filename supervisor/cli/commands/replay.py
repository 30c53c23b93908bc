"""`exoguard replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.progress import track
from supervisor.cli.table_options import with_table_options
from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from supervisor.config import Reactor
    from supervisor.offline.report import Recording
    from supervisor.offline.tables import TableOptions


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A table, a folder of tables, or a journal.")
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
    *,
    options: "TableOptions",
) -> None:
    """Show what the supervisor would have done in recorded batches."""
    from supervisor.config import InputError
    from supervisor.config.doubts import load_with_doubts
    from supervisor.edge.journal import is_journal
    from supervisor.offline.history import tables_in
    from supervisor.offline.journal_replay import replay_recorded
    from supervisor.offline.replay import of_one_recipe, record_table, replay_table

    reactor, _, doubts = load_with_doubts(file)
    for doubt in doubts:
        say(f"Warning: {doubt}")
    if recipe is not None:
        if is_journal(data):
            raise InputError("--recipe is for tables; a journal says which recipe ran")
        reactor = of_one_recipe(reactor, recipe)
    again = (out / "report.html").exists()
    written = f"{'Replaced' if again else 'Wrote'} {out / 'report.html'}"
    paths = [
        path
        for given in compare_with or ()
        for path in (tables_in(given) if given.is_dir() else [given])
    ]
    usual = [record_table(reactor, path, options) for path in paths]
    if is_journal(data):
        outcome = replay_recorded(reactor, data, out, track, usual)
    elif data.is_dir():
        _back_test(reactor, data, out, options, written, usual)
        return
    else:
        outcome = replay_table(reactor, data, out, options, track, usual)
    say(*outcome.notes, *outcome.lines(reactor), f"{written} and {out / 'status.csv'}")
    if outcome.verdict and not outcome.verdict.passed:
        raise typer.Exit(1)


def _back_test(
    reactor: "Reactor",
    folder: Path,
    out: Path,
    options: "TableOptions",
    written: str,
    good: list["Recording"],
) -> None:
    from supervisor.config import InputError
    from supervisor.offline.backtest import back_test, tally

    results = back_test(reactor, folder, out, options, track, good)
    for name, result in results.items():
        if isinstance(result, InputError):
            say(result, file=sys.stderr)
        else:
            say(name, *(f"  {line}" for line in (*result.notes, *result.lines(reactor))))
    say("; ".join(f"{label.lower()}: {count}" for label, count in tally(results)).capitalize())
    say(f"{written} and {out / 'summary.csv'}")
    if any(isinstance(result, InputError) for result in results.values()):
        raise typer.Exit(2)


def register(app: typer.Typer) -> None:
    app.command("replay")(with_table_options(replay))
