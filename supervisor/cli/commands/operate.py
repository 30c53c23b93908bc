"""An operator's commands to a running supervisor. One that is refused exits with 1."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from supervisor.cli.broker import BrokerUrl
from supervisor.cli.terminal import say

Name = Annotated[str, typer.Argument(metavar="REACTOR", help="The 'name:' in its file.")]
Alarm = Annotated[str, typer.Argument(metavar="ALARM", help="As `exoguard watch` shows it.")]
AnyAlarm = Annotated[str | None, typer.Argument(metavar="ALARM", help="By default all alarms.")]


class Edge(StrEnum):
    START = "start"
    END = "end"


def _send(broker: str, reactor: str, action: str, **details: object) -> None:
    from supervisor.edge.mqtt.connection import Broker
    from supervisor.edge.mqtt.console import send

    reply = send(Broker.parse(broker), reactor, action, **details)
    say(reply.message, file=None if reply.accepted else sys.stderr)
    raise typer.Exit(0 if reply.accepted else 1)


def acknowledge(reactor: Name, broker: BrokerUrl, alarm: AnyAlarm = None) -> None:
    """Acknowledge alarms. This does not end any protective action."""
    _send(broker, reactor, "acknowledge", alarm=alarm)


def shelve(
    reactor: Name,
    alarm: Alarm,
    broker: BrokerUrl,
    span: Annotated[str, typer.Option("--for", metavar="TIME", help="At most 24h.")] = "1h",
) -> None:
    """Silence an alarm for a while. The protection behind it stays on."""
    from supervisor.config.fields import DURATION

    _send(broker, reactor, "shelve", alarm=alarm, duration=DURATION.of_flag("--for", span))


def unshelve(reactor: Name, alarm: Alarm, broker: BrokerUrl) -> None:
    """Bring a shelved alarm back early."""
    _send(broker, reactor, "unshelve", alarm=alarm)


def reset(reactor: Name, broker: BrokerUrl, alarm: AnyAlarm = None) -> None:
    """Reset latched alarms whose cause has gone."""
    _send(broker, reactor, "reset", alarm=alarm)


def batch(
    edge: Annotated[Edge, typer.Argument(metavar="start|end", case_sensitive=False)],
    reactor: Name,
    broker: BrokerUrl,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The new batch's recipe.  [default: the last one]"),
    ] = None,
) -> None:
    """Start or end a batch. Ending one also ends its recovery."""
    from supervisor.config import InputError

    if recipe is not None and edge == Edge.END:
        raise InputError("--recipe goes with `batch start`; a batch is ended without it")
    _send(broker, reactor, f"{edge.value}_batch", recipe=recipe)


def lab(
    reactor: Name,
    sensor: Annotated[str, typer.Argument(metavar="SENSOR", help="Its tag in the reactor file.")],
    value: Annotated[float, typer.Argument(metavar="VALUE", help="In the sensor's unit.")],
    broker: BrokerUrl,
    age: Annotated[
        str, typer.Option(metavar="TIME", help="How long ago the sample was drawn, like 20min.")
    ] = "0s",
) -> None:
    """Submit a laboratory result."""
    from supervisor.config.fields import DURATION

    _send(broker, reactor, "lab", sensor=sensor, value=value, age=DURATION.of_flag("--age", age))


def register(app: typer.Typer) -> None:
    app.command("acknowledge")(acknowledge)
    app.command("shelve")(shelve)
    app.command("unshelve")(unshelve)
    app.command("reset")(reset)
    app.command("batch")(batch)
    app.command("lab")(lab)
