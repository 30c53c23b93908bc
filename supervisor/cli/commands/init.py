"""`exoguard init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.terminal import say


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to create.")] = Path(
        "reactor.yaml"
    ),
    calorimetry: Annotated[
        bool, typer.Option("--calorimetry", help="For a calorimeter's report, with no kinetics.")
    ] = False,
    multipurpose: Annotated[
        bool, typer.Option("--multipurpose", help="For a vessel with several recipes in steps.")
    ] = False,
) -> None:
    """Write a commented reactor file to start from. It never overwrites."""
    from importlib.resources import files

    from supervisor.offline.outputs import writing

    file = file / "reactor.yaml" if file.is_dir() else file
    starter = "starter-calorimetry.yaml" if calorimetry else "starter.yaml"
    if multipurpose:  # its recipes come from a calorimeter's reports too
        starter = "starter-multipurpose.yaml"
    with writing(file) as new:
        new.write(files("supervisor.offline").joinpath(starter).read_text("utf-8"))
    say(f"Wrote {file}. Put in your own numbers, then: exoguard check {shlex.quote(str(file))}")
    if not (calorimetry or multipurpose):
        say("With a calorimeter's report and no kinetics, start from: exoguard init --calorimetry")
        say("For a vessel that makes several products, start from: exoguard init --multipurpose")


def register(app: typer.Typer) -> None:
    app.command("init")(init)
