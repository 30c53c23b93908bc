"""`exoguard check`."""

from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.terminal import say, width


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write report.html, with the maps.")
    ] = None,
) -> None:
    """Validate a reactor file, and show how safe its recipe is."""
    from supervisor.offline.check import text
    from supervisor.offline.check.review import review_file
    from supervisor.offline.outputs import claim_folder

    if out:
        claim_folder(out)
    review = review_file(file, detail=2 if out else 1)
    say(*text.lines(review, width()), f"{file} is valid.")
    if out:
        verb = "Replaced" if (out / "report.html").exists() else "Wrote"
        text.write_page(review, out / "report.html")
        print(f"{verb} {out / 'report.html'}")


def register(app: typer.Typer) -> None:
    app.command("check")(check)
