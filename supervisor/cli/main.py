"""Assembles the commands, and turns bad input into exit code 2."""

import pkgutil
import re
import sys
from importlib import import_module
from importlib.metadata import entry_points, version
from types import ModuleType
from typing import Annotated

import typer

from supervisor.cli import commands
from supervisor.cli.terminal import say


def _show_version(asked: bool) -> None:
    if asked:
        print(f"exoguard {version('exoguard')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """A runaway supervisor for exothermic reactors.

    New here? Try `exoguard demo`. For a reactor of your own, go on to init, learn, check, replay
    and run.
    """


def _register(package: ModuleType, app: typer.Typer) -> None:
    for module in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}").register(app)


def build_app(command: str | None = None) -> typer.Typer:
    """The application, with plugged-in commands unless `command` is one of the supervisor's own."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    _register(commands, app)
    # The live service must never load the simulator.
    if command is None or command not in {known.name for known in app.registered_commands}:
        for plugin in entry_points(group="exoguard.commands"):
            _register(plugin.load(), app)
    app.registered_commands.sort(key=lambda known: known.name or "")
    for known in app.registered_commands:  # or the list of commands cuts long ones short
        known.short_help = re.split(r"(?<=\.)\s", known.callback.__doc__ or "")[0]
    return app


def main() -> None:
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="exoguard")
    except ValueError as error:
        from supervisor.config import InputError

        if not isinstance(error, InputError):
            raise
        say(error, file=sys.stderr)
        sys.exit(2)
