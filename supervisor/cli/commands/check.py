"""`exoguard check`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.terminal import say, width


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this one of the file's recipes.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write report.html, with the maps.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each step's figures as JSON, in SI units.")
    ] = False,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 1 if the figures of any recipe show a danger."),
    ] = False,
) -> None:
    """Validate a reactor file, and show how safe each step of each recipe is."""
    from supervisor.offline.check import text
    from supervisor.offline.check.data import as_data
    from supervisor.offline.check.review import review_recipes
    from supervisor.offline.outputs import claim_folder

    if out:
        claim_folder(out)
    found = review_recipes(file, recipe, detail=2 if out else int(not as_json))
    if as_json:
        print(json.dumps(as_data(found), indent=2))
    else:
        say(*text.lines(found, width()), f"{file} is valid.")
    if out:
        verb = "Replaced" if (out / "report.html").exists() else "Wrote"
        text.write_page(found, out / "report.html")
        print(f"{verb} {out / 'report.html'}", file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(int(strict and found.dangerous))


def register(app: typer.Typer) -> None:
    app.command("check")(check)
