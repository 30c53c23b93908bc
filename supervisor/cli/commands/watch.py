"""`exoguard watch`: running supervisors' statuses, live in the terminal."""

from typing import Annotated

import typer

from supervisor.cli.broker import OptionalBrokerUrl


def watch(
    broker: OptionalBrokerUrl = None,
    reactors: Annotated[
        list[str] | None, typer.Argument(metavar="REACTOR", help="By default all reactors.")
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Print once; exit with 1 if one gives no status.")
    ] = False,
    page: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Read the service's live page, like http://127.0.0.1:9464, instead of the broker. "
            "It adds the last hours, the forecast's course and the sensors' values.",
        ),
    ] = None,
) -> None:
    """Show reactors' status and alarms, live."""
    from supervisor.edge.monitoring.board.screen import follow, show_once
    from supervisor.edge.monitoring.board.sources import opened

    with opened(page, broker, reactors or []) as source:
        if not once:
            follow(source)
        elif not show_once(source):
            raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command("watch")(watch)
