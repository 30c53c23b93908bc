"""`exoguard compile`."""

from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.terminal import say


def compile_models(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="One file for each reactor.")],
) -> None:
    """Compile the reactors' models, so that `run` needs less of the processor.

    It takes a C compiler, `cc`. Run it as the service's user, and again after a file or exoguard
    has changed. Without it the service makes the same decisions.
    """
    from supervisor import Supervisor, load_reactor
    from supervisor.edge.recipes import each_recipe
    from supervisor.model.kernel import machine_code

    failed = False
    for file, reactor in [(file, load_reactor(file)) for file in files]:
        with machine_code(build=True) as met:
            for recipe in each_recipe(reactor):
                Supervisor(recipe)
        if cause := next(filter(None, met.values()), None):
            say(f"{file} stays interpreted: {cause}")
            failed = True
        else:
            say(f"{file} is compiled." if met else f"{file} has no models to compile.")
    raise typer.Exit(int(failed))


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_models)
