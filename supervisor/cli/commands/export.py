"""`exoguard export`."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    journal: Annotated[
        Path, typer.Argument(metavar="JOURNAL", help="A journal, or the --state folder of a run.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    reactor: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
) -> None:
    """Write a journal's readings, decisions, commands and batches as CSV, and its reactor files."""
    from supervisor.offline.journal_export import export_journal

    written = export_journal(journal, out, reactor)
    for path, rows in written.items():
        print(f"Wrote {path}" + ("" if rows is None else f", {rows:,} rows"))
    if all(rows is None for rows in written.values()):
        print("The journal holds no entries yet.")


def register(app: typer.Typer) -> None:
    app.command("export")(export)
