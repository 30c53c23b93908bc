"""`exoguard diff`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.terminal import say


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The reactor file as it was.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The changed reactor file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the changes as JSON.")] = False,
) -> None:
    """Show what has changed between two reactor files, and what weakens protection.

    It exits with 1 if a change weakens protection, and otherwise with 3 if one needs review.
    """
    from supervisor.offline.diff import Effect, compare_files, text

    found = compare_files(old, new)
    if as_json:
        print(json.dumps(text.as_data(found), indent=2))
    else:
        say(*text.lines(found))
    raise typer.Exit(1 if found.count(Effect.WEAKENS) else 3 if found.count(Effect.REVIEW) else 0)


def register(app: typer.Typer) -> None:
    app.command("diff")(diff)
