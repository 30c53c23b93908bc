"""`exoguard denoise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.progress import track
from supervisor.cli.table_options import with_table_options
from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from supervisor.offline.tables import TableOptions

_INPUT = "A signal that drives the others, like a set point. It is not filtered. Repeatable."


def denoise(
    data: Annotated[Path, typer.Argument(metavar="TABLE", help="A table of signals.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new CSV file to write.")],
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="NAME", help=_INPUT)
    ] = None,
    *,
    options: "TableOptions",
) -> None:
    """Take spikes and noise out of recorded signals, with no model."""
    from supervisor.offline.denoise import denoise_table

    say(*denoise_table(data, out, inputs or (), options, track))


def register(app: typer.Typer) -> None:
    app.command("denoise")(with_table_options(denoise))
